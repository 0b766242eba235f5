"""We are a guest in a script's MPI: we leave its messages, communicators, settings and cores alone."""

import os

import pytest

from rvm_hpc import CaseError, Simulation
from rvm_hpc.parallel.library import load_mpi
from rvm_hpc.parallel.threads import choose_threads
from rvm_hpc.parallel.world import World

MORE_THAN_MPICH_HAS = 2500  # communicators

SCRIPT_WITH_ITS_OWN_MESSAGES = """
import gc
import numpy as np
from mpi4py import MPI
from runs import assert_same_run, small_case
from rvm_hpc import Simulation, run
from rvm_hpc.solver.advection.cutting import Cutting

case = small_case({"scheme.streaming": "local", "output.snapshot_every": 0.2, "time.end": 0.3}, space=(12,))
comm = MPI.COMM_WORLD.Dup()
other = 1 - comm.rank
copied = []
comm.Set_attr(MPI.Comm.Create_keyval(copy_fn=lambda *_: copied.append(1)), "the script's own")

# A send that a halo's receive would take, and a receive that would take a halo.
early, late = np.zeros(3), np.zeros(3)
sent = np.full(3, 7.0)
pending = comm.Isend(sent, other) if comm.rank == 0 else MPI.REQUEST_NULL
wildcard = comm.Irecv(late, MPI.ANY_SOURCE, MPI.ANY_TAG) if comm.rank == 0 else MPI.REQUEST_NULL
shared = run(case, "shared", comm=comm).directory
if comm.rank == 1:
    comm.Recv(early, other)
    comm.Send(early + 1, other)
MPI.Request.Waitall([pending, wildcard])
assert (late == 8).all() if comm.rank == 0 else (early == 7).all()
assert not copied
if comm.rank == 0:
    assert_same_run(shared, run(case, "alone", comm=MPI.COMM_SELF).directory, 1e-10)

# The ranks differ in their threads, and each by itself would choose another width of tile.
simulation, alone = Simulation(case, comm, threads=1 + 2 * comm.rank), Simulation(case, MPI.COMM_SELF)
cutting = Cutting(case, ranks=2)
assert len({cutting.tile_width(cutting.grids["electrons"], threads) for threads in (1, 3)}) == 2
for one in (simulation, alone):
    one.step(3)
found, expected = simulation.distribution("electrons"), alone.distribution("electrons")[simulation.rows]
np.testing.assert_allclose(found, expected, rtol=0, atol=1e-14)

# One rank drops its simulation, and the other keeps one past the end of its communicator and of MPI.
survivor = Simulation(case)
if comm.rank == 0:
    del simulation
    gc.collect()
survivor.step()
comm.Free()
MPI.Finalize()
"""


@pytest.mark.mpi
@pytest.mark.slow
def test_a_script_may_have_pending_messages_and_unequal_threads(python):
    done = python(SCRIPT_WITH_ITS_OWN_MESSAGES, ranks=2, env={"NUMBA_NUM_THREADS": 3})
    assert done.returncode == 0, done.stderr


@pytest.mark.mpi
def test_any_number_of_simulations_share_one_private_communicator():
    mpi = load_mpi()
    worlds = [World() for _ in range(MORE_THAN_MPICH_HAS)]
    private = worlds[0].comm
    assert mpi.Comm.Compare(private, mpi.COMM_WORLD) == mpi.CONGRUENT
    assert all(world.comm == private for world in [*worlds, World(private)])


@pytest.mark.mpi
def test_the_private_communicator_is_freed_with_the_scripts():
    mpi = load_mpi()
    for _ in range(MORE_THAN_MPICH_HAS):
        own = mpi.COMM_SELF.Dup()
        world = World(own)
        own.Free()
        assert world.comm == mpi.COMM_NULL


@pytest.mark.mpi
def test_a_rank_outside_the_communicator_does_not_run_alone():
    mpi = load_mpi()
    with pytest.raises(CaseError, match="this rank is not in it"):
        Simulation("landau", mpi.COMM_SELF.Split(mpi.UNDEFINED))
    with pytest.raises(CaseError, match="Give an mpi4py communicator"):
        Simulation("landau", 4)


@pytest.mark.mpi
def test_a_script_keeps_its_thread_level_and_its_say_over_when_mpi_runs(python):
    done = python(
        "import mpi4py\n"
        "mpi4py.rc.thread_level, mpi4py.rc.initialize = 'serialized', False\n"
        "from rvm_hpc.parallel.world import World\n"
        "try:\n"
        "    World()\n"
        "finally:\n"
        "    print(mpi4py.rc.thread_level)"
    )
    assert done.stdout == "serialized\n"
    assert "CaseError: MPI is not running" in done.stderr


def test_threads_leave_cores_to_ranks_outside_the_communicator(monkeypatch):
    world = World()  # before MPI can see the variable
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("MPI_LOCALNRANKS", str(os.cpu_count()))
    assert choose_threads(world).count == 1
