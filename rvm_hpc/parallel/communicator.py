"""Our private communicator, on which no message can be mistaken for one of the calling script's.

There is one for each communicator that a script gives us, however many simulations use it, since MPICH has
room for only about 2000. It is kept as an MPI attribute of the script's communicator, so MPI frees it when
the script frees that. Freeing is collective, and so cannot be left to the garbage collector, which runs at
other moments on each rank.
"""

from functools import cache
from typing import Any, NamedTuple

from rvm_hpc.errors import CaseError
from rvm_hpc.parallel.library import is_running, load_mpi


class PrivateCommunicator(NamedTuple):
    comm: Any
    """An mpi4py communicator of the caller's ranks, in the same order."""
    node_ranks: list[int]
    """Those of its ranks that share this one's memory."""


def private_communicator(callers: Any) -> PrivateCommunicator:
    """Collective. `callers` is the script's communicator, or a private one, which then serves as it is."""
    mpi = load_mpi()
    _refuse_if_unusable(callers)
    private = callers.Get_attr(_attribute_key())
    if private is None:
        # Unlike Dup, Split hands on neither the script's attributes nor its hints about matching messages.
        comm = callers.Split(color=0, key=callers.rank)
        node = comm.Split_type(mpi.COMM_TYPE_SHARED)
        private = PrivateCommunicator(comm, node_ranks=node.allgather(comm.rank))
        node.Free()
        for holder in (callers, comm):
            holder.Set_attr(_attribute_key(), private)
    return private


@cache
def _attribute_key() -> int:
    return load_mpi().Comm.Create_keyval(delete_fn=_free_with_callers)


def _free_with_callers(freed: Any, _key: int, private: PrivateCommunicator) -> None:
    """MPI calls this as it frees either holder of the attribute. As MPI ends, it frees everything itself."""
    if freed != private.comm and is_running(load_mpi()):
        private.comm.Free()


def _refuse_if_unusable(comm: Any) -> None:
    mpi = load_mpi()
    if not is_running(mpi):
        raise CaseError("MPI is not running. Call rvm_hpc after MPI.Init and before MPI.Finalize.")
    if not isinstance(comm, mpi.Comm):
        raise CaseError(f"comm is {comm!r}. Give an mpi4py communicator, such as MPI.COMM_WORLD.")
    if comm == mpi.COMM_NULL:
        raise CaseError(
            "comm is MPI.COMM_NULL: it has been freed, or this rank is not in it. "
            "Call rvm_hpc only on the ranks of a communicator."
        )
    if comm.Is_inter():
        raise CaseError("comm is an intercommunicator. Give one of a single group, such as comm.Merge().")
