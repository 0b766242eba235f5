"""The series that gives the feet where v ≪ c."""

from importlib import import_module

import numpy as np
import pytest
from passes import EVERYTHING, check_kick, gamma, kick, noisy_species, turns

from rvm_hpc.kernels.kick import passes

SHAPES = [[70, 45], [24, 18, 21]]


@pytest.fixture
def fitted(monkeypatch):
    """A function that counts the passes for which the last kick found a series that holds."""
    plans = []
    for module in (passes, import_module("rvm_hpc.kernels.single.kick.passes")):

        def plan_and_keep(*args, plan=module.plan_series):
            plans.append(plan(*args))
            return plans[-1]

        monkeypatch.setattr(module, "plan_series", plan_and_keep)
    return lambda: np.count_nonzero(plans[-1].of_row.any(axis=(0, 2, 3)))


@pytest.mark.parametrize("momentum", SHAPES, ids=str)
@pytest.mark.parametrize(("workers", "precision"), [(1, "double"), (2, "double"), (1, "single")])
def test_it_matches_a_plain_cascade(momentum, workers, precision, fitted):
    angles = np.array([1e-4, 0.1, 0.59])
    check_kick(
        noisy_species([3], momentum, workers, c=100.0, precision=precision), turns(len(momentum), angles)
    )
    assert fitted() == len(momentum)


@pytest.mark.parametrize("momentum", SHAPES, ids=str)
@pytest.mark.parametrize("terms", [6, 8, 10, 12])
def test_it_is_within_the_tolerance_or_else_not_used(momentum, terms, fitted, monkeypatch):
    def kicked(c, terms):
        monkeypatch.setattr(passes, "terms_for", lambda *_: terms)
        return kick(noisy_species([2], momentum, c=c), turns(len(momentum), np.array([0.5, 0.5])))[0]

    used = []
    for c in np.geomspace(2, 2000, 16):
        difference = np.abs(kicked(c, 0) - kicked(c, terms)).max()  # noise changes by about 1 in a cell
        used.append(fitted())
        assert difference < 1e-6 * 0.5 if used[-1] else difference == 0
    assert (used[0], used[-1]) == (0, len(momentum))


@pytest.mark.parametrize("momentum", [[64, 64], [40, 40, 40]], ids=str)
def test_gyration_is_slower_by_gamma(momentum, fitted):
    """A shift of 4e-5 of the gyrofrequency. A run with γ = 1 has the same error of interpolation."""
    angle, kicks = 0.25, 8
    impulses = np.zeros((2, 9))
    impulses[:, 5] = angle
    found, expected = [], []
    for c in (np.inf, 100.0):
        made = noisy_species([2], momentum, c=c)
        f = np.exp(-((made.p[0] - 0.4) ** 2 + made.p[1] ** 2 + (made.p[2] - 0.5) ** 2) / (2 * 0.28**2))
        made.species.f.write(EVERYTHING, EVERYTHING, np.array([f, f]))
        across = made.p[0] + 1j * made.p[1]
        found.append(kick(made, impulses, times=kicks)[0][0] @ across)
        expected.append(f @ (across * np.exp(1j * kicks * angle / gamma(made.p, c))))
    assert fitted() == len(momentum)
    assert np.angle(found[1] / found[0]) == pytest.approx(np.angle(expected[1] / expected[0]), rel=1e-3)
