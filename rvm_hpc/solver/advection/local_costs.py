"""The memory and the messages of local advection, worked out without allocating or sending anything."""

from math import ceil, prod

import numpy as np

from rvm_hpc.backend.local import SAMPLES, LocalKernels
from rvm_hpc.case import Case
from rvm_hpc.numerics.corrected import iterations
from rvm_hpc.numerics.mesh import MomentumGrid
from rvm_hpc.numerics.parity import ELECTRIC_FIELD, MAGNETIC_FIELD, SOURCES, parities
from rvm_hpc.parallel.blocks import Blocks, pencils, within
from rvm_hpc.solver.advection.base import Traffic, allreduce_traffic, field_numbers
from rvm_hpc.solver.advection.cutting import Cutting
from rvm_hpc.solver.basis.blocks import shares_modes

_MOST_LOOKED_AT = 64  # tiles, or ranks. Any others are taken to be like them


def numbers_per_rank(case: Case, ranks: int, threads: int) -> tuple[int, int]:
    cutting = Cutting(case, ranks)
    mesh, rows = cutting.mesh, prod(cutting.largest_block)
    field_points = (rows if shares_modes(mesh, ranks) else mesh.size) * (2 if mesh.has_walls else 1)
    others = field_points * field_numbers(case) + rows * SAMPLES * len(SOURCES) * (threads + 1)
    of_f = threads * LocalKernels.scratch_numbers(cutting.largest_block, cutting.widest_of_all, case.scheme)
    for name, grid in cutting.grids.items():
        width, widths = cutting.tile_width(grid, threads), cutting.widths(cutting.widest[name])
        padded_columns = ceil(grid.size / width) * width
        buffers_and_copy = (3 * cutting.blocks.halo_points(widths) + rows) * width
        of_f += rows * padded_columns + buffers_and_copy
        if case.boundary:  # mirror images, or what flows in
            planes = widths[0] if "reflecting" in case.ends_of(name) else 2
            of_f += planes * rows // cutting.largest_block[0] * padded_columns
        if case.emission:  # what crosses the block's part of each wall, and a few arrays over a whole wall
            others += (4 * rows // cutting.largest_block[0] + 10 * mesh.size // mesh.shape[0]) * grid.size
    return of_f, others


def traffic(case: Case, ranks: int) -> Traffic:
    cutting = Cutting(case, ranks)
    halos = sum(_halo_traffic(cutting, grid) for grid in cutting.grids.values())
    # Each iteration transforms a current and the impulses. Fast gyration would take more of them.
    count = iterations(turn=0.0) if case.scheme.method == "corrected" else 0
    to_modes = (*SOURCES * SAMPLES, *SOURCES[1:] * count)
    to_points = (*ELECTRIC_FIELD, *MAGNETIC_FIELD, *ELECTRIC_FIELD) * (1 + count)
    if shares_modes(cutting.mesh, ranks):
        components = np.count_nonzero(parities(case, *to_modes, *to_points))
        # A transform moves everything from blocks to lines, and then once more for each further axis.
        moves = _share_moved_to_lines(cutting.blocks) + (case.space.dims - 1) * (1 - 1 / ranks)
        fields = float(components * moves * cutting.mesh.size)
    else:
        fields = allreduce_traffic(len(to_modes) * cutting.mesh.size, ranks)
    return Traffic(f=halos, fields=len(cutting.passes) * fields)


def share_of_halos_between_nodes(case: Case, ranks: int, nodes: int) -> float:
    """Of the faces between blocks, by their area, if each node has consecutive ranks."""
    blocks = Cutting(case, ranks).blocks
    node = blocks.ranks * nodes // ranks
    areas = np.array(
        [cuts / points if cuts > 1 else 0.0 for cuts, points in zip(blocks.cuts, blocks.shape, strict=True)]
    )
    between_nodes = [np.mean(node != np.roll(node, 1, axis)) for axis in range(node.ndim)]
    return float(areas @ between_nodes / areas.sum()) if areas.any() else 0.0


def _halo_traffic(cutting: Cutting, grid: MomentumGrid) -> float:
    """Of one species, in one step."""
    blocks, width = cutting.blocks, cutting.tile_width(grid, threads=1)
    tiles = range(0, grid.size, width)
    looked_at = tiles[:: ceil(len(tiles) / _MOST_LOOKED_AT)]
    halo_points = 0
    for first in looked_at:
        for lengths in cutting.passes:
            widths = cutting.widths(cutting.reach(grid, lengths, range(first, min(first + width, grid.size))))
            with_halos = prod(
                sum(min(len(part) + widths[axis], points) for part in blocks.parts(axis) if part)
                for axis, points in enumerate(blocks.shape)
            )
            halo_points += with_halos - cutting.mesh.size
    return halo_points * width * len(tiles) / len(looked_at)


def _share_moved_to_lines(blocks: Blocks) -> float:
    """The share of all points that change rank between blocks and lines along the last axis."""
    lines = pencils(blocks.shape, blocks.ranks.size, len(blocks.shape) - 1)
    looked_at = range(0, blocks.ranks.size, 1 + blocks.ranks.size // _MOST_LOOKED_AT)
    staying = sum(
        prod(len(within(one, other)) for one, other in zip(blocks.of(rank), lines.of(rank), strict=True))
        for rank in looked_at
    )
    return 1 - staying / sum(prod(map(len, blocks.of(rank))) for rank in looked_at)
