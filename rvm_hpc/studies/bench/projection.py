"""A projection to 64 nodes of 128 cores, from stages measured on one or two cores. It is no measurement."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import log2

from rvm_hpc.parallel.layout import CHUNKS
from rvm_hpc.studies.bench.timing import Figure

CORES_A_NODE = 128
LATENCY = 2e-6  # seconds a message
BANDWIDTH = 12.5e9  # bytes a second out of a node: 100 Gb/s
MEMORY_BANDWIDTH = 300e9  # bytes a second within a node
_RANKS_A_NODE = (8, 16, 32, 64, 128)  # at least one for each NUMA domain
_MOMENT_BYTES = 5 * 64 / 2  # for each point of space: five samples of half as many modes


@dataclass(frozen=True)
class Measured:
    """Seconds on one core."""

    passes: float  # kick and stream, for a point of f
    fields: float  # for a point of space
    copying: float  # the transpose within a node, for a point of f that moves


def project(measured: Measured, rows: int, columns: int, nodes: int, ranks_a_node: int) -> dict[str, float]:
    """The seconds of one step's stages."""
    ranks, points = nodes * ranks_a_node, rows * columns
    computing = measured.passes * points / (nodes * CORES_A_NODE) * max(1, ranks / rows)
    on_the_wire = 2 * 8 * points / nodes * (1 - 1 / nodes) / BANDWIDTH
    copying = measured.copying * points / ranks * (1 - 1 / ranks)
    reduced = 2 * _MOMENT_BYTES * rows * ranks_a_node / BANDWIDTH
    return {
        "passes": max(computing, 4 * 8 * points / nodes / MEMORY_BANDWIDTH),  # two reads and two writes
        "transpose": max(on_the_wire, copying) + 2 * CHUNKS * (ranks - 1) * LATENCY,
        "replicated": measured.fields * rows + reduced + 2 * log2(ranks) * LATENCY,
    }


def projections(name: str, measured: Measured, rows: int, columns: int) -> Iterator[Figure]:
    """For each number of nodes, the best number of ranks on each."""
    for nodes in (1, 4, 16, 64):
        layouts = {ranks: project(measured, rows, columns, nodes, ranks) for ranks in _RANKS_A_NODE}
        ranks, stages = min(layouts.items(), key=lambda layout: sum(layout[1].values()))
        details = {"ranks_a_node": float(ranks)} | {stage: 1e3 * spent for stage, spent in stages.items()}
        yield Figure(
            f"{name} on {nodes} node(s)", 1e3 * sum(stages.values()), "ms a step, projected", details
        )
