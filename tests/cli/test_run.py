"""The command line: statuses, messages that appear once, and progress."""

import os
import pty
import subprocess
import termios

import pytest
from launch import command
from runs import history, names, saved, small_case, started
from runs import one_thread as one_thread

from rvm_hpc import __version__
from rvm_hpc.cli.main import COMMANDS
from rvm_hpc.driver import journal, run

# Runs the command, and notes the status of each rank, where a launcher would report only one.
EACH_STATUS = """
import pathlib, sys
from rvm_hpc.cli.main import main
from rvm_hpc.parallel.world import World
rank = World().rank
{setup}
try:
    main({arguments!r})
except SystemExit as stop:
    pathlib.Path(f"status-{{rank}}").write_text(str(stop.code))
"""


def statuses(directory):
    return [int(path.read_text()) for path in sorted(directory.glob("status-*"))]


def test_help_lists_every_command_and_starts_nothing_heavy(python):
    script = "import sys, atexit; atexit.register(lambda: print(*sys.modules))\n"
    done = python(script + "from rvm_hpc.cli.main import main; main(['--help'])")
    assert done.returncode == 0, done.stderr
    listed = [line.split()[0] for line in done.stdout.split("Commands:")[1].splitlines() if line[:2] == "  "]
    assert listed == list(COMMANDS)
    assert not {"mpi4py.MPI", "numba", "matplotlib"} & set(done.stdout.split())


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["--version"], 0, f"rvm-hpc {__version__}"),
        (["examples", "landau"], 0, "[physics]"),
        (["run", "landau", "--wall-time", "1:30"], 2, "is not HH:MM:SS"),
        (["run", "landau", "--set", "physics.cc=1"], 2, "physics.cc"),
        (["fit", "nowhere", "--field", "Bz"], 2, "Error"),
        (["scaling"], 2, "without mpiexec"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_ranks_speak_once_and_exit_alike(python, tmp_path, arguments, status, words):
    done = python(EACH_STATUS.format(setup="", arguments=arguments), ranks=2)
    assert (done.stdout + done.stderr).count(words) == 1, done.stderr
    assert "Traceback" not in done.stderr
    assert statuses(tmp_path) == [status, status]
    assert names(tmp_path) == ["status-0", "status-1"]


@pytest.mark.mpi
@pytest.mark.slow
def test_a_blow_up_is_one_message_status_1_and_a_readable_history(python, tmp_path):
    saved(small_case({"external.Ex": "where(t > 0.5, 1e300, 0)"}), tmp_path / "boom.toml")
    done = python(EACH_STATUS.format(setup="", arguments=["run", "boom.toml"]), ranks=2)
    assert (statuses(tmp_path), done.stderr.count("Error:")) == ([1, 1], 1), done.stderr
    assert "Traceback" not in done.stderr
    assert len(history(tmp_path / "runs" / "boom")["time"]) == 6


@pytest.mark.mpi
@pytest.mark.long
def test_a_surprise_on_one_rank_ends_them_all_with_its_message(python, tmp_path):
    """It runs out of memory with a snapshot open, while the other rank waits for it in a transpose."""
    saved(small_case({"output.snapshot_every": 1}), tmp_path / "case.toml")
    failing = "Solver.distribution_tiles = lambda *_: bytearray(2**60)"
    setup = f"if rank: from rvm_hpc.solver.solver import Solver; {failing}"
    done = python(EACH_STATUS.format(setup=setup, arguments=["run", "case.toml"]), ranks=2, timeout=120)
    assert (done.returncode, done.stderr.count("MemoryError")) == (1, 1), done.stderr
    assert "rank 1" in done.stderr
    assert "Traceback" not in done.stderr


def test_sigusr1_before_the_first_step_is_not_lost_and_off_a_terminal_there_is_no_bar(python, tmp_path):
    saved(small_case(), tmp_path / "case.toml")
    script = """
import os, signal, sys
from rvm_hpc.cli.main import main
sys.addaudithook(lambda event, args: event == "open" and str(args[0]) == "case.toml"
                 and os.kill(os.getpid(), signal.SIGUSR1))
main(["run", "case.toml", "--wall-time", "1-00:00:00"])
"""
    done = python(script)
    assert (done.returncode, "Stopped by SIGUSR1 at t = 0.1" in done.stderr) == (75, True), done.stderr
    assert done.stdout == "" and "%|" not in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [None, pytest.param(2, marks=[pytest.mark.mpi, pytest.mark.long])])
def test_a_terminal_gets_a_bar_with_the_time_left(tmp_path, ranks):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    arguments = command("run", saved(small_case(), tmp_path / "case.toml"), ranks=ranks)
    with started(arguments, stderr=theirs, stdout=subprocess.PIPE, cwd=tmp_path) as process:
        assert (process.communicate(timeout=300)[0], process.returncode) == ("", 0)
    os.write(theirs, b"\0")
    shown = b""
    while not shown.endswith(b"\0"):
        shown += os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)
    assert shown.count(b"Finished") == 1
    assert b"100%|" in shown
    assert b"00:00 left" in shown


def test_a_batch_log_gets_plain_lines(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(journal, "FIRST_LINE_SECONDS", 0)
    with caplog.at_level("INFO"):
        run(small_case(), tmp_path)
    line = next(line for line in caplog.messages if line.endswith("left"))
    assert line.startswith("t = 0.2, step 2 of 11 (18%)")
    assert line in (tmp_path / "run.log").read_text(encoding="utf-8")
