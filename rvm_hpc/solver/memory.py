"""How much memory a rank needs, and whether its node has it."""

from dataclasses import replace
from math import prod

from rvm_hpc.backend.kick import LARGEST_SCRATCH, scratch_numbers
from rvm_hpc.backend.landau import room_numbers
from rvm_hpc.case import Case
from rvm_hpc.case.automatic.affordable import what_would_fit
from rvm_hpc.errors import CaseError
from rvm_hpc.parallel.limits import node_memory, process_memory_left
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.advection import advection_of
from rvm_hpc.solver.single_precision import refuse_too_many_nodes

_DOUBLE = 8  # bytes
_USABLE = 0.8  # of the memory, which Python and the system need too


def bytes_per_rank(case: Case, ranks: int, threads: int) -> int:
    """The arrays of the fullest rank, above what the interpreter and its libraries take."""
    of_f, others = advection_of(case).numbers_per_rank(case, ranks, threads)
    of_f += threads * sum(scratch_numbers(one.points, case.scheme) for one in case.species.values())
    colliding = {name for one in case.collisions.values() if one.operator == "landau" for name in one.species}
    others += threads * sum(room_numbers(case.species[name].points) for name in colliding)
    others += 2 * max(prod(one.points) for one in case.species.values())  # f's mean and peak, for the watch
    return case.scheme.number_type.itemsize * of_f + _DOUBLE * others


def needs_even_blocks(case: Case, world: World, threads: int) -> bool:
    """Whether blocks that are cut by work, and so are larger, might not fit on some node. Collective."""
    if world.size == 1 or case.scheme.streaming != "local":
        return False
    room = _USABLE * min(node_memory() / world.node_size, process_memory_left()[0])
    return bool(world.largest(int(bytes_per_rank(case, world.size, threads) > room)))


def with_even_blocks(case: Case) -> Case:
    return replace(case, scheme=case.scheme.model_copy(update={"blocks": "even"}))


def refuse_if_too_big(case: Case, ranks: int, ranks_on_node: int, threads: int) -> None:
    refuse_too_many_nodes(case)
    own = bytes_per_rank(case, ranks, threads)
    needed, present = own * ranks_on_node, node_memory()
    keys = ", ".join(["space.points", *(f"species.{name}.points" for name in case.species)])
    if needed > present:
        raise CaseError(
            f"the grid needs {needed / 1e9:.3g} GB of memory on this node, which has {present / 1e9:.3g} GB. "
            f"Use fewer points ({keys}), or more nodes. "
            f"{smaller_grids(case, ranks, threads, present / ranks_on_node)}".rstrip()
        )
    left, option = process_memory_left()
    if ranks_on_node and own > left:
        raise CaseError(
            f"the grid needs {own / 1e9:.3g} GB in each rank, and `ulimit {option}` leaves this one "
            f"{left / 1e9:.3g} GB. Raise that limit, or use more ranks or fewer points ({keys}). "
            f"{smaller_grids(case, ranks, threads, left)}".rstrip()
        )
    for name, species in case.species.items():
        if scratch_numbers(species.points, case.scheme) > LARGEST_SCRATCH:
            raise CaseError(f"species.{name}.points: a momentum grid must have fewer than 2e9 points")


def smaller_grids(case: Case, ranks: int, threads: int, memory_a_rank: float) -> str:
    """Advice on the points that would fit in place of the automatic ones, if there are any."""
    return what_would_fit(case, lambda one: bytes_per_rank(one, ranks, threads) <= _USABLE * memory_a_rank)
