"""A projection of weak scaling to 64 nodes of 128 cores, from stages timed on one core.

It is no measurement. docs/performance.md has its formulas.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, log2, prod
from statistics import median
from typing import NamedTuple

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.driver.started import StartedSolver
from rvm_hpc.numerics.mesh import Mesh, MomentumGrid
from rvm_hpc.parallel.factored_line import factors_for
from rvm_hpc.solver.advection.cutting import Cutting
from rvm_hpc.solver.advection.local_costs import (
    field_messages,
    field_points,
    share_of_halos_between_nodes,
    transforms,
)
from rvm_hpc.solver.basis.choice import shared_basis, shares_modes
from rvm_hpc.solver.traffic import bytes_sent
from rvm_hpc.studies.bench.grids import grid_name, unit_maxwellian
from rvm_hpc.studies.bench.timing import Details, Figure, seconds

CORES_A_NODE = 128
LATENCY = 2e-6  # seconds a message
BANDWIDTH = 12.5e9  # bytes a second out of a node: 100 Gbit/s
MEMORY_BANDWIDTH = 300e9  # bytes a second within a node

_RANKS_A_NODE = (8, 16, 32, 64, 128)  # at least one for each NUMA domain
_NODES = (1, 4, 16, 64)
_ALL_TO_ALLS = 24  # in a step of spectral streaming, which sends f out and back in chunks
SMALL_ALLREDUCES = 7  # in a step of local streaming with shared fields, at the default method
_POSTING = 3e-6  # seconds for Python to post one send and one receive, as a shared line does
_TIMED_STEPS = 7


class _Problem(NamedTuple):
    space: list[int]  # the points on one node
    momentum: list[int]
    guide_field: dict[str, float]
    timed_grid: tuple[list[int], list[int]]  # smaller ones of space and momentum, which one core can hold


_PROBLEMS = (
    _Problem([8192], [256, 256], {"Bz": 0}, timed_grid=([1024], [96, 96])),
    _Problem([256, 256], [32, 32, 32], {"Bx": 2, "By": 4, "Bz": 4}, timed_grid=([64, 64], [16, 16, 16])),
)


@dataclass(frozen=True)
class _Costs:
    """Seconds on one core."""

    kick: float  # for a point of f
    stream: float  # for a point of f
    fields: float  # for a point of space
    sharing: float  # for a point of space: the transforms of shared fields, without their messages
    timed_points: int  # of space. On fewer, the fields are taken to cost as much
    copy: float  # for a number that is packed, or moved within a node


class Waiting(NamedTuple):
    """The seconds that a step waits for messages."""

    for_f: float
    for_fields: float


def waiting_times(case: Case, ranks: int, nodes: int, bandwidth: float, streaming_seconds: float) -> Waiting:
    """All that is sent is taken to pass the nodes' links, except for halos within one of several nodes."""
    sent = bytes_sent(case, ranks)
    sending_f, sending_fields = sent.f / (nodes * bandwidth), sent.fields / (nodes * bandwidth)
    allreduce_latency = 2 * log2(ranks) * LATENCY
    if case.scheme.streaming == "spectral":
        return Waiting(
            for_f=sending_f + _ALL_TO_ALLS * (ranks - 1) * LATENCY,
            for_fields=sending_fields + allreduce_latency,
        )

    if nodes > 1:
        sending_f *= share_of_halos_between_nodes(case, ranks, nodes)
    # Each tile's halos travel while the tile before it streams, so only the first tile's cannot be hidden.
    cutting, species = Cutting(case, ranks), next(iter(case.species.values()))
    tiles = ceil(prod(species.points) / cutting.tile_width(MomentumGrid(species), 1))
    not_hidden = max(sending_f / tiles, sending_f - streaming_seconds * (1 - 1 / tiles))
    a_message = LATENCY + (_POSTING if case.space.dims == 1 else 0.0)
    latency = field_messages(case, ranks) * a_message + SMALL_ALLREDUCES * allreduce_latency
    return Waiting(for_f=not_hidden + LATENCY, for_fields=sending_fields + latency)


def _projected_stages(case: Case, costs: _Costs, nodes: int, ranks_a_node: int) -> dict[str, float]:
    """The seconds of each stage of one step."""
    ranks, points_a_node = nodes * ranks_a_node, case.f_points / nodes
    at_memory_speed = 16 * points_a_node / MEMORY_BANDWIDTH  # a pass reads and writes 8 bytes a point
    kick = max(costs.kick * points_a_node / CORES_A_NODE, at_memory_speed)
    stream = max(costs.stream * points_a_node / CORES_A_NODE, at_memory_speed)
    waiting = waiting_times(case, ranks, nodes, BANDWIDTH if nodes > 1 else MEMORY_BANDWIDTH, stream)
    # One thread of each rank copies its messages, and solves for its fields.
    copying = costs.copy * bytes_sent(case, ranks).f / (8 * ranks)
    solving = costs.fields * prod(case.space.points)
    if case.scheme.streaming == "local" and shares_modes(Mesh(case), ranks):
        stages = len(factors_for(case.space.points[0], ranks)) / 2 if case.space.dims == 1 else 1
        solving = (costs.fields + stages * costs.sharing) * max(field_points(case, ranks), costs.timed_points)
    return {
        "passes": kick + stream,
        "moving_f": waiting.for_f + copying,
        "fields": solving + waiting.for_fields,
    }


def _measured_costs(case: Case, seconds_to_copy_a_number: float) -> _Costs:
    simulation = StartedSolver(case, threads=1)
    spent: dict[str, list[float]] = {"kick": [], "stream": [], "fields": []}
    for _ in range(_TIMED_STEPS):
        before = dict(simulation.timings)
        simulation.step(keep_f=False)
        for stage, times in spent.items():
            times.append(simulation.timings[stage] - before[stage])
    return _Costs(
        kick=median(spent["kick"]) / case.f_points,
        stream=median(spent["stream"]) / case.f_points,
        fields=median(spent["fields"]) / simulation.space.size,
        sharing=seconds_of_shared_transforms(simulation) / simulation.space.size,
        timed_points=simulation.space.size,
        copy=seconds_to_copy_a_number,
    )


def seconds_of_shared_transforms(alone: StartedSolver) -> float:
    """Those of a step, with all their packing, if this one rank made them as ranks do that share the fields.

    They are slower than those of a whole box, and a projection counts them on top of those.
    """
    basis = shared_basis(alone.stepper.context, Cutting(alone.case, ranks=1).blocks)

    def arrays(width: int) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros((len(basis.rows), width)), np.zeros((len(basis.modes), width), complex)

    to_modes, to_points = transforms(alone.case)
    calls = [basis.bind_forward(*arrays(len(signs)), signs) for signs in to_modes]
    for signs in to_points:
        values, amplitudes = arrays(len(signs))
        calls.append(basis.bind_inverse(amplitudes, values, signs))
    return median(sum(map(seconds, calls)) for _ in range(_TIMED_STEPS))


def projections(seconds_to_copy_a_number: float) -> Iterator[Figure]:
    for problem in _PROBLEMS:
        for streaming in ("local", "spectral"):
            yield from _weak_scaling(problem, streaming, seconds_to_copy_a_number)


def _weak_scaling(problem: _Problem, streaming: str, seconds_to_copy_a_number: float) -> Iterator[Figure]:
    """A step on each number of nodes, in a box that grows with them, and with the best number of ranks."""
    changes = {"fields": problem.guide_field, "scheme.streaming": streaming}
    costs = _measured_costs(unit_maxwellian(*problem.timed_grid, changes), seconds_to_copy_a_number)
    step_on = {}  # each number of nodes
    for nodes in _NODES:
        space = [round(points * nodes ** (1 / len(problem.space))) for points in problem.space]
        case = unit_maxwellian(space, problem.momentum, changes)
        layouts = {ranks: _projected_stages(case, costs, nodes, ranks) for ranks in _RANKS_A_NODE}
        ranks_a_node, stages = min(layouts.items(), key=lambda layout: sum(layout[1].values()))
        step_on[nodes] = sum(stages.values())
        details: Details = {"ranks_a_node": float(ranks_a_node), "efficiency": step_on[1] / step_on[nodes]}
        details |= {stage: 1e3 * spent for stage, spent in stages.items()}
        name = f"{grid_name(space, problem.momentum)} on {nodes} node(s), {streaming}"
        yield Figure(name, 1e3 * step_on[nodes], "ms a step, projected", details)
