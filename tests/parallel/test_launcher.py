"""Tasks that cannot find each other are refused. tests/cluster/test_slurm.py tries the real srun."""

import os
import sys

import pytest

from rvm_hpc import CaseError
from rvm_hpc.parallel.launcher import current_launch, find_mpiexec
from rvm_hpc.parallel.lone_tasks import refuse_lone_tasks
from rvm_hpc.parallel.world import World

ALLOCATION = {"SLURM_JOB_ID": "7", "SLURM_NTASKS": "4", "SLURM_PROCID": "0"}
STEP = {**ALLOCATION, "SLURM_STEP_NUM_TASKS": "4"}


@pytest.fixture
def launched(monkeypatch):
    def set_variables(variables):
        for name in list(os.environ):
            if name.startswith(("SLURM_", "PMI_", "OMPI_COMM_", "MPI_LOCAL")):
                monkeypatch.delenv(name)
        for name, value in variables.items():
            monkeypatch.setenv(name, value)

    world = World()  # before MPI can see these variables
    yield lambda variables: set_variables(variables) or world


@pytest.mark.parametrize(
    ("variables", "launcher"),
    [
        (STEP, "srun"),
        ({**STEP, "PMI_SIZE": "4", "PMI_RANK": "0"}, "srun"),
        ({"MPI_LOCALNRANKS": "2", "PMI_SIZE": "4", "PMI_RANK": "0"}, "MPICH's mpiexec"),
        ({"OMPI_COMM_WORLD_SIZE": "4", "OMPI_COMM_WORLD_RANK": "0"}, "Open MPI's mpiexec"),
    ],
)
def test_a_lone_task_is_told_the_launcher_and_the_cure(launched, variables, launcher):
    with pytest.raises(CaseError, match=rf"^{launcher} started 4 tasks.*--mpi=pmi2.*--mpi=pmix"):
        refuse_lone_tasks(launched(variables))


@pytest.mark.parametrize(
    ("variables", "tasks"),
    [
        ({}, None),
        (ALLOCATION, None),
        ({**ALLOCATION, "SLURM_STEP_NUM_TASKS": "1"}, 1),
        # mpiexec -n 1 in a job of four nodes, where it starts its helpers with srun
        ({**STEP, "MPI_LOCALNRANKS": "1", "PMI_SIZE": "1", "PMI_RANK": "0"}, 1),
        ({**STEP, "OMPI_COMM_WORLD_SIZE": "1", "OMPI_COMM_WORLD_RANK": "0"}, 1),
    ],
)
def test_a_single_process_is_welcome(launched, variables, tasks):
    refuse_lone_tasks(launched(variables))
    launch = current_launch()
    assert (launch and launch.tasks) == tasks


@pytest.mark.mpi
@pytest.mark.slow
def test_ranks_without_an_mpi_library_are_refused_once(cli, tmp_path):
    result = cli("run", "landau", "-o", "out", ranks=2, env={"MPI4PY_LIBMPI": "no-such-library"})
    assert result.returncode == 2
    assert result.stderr.count("No MPI library could be loaded") == 1
    assert not (tmp_path / "out").exists()


def test_the_mpiexec_that_came_with_python_wins_over_the_path(tmp_path, monkeypatch):
    own, other = tmp_path / "venv" / "mpiexec", tmp_path / "system" / "mpiexec"
    for program in (own, other):
        program.parent.mkdir()
        program.touch(0o755)
    monkeypatch.setattr(sys, "executable", str(own.with_name("python")))
    monkeypatch.setenv("PATH", str(other.parent))
    monkeypatch.setenv("MPIEXEC", str(other))
    assert find_mpiexec() == str(other)
    monkeypatch.delenv("MPIEXEC")
    assert find_mpiexec() == str(own)
    own.unlink()
    assert find_mpiexec() == str(other)
