"""Which basis goes with blocks of space, and what its transforms send."""

from functools import reduce
from math import ceil
from typing import NamedTuple

import numpy as np

from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.parallel.blocks import Blocks
from rvm_hpc.parallel.factored_line import FactoredLine
from rvm_hpc.solver.basis.base import Basis
from rvm_hpc.solver.basis.blocks import ReplicatedModes
from rvm_hpc.solver.basis.shared import SharedLine, SharedModes, pencil_cuts
from rvm_hpc.solver.context import Context

# Points. Up to here one allreduce, and the whole solve, cost less than the exchanges of a shared transform.
_MOST_REPLICATED, _MOST_REPLICATED_IN_LINE = 1024, 4096
_MOST_LOOKED_AT = 16  # ranks. Any others are taken to be like them


def shares_modes(mesh: Mesh, ranks: int) -> bool:
    """Whether the ranks share out the solving of the fields, or each solves them whole."""
    return ranks > 1 and mesh.size > (_MOST_REPLICATED if len(mesh.shape) > 1 else _MOST_REPLICATED_IN_LINE)


def shared_basis(context: Context, blocks: Blocks) -> Basis:
    return (SharedModes if len(context.mesh.shape) > 1 else SharedLine)(context, blocks)


def basis_for(context: Context, blocks: Blocks) -> Basis:
    is_shared = shares_modes(context.mesh, context.world.size)
    return shared_basis(context, blocks) if is_shared else ReplicatedModes(context, blocks)


class Sent(NamedTuple):
    """By one shared transform."""

    numbers: float  # by all ranks together, for each component
    messages: int  # in each exchange by the busiest rank, added up


def sent_by_transforms(mesh: Mesh, blocks: Blocks) -> tuple[Sent, Sent]:
    """To modes and back to points, as counted in the exchanges that ranks would plan."""
    ranks = blocks.ranks.size
    looked_at = range(0, ranks, ceil(ranks / _MOST_LOOKED_AT) | 1)
    # As (rank, way, exchange, sent or received, partner).
    counts = np.array([_counts(mesh, blocks, rank) for rank in looked_at])
    counts[range(len(looked_at)), ..., looked_at] = 0
    numbers_a_point = np.where(np.arange(counts.shape[2]), 2, 1)  # they are complex after the first stage
    numbers = counts.sum(axis=(3, 4)).mean(axis=0) @ numbers_a_point * ranks / 2
    messages = np.count_nonzero(counts, axis=4).max(axis=(0, 3)).sum(axis=1)
    return Sent(float(numbers[0]), int(messages[0])), Sent(float(numbers[1]), int(messages[1]))


def _counts(mesh: Mesh, blocks: Blocks, rank: int) -> list[list[list[np.ndarray]]]:
    if len(mesh.shape) > 1:
        pairs = [((cut, lines), (lines, cut)) for _, cut, lines in pencil_cuts(mesh, blocks)[0]]
        return [[[_overlaps(*cuts, rank) for cuts in pair] for pair in pairs]] * 2
    stages = FactoredLine(blocks, mesh.period_shape[0], rank).stages
    ways = [stage.forward for stage in stages], [stage.back for stage in stages]
    return [[[side.counts for side in sides] for sides in way] for way in ways]


def _overlaps(own: Blocks, other: Blocks, rank: int) -> np.ndarray:
    """How many points of a rank's `own` block each rank has in its `other` one."""
    along_axes = [
        np.diff(np.clip([0, *(part.stop for part in other.parts(axis))], own_part.start, own_part.stop))
        for axis, own_part in enumerate(own.of(rank))
    ]
    counts = np.zeros(own.ranks.size, int)
    counts[other.ranks] = reduce(np.multiply.outer, along_axes)
    return counts
