"""`verify --converge` refines until the tolerance is met or the budget is spent."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from plasmas import plasma
from runs import one_thread as one_thread
from runs import saved, without_figures

from rvm_hpc import CaseError, RunError, fit_mode, load_case, open_history, run
from rvm_hpc.case.automatic import starting_from
from rvm_hpc.cli.verify import command


def landau(p_max=6, points=64, step=0.1, changes=None):
    """Its wave has ω = 1.4157 − 0.15336i."""
    f, time = "gauss(px, 1) * (1 + 1e-5*cos(x/2))", {"step": step, "end": 24}
    return load_case(plasma([4], [points], f, p_max, [4 * np.pi], physics={"c": "inf"}, time=time), changes)


@pytest.fixture
def converge(tmp_path, monkeypatch):
    without_figures(monkeypatch)

    def invoke(case, *options):
        arguments = [
            str(saved(case, tmp_path / "case.toml")),
            "-o",
            str(tmp_path / "v"),
            "--converge",
            *options,
        ]
        output = CliRunner().invoke(command, arguments, catch_exceptions=False).output
        return json.loads(output[output.index("{") :]) if "--json" in options else output

    return invoke


@pytest.mark.long
def test_the_case_that_it_writes_gives_the_root_of_theory(converge, tmp_path):
    case = landau(p_max=3.5, points=14, step=0.8, changes={"output.moments": ["velocity"]})
    found = converge(case, "--json", "--budget", "2000")
    first, *_, last = found["rounds"]
    assert found["converged"] and last["error"] < 0.01 and first["error"] > 0.3 and not first["settings"]
    assert {"time.step", "species.e.points", "species.e.p_max"} <= set(last["settings"])

    written = load_case(found["case"])
    assert (
        written.output.moments == case.output.moments and written.time.step == last["settings"]["time.step"]
    )
    fit = fit_mode(run(written, tmp_path / "run").directory, "Ex")
    assert (fit.frequency, fit.growth_rate) == pytest.approx((1.4157, -0.15336), rel=0.005)


@pytest.mark.long
def test_it_keeps_within_its_budget_and_goes_on_with_a_larger_one(converge, tmp_path):
    case, written = landau(step=0.4), tmp_path / "v" / "converged.toml"
    with pytest.raises(CaseError, match="--budget 3 is less than"):
        converge(case, "--budget", "3")
    assert not written.parent.exists()

    found = converge(case, "--budget", "20", "--json")
    assert not found["converged"] and "budget has only" in found["stopped"] and not written.exists()
    assert sum(one["cost"] for one in found["rounds"]) <= 20
    kept = (written.parent / "as-given" / "history.h5").stat().st_mtime_ns
    assert f"The case that converged is {written}" in converge(case)
    assert (written.parent / "as-given" / "history.h5").stat().st_mtime_ns == kept

    converge(case, "--budget", "20")
    assert not written.exists()


@pytest.mark.long
def test_a_run_that_breaks_down_is_refined_in_the_key_that_its_measures_blame(converge):
    case = landau(step=0.4, changes={"species.e.source": "(t < 4)*15*gauss(px, 1)"})
    with pytest.raises(RunError, match="budget has only"):
        converge(case, "--budget", "12")
    found = converge(case, "--json", "--tolerance", "20%", "--budget", "1000")
    assert found["rounds"][0]["error"] is None and found["rounds"][1]["settings"] == {"time.step": 0.2}
    assert found["converged"]


@pytest.mark.long
def test_keys_that_were_left_out_stay_so_and_start_finer(converge):
    case = landau(changes=dict.fromkeys(["time.step", "species.e.points", "species.e.p_max"]))
    found = converge(case, "--json", "--tolerance", "0.1%")
    written = load_case(found["case"])
    assert written.automatic == case.automatic
    assert written.time.step == found["rounds"][-1]["settings"]["time.step"] < case.time.step


@pytest.mark.long
def test_a_step_that_shortens_by_itself_is_compared_with_one_that_is_shorter_still(converge, tmp_path):
    case = landau(changes={"species.e.source": "(t < 4)*4*gauss(px, 1)", "time.end": 12})
    first = load_case(case, {"time.step": None, "species.e.source": 0}).time.step
    case = load_case(case, {"time.step": None})
    case = load_case(case, starting_from(case, {"time.step": first}))
    found = converge(case, "--json", "--budget", "20")
    shortest = open_history(tmp_path / "v" / "as-given").time_step.min()
    assert found["refinements"]["time.step"]["settings"]["time.step"] == pytest.approx(shortest / 2)
    assert shortest < first / 2


def test_a_budget_needs_converge():
    done = CliRunner().invoke(command, ["shear", "--budget", "50"])
    assert done.exit_code == 2 and "needs --converge" in done.output
