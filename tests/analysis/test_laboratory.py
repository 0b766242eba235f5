"""A run in laboratory units, with a detector: its history, snapshots, figures and `check`."""

import h5py
import numpy as np
import pytest
from click.testing import CliRunner
from lit import CASES, transmission
from runs import assert_same_run
from runs import one_thread as one_thread
from scipy.constants import c, e, epsilon_0, m_e
from snapshots import assert_valid

from rvm_hpc import CaseError, fit_mode, load_case, open_history, plot, run
from rvm_hpc.checks.survey import Survey
from rvm_hpc.cli.check import command
from rvm_hpc.cli.check_laboratory import laser_lines
from rvm_hpc.numerics.lasers import beams

DENSITY, FIELD = 1.44e27, np.sqrt(2 * 1e16 / (c * epsilon_0))  # of 1e12 W/cm²


@pytest.fixture(scope="module")
def slab(tmp_path_factory):
    output = {"output.snapshot_every": "120 fs", "output.snapshot_views": [["x", "px"], ["px", "py"]]}
    return run(load_case("laser-slab", output), tmp_path_factory.mktemp("slab")).directory


def test_the_history_in_si_has_the_laser_that_was_asked_for_at_every_step(slab):
    history = open_history(slab, si=True)
    assert history.plane_time.values == pytest.approx(0.2e-15 * np.arange(601), abs=1e-22)
    late = history.isel(plane_time=slice(-40, None), plane=0)  # three periods
    assert (late.forward_power.units, late.forward_Ey.units, history.x.units) == ("W/m^2", "V/m", "m")
    assert late.forward_power.mean() == pytest.approx(1e16, rel=0.005)
    assert (2 * late.forward_Ey**2).mean() ** 0.5 == pytest.approx(FIELD, rel=0.005)
    assert history.particles[0].item() == pytest.approx(DENSITY * 0.56e-6, rel=1e-4)
    with pytest.raises(CaseError, match="without si=True"):
        fit_mode(history, "Ey")


def test_the_slab_example_transmits_what_the_wave_equation_says_and_its_figure_shows_it(slab):
    skin = c / np.sqrt(DENSITY * e**2 / (epsilon_0 * m_e)) * 1e6  # in µm

    def density(x):
        return (np.tanh((x * skin - 4.5) / 0.07) - np.tanh((x * skin - 5.06) / 0.07)) / 2

    exact = transmission(density, 2 * np.pi * skin / 0.8, 3.5 / skin, 6 / skin)
    assert exact == pytest.approx(0.643, abs=5e-4)
    power = open_history(slab).forward_power[-40:].mean("plane_time").values
    assert power[1] / power[0] == pytest.approx(exact, rel=0.01)

    powers, share, spectrum = plot.light(slab).axes
    shown = [float(part.split("=")[1]) for part in powers.get_title().split(",")]
    assert shown == pytest.approx([1 - exact, exact], abs=0.006)
    reflected, transmitted = (line.get_ydata()[-1] for line in share.lines)
    assert (reflected, transmitted) == pytest.approx((1 - exact, exact), abs=0.08)  # some is still on its way
    omega, incident = spectrum.lines[0].get_data()
    assert omega[np.nanargmax(incident)] == pytest.approx(2 * np.pi * c / 0.8e-6 * 1e-15, rel=0.02)
    assert spectrum.get_xlabel().endswith("(rad/fs)")


def test_a_faint_reflection_can_be_read_from_the_figure(slab):
    history = open_history(slab)
    history["backward_power"] = 1e-4 * history.backward_power
    share = plot.light(history).axes[1]
    reflected = share.lines[0].get_ydata()[-1]
    assert 0.1 < share.transLimits.transform(share.transScale.transform((1, reflected)))[1] < 0.9


def test_figures_are_in_laboratory_units(slab):
    energies, power = plot.overview(slab).axes[0], plot.light(slab).axes[0]
    assert energies.get_xlabel() == "$t$ (fs)" and energies.lines[0].get_xdata()[-1] == pytest.approx(120)
    assert power.get_ylabel().endswith("(10¹² W/cm²)")
    assert power.lines[0].get_ydata()[-1] == pytest.approx(1, rel=0.005)
    density = plot.profiles(slab, "60 fs").axes[0]
    assert (density.get_title(), density.get_ylabel()) == ("$t$ = 60 fs", "density (10²¹ cm⁻³)")
    assert density.lines[0].get_ydata().max() == pytest.approx(DENSITY / 1e27, rel=0.01)
    assert [path.name for path in plot.save_all(slab, only=["light"])] == ["light.png"]


def test_snapshots_have_true_factors_to_si(slab):
    assert_valid(slab)
    with h5py.File(slab / "snapshots" / "snapshot_0000000600.h5") as file:
        iteration = file["data/600"]
        field, view = iteration["meshes/E/y"], iteration["meshes/electrons_f_x_px"]
        assert iteration.attrs["time"] * iteration.attrs["timeUnitSI"] == pytest.approx(120e-15)
        assert np.abs(field[150:200]).max() * field.attrs["unitSI"] == pytest.approx(
            FIELD * 0.643**0.5, rel=0.02
        )
        assert field.parent.attrs["gridSpacing"] * field.parent.attrs["gridUnitSI"] == pytest.approx(
            9e-6 / 256
        )
        cell = np.prod(view.attrs["gridSpacing"] * view.attrs["axisUnitSI"])
        assert view[...].sum() * view.attrs["unitSI"] * cell == pytest.approx(DENSITY * 0.56e-6, rel=1e-4)


def test_a_run_without_units_has_no_si(tmp_path):
    with pytest.raises(CaseError, match=r"no \[units\]"):
        open_history(run(load_case(CASES["spectral"], {"time.end": 0}), tmp_path).directory, si=True)


def test_check_gives_both_kinds_of_value():
    report = CliRunner().invoke(command, ["laser-slab"], catch_exceptions=False).output
    for words in (
        "= 800 nm",
        "= 2.355 rad/fs",
        "= 1.742e+21 cm^-3",
        "up to 0.826",
        "0.000683",
        "= 50 eV",
        "= 1.6 µm wide, at both ends of x",
        "= 4.709 /fs",
    ):
        assert words in report


def test_check_describes_a_focus_that_is_given_in_laboratory_units():
    """The Rayleigh length is π w²/λ."""
    changes = {"space.length": ["9 µm", "12 µm"], "space.points": [64, 4], "scheme": None}
    case = load_case("laser-slab", changes | {"laser.probe.waist": "2 µm", "laser.probe.focus": "4500 nm"})
    lines = dict(laser_lines(Survey(case), *beams(case)))
    shown = [lines[label].split("= ")[1] for label in ("focus, x", "focus, y", "waist", "Rayleigh length")]
    assert shown == ["4.5 µm", "6 µm", "2 µm", "15.71 µm"]


@pytest.mark.parametrize("name", ["spectral", pytest.param("replicated fields", marks=pytest.mark.long)])
def test_a_resume_is_bit_for_bit_and_a_laser_that_has_ended_stays_off(tmp_path, name):
    case = load_case(CASES[name], {"output.every": 0.2})
    for directory, changes in (("both", {}), ("pulse", {"laser.steady": None, "antenna": {}})):
        run(load_case(case, changes), tmp_path / f"{directory}-whole")
        run(load_case(case, changes | {"time.end": 0.6}), tmp_path / directory)
        run(load_case(case, changes), tmp_path / directory, resume=True)
        assert_same_run(tmp_path / directory, tmp_path / f"{directory}-whole")
    history = open_history(tmp_path / "pulse")
    assert history.sizes["plane_time"] == 11

    run(load_case(case, changes | {"time.end": 5.4}), tmp_path / "pulse", resume=True)
    ended = open_history(tmp_path / "pulse").antenna_work.values[-1]
    run(load_case(case, changes | {"time.end": 7}), tmp_path / "pulse", resume=True)
    assert open_history(tmp_path / "pulse").antenna_work.values[-1] == pytest.approx(ended, rel=1e-12)
    assert ended > 0
