"""What a cluster does to a run: kills, signals, full disks and second starts."""

import os
import random
import re
import resource
import shutil
import signal
import sys
import threading
import time
from subprocess import PIPE

import numpy as np
import psutil
import pytest
from launch import command, environment, finish
from runs import (
    FILLS_THE_DISK,
    assert_same_run,
    checkpoint,
    checkpoint_steps,
    contents,
    history,
    names,
    on_small_disk,
    ranks_of,
    saved,
    small_case,
    started,
    wait_until,
)
from runs import one_thread as one_thread

from rvm_hpc import CaseError, RunError, load_case, open_history, run
from rvm_hpc.storage import lock

ENDLESS = {"time.end": 1e5, "checkpoint.every": 2, "output.every": 0.3}


def endless_run(tmp_path, *options, ranks=None):
    case = saved(small_case(ENDLESS), tmp_path / "endless.toml")
    return started(command("run", case, "-o", tmp_path / "run", *options, ranks=ranks))


def assert_goes_on_as_if_unbroken(tmp_path, tolerance=0):
    case = small_case(ENDLESS | {"time.end": 0.1 * checkpoint_steps(tmp_path / "run")[-1] + 1})
    run(case, tmp_path / "run", resume=True)
    run(load_case(case, {"checkpoint.every": 1e6}), tmp_path / "whole")
    assert_same_run(tmp_path / "run", tmp_path / "whole", tolerance)


# Starts a run in a child for each directory that it is sent, so that the solver is loaded only once.
FORKING_STARTER = """
import os, sys, rvm_hpc.driver
rvm_hpc.Simulation(sys.argv[1]).step()
for directory in sys.stdin:
    if (child := os.fork()) == 0:
        rvm_hpc.run(sys.argv[1], directory.strip(), resume=True)
        os._exit(0)
    print(child, flush=True)
    sys.stdin.readline()
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""


@pytest.mark.long
def test_thirty_kills_lose_nothing(tmp_path):
    """Half of the kills wait for a file in the making. A third hit a run that is itself resuming."""
    case = small_case({"time.end": 4, "checkpoint.every": 0.2, "output.snapshot_every": 0.7})
    run(case, tmp_path / "whole")
    run(load_case(case, {"time.end": 0.5}), tmp_path / "begun")
    chance = random.Random(9)
    in_mid_write, starts, statuses = 0, set(), []
    arguments = [sys.executable, "-c", FORKING_STARTER, saved(case, tmp_path / "case.toml")]
    forkable = environment(NUMBA_THREADING_LAYER="workqueue")
    with started(arguments, stdin=PIPE, stdout=PIPE, stderr=None, env=forkable) as starter:

        def ask(line):
            print(line, file=starter.stdin, flush=True)
            return int(starter.stdout.readline())

        for trial in range(30):
            directory = tmp_path / str(trial)
            if trial % 3 == 0:
                shutil.copytree(tmp_path / "begun", directory)
                (directory / "run.log").unlink()
            step = chance.choice([0, chance.randrange(24), chance.randrange(24)])
            kill_at(psutil.Process(ask(directory)), directory, step, chance.uniform(0, 0.02), trial % 2)
            statuses.append(ask("wait"))
            in_mid_write += any(directory.rglob("*.partial"))
            starts.add(max(checkpoint_steps(directory), default=0))
            run(case, directory, resume=True)
            assert_same_run(directory, tmp_path / "whole")
            assert not [
                name for name in contents(directory) if re.search("partial|damaged|unread", name.name)
            ]
    assert set(statuses) <= {0, -signal.SIGKILL}  # on a busy machine a run may finish first
    assert statuses.count(-signal.SIGKILL) >= 20
    assert in_mid_write >= 3
    assert len(starts) >= 5


def kill_at(process, directory, step, delay, in_write):
    def wait(condition):
        while process.status() != psutil.STATUS_ZOMBIE and not condition():
            time.sleep(0.0005)

    wait(lambda: (directory / "run.log").exists() and max([0, *checkpoint_steps(directory)]) >= step)
    time.sleep(delay)
    if in_write:
        wait(lambda: any(directory.glob("*/*.partial")))
    process.kill()


@pytest.mark.slow
@pytest.mark.parametrize("kind", [signal.SIGTERM, pytest.param(signal.SIGINT, marks=pytest.mark.long)])
def test_a_signal_stops_the_run_with_a_checkpoint(tmp_path, kind):
    with endless_run(tmp_path) as process:
        wait_until(lambda: checkpoint_steps(tmp_path / "run"), process)
        process.send_signal(kind)
        message = process.communicate(timeout=60)[1]
    assert process.returncode == 75, message
    assert f"Stopped by {kind.name}" in message
    assert f"step {checkpoint_steps(tmp_path / 'run')[-1]}," in message.split("Stopped")[1]
    assert_goes_on_as_if_unbroken(tmp_path)


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.parametrize("kind", [signal.SIGUSR1, pytest.param(signal.SIGKILL, marks=pytest.mark.long)])
def test_a_signal_to_one_rank_ends_them_all(tmp_path, kind):
    with endless_run(tmp_path, ranks=2) as process:
        wait_until(lambda: checkpoint_steps(tmp_path / "run"), process)
        ranks = ranks_of(process)
        ranks[-1].send_signal(kind)
        message = process.communicate(timeout=60)[1]
    assert len(ranks) == 2
    if kind == signal.SIGUSR1:
        assert (process.returncode, message.count("Stopped by SIGUSR1")) == (75, 1), message
    else:
        assert process.returncode not in (0, 75)
    wait_for_end(ranks)
    assert_goes_on_as_if_unbroken(tmp_path, 1e-10)


def wait_for_end(processes):
    """A zombie has ended, though nobody may ever collect it."""
    for process in processes:
        with pytest.raises(psutil.NoSuchProcess):
            for _ in range(6000):
                if process.status() == psutil.STATUS_ZOMBIE:
                    raise psutil.ZombieProcess(process.pid)
                time.sleep(0.01)


@pytest.mark.long
@pytest.mark.mpi
def test_the_wall_time_stops_every_rank_with_a_checkpoint(tmp_path):
    with endless_run(tmp_path, "--wall-time", "00:00:03", ranks=2) as process:
        message = process.communicate(timeout=300)[1]
    assert (process.returncode, message.count("Stopped by the wall time")) == (75, 1), message
    assert_goes_on_as_if_unbroken(tmp_path, 1e-10)


def test_the_handlers_are_put_back_and_a_thread_can_run(tmp_path):
    before = signal.getsignal(signal.SIGINT)
    result = run(small_case(), tmp_path, progress=lambda _: signal.raise_signal(signal.SIGUSR1))
    assert (result.finished, result.steps) == (False, 1)
    assert signal.getsignal(signal.SIGINT) is before
    thread = threading.Thread(target=lambda: run(small_case(), tmp_path, resume=True))
    thread.start()
    thread.join()
    assert checkpoint_steps(tmp_path) == [1, 11]


def test_a_stop_without_a_checkpoint_is_a_failure(tmp_path):
    """A chain of jobs would otherwise start from t = 0 for ever."""
    with pytest.raises(RunError, match=r"checkpoint\.keep"):
        run(small_case({"checkpoint.keep": 0}), tmp_path, wall_time=0)


@pytest.mark.long
def test_a_live_run_can_be_read_but_not_joined(tmp_path):
    directory = tmp_path / "run"
    with endless_run(tmp_path) as process:
        wait_until(lambda: checkpoint_steps(directory), process)
        for option in ("resume", "overwrite"):
            with pytest.raises(CaseError, match=f"in use .*process {process.pid} "):
                run(small_case(ENDLESS), directory, **{option: True})
        looks = {}
        while len(looks) < 10:
            data = open_history(directory)
            looks[data.sizes["time"]] = data
            assert process.poll() is None
    final = history(directory)
    for count, data in looks.items():
        np.testing.assert_array_equal(data.total_energy, final["total_energy"][:count])
        np.testing.assert_array_equal(data.Bz, final["Bz"][: data.sizes["field_time"]])


def test_a_lock_from_another_node_holds_only_while_its_heart_beats(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "SILENCE_SECONDS", 1.0)
    path = tmp_path / "run.lock"
    path.write_text("process 1 on another-node\n")
    dead = threading.Event()

    def beat():
        while not dead.wait(0.02):
            os.utime(path)

    heart = threading.Thread(target=beat)
    heart.start()
    try:
        with pytest.raises(CaseError, match="another-node"):
            run(small_case(), tmp_path)
    finally:
        dead.set()
        heart.join()
    assert run(small_case(), tmp_path).finished


def test_the_owner_of_a_lock_keeps_touching_it(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 0.01)
    held = lock.Lock(tmp_path / "run.lock")
    os.utime(held.path, (0, 0))
    assert any(time.sleep(0.01) or held.path.stat().st_mtime > 0 for _ in range(3000))
    held.release()
    assert names(tmp_path) == []


def test_a_run_that_lost_its_lock_writes_no_checkpoint(tmp_path):
    def take_over(_):
        (tmp_path / "new").write_text("process 1 on another-node\n")
        (tmp_path / "new").replace(tmp_path / "run.lock")

    with pytest.raises(RunError, match="taken by another run"):
        run(small_case(), tmp_path, progress=take_over)
    assert checkpoint_steps(tmp_path) == []
    assert (tmp_path / "run.lock").exists()


@pytest.mark.parametrize(
    ("settings", "culprit"),
    [
        ({"species.electrons.points": [128, 128]}, "checkpoint_0000000004"),
        ({"species.electrons.points": [128, 128], "output.snapshot_every": 0.3}, "snapshot_0000000003"),
        ({"time.end": 150, "checkpoint.every": 10}, "history"),
    ],
    ids=["checkpoint", "snapshot", "history"],
)
def test_a_write_that_fails_gives_its_cause_and_spoils_nothing(tmp_path, settings, culprit):
    case = small_case({"checkpoint.every": 0.4} | settings)
    run(case, tmp_path / "whole")
    directory = tmp_path / "run"
    run(case, directory, wall_time=0)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, limits[1]))
    try:
        with pytest.raises(RunError, match=f"{culprit}.h5: File too large.*--resume"):
            run(case, directory, resume=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not [*directory.rglob("*.partial")]
    assert len(history(directory)["time"]) > 1
    run(case, directory, resume=True)
    assert_same_run(directory, tmp_path / "whole")


@pytest.mark.long
@pytest.mark.mpi
def test_a_full_disk_stops_all_ranks_and_leaves_the_checkpoints_whole(tmp_path):
    case = small_case(FILLS_THE_DISK)
    arguments = command("run", saved(case, tmp_path / "case.toml"), "-o", tmp_path / "disk", ranks=2)
    done = finish(on_small_disk(arguments, tmp_path / "disk", tmp_path / "run"))
    assert (done.returncode, done.stderr.count("No space left on device")) == (1, 1), done.stderr
    assert "Traceback" not in done.stderr
    assert names(tmp_path / "run" / "checkpoints") == [checkpoint(tmp_path, step).name for step in (3, 6)]
    run(case, tmp_path / "run", resume=True)
    run(case, tmp_path / "whole")
    assert not any("damaged" in name.name for name in contents(tmp_path / "run"))
    assert_same_run(tmp_path / "run", tmp_path / "whole", 1e-10)
