"""Samples of places, times and momenta, at which to look at a formula however large the grid is."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import prod

import numpy as np

from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.model import Case
from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES
from rvm_hpc.case.schema import Species
from rvm_hpc.errors import CaseError

POINTS_AT_ONCE = 2**16  # in one call of a formula
SAMPLES = 16  # the times, places or momenta that stand for all the others

Points = dict[str, np.ndarray]  # values for a formula's arguments, by their names


@contextmanager
def faults_left_to_the_run() -> Iterator[None]:
    """Ends the block quietly if a formula fails or a number overflows at a sampled point.

    The run may never need that point. If it does, it reports the fault.
    """
    with np.errstate(all="ignore"), suppress(CaseError, ArithmeticError):
        yield


def scattered(count: int, dims: int) -> np.ndarray:
    """Points that fill the unit cube evenly and line up with no grid, as (dims, count)."""
    irrational_strides = np.sqrt([2.0, 3.0, 5.0, 7.0])[:dims, None]
    return (0.5 + irrational_strides * np.arange(1, count + 1)) % 1


def scattered_nodes(case: Case, count: int) -> Points:
    """The coordinates of nodes from all over the grid of space, each as (count, 1)."""
    return _nodes(case, np.floor(scattered(count, case.space.dims).T * case.space.points).T)


def nodes_of_the_box(case: Case) -> Points:
    """Every node of a small grid of space, or scattered ones of a large grid, each as (nodes, 1)."""
    most, space = POINTS_AT_ONCE // SAMPLES, case.space
    if prod(space.points) > most:
        return scattered_nodes(case, most)
    return _nodes(case, np.indices(space.points, float).reshape(space.dims, -1))


def _nodes(case: Case, indices: np.ndarray) -> Points:
    """From indices as (axes, nodes). Between walls, the nodes along x are the centres of cells."""
    indices[0] += 0.5 if case.boundary else 0.0
    axes = zip(SPACE_AXES, indices, case.space.length, case.space.points, strict=False)
    return {axis: index[:, None] * length / points for axis, index, length, points in axes}


def scattered_times(case: Case, count: int) -> np.ndarray:
    """Times from all through the run, in no order."""
    fractions = scattered(count, 4)[3]  # the first three coordinates are those of space
    return case.time.steps * case.time.step * fractions


def coarsened(shape: tuple[int, ...], most_points: int) -> tuple[int, ...]:
    """The shape of a grid, with its longest axes cut down until it has at most `most_points`."""
    counts = list(shape)
    while prod(counts) > most_points:
        longest = counts.index(max(counts))
        counts[longest] = counts[longest] * 7 // 8
    return tuple(counts)


def typical_momenta(case: Case, species: Species, formula: Formula) -> Points:
    """SAMPLES nodes of a species' momentum grid, drawn in proportion to `formula`, such as its f."""
    count = POINTS_AT_ONCE // SAMPLES
    axes = zip(
        scattered(count, case.momentum_dims), species.p_min, species.p_max, species.points, strict=True
    )
    nodes = [low + (np.floor(fraction * n) + 0.5) * (high - low) / n for fraction, low, high, n in axes]
    candidates = dict(zip(MOMENTUM_AXES, nodes, strict=False))

    times = scattered_times(case, SAMPLES)[:, None]
    values = formula(**scattered_nodes(case, SAMPLES), **candidates, t=times)
    weights = np.abs(np.broadcast_to(values, (SAMPLES, count))).sum(axis=0) + 1e-300  # all equal if f is 0
    cumulative = np.cumsum(weights)
    chosen = np.searchsorted(cumulative, cumulative[-1] * (np.arange(SAMPLES) + 0.5) / SAMPLES)
    return {name: momenta[chosen] for name, momenta in candidates.items()}
