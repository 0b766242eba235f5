"""What `scan`, `verify` and `paper` share: stopping, overwriting, and starting from another run."""

import logging
import shutil
import signal

import pytest
from click.testing import CliRunner
from runs import contents, saved, small_case, without_figures
from runs import one_thread as one_thread

from rvm_hpc import CaseError, RunError, load_case, open_history, run
from rvm_hpc.cli import paper, scan, verify
from rvm_hpc.driver import workspace

NEGATIVE_F = "species.electrons.f=px*gauss(px, 1)*gauss(py, 1)"  # a valid case, refused only on the grid


@pytest.fixture
def invoke(monkeypatch, caplog):
    def call(command, *arguments, signalled=False):
        """These runs have no checkpoint but their last, and the signal comes while it is written."""
        write = workspace.write_checkpoint

        def write_and_signal(*args):
            signal.raise_signal(signal.SIGTERM)
            write(*args)

        with monkeypatch.context() as patch, caplog.at_level(logging.INFO, "rvm_hpc.cli"):
            without_figures(patch)
            if signalled:
                patch.setattr(workspace, "write_checkpoint", write_and_signal)
            return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False).exit_code

    return call


@pytest.fixture
def case_file(tmp_path):
    return saved(small_case({"time.end": 0.4}), tmp_path / "a.toml")


@pytest.fixture
def scan_of_c(case_file, tmp_path):
    return [scan.command, case_file, "--vary", "physics.c=4,5", "-o", tmp_path]


def test_an_overwrite_that_is_stopped_goes_on_with_the_members_that_are_left(
    invoke, scan_of_c, tmp_path, caplog
):
    first, second = tmp_path / "physics.c=4", tmp_path / "physics.c=5"
    assert invoke(*scan_of_c) == 0
    arguments = [*scan_of_c, "--set", "title=new"]
    assert invoke(*arguments, "--overwrite", signalled=True) == 75
    assert "Without --overwrite, the same command goes on" in caplog.text
    assert [open_history(member).title for member in (first, second)] == ["new", ""]
    assert not list(tmp_path.rglob("scan.*"))  # they would pass for the report of the new runs
    before = contents(first)
    assert invoke(*arguments) == 0
    assert contents(first) == before
    assert open_history(second).title == "new"


def test_paper_stops_after_the_run_that_heard_the_signal(invoke, tmp_path, monkeypatch):
    case = small_case()
    monkeypatch.setattr("rvm_hpc.studies.paper.runs.Setting.case", lambda *_: case)
    assert invoke(paper.command, "--quick", "-o", tmp_path, signalled=True) == 75
    assert len(list(tmp_path.rglob("history.h5"))) == 1


def test_a_refused_overwrite_of_a_scan_changes_nothing(invoke, scan_of_c, tmp_path):
    invoke(*scan_of_c)
    before = contents(tmp_path)
    for setting, message in [
        ("start.run=typo", "there is no"),
        (NEGATIVE_F, "is negative"),
        (f"start.run={tmp_path / 'physics.c=5'}", "must leave as it is"),
    ]:
        with pytest.raises(CaseError, match=message):
            invoke(*scan_of_c, "--set", setting, "--set", "time.end=0.6", "--overwrite")
        assert contents(tmp_path) == before


def test_a_member_that_is_refused_keeps_its_old_run_while_the_rest_are_replaced(invoke, scan_of_c, tmp_path):
    invoke(*scan_of_c)
    before = contents(tmp_path / "physics.c=5")
    with pytest.raises(RunError, match="1 of the 2 runs failed"):
        invoke(*scan_of_c, "--set", "species.electrons.f=gauss(px, 1)*gauss(py, 1)*(4.5 - c)", "--overwrite")
    assert contents(tmp_path / "physics.c=5") == before
    assert "4.5 - c" in open_history(tmp_path / "physics.c=4").case


def test_a_refused_overwrite_of_a_verification_changes_nothing(invoke, case_file, tmp_path):
    source = run(small_case({"time.end": 0.1, "space.length": 7}), tmp_path / "source").directory
    arguments = [verify.command, case_file, "-o", tmp_path / "v"]
    invoke(*arguments)
    before = contents(tmp_path)
    for option, message in [
        ("--set=start.run=typo", "there is no"),
        (f"--set=start.run={source}", r"space\.length was"),
        ("--only=lihgt", "no quantity"),
    ]:
        with pytest.raises(CaseError, match=message):
            invoke(*arguments, option, "--overwrite")
        assert contents(tmp_path) == before


def test_a_scan_keeps_its_start_when_the_earlier_run_goes_on(invoke, scan_of_c, tmp_path):
    source = run(small_case({"time.end": 0.1}), tmp_path / "source").directory
    arguments = [*scan_of_c, "--set", f"start.run={source}"]
    assert invoke(*arguments, signalled=True) == 75
    run(small_case({"time.end": 0.2}), source, resume=True)
    assert invoke(*arguments) == 0
    assert [load_case(tmp_path / f"physics.c={c}" / "case.toml").start.time for c in (4, 5)] == [0.1, 0.1]
    shutil.rmtree(source)
    assert invoke(*arguments, "--set", "time.end=0.5") == 0


def test_a_scan_of_a_parameter_that_the_saved_state_hides_is_refused(invoke, case_file, tmp_path):
    source = run(small_case({"time.end": 0.1}), tmp_path / "source").directory
    options = ["--vary=parameters.alpha=0.1,0.2", f"--set=start.run={source}", "-o", tmp_path / "scan"]
    with pytest.raises(CaseError, match=r"parameters\.alpha: .* would do nothing"):
        invoke(scan.command, case_file, *options)
    assert not (tmp_path / "scan").exists()
