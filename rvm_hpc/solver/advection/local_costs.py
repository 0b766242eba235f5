"""The memory and the messages of local advection, worked out without allocating or sending anything."""

from math import ceil, prod

import numpy as np

from rvm_hpc.backend.canonical import RESPONSES
from rvm_hpc.backend.local import SAMPLES, LocalKernels
from rvm_hpc.case import Case
from rvm_hpc.numerics.corrected import iterations
from rvm_hpc.numerics.mesh import MomentumGrid
from rvm_hpc.numerics.parity import ELECTRIC_FIELD, MAGNETIC_FIELD, SOURCES, parities
from rvm_hpc.solver.advection.base import Traffic, allreduce_traffic, field_numbers
from rvm_hpc.solver.advection.cutting import Cutting
from rvm_hpc.solver.basis.base import Parities
from rvm_hpc.solver.basis.choice import sent_by_transforms, shares_modes
from rvm_hpc.solver.substeps import steady_substeps

_MOST_LOOKED_AT = 64  # tiles. Any others are taken to be like them


def field_points(case: Case, ranks: int) -> int:
    """At how many points the fullest rank solves for the fields."""
    cutting = Cutting(case, ranks)
    return prod(cutting.largest_block) if shares_modes(cutting.mesh, ranks) else cutting.mesh.size


def numbers_per_rank(case: Case, ranks: int, threads: int) -> tuple[int, int]:
    cutting = Cutting(case, ranks)
    mesh, rows = cutting.mesh, prod(cutting.largest_block)
    others = field_points(case, ranks) * (2 if mesh.has_walls else 1) * field_numbers(case)
    others += rows * SAMPLES * len(SOURCES) * (threads + 1)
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
    if shares_modes(cutting.mesh, ranks):
        ways = zip(transforms(case), sent_by_transforms(cutting.mesh, cutting.blocks), strict=True)
        fields = sum(sent.numbers * sum(map(np.count_nonzero, way)) for way, sent in ways)
    else:  # an allreduce takes the absent components too
        added_up = sum(map(len, _transforms_by_basis(case)[0])) + (RESPONSES + 2) * case.scheme.is_canonical
        fields = allreduce_traffic(added_up * cutting.mesh.size, ranks)
    return Traffic(f=halos, fields=len(cutting.passes) * float(fields))


def field_messages(case: Case, ranks: int) -> int:
    """How many a step waits for in shared transforms: in each exchange, those of the busiest rank."""
    cutting = Cutting(case, ranks)
    if not shares_modes(cutting.mesh, ranks):
        return 0
    ways = zip(transforms(case), sent_by_transforms(cutting.mesh, cutting.blocks), strict=True)
    return len(cutting.passes) * sum(sent.messages * len(way) for way, sent in ways)


def transforms(case: Case) -> tuple[list[Parities], list[Parities]]:
    """Those of a substep with shared fields, to modes and to points.

    The semi-implicit solve is left out, as are operators and the further iterations of a fast gyration.
    """
    to_modes, to_points = _transforms_by_basis(case)
    if case.scheme.is_canonical:
        across = (-1,) * (case.momentum_dims - 1)
        to_modes += [across] * 3
        to_points += [across * 2, across, across * 2, across * 6]  # with slopes, and last at the faces too
    return to_modes, to_points


def _transforms_by_basis(case: Case) -> tuple[list[Parities], list[Parities]]:
    current, fields = parities(case, *SOURCES[1:]), parities(case, *ELECTRIC_FIELD, *MAGNETIC_FIELD)
    impulses = fields + parities(case, *ELECTRIC_FIELD)
    is_iterated = case.scheme.method == "corrected" and not case.scheme.is_canonical
    count, absorbing = iterations(turn=0.0) * is_iterated, [fields] * 2 * bool(case.absorber)
    to_modes = [parities(case, *SOURCES) * SAMPLES, *[current] * count, *absorbing]
    varies = any("t" in formula.variables for formula in case.external.values())
    if varies and any(name.startswith("E") for name in case.external):  # for its work
        to_modes.append(parities(case, *ELECTRIC_FIELD))
    if case.antenna and case.absorber:  # for the static field
        to_modes.append(current)
    if case.antenna or case.laser:
        updates = steady_substeps(case.scheme, case.time.step)[0].updates
        to_modes.append(current * sum(len(update.times) for update in updates))
    return to_modes, [*[impulses] * (1 + count), *absorbing]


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
