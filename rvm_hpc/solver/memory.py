"""How much memory a rank needs, and whether its node has it."""

from rvm_hpc.backend.backend import Backend
from rvm_hpc.backend.kick import LARGEST_SCRATCH, scratch_numbers
from rvm_hpc.case import Case
from rvm_hpc.errors import CaseError
from rvm_hpc.parallel.limits import node_memory, process_memory_left
from rvm_hpc.solver.advection import advection_of

_DOUBLE = 8  # bytes


def bytes_per_rank(case: Case, ranks: int, threads: int) -> int:
    """The arrays of the fullest rank, above what the interpreter and its libraries take."""
    of_f, others = advection_of(case).numbers_per_rank(case, ranks, threads)
    of_f += threads * sum(scratch_numbers(one.points, case.scheme) for one in case.species.values())
    return Backend.number_type.itemsize * of_f + _DOUBLE * others


def refuse_if_too_big(case: Case, ranks: int, ranks_on_node: int, threads: int) -> None:
    own = bytes_per_rank(case, ranks, threads)
    needed, present = own * ranks_on_node, node_memory()
    keys = ", ".join(["space.points", *(f"species.{name}.points" for name in case.species)])
    if needed > present:
        raise CaseError(
            f"the grid needs {needed / 1e9:.3g} GB of memory on this node, which has {present / 1e9:.3g} GB. "
            f"Use fewer points ({keys}), or more nodes."
        )
    left, option = process_memory_left()
    if ranks_on_node and own > left:
        raise CaseError(
            f"the grid needs {own / 1e9:.3g} GB in each rank, and `ulimit {option}` leaves this one "
            f"{left / 1e9:.3g} GB. Raise that limit, or use more ranks or fewer points ({keys})."
        )
    for name, species in case.species.items():
        if scratch_numbers(species.points, case.scheme) > LARGEST_SCRATCH:
            raise CaseError(f"species.{name}.points: a momentum grid must have fewer than 2e9 points")
