"""The kick that keeps f positive, against the plain one."""

import numpy as np
import pytest
from oracle import lagrange
from passes import EVERYTHING, foot_of, gamma, impulses_from_gentle_to_violent, in_cells, kick, noisy_species

from rvm_hpc.backend.kick import bind_remove_negatives
from rvm_hpc.kernels.sums import EMPTIED

LONG = pytest.mark.long  # for the kernels that they alone need


def species_with(shape_of_f, momentum, rows, positive=True, **options):
    made = noisy_species([rows], momentum, **options)
    made.scheme = made.scheme.model_copy(update={"positive": positive})
    made.f = np.broadcast_to(shape_of_f(made), made.f.shape).copy()
    made.species.f.write(EVERYTHING, EVERYTHING, made.f)
    return made


def sharp_ball(made):
    """Far enough inside the box that no ringing reaches its edge."""
    grid = made.species.grid
    middle = np.add(grid.p_min, grid.p_max)[:, None] / 2
    return (1.5 + np.sin(9 * made.p[0])) * (((made.p[: len(middle)] - middle) ** 2).sum(axis=0) < 0.5)


def invariants(made, f):
    kinetic = (made.p**2).sum(axis=0) / (gamma(made.p, made.c) + 1)
    return f @ np.vstack([np.ones_like(kinetic), made.p, kinetic]).T


def mild_impulses(rows, dims):
    impulses = impulses_from_gentle_to_violent(rows, dims).reshape(-1, 3, 3)
    return (impulses * np.array([0.05, 0.04, 0.05])[:, None]).reshape(-1, 9)


@pytest.mark.parametrize("c", [2.0, np.inf])
@pytest.mark.parametrize(
    ("momentum", "in_passes", "workers"),
    [
        ([700], False, 1),
        ([41], False, 3),
        ([70, 45], True, 1),
        ([40, 64], True, 3),
        ([70, 45], False, 3),
        ([28, 31, 27], True, 3),
        pytest.param([28, 31, 27], False, 1, marks=LONG),
    ],
    ids=str,
)
def test_the_limiter_changes_no_density_momentum_or_energy(momentum, in_passes, workers, c):
    options, impulses = {"c": c, "in_passes": in_passes, "workers": workers}, mild_impulses(5, len(momentum))
    plain, plain_sums = kick(species_with(sharp_ball, momentum, 5, positive=False, **options), impulses)
    made = species_with(sharp_ball, momentum, 5, **options)
    f, sums = kick(made, impulses)
    assert plain.min() < -0.01
    assert f.min() == 0
    # A turn does not quite keep Σf. The plain kick restores that in proportion to |f|, and this one to f.
    allowed = 1e-11 * made.f[0].sum() + 0.1 * plain_sums.restored[0]
    assert np.abs(invariants(made, f) - invariants(made, plain)).max() < allowed < 1e-5 * made.f[0].sum()
    assert f.sum(axis=1) == pytest.approx(made.f.sum(axis=1), rel=2e-15)
    assert [*sums.squares, *sums.negative] == pytest.approx([(f**2).sum(), 0])

    # No ringing is left beyond the cells that hold a foot's own nodes.
    grid = made.species.grid
    for old, new, push in zip(made.f, f, -impulses.reshape(-1, 3, 3), strict=True):
        feet = in_cells(grid, foot_of(made, made.p, *push))
        within_reach = lagrange(_widened(old.reshape(grid.shape), in_passes), feet, 1) > 0
        assert not new[~within_reach].any()


def _widened(f, by_a_cell):
    """A cascade's earlier passes find their feet for the lines beside a foot, and not for the foot itself."""
    for axis in range(1, f.ndim) if by_a_cell else ():
        f = f + np.roll(f, 1, axis) + np.roll(f, -1, axis)
    return f


@pytest.mark.parametrize(("momentum", "in_passes"), [([90], False), ([70, 85], True), ([70, 85], False)])
def test_a_smooth_f_is_left_alone(momentum, in_passes):
    def smooth(made):
        return np.exp(-(made.p**2).sum(axis=0) / (2 * 0.25**2))

    impulses = mild_impulses(6, len(momentum))
    plain, limited = (
        kick(species_with(smooth, momentum, 6, positive, in_passes=in_passes), impulses)[0]
        for positive in (False, True)
    )
    assert np.abs(limited - plain).max() < 1e-9


def test_a_beam_in_one_cell_far_from_the_middle_gains_the_momentum_of_its_kicks():
    made = species_with(lambda made: np.eye(1000)[30], [1000], 3, c=np.inf)
    cell, impulses = made.species.grid.spacing[0], np.zeros((3, 9))
    impulses[:, 0] = -cell * np.array([0.01, 0.37, 2.5])
    f, _ = kick(made, impulses, times=200)
    assert f.min() == 0
    assert f.sum(axis=1) == pytest.approx(1, abs=1e-13)
    mean = f @ np.arange(1000)
    assert mean == pytest.approx(30 + 200 * np.array([0.01, 0.37, 2.5]), abs=1e-3)
    assert np.all(f @ np.arange(1000) ** 2 - mean**2 < 0.3)


@pytest.mark.parametrize("momentum", [[20], [20, 17]], ids=str)
def test_wild_fields_are_still_found_out(momentum):
    made, impulses = species_with(lambda made: np.abs(made.f), momentum, 4), np.zeros((4, 9))
    impulses[0, 0], impulses[1, 6], impulses[2, :] = 1e6, -1e30, np.nan
    f, sums = kick(made, impulses)
    assert not f[:2].any()
    assert sums.added[0, EMPTIED] == pytest.approx(made.f[:2].sum())
    assert np.isnan(f[2]).all()
    assert np.abs(f[3] - made.f[3]).max() < 1e-15


@pytest.mark.parametrize("momentum", [[50], [70, 45]], ids=str)
def test_negative_values_are_removed_and_the_invariants_kept(momentum):
    made = species_with(lambda made: np.where(np.arange(4)[:, None], made.f, np.abs(made.f)), momentum, 4)
    bind_remove_negatives(made.species, threads=2)()
    f = made.species.f.read(EVERYTHING, EVERYTHING)
    assert f.min() == 0
    assert np.array_equal(f[0], made.f[0])
    assert np.abs(invariants(made, f) - invariants(made, made.f)).max() < 1e-13 * made.f[0].sum()
