"""Dougherty's operator: an implicit step along each axis of momentum, then the invariants are restored.

The lanes of a bundle, which `tridiagonal` solves together, are lines of one row. With one axis of momentum a
row is only one line, and they are consecutive rows.
"""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.collisions.arguments import (
    DRIFT,
    DURATION,
    THETA,
    CollisionWork,
    Half,
    target_own_equilibrium,
)
from rvm_hpc.kernels.collisions.invariants import SYSTEM_SIZE, restore
from rvm_hpc.kernels.collisions.lines import Lines, read_f, vectors_in_line, write_f
from rvm_hpc.kernels.collisions.local_moments import COUNT, DIVERGENCE, ENERGY, FLOW, MOMENTUM, measure
from rvm_hpc.kernels.collisions.tridiagonal import (
    COLDNESS,
    DIFFUSION,
    FACTORS,
    SHIFT,
    factorise,
    implicit_share,
    keep_first_lane,
    step_bundle,
)
from rvm_hpc.kernels.collisions.vectors import transpose
from rvm_hpc.kernels.layout import share_of
from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.simd.lanes import Pointer
from rvm_hpc.kernels.simd.numbers import LANES
from rvm_hpc.kernels.simd.operations import advance, load, pointer, splat, store

_ALPHA, _TERMS_SIZE = 3 * LANES, 4 * LANES  # α comes after the terms of `factorise`


class _Room(NamedTuple):
    """The parts of a worker's scratch that follow the system of `invariants`."""

    terms: Pointer
    bundle: Pointer
    factors: Pointer


def scratch_size(lines: Lines) -> int:
    """The numbers that one worker needs."""
    return SYSTEM_SIZE + _TERMS_SIZE + (1 + FACTORS) * lines.p.shape[1] * LANES


@inline
def _room(lines: Lines, scratch: Pointer) -> _Room:
    terms = advance(scratch, SYSTEM_SIZE)
    bundle = advance(terms, _TERMS_SIZE)
    return _Room(terms, bundle, factors=advance(bundle, lines.p.shape[1] * LANES))


@inline
def _set_terms(lines: Lines, axis: int, target: np.ndarray, terms: Pointer, first: int, end: int) -> None:
    """Fill the lanes from `first` up to `end`. Those of duration 0 are solved too, and then thrown away."""
    spacing, g = lines.p[axis, 1] - lines.p[axis, 0], implicit_share(target[DURATION])
    theta = target[THETA] if target[DURATION] else 1.0
    shift, diffusion = target[DRIFT + axis] * spacing, g * target[DURATION] * theta / spacing**2
    coldness = 1 / theta
    alpha = 2 - 1 / g if target[DURATION] else 0.0
    for lane in range(first, end):
        terms[SHIFT + lane], terms[COLDNESS + lane] = shift, coldness
        terms[DIFFUSION + lane], terms[_ALPHA + lane] = diffusion, alpha


@inline
def _factorise_for_all_lines(lines: Lines, axis: int, scratch: Pointer) -> None:
    """With γ = 1, differences of K along an axis do not depend on the other axes."""
    (terms, bundle, factors), nodes = _room(lines, scratch), lines.points[axis]
    for i in range(nodes):
        store(bundle, i * LANES, splat(0.5 * lines.p[axis, i] ** 2))
    factorise(bundle, LANES, nodes, terms, factors)
    keep_first_lane(factors, nodes)


@part
def _relax_across_lines(lines: Lines, row: int, axis: int, scratch: Pointer) -> None:
    """Take a step along axis 0 or 1. The lanes of a vector of f are already the lines of a bundle."""
    (terms, bundle, factors), nodes = _room(lines, scratch), lines.points[axis]
    count, shared = vectors_in_line(lines), len(lines.kinetic) == 0
    plane = lines.points[1] * count
    stride, other_stride = (plane, count) if axis == 0 else (count, plane)  # in vectors
    for other in range(lines.points[1 - axis]):
        for first in range(other * other_stride, other * other_stride + count):
            if not shared:
                kinetic = advance(pointer(lines.kinetic), first * LANES)
                factorise(kinetic, stride * LANES, nodes, terms, factors)
            for i in range(nodes):
                store(bundle, i * LANES, read_f(lines, row, first + i * stride))
            step_bundle(bundle, nodes, factors, advance(terms, _ALPHA), shared)
            for i in range(nodes):
                write_f(lines, row, first + i * stride, load(bundle, i * LANES))


@part
def _transpose_blocks(bundle: Pointer, count: int) -> None:
    for k in range(count):
        transpose(advance(bundle, k * LANES * LANES))


@part
def _relax_along_lines(
    lines: Lines, row: int, line: int, lanes: int, targets: np.ndarray, scratch: Pointer
) -> None:
    """Take a step along the last axis, for `lanes` lines from this one on. Any spare lanes repeat the last.

    The lines are transposed into a bundle and back, in blocks of `LANES` vectors.
    """
    (terms, bundle, factors), nodes = _room(lines, scratch), lines.points[2]
    count, shared = vectors_in_line(lines), len(lines.kinetic) == 0
    row_step, line_step = (1, 0) if lines.dims == 1 else (0, 1)  # from lane to lane
    if not shared:
        for lane in range(LANES):
            first = (line + min(lane, lanes - 1) * line_step) * count
            for k in range(count):
                store(bundle, (k * LANES + lane) * LANES, load(pointer(lines.kinetic), (first + k) * LANES))
        _transpose_blocks(bundle, count)
        factorise(bundle, LANES, nodes, terms, factors)
    for lane in range(LANES):
        own = min(lane, lanes - 1)
        for k in range(count):
            values = read_f(lines, row + own * row_step, (line + own * line_step) * count + k)
            store(bundle, (k * LANES + lane) * LANES, values)
    _transpose_blocks(bundle, count)
    step_bundle(bundle, nodes, factors, advance(terms, _ALPHA), shared)
    _transpose_blocks(bundle, count)
    for lane in range(lanes):
        if targets[row + lane * row_step, DURATION] == 0:
            continue
        for k in range(count):
            values = load(bundle, (k * LANES + lane) * LANES)
            write_f(lines, row + lane * row_step, (line + lane * line_step) * count + k, values)


@inline
def _relax_row(lines: Lines, row: int, targets: np.ndarray, backwards: bool, scratch: Pointer) -> None:
    """Take a step along each axis.

    With relativity the axes do not commute, so the two halves of a step take them in opposite orders.
    """
    for turn in range(3):
        axis = turn if backwards else 2 - turn
        if lines.points[axis] == 1:
            continue
        _set_terms(lines, axis, targets[row], _room(lines, scratch).terms, 0, LANES)
        if len(lines.kinetic) == 0:
            _factorise_for_all_lines(lines, axis, scratch)
        if axis < 2:
            _relax_across_lines(lines, row, axis, scratch)
            continue
        total = lines.points[0] * lines.points[1]
        for line in range(0, total, LANES):
            _relax_along_lines(lines, row, line, min(LANES, total - line), targets, scratch)


@inline
def _make_up_for_lag(moments: np.ndarray, missing: np.ndarray, target: np.ndarray) -> None:
    """With relativity, u and θ change as f relaxes, so values frozen at the start lag behind.

    What the first half had to restore measures that lag. The second half leads by twice as much,
    for order 2. The lead fades as ν h passes ¼.
    """
    duration = target[DURATION]
    fading = 1 + 16 * duration**2
    lead = 2 * duration / ((duration**2 + 1e-20) * fading * moments[COUNT])  # 2/(ν h Σf), but 0 at ν h = 0
    heating = lead * missing[ENERGY]
    for axis in range(3):
        target[DRIFT + axis] += lead * missing[MOMENTUM + axis]
        heating -= lead * missing[MOMENTUM + axis] * moments[FLOW + axis]
    target[THETA] += min(max(heating / moments[DIVERGENCE], -target[THETA] / 2), target[THETA])


@inline
def _find_target(lines: Lines, row: int, work: CollisionWork, half: Half) -> None:
    """For a species that collides with itself."""
    moments, target, missing = work.moments[row], work.targets[row], work.missing[row]
    target[DURATION] = 0.0
    if work.rates[row] > 0 and measure(lines, row, moments):
        target_own_equilibrium(moments, target, work.rates[row] * half.length)
        if half.after_kick and lines.inverse_c2:
            _make_up_for_lag(moments, missing, target)
    for index in range(len(missing)):
        missing[index] = 0.0


@WorkerKernel
def collide(worker: int, workers: int, lines: Lines, work: CollisionWork, half: Half) -> None:
    """Relax every row for half a step."""
    start, stop = share_of(worker, workers, len(work.rates))
    scratch = pointer(work.scratch[worker])
    together = LANES if lines.dims == 1 else 1  # rows
    for first in range(start, stop, together):
        end, longest = min(first + together, stop), 0.0
        for row in range(first, end):
            if half.alone:
                _find_target(lines, row, work, half)
            longest = max(longest, work.targets[row, DURATION])
        if longest == 0:
            continue
        if lines.dims > 1:
            _relax_row(lines, first, work.targets, half.after_kick, scratch)
        elif lines.points[2] > 1:
            for lane in range(end - first):
                last = LANES if first + lane == end - 1 else lane + 1  # the last row fills any spare lanes
                _set_terms(lines, 2, work.targets[first + lane], _room(lines, scratch).terms, lane, last)
            _relax_along_lines(lines, first, 0, end - first, work.targets, scratch)
        for row in range(first, end):
            if work.targets[row, DURATION]:
                restore(lines, row, work.targets[row], scratch, work.missing[row], False)
