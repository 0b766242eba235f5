"""How much memory a rank needs, and whether its node has it."""

from math import prod

from rvm_hpc.case import Case
from rvm_hpc.errors import CaseError
from rvm_hpc.kernels.kick import kick_scratch_size
from rvm_hpc.parallel.layout import Layout
from rvm_hpc.parallel.limits import node_memory

_LARGEST_ROW = 2**31 - 1  # the kick indexes a row with 32 bits


def bytes_per_rank(case: Case, ranks: int, threads: int) -> int:
    """The arrays of the fullest rank, above what the interpreter and its libraries take."""
    points = prod(case.space.points)
    # What every rank holds for each point of space: fields, scheme matrices, moments and scratch.
    numbers = points * ((110 + 30 * case.scheme.order**2 // 2) + (1 + threads) * 32)
    for species in case.species.values():
        layout = Layout(points, prod(species.points), ranks)
        share = layout.tiles * layout.tile_width * len(layout.rows_of(0))
        buffers = 4 * points * layout.copy_width
        padded_row = kick_scratch_size(species.points, case.scheme.interpolation)
        numbers += share + buffers + threads * padded_row + 28 * points * (2 * threads + 1)
    return 8 * numbers


def refuse_if_too_big(case: Case, ranks: int, ranks_on_node: int, threads: int) -> None:
    needed, present = bytes_per_rank(case, ranks, threads) * ranks_on_node, node_memory()
    keys = ", ".join(["space.points", *(f"species.{name}.points" for name in case.species)])
    if needed > present:
        raise CaseError(
            f"the grid needs {needed / 1e9:.3g} GB of memory on this node, which has {present / 1e9:.3g} GB. "
            f"Use fewer points ({keys}), or more nodes."
        )
    for name, species in case.species.items():
        if kick_scratch_size(species.points, case.scheme.interpolation) > _LARGEST_ROW:
            raise CaseError(f"species.{name}.points: a momentum grid must have fewer than 2e9 points")
