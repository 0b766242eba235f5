"""The bytes that all ranks together send in one step, without what the network adds."""

from math import prod
from typing import NamedTuple

import numpy as np

from rvm_hpc.case import Case, load_case
from rvm_hpc.numerics.parity import ELECTRIC_FIELD, MAGNETIC_FIELD, SOURCES, parities
from rvm_hpc.numerics.schemes import substeps
from rvm_hpc.parallel.blocks import Blocks, pencils, within
from rvm_hpc.solver.advection.cutting import Cutting
from rvm_hpc.solver.advection.spectral import most_samples
from rvm_hpc.solver.basis.blocks import shares_modes

_MOST_TILES = 64  # that are looked at; more are taken to be like them


class Traffic(NamedTuple):
    f: float
    fields: float


def bytes_sent(case: Case, ranks: int) -> Traffic:
    numbers = (_with_halos if case.scheme.streaming == "local" else _with_transposes)(case, ranks)
    return Traffic(*(8 * count for count in numbers))


def share_of_halos_between_nodes(case: Case, ranks: int, nodes: int) -> float:
    """Of the faces between blocks, by their area, if each node has consecutive ranks."""
    blocks = Cutting(case, ranks).blocks
    node = blocks.ranks * nodes // ranks
    areas = np.array(
        [cuts * (cuts > 1) / points for cuts, points in zip(blocks.cuts, blocks.shape, strict=True)]
    )
    apart = [np.mean(node != np.roll(node, 1, axis)) for axis in range(node.ndim)]
    return float(areas @ apart / areas.sum()) if areas.any() else 0.0


def local_streaming_advice(case: Case, ranks: int) -> str | None:
    """For ranks that span nodes, whose network is far slower than their memory."""
    if case.scheme.streaming == "local":
        return None
    now, then = (
        sum(bytes_sent(one, ranks)) for one in (case, load_case(case, {"scheme.streaming": "local"}))
    )
    cure = f'Set scheme.streaming = "local", which sends {then / now:.1%} as much.'
    if then >= now:
        cure = "The blocks are too thin for halos to help: use fewer ranks, with threads."
    return f"Between nodes this will be slow. {cure}"


def _allreduce(numbers: float, ranks: int) -> float:
    return 2 * (ranks - 1) * numbers


def _with_transposes(case: Case, ranks: int) -> Traffic:
    scheme = substeps(case.scheme, case.time.step, np.zeros(1))
    samples = most_samples(scheme)
    moments = len(SOURCES) * samples * len(case.species) * prod(case.space.points)
    return Traffic(
        len(scheme) * 2 * (1 - 1 / ranks) * case.f_points, len(scheme) * _allreduce(moments, ranks)
    )


def _with_halos(case: Case, ranks: int) -> Traffic:
    cutting, dims = Cutting(case, ranks), case.space.dims
    blocks, halos = cutting.blocks, 0.0
    for species in case.species.values():
        columns, width = prod(species.points), cutting.tile_width(species, 1)
        tiles = range(0, columns, width)
        sample = tiles[:: -(-len(tiles) // _MOST_TILES)]
        for first in sample:
            for lengths in cutting.passes:
                widths = cutting.reach(species, list(lengths), range(first, min(first + width, columns))).sum(
                    axis=1
                )
                padded = prod(
                    sum(min(len(part) + int(widths[axis]), points) for part in blocks.parts(axis) if part)
                    for axis, points in enumerate(blocks.shape)
                )
                halos += (padded - cutting.mesh.size) * width * len(tiles) / len(sample)

    if shares_modes(cutting.mesh, ranks):
        names = (*SOURCES * 3, *ELECTRIC_FIELD * 2, *MAGNETIC_FIELD)
        # A transform moves everything from blocks to lines, and then once more for each further axis.
        moves = _share_moved(blocks) + (dims - 1) * (1 - 1 / ranks)
        fields = sum(map(abs, parities(case, *names))) * moves * cutting.mesh.size
    else:
        fields = _allreduce(3 * len(SOURCES) * cutting.mesh.size, ranks)
    return Traffic(halos, len(cutting.passes) * fields)


def _share_moved(blocks: Blocks) -> float:
    """From blocks to lines along the last axis, judged by up to 64 of the ranks."""
    lines = pencils(blocks.shape, blocks.ranks.size, len(blocks.shape) - 1)
    sample = range(0, blocks.ranks.size, 1 + blocks.ranks.size // 64)
    kept = sum(
        prod(len(within(one, other)) for one, other in zip(blocks.of(rank), lines.of(rank), strict=True))
        for rank in sample
    )
    return 1 - kept / sum(prod(map(len, blocks.of(rank))) for rank in sample)
