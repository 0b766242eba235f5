"""A stop signal ends `scan` and `paper` whenever it comes, and their advice on going on is right."""

import logging
import signal

import pytest
from click.testing import CliRunner
from runs import contents, saved, small_case
from runs import one_thread as one_thread

from rvm_hpc import open_history
from rvm_hpc.cli import paper, scan
from rvm_hpc.driver import workspace


@pytest.fixture
def invoke(monkeypatch, caplog):
    def call(command, *arguments, signalled=False):
        """These runs have no checkpoint but their last, and the signal comes while it is written."""
        write = workspace.write_checkpoint

        def write_and_signal(*args):
            signal.raise_signal(signal.SIGTERM)
            write(*args)

        with monkeypatch.context() as patch, caplog.at_level(logging.INFO, "rvm_hpc.cli"):
            if signalled:
                patch.setattr(workspace, "write_checkpoint", write_and_signal)
            return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False).exit_code

    yield call
    logging.getLogger("rvm_hpc.driver").setLevel(logging.NOTSET)


def test_an_overwrite_that_is_stopped_goes_on_with_the_members_that_are_left(
    invoke, tmp_path, caplog, monkeypatch
):
    monkeypatch.setattr("rvm_hpc.studies.scan_report.write_report", lambda *_: "")
    arguments = [
        scan.command,
        saved(small_case(), tmp_path / "a.toml"),
        "--vary",
        "physics.c=4,5",
        "-o",
        tmp_path,
    ]
    first, second = tmp_path / "physics.c=4", tmp_path / "physics.c=5"
    assert invoke(*arguments) == 0
    arguments += ["--set", "title=new"]
    assert invoke(*arguments, "--overwrite", signalled=True) == 75
    assert "Without --overwrite, the same command goes on" in caplog.text
    assert [open_history(member).title for member in (first, second)] == ["new", ""]
    before = contents(first)
    assert invoke(*arguments) == 0
    assert contents(first) == before
    assert open_history(second).title == "new"


def test_paper_stops_after_the_run_that_heard_the_signal(invoke, tmp_path, monkeypatch):
    monkeypatch.setattr("rvm_hpc.studies.paper.runs.Setting.case", lambda *_: small_case())
    assert invoke(paper.command, "--quick", "-o", tmp_path, signalled=True) == 75
    assert len(list(tmp_path.rglob("history.h5"))) == 1
