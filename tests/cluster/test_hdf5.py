"""The MPI-IO path, in a Python whose h5py is parallel, against the serial path in this one."""

import json
import os
import subprocess
from pathlib import Path

import h5py
import pytest
from launch import finish
from places import ROOT
from runs import (
    FILLS_THE_DISK,
    IONS,
    assert_same_run,
    checkpoint,
    checkpoint_steps,
    flip_bit,
    names,
    offset_of,
    on_small_disk,
    saved,
    small_case,
)
from runs import one_thread as one_thread
from snapshots import VIEWS, assert_valid

from rvm_hpc import load_case, run

pytestmark = [pytest.mark.cluster, pytest.mark.mpi, pytest.mark.slow]

CHECKOUT = {"PYTHONPATH": ROOT}
ON_NFS = CHECKOUT | {"ROMIO_FSTYPE_FORCE": "nfs:"}  # MPI-IO then acts as it does there


@pytest.fixture(scope="module")
def parallel():
    """The command line of `rvm-hpc run`, or another command, on some ranks of the parallel Python."""
    python = os.environ.get("RVM_HPC_PARALLEL_PYTHON")
    if not python:
        pytest.fail(
            "RVM_HPC_PARALLEL_PYTHON is not set. It must name a Python with a parallel h5py, and mpiexec "
            "beside it. jobs/environment.yml makes one.",
            pytrace=False,
        )
    probe = subprocess.run([python, "-c", "import h5py; assert h5py.get_config().mpi"], check=False)
    assert probe.returncode == 0, f"{python} has no parallel h5py"
    assert not h5py.get_config().mpi, "run these tests in a Python with a serial h5py, to compare the two"
    mpiexec = Path(python).with_name("mpiexec")
    return lambda ranks, *args, name="run": [mpiexec, "-n", str(ranks), python, "-m", "rvm_hpc", name, *args]


def writer(path):
    with h5py.File(path) as file:
        return file.attrs["writer"].decode()


@pytest.mark.parametrize(
    ("space", "views", "ranks"),
    [((3,), [], 4), ((5, 3), [], 2), ((5, 3), VIEWS, 2)],
    ids=["an empty block", "blocks that end within an axis", "views"],
)
def test_each_path_resumes_from_the_other(parallel, tmp_path, space, views, ranks):
    output = {"output.snapshot_every": 0.2, "output.snapshot_views": views, "checkpoint.keep": 3}
    case, directory = small_case(IONS | output, space, momentum=(100, 90)), tmp_path / "run"
    run(case, tmp_path / "whole")
    run(load_case(case, {"time.end": 0.3}), directory)
    path = saved(load_case(case, {"time.end": 0.7}), tmp_path / "case.toml")
    done = finish(parallel(ranks, path, "-o", directory, "--resume"), CHECKOUT)
    assert (done.returncode, done.stderr.count("at t = 0.3.")) == (0, 1), done.stderr
    run(case, directory, resume=True)
    assert [writer(checkpoint(directory, step)) for step in (3, 7, 11)] == ["pwrite", "mpio", "pwrite"]
    assert writer(directory / "snapshots" / "snapshot_0000000006.h5") == "mpio"
    assert_valid(directory)
    assert_same_run(directory, tmp_path / "whole", 1e-10)


def test_mpio_resumes_bit_for_bit_past_damage_that_one_rank_sees(parallel, tmp_path):
    path = saved(small_case({"checkpoint.every": 0.8}), tmp_path / "case.toml")
    for name in ("whole", "run"):
        assert finish(parallel(2, path, "-o", tmp_path / name), CHECKOUT).returncode == 0
    newest = checkpoint(tmp_path / "run", 11)
    flip_bit(newest, offset_of(newest, "species/0/f") + 8 * 5 * 120 - 1)
    done = finish(parallel(2, path, "-o", tmp_path / "run", "--resume"), CHECKOUT)
    assert (done.returncode, done.stderr.count("checksum of electrons, row 4")) == (0, 1), done.stderr
    assert_same_run(tmp_path / "run", tmp_path / "whole")


@pytest.mark.parametrize(
    ("settings", "space"), [({}, (5,)), ({"scheme.streaming": "local"}, (36, 33))], ids=["spectral", "blocks"]
)
def test_a_run_on_nfs_writes_and_resumes(parallel, tmp_path, settings, space):
    """MPI-IO may take what comes before a colon for the kind of file system."""
    case = small_case(settings | {"output.snapshot_every": 0.2, "time.end": 0.4}, space, momentum=(8, 7))
    path, directory = saved(case, tmp_path / "case.toml"), tmp_path / "at 12:30"
    for end in (0.2, 0.4):
        done = finish(parallel(2, path, "-o", directory, "--resume", "--set", f"time.end={end}"), ON_NFS)
        assert done.returncode == 0, done.stderr
    assert writer(checkpoint(directory, 4)) == "mpio"
    assert_same_run(directory, run(case, tmp_path / "whole").directory, 1e-10)


def test_doctor_proves_a_checkpoint_on_nfs(parallel, tmp_path):
    done = finish(parallel(2, "--json", "-o", tmp_path, name="doctor"), ON_NFS)
    assert done.returncode == 0, done.stderr
    outcome = json.loads(done.stdout)["test_run"]
    assert (outcome["checkpoint"], outcome["folder"], names(tmp_path)) == (True, str(tmp_path), [])


def test_mpio_stops_at_a_full_disk_with_the_cause(parallel, tmp_path):
    case = small_case(FILLS_THE_DISK)
    arguments = parallel(2, saved(case, tmp_path / "case.toml"), "-o", tmp_path / "disk")
    done = finish(on_small_disk(arguments, tmp_path / "disk", tmp_path / "run"), CHECKOUT)
    assert (done.returncode, done.stderr.count("No space left on device")) == (1, 1), done.stderr
    assert checkpoint_steps(tmp_path / "run") == [3, 6]
    assert len(names(tmp_path / "run" / "checkpoints")) == 2
    run(case, tmp_path / "run", resume=True)
    run(case, tmp_path / "whole")
    assert_same_run(tmp_path / "run", tmp_path / "whole", 1e-10)
