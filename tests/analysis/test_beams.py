"""Reflectivity and transmission are those of the wave equation, wherever the detector's planes are."""

import json

import numpy as np
import pytest
from faults import fault
from lit import transmission
from runs import one_thread as one_thread

from rvm_hpc import open_history, plot, run
from rvm_hpc.analysis.beams import shares_of_energy
from rvm_hpc.analysis.history import settings_of

BEHIND, IN_THE_LASER, IN_FRONT, ALSO_IN_FRONT, PAST = range(5)  # the planes, in the order of their x
CHEAP = {"species.electrons.points": [12, 28], "detector.x": [16, 27, 36, 42, 62]}


def slab(x):
    return 0.8 * (np.tanh((x - 48) / 0.6) - np.tanh((x - 52) / 0.6)) / 2


def history_of(directory, changes):
    return open_history(run(fault("plane-behind-laser", CHEAP | changes), directory).directory)


@pytest.fixture(scope="module")
def pulse(tmp_path_factory):
    return history_of(tmp_path_factory.mktemp("pulse"), {})


@pytest.fixture(scope="module")
def steady(tmp_path_factory):
    """From the right, and so mirrored: the planes come in the opposite order."""
    f = fault("plane-behind-laser").species["electrons"].f.text.replace("x", "(80 - x)")
    changes = {"laser.a.envelope": None, "laser.a.direction": "-x", "laser.a.position": 80 - 26}
    changes |= {"species.electrons.f": f, "detector.x": [80 - x for x in CHEAP["detector.x"]]}
    return history_of(tmp_path_factory.mktemp("steady"), changes).isel(plane=slice(None, None, -1))


@pytest.mark.parametrize(
    ("planes", "measured"),
    [
        ([BEHIND, IN_FRONT, PAST], "RT"),
        ([IN_THE_LASER, IN_FRONT, PAST], "RT"),
        ([BEHIND, PAST], "RT"),
        ([BEHIND], "R"),
        ([IN_FRONT, ALSO_IN_FRONT], "R"),
        ([PAST], "T"),
        ([IN_THE_LASER, PAST], "T"),
        ([IN_THE_LASER], ""),
    ],
    ids=str,
)
def test_any_planes_give_the_wave_equations_shares_or_none(pulse, steady, planes, measured):
    omega = np.linspace(0.75, 1.25, 11)
    spectrum = omega**2 * np.exp(-((15 * (omega - 1)) ** 2) / 2)  # of E, for a Gaussian envelope of A
    of_pulse = np.average([transmission(slab, one, 42, 58) for one in omega], weights=spectrum)
    for history, exact in ((pulse, of_pulse), (steady, transmission(slab, 1, 42, 58))):
        shares = {
            name[0].upper(): share for name, share in shares_of_energy(history.isel(plane=planes)).items()
        }
        assert shares == pytest.approx(
            {name: {"R": 1 - exact, "T": exact}[name] for name in measured}, abs=0.01
        )
        if measured == "RT":
            assert sum(shares.values()) == pytest.approx(1, abs=2e-3)


def test_the_work_of_a_laser_and_an_antenna_together_is_not_taken_for_the_incident_light(pulse):
    settings = json.dumps(settings_of(pulse) | {"antenna.Jy": "sin(t)"})
    assert shares_of_energy(pulse.isel(plane=[BEHIND, PAST]).assign_attrs(settings=settings)) == {}


def test_a_steady_beam_has_no_shares_before_its_transit(steady):
    assert shares_of_energy(steady.sel(plane_time=slice(50))) == {}


@pytest.mark.parametrize("planes", [[BEHIND, IN_FRONT, PAST], [BEHIND, PAST]], ids=str)
def test_the_figure_gives_the_same_shares(pulse, steady, planes):
    for history, panel in ((steady, 0), (pulse, 1)):
        shares = shares_of_energy(history := history.isel(plane=planes))
        title = plot.light(history).axes[panel].get_title()
        assert title == f"R = {shares['reflected']:.3g}, T = {shares['transmitted']:.3g}"
