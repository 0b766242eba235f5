"""`verify` names what spoils a run with no help from the warnings, and its estimates match closed forms."""

import csv
import json

import numpy as np
import pytest
from click.testing import CliRunner
from faults import fault
from plasmas import plasma, watch
from runs import one_thread as one_thread
from runs import saved, without_figures
from true_parameters import weibel

from rvm_hpc import CaseError, RunError, load_case, open_history
from rvm_hpc.analysis.history import settings_of
from rvm_hpc.case.plasma.choices import chosen_values
from rvm_hpc.cli.verify import command
from rvm_hpc.studies.verify.study import Study


def verify(case, directory, *options, draws=False):
    path = saved(case, directory / "case.toml")
    with pytest.MonkeyPatch.context() as patch:
        if not draws:
            without_figures(patch)
        arguments = [str(path), "-o", str(directory / "v"), *options]
        done = CliRunner().invoke(command, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.output[done.output.index("{") :]) if "--json" in options else done.output


def landau(p_max=6, points=64, step=0.05, end=12, k=0.5):
    f = f"gauss(px, 1) * (1 + 1e-5*cos({k}*x))"
    return plasma(
        [4], [points], f, p_max, [2 * np.pi / k], physics={"c": "inf"}, time={"step": step, "end": end}
    )


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "until", "key"),
    [
        ("driven-light", 40, "time.step"),
        ("thin-lens", 2, "time.step"),
        ("fast-plasma", 30, "time.step"),
        ("bernstein", 100, "species.electrons.points"),
    ],
)
def test_the_key_behind_a_known_fault_comes_first(tmp_path, name, until, key):
    found = verify(fault(name), tmp_path, "--until", str(until), "--json")
    assert found["converged"] is False
    assert found["refine"][0] == key
    assert found["trusted_until"] < until


@pytest.mark.long
def test_a_small_wave_whose_resonance_is_cut_off_needs_a_wider_box_and_the_advice_works(tmp_path):
    case = landau(p_max=3.2, points=48, end=16, k=0.4)  # the wave's phase velocity is 3.2
    found = verify(case, tmp_path, "--json")
    assert found["refine"][0] == "species.e.p_max"
    assert found["errors"]["Ex"] > 4 * max(found["errors"]["kinetic_energy of e"], found["tolerance"])
    assert verify(load_case(case, found["try"]["species.e.p_max"]), tmp_path, "--overwrite", "--json")[
        "converged"
    ]


@pytest.mark.long
def test_a_converged_case_passes_and_is_told_what_could_be_coarser(tmp_path):
    found = verify(landau(points=128, end=20), tmp_path, "--json")
    assert (found["converged"], found["refine"], found["trusted_until"]) == (True, [], 20)
    # The frequency is of order 4 in the step, and so as good as the fit can tell.
    assert found["errors"]["frequency of Ex, mode 1"] < found["errors"]["Ex"] < 1e-3
    coarser = found["coarser"]["species.e.points"]
    assert (coarser["settings"], coarser["saving"]) == ({"species.e.points": [64]}, 0.5)
    assert "space.points" not in found["coarser"]  # two points hold no wave

    written = (tmp_path / "v" / "as-given" / "history.h5").stat().st_mtime_ns
    report = verify(landau(points=128, end=20), tmp_path, "--tolerance", "0.001%", "--only", "ex", draws=True)
    assert "Not converged" in report and "--set time.step=" in report
    assert (tmp_path / "v" / "as-given" / "history.h5").stat().st_mtime_ns == written
    assert (tmp_path / "v" / "verify.png").read_bytes().startswith(b"\x89PNG")
    rows = csv.DictReader((tmp_path / "v" / "verify.csv").read_text("utf-8").splitlines())
    assert {row["quantity"] for row in rows} == {"Ex", "frequency of Ex, mode 1", "growth_rate of Ex, mode 1"}
    with pytest.raises(CaseError, match=r"no quantity\. There are: Ex; "):
        verify(landau(points=128, end=20), tmp_path, "--only", "Bz")


@pytest.mark.long
def test_it_finds_the_error_of_the_semi_implicit_method(tmp_path):
    """The growth rate is 1.07% low. A finer grid of space needs a shorter step, but gets no blame."""
    found = verify(weibel(200, {"fields.Bz": "1e-11*cos(0.001*x)"}), tmp_path, "--json")
    assert found["refine"] == ["time.step"]
    assert found["errors"]["growth_rate of Bz, mode 1"] == pytest.approx(0.0107, rel=0.15)
    assert found["errors"]["density of e"] < 0.01


@pytest.mark.long
def test_it_judges_a_heat_flux_and_not_the_dielectric_of_a_plasma_that_carries_no_current(tmp_path):
    """Splitting raises the flux by (νh)²/12. E starts from 0, and rings for some steps of any length."""
    changes = {"physics.c": "inf", "time.step": 30, "time.end": 1800, "output.moments": ["heat_flux"]}
    changes["collisions.ee"] = {"species": "e", "operator": "bgk", "rate": 0.02}
    case = plasma([4], [32], "juttner(1 + 1e-3*cos(1e-4*x))", 6.5, [2e4 * np.pi], overrides=changes)
    errors = verify(case, tmp_path, "--json")["errors"]
    assert errors.pop("qx of e") == pytest.approx(0.6**2 / 12, rel=0.1)
    assert max(errors.values()) < 0.01


def cold_oscillation():
    f = "gauss(px, 0.001) * (1 + 1e-4*cos(x))"
    case = plasma([4], [48], f, 0.006, [2 * np.pi], physics={"c": "inf"}, time={"step": 0.8, "end": 20})
    return case, "Ex", lambda t, x: -1e-4 * np.sin(x) * np.cos(t)


def free_streaming():
    changes = {
        "species.e.charge": 0,
        "scheme.streaming": "local",
        "scheme.space_interpolation": 3,
        "time.end": 4,
    }
    case = plasma([6], [48], "gauss(px, 1) * (1 + 1e-3*cos(0.5*x))", overrides=changes, physics={"c": "inf"})
    return case, "density", lambda t, x: 1e-3 * np.cos(0.5 * x) * np.exp(-((0.5 * t) ** 2) / 2)


def cut_off_streaming():
    changes = {"species.e.charge": 0, "time.end": 4}
    case = plasma(
        [4], [40], "gauss(px, 1) * (1 + 1e-3*cos(0.5*x))", 2.5, overrides=changes, physics={"c": "inf"}
    )
    return case, *free_streaming()[1:]


@pytest.mark.parametrize(
    ("closed_form", "key"),
    [
        (cold_oscillation, "time.step"),
        (free_streaming, "space.points"),
        (cut_off_streaming, "species.e.p_max"),
    ],
)
def test_the_estimate_is_within_a_factor_of_three_of_the_true_error(tmp_path, closed_form, key):
    case, name, exact = closed_form()
    found = verify(case, tmp_path, "--tolerance", "0.002", "--json")
    values = open_history(tmp_path / "v" / "as-given")[name].squeeze()
    expected = exact(values.field_time, values.x)
    error = float(
        np.sqrt(((values - values.mean("x") - expected) ** 2).mean("x").max() / (expected**2).mean("x").max())
    )
    assert found["refine"][0] == key
    assert 1 / 3 < found["errors"][name if name == "Ex" else "density of e"] / error < 3


@pytest.mark.long
@pytest.mark.parametrize("phase", [1.5, 3, 4.5, 12], ids="c k dt = {}".format)
def test_the_error_of_the_step_is_found_on_either_side_of_the_cut(tmp_path, phase):
    """At 4.5, half the step gives a Darwin mode again, which lacks the displacement current too."""
    k = phase / 1.2
    f = f"gauss(px, 0.02) * gauss(py, 0.3) * (1 + 1e-9*py*cos({k}*x))"
    changes = {
        "fields.Bz": f"9e-11/{k}*sin({k}*x)",  # which that current holds
        "species.e.p_max": [0.14, 2],
        "time": {"step": 1.2, "end": 24},
    }
    case = plasma(
        [3], [48, 24], f, length=[2 * np.pi / k], physics={"c": 1, "relativistic": False}, overrides=changes
    )
    found = verify(case, tmp_path, "--only", "Bz", "--json")
    given = open_history(tmp_path / "v" / "as-given")["Bz"].values
    exact = watch(load_case(case, {"time.step": 0.04}), 24, lambda run: run.field("Bz"), every=60)[1]
    error = np.linalg.norm(given - exact, axis=1).max() / np.linalg.norm(exact, axis=1).max()
    assert 1 / 3 < found["refinements"]["time.step"]["error"] / error < 3


@pytest.mark.long
def test_all_runs_and_the_advice_keep_the_degree_that_the_whole_case_is_given(tmp_path):
    changes = {"fields.Bz": 1, "physics.c": "inf", "time": {"step": 0.5, "end": 500}}
    case = plasma([1], [24, 24], "gauss(px, 1) * gauss(py - 0.5, 1)", overrides=changes)
    for change in ({"species.e.points": [96, 96]}, {"time.end": 2}):
        assert load_case(case, change).scheme.interpolation < case.scheme.interpolation
    found = verify(case, tmp_path, "--until", "2", "--json")
    runs = [open_history(path.parent) for path in tmp_path.glob("v/*/history.h5")]
    assert len(runs) > 3
    assert {settings_of(run)["scheme.interpolation"] for run in runs} == {case.scheme.interpolation}
    study = Study(case, chosen_values(case), "2", (), tmp_path)
    assert (
        study.as_advice({"species.e.points": [96, 96]})["scheme.interpolation"] == case.scheme.interpolation
    )
    assert verify(case, tmp_path, "--until", "2", "--set", "time.end=3", "--json")["end"] == found["end"]


@pytest.mark.long
def test_a_plasma_at_rest_is_not_blamed_for_rounding(tmp_path):
    case = plasma([4], [24, 24], "juttner(1)", 8, overrides={"time.end": 0.4}, physics={"c": 30})
    assert verify(case, tmp_path, "--json")["converged"] is True
    with pytest.raises(RunError, match="could not be fitted"):
        verify(case, tmp_path, "--only", "growth_rate of Ex, mode 1")


def test_a_finer_run_that_is_refused_leaves_convergence_unshown(tmp_path):
    changes = {"scheme.method": "h-split", "time.end": 0.4, "physics.c": 30}  # stable on this grid only
    found = verify(plasma([4], [24, 24], "juttner(1)", 8, overrides=changes), tmp_path, "--json")
    assert (found["converged"], found["refine"], list(found["unchecked"])) == (False, [], ["space.points"])


@pytest.mark.parametrize("tolerance", ["0", "1", "1,5%", "nan"])
def test_a_tolerance_is_a_share(tolerance):
    assert "as in 0.01 or 1%" in CliRunner().invoke(command, ["landau", "--tolerance", tolerance]).output


@pytest.mark.mpi
@pytest.mark.long
def test_two_ranks_take_a_verification_with_walls_further_and_agree_with_one(cli, tmp_path):
    case = load_case("thermal-diode", {"space.points": 24, "species.electrons.points": 32, "time.end": 2})
    alone = verify(case, tmp_path, "--json")
    verify(case, tmp_path, "--until", "1", "--overwrite")
    done = cli("verify", "case.toml", "-o", "v", "--json", ranks=2)
    assert done.returncode == 0, done.stderr
    assert done.stderr.startswith("5 runs cost 8.3 times the case")
    assert json.loads(done.stdout)["errors"] == pytest.approx(alone["errors"], rel=1e-6, abs=1e-9)


def filling(changes=None):
    """A neutral gas from a reservoir fills an empty box. Its front is a jump, and its end is uniform."""
    beam = "gauss(px - 3, 0.4)"
    document = {
        "physics": {"c": "inf"},
        "space": {"length": 1, "points": 8},
        "boundary": {"x": ["reservoir", "absorbing"]},
        "species": {"g": {"charge": 0, "f": 0, "inflow": beam, "p_min": 0.5, "p_max": 5.5, "points": 20}},
        "time": {"step": 0.02, "end": 4},
    }
    return load_case(document, changes)


@pytest.mark.long
def test_a_sudden_start_does_not_hide_that_the_steady_state_has_converged(tmp_path):
    only = ("--only", "particles", "--only", "energy", "--tolerance", "0.1%")
    whole = verify(filling({"time.end": 12}), tmp_path, *only)
    assert "Not converged" in whole and "--from" in whole
    found = verify(filling({"time.end": 12}), tmp_path, *only, "--from", "8", "--converge", "--json")
    assert found["converged"] and found["start"] == pytest.approx(8)
    assert "particles of g at the right wall" in found["errors"]
    assert not any("left wall" in name for name in found["errors"])
    assert "from t = 8 to 12" in (tmp_path / "v/converged.toml").read_text().splitlines()[0]


@pytest.mark.long
@pytest.mark.parametrize("scale", ["linear", "log"])
def test_a_wall_spectrum_is_compared_in_the_same_bins_on_every_grid(tmp_path, scale):
    case = filling({"output.wall_spectrum": {"scale": scale}})
    found = verify(case, tmp_path, "--from", "3", "--only", "spectrum", "--json")
    assert found["refine"] == ["species.g.points"]  # each cell's flux is spread evenly over several bins
    edges = [open_history(path.parent)["wall_energy_edges"] for path in tmp_path.glob("v/*/history.h5")]
    assert len(edges) >= 5 and not np.ptp(edges, axis=0).any()
    with pytest.raises(RunError, match="--overwrite"):
        verify(filling({"output.wall_spectrum": {"bins": 5}}), tmp_path)


@pytest.mark.parametrize("start", ["-1", "4", "inf", "1 ps", "soon"])
def test_a_start_outside_the_run_is_refused_before_it(tmp_path, start):
    with pytest.raises(CaseError):
        verify(filling(), tmp_path, "--from", start)
    assert not (tmp_path / "v").exists()
