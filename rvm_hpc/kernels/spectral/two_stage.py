"""The plan of a transform in two stages, each of which works on little enough to stay in cache.

An axis of n = R·m points has them at x = m·p + i, and its modes at k = r + R·q. The outer stage goes from
p to r, for each i. It leaves a comb of modes for each r, in which the inner stage goes from i to q. ±k
lie in a pair of combs, so each pair is transformed, streamed and transformed back before the next.
A small box is one comb, and has no outer stage.
"""

from math import log, prod, sqrt
from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.spectral.fft import Plan, make_plan

_ONE_COMB = 256  # points at most
_SMALLEST_TARGET = 64  # points of a comb: a pair of these fills the first-level cache

COMB, RUN, MODE, DROPPED = range(4)  # where a pair starts among each of these


class Stage(NamedTuple):
    points: int
    passes: np.ndarray
    twiddles: np.ndarray
    rows: np.ndarray  # what each of its points adds to the number of a row


class Combs(NamedTuple):
    """Modes are counted here in the order in which they are streamed. A comb ends with a spare entry."""

    points: int
    homes: np.ndarray  # the comb of each entry that the outer stage leaves
    between: np.ndarray  # (inner points, outer points): twiddles, or none if no axis is split
    pairs: np.ndarray  # (pairs + 1, 4)
    runs: np.ndarray  # (runs + 1, 4): the numbers of its first mode along three axes, and that mode
    places: np.ndarray  # (modes, 2): the entries of +k and −k; −0 has the first spare
    dropped: np.ndarray  # the entries of the Nyquist modes
    unit: np.ndarray  # the wavenumber of mode 1 along each axis
    reach: np.ndarray  # the highest number that a run starts from along each axis, or its step
    run_axis: int
    spare_entries: int  # that a transform needs


StreamPlan = tuple[Stage, Stage, Combs]  # the outer stage first. Threads cannot take a record within a record


def _inner_shape(shape: tuple[int, ...], run_axis: int) -> list[int]:
    """Combs of about the square root of the box, and long along the runs."""
    points, inner = prod(shape), [1] * len(shape)
    if points <= _ONE_COMB:
        return list(shape)
    target = max(_SMALLEST_TARGET, sqrt(points))
    for axis in sorted(range(len(shape)), key=lambda axis: axis != run_axis):
        if axis == run_axis or points // prod(inner) > 2 * target:
            shortest = min(8, shape[axis]) if axis == run_axis else 1
            divisors = [m for m in range(shortest, shape[axis] + 1) if shape[axis] % m == 0]
            inner[axis] = min(divisors, key=lambda m: abs(log(m * prod(inner) / target)))
    return inner


def _indices(shape: np.ndarray) -> np.ndarray:
    return np.indices(shape.tolist()).reshape(len(shape), -1).T


def plan_combs(
    shape: tuple[int, ...], lengths: tuple[float, ...], numbers: np.ndarray, runs: np.ndarray, run_axis: int
) -> tuple[StreamPlan, np.ndarray]:
    """For modes that come in `runs` along an axis. Also gives the place of each in the order of streaming."""
    inner_shape = np.array(_inner_shape(shape, run_axis))
    outer_shape = np.array(shape) // inner_shape
    outer_indices, inner_indices = _indices(outer_shape), _indices(inner_shape)
    outer, inner = make_plan(tuple(outer_shape), outer_indices), make_plan(tuple(inner_shape), inner_indices)

    def flat(indices: np.ndarray, within: np.ndarray | tuple[int, ...]) -> np.ndarray:
        return np.ravel_multi_index(tuple(indices.T), tuple(within), mode="wrap")

    pair_of = np.minimum(np.arange(outer.points), flat(-outer_indices, outer_shape))
    comb_of, homes = np.argsort(np.argsort(pair_of, kind="stable")), np.zeros(outer.points, np.int64)
    homes[outer.places[:, 0]] = comb_of
    between = np.ones((0, 0), complex)
    if ((inner_shape > 1) & (outer_shape > 1)).any():
        residues = outer_indices[np.argsort(outer.places[:, 0])]
        between = np.exp(-2j * np.pi * (inner_indices / shape) @ residues.T)

    residue = flat(numbers, outer_shape)
    run = np.searchsorted(runs, np.arange(len(numbers)), "right") * outer.points + residue
    order = np.lexsort((run, pair_of[residue]))
    numbers, size = numbers[order], inner.points + 1
    places = np.column_stack(
        [
            comb_of[flat(k, outer_shape)] * size + inner.places[flat(k // outer_shape, inner_shape), 0]
            for k in (numbers, -numbers)
        ]
    )
    places[0, 1] = inner.points
    dropped = np.setdiff1d(np.arange(outer.points * size).reshape(-1, size)[:, :-1], places)
    firsts = 1 + np.flatnonzero(np.diff(run[order][1:], prepend=-1, append=-2))  # mode 0 is in no run
    starts = np.pad(numbers[firsts[:-1]], ((0, 1), (0, 3 - len(shape))))
    reach = np.abs(starts).max(axis=0)
    reach[run_axis] = outer_shape[run_axis]

    pairs = np.append(np.unique(pair_of), outer.points)
    first_combs, first_modes = (
        np.searchsorted(np.sort(pair_of), pairs),
        np.searchsorted(pair_of[residue[order]], pairs),
    )
    ranges = (
        first_combs,
        np.searchsorted(firsts, first_modes),
        first_modes,
        np.searchsorted(dropped, first_combs * size),
    )
    stages = (
        _stage(outer, flat(outer_indices * inner_shape, shape)),
        _stage(inner, flat(inner_indices, shape)),
    )
    combs = Combs(
        points=prod(shape),
        homes=homes,
        between=between,
        pairs=np.column_stack(ranges),
        runs=np.column_stack([starts, firsts]),
        places=places,
        dropped=dropped,
        unit=np.pad(2 * np.pi / np.array(lengths), (0, 3 - len(shape))),
        reach=reach,
        run_axis=run_axis,
        spare_entries=max(plan.scratch_entries - plan.points for plan in (outer, inner)),
    )
    return (*stages, combs), np.argsort(order)


def _stage(plan: Plan, rows: np.ndarray) -> Stage:
    return Stage(int(plan.points), plan.passes, plan.twiddles, rows)
