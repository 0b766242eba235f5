"""A projection of weak scaling to 64 nodes of 128 cores, from stages timed on one. It is no measurement."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import log2, prod
from statistics import median

from rvm_hpc.case import Case
from rvm_hpc.solver.advection.cutting import Cutting
from rvm_hpc.solver.basis.blocks import shares_modes
from rvm_hpc.solver.simulation import Simulation
from rvm_hpc.solver.traffic import bytes_sent, share_of_halos_between_nodes
from rvm_hpc.studies.bench.grids import grid_name, unit_maxwellian
from rvm_hpc.studies.bench.timing import Figure

CORES_A_NODE = 128
LATENCY = 2e-6  # seconds a message
BANDWIDTH = 12.5e9  # bytes a second out of a node: 100 Gbit/s
MEMORY_BANDWIDTH = 300e9  # bytes a second within a node
_RANKS_A_NODE = (8, 16, 32, 64, 128)  # at least one for each NUMA domain
_NODES = (1, 4, 16, 64)

# Space and momentum on one node, the guide field, and the smaller grid that is timed in their place.
_PROJECTED = (
    ([8192], [256, 256], {"Bz": 0}, ([1024], [96, 96])),
    ([256, 256], [32, 32, 32], {"Bx": 2, "By": 4, "Bz": 4}, ([64, 64], [16, 16, 16])),
)


@dataclass(frozen=True)
class Measured:
    """Seconds on one core."""

    kick: float  # for a point of f
    stream: float
    fields: float  # for a point of space
    copy: float  # for a number that is packed, or moved within a node


def communication(
    case: Case, ranks: int, nodes: int, bandwidth: float, streaming: float
) -> tuple[float, float]:
    """The seconds that a step waits for f and for the fields. All that is sent passes the nodes' links,
    but for halos within one of several nodes.

    Halos travel during the seconds of `streaming`, but for those of the first tile.
    """
    f, fields = (size / (nodes * bandwidth) for size in bytes_sent(case, ranks))
    if case.scheme.streaming == "spectral":
        return f + 24 * (ranks - 1) * LATENCY, fields + 2 * log2(ranks) * LATENCY
    cutting, species = Cutting(case, ranks), next(iter(case.species.values()))
    f *= share_of_halos_between_nodes(case, ranks, nodes) if nodes > 1 else 1.0
    tiles = -(-prod(species.points) // cutting.tile_width(species, 1))
    waiting = max(f / tiles, f - streaming * (1 - 1 / tiles)) + LATENCY
    # Between two axes every rank sends to every other, once each way. There are also five small allreduces.
    messages = 2 * (case.space.dims - 1) * (ranks - 1) * shares_modes(cutting.mesh, ranks) + 10 * log2(ranks)
    return waiting, fields + messages * LATENCY


def project(case: Case, measured: Measured, nodes: int, ranks_a_node: int) -> dict[str, float]:
    """The seconds of one step's stages."""
    ranks, rows, share = nodes * ranks_a_node, prod(case.space.points), case.f_points / nodes
    in_memory = 16 * share / MEMORY_BANDWIDTH  # a pass reads and writes each number
    kick, stream = (max(cost * share / CORES_A_NODE, in_memory) for cost in (measured.kick, measured.stream))
    link = BANDWIDTH if nodes > 1 else MEMORY_BANDWIDTH
    waiting, reducing = communication(case, ranks, nodes, link, stream)
    # One thread of each rank copies its messages, and solves for its fields.
    copying = measured.copy * bytes_sent(case, ranks).f / (8 * ranks)
    shared = case.scheme.streaming == "local" and case.space.dims > 1
    return {
        "passes": kick + stream,
        "moving_f": waiting + copying,
        "fields": measured.fields * rows / (ranks if shared else 1) + reducing,
    }


def _timed(case: Case, copy: float) -> Measured:
    simulation, rounds = Simulation(case, threads=1), []
    for _ in range(7):
        before = dict(simulation.timings)
        simulation.step(keep_f=False)
        rounds.append([simulation.timings[stage] - before[stage] for stage in ("kick", "stream", "fields")])
    kick, stream, fields = map(median, zip(*rounds, strict=True))
    return Measured(kick / case.f_points, stream / case.f_points, fields / simulation.space.size, copy)


def projections(copy: float) -> Iterator[Figure]:
    """For each number of nodes, the best number of ranks on each. `copy` is the seconds to copy a number."""
    for space, momentum, guide, stand_in in _PROJECTED:
        for streaming in ("local", "spectral"):
            changes = {"fields": guide, "scheme.streaming": streaming}
            measured, one_node = _timed(unit_maxwellian(*stand_in, changes), copy), None
            for nodes in _NODES:
                grown = [round(points * nodes ** (1 / len(space))) for points in space]
                case = unit_maxwellian(grown, momentum, changes)
                layouts = {ranks: project(case, measured, nodes, ranks) for ranks in _RANKS_A_NODE}
                ranks, stages = min(layouts.items(), key=lambda layout: sum(layout[1].values()))
                step = sum(stages.values())
                one_node = one_node or step
                details = {"ranks_a_node": float(ranks), "efficiency": one_node / step}
                details |= {stage: 1e3 * spent for stage, spent in stages.items()}
                name = f"{grid_name(grown, momentum)} on {nodes} node(s), {streaming}"
                yield Figure(name, 1e3 * step, "ms a step, projected", details)
