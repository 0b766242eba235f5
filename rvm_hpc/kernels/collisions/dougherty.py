"""Dougherty's operator: an implicit step along each axis of momentum, then the invariants are restored.

The lanes of a strip are lines of one row or, with one axis of momentum, consecutive rows.
"""

import numpy as np

from rvm_hpc.kernels.collisions.arguments import (
    DRIFT,
    DURATION,
    THETA,
    CollisionWork,
    Half,
    aim_at_own_equilibrium,
)
from rvm_hpc.kernels.collisions.invariants import SYSTEM_SIZE, restore
from rvm_hpc.kernels.collisions.lines import Lines, read_f, share_of, transpose, vectors_in_line, write_f
from rvm_hpc.kernels.collisions.local_moments import COUNT, DIVERGENCE, ENERGY, FLOW, MOMENTUM, measure
from rvm_hpc.kernels.collisions.tridiagonal import (
    FACTORS,
    factorise,
    implicit_share,
    keep_first_lane,
    step_strip,
)
from rvm_hpc.kernels.runtime.compile import LANES, inline, part
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.simd.lanes import Pointer
from rvm_hpc.kernels.simd.operations import advance, load, pointer, splat, store

_ALPHA, _TERMS = 3 * LANES, 4 * LANES


def scratch_size(lines: Lines) -> int:
    return SYSTEM_SIZE + _TERMS + (1 + FACTORS) * lines.p.shape[1] * LANES


@inline
def _parts(lines: Lines, scratch: Pointer) -> tuple[Pointer, Pointer, Pointer]:
    """The terms of `factorise` and α, a strip, and its factors."""
    terms = advance(scratch, SYSTEM_SIZE)
    return terms, advance(terms, _TERMS), advance(terms, _TERMS + lines.p.shape[1] * LANES)


@inline
def _set_terms(lines: Lines, axis: int, aim: np.ndarray, terms: Pointer, first: int, end: int) -> None:
    """For some lanes. Those of duration 0 are solved too, and then thrown away."""
    spacing, g = lines.p[axis, 1] - lines.p[axis, 0], implicit_share(aim[DURATION])
    theta = aim[THETA] if aim[DURATION] else 1.0
    shift, diffusion = aim[DRIFT + axis] * spacing, g * aim[DURATION] * theta / spacing**2
    coldness, alpha = 1 / theta, 2 - 1 / g if aim[DURATION] else 0.0
    for lane in range(first, end):
        terms[lane], terms[LANES + lane], terms[2 * LANES + lane] = shift, coldness, diffusion
        terms[_ALPHA + lane] = alpha


@inline
def _factorise_for_all_lines(lines: Lines, axis: int, scratch: Pointer) -> None:
    """With γ = 1, differences of K along an axis do not depend on the others."""
    (terms, strip, factors), nodes = _parts(lines, scratch), lines.points[axis]
    for i in range(nodes):
        store(strip, i * LANES, splat(0.5 * lines.p[axis, i] ** 2))
    factorise(strip, LANES, nodes, terms, factors)
    keep_first_lane(factors, nodes)


@part
def _relax_across_lines(lines: Lines, row: int, axis: int, scratch: Pointer) -> None:
    (terms, strip, factors), nodes = _parts(lines, scratch), lines.points[axis]
    count, shared = vectors_in_line(lines), len(lines.kinetic) == 0
    plane = lines.points[1] * count
    stride, other_stride = (plane, count) if axis == 0 else (count, plane)
    for other in range(lines.points[1 - axis]):
        for first in range(other * other_stride, other * other_stride + count):
            if not shared:
                factorise(
                    advance(pointer(lines.kinetic), first * LANES), stride * LANES, nodes, terms, factors
                )
            for i in range(nodes):
                store(strip, i * LANES, read_f(lines, row, first + i * stride))
            step_strip(strip, nodes, factors, advance(terms, _ALPHA), shared)
            for i in range(nodes):
                write_f(lines, row, first + i * stride, load(strip, i * LANES))


@part
def _transpose_blocks(strip: Pointer, count: int) -> None:
    for k in range(count):
        transpose(advance(strip, k * LANES * LANES))


@part
def _relax_along_lines(
    lines: Lines, row: int, line: int, lanes: int, aims: np.ndarray, scratch: Pointer
) -> None:
    """For `lanes` lines, from this one on. Any spare lanes repeat the last."""
    (terms, strip, factors), nodes = _parts(lines, scratch), lines.points[2]
    count, shared = vectors_in_line(lines), len(lines.kinetic) == 0
    row_step, line_step = (1, 0) if lines.dims == 1 else (0, 1)
    if not shared:
        for lane in range(LANES):
            first = (line + min(lane, lanes - 1) * line_step) * count
            for k in range(count):
                store(strip, (k * LANES + lane) * LANES, load(pointer(lines.kinetic), (first + k) * LANES))
        _transpose_blocks(strip, count)
        factorise(strip, LANES, nodes, terms, factors)
    for lane in range(LANES):
        own = min(lane, lanes - 1)
        for k in range(count):
            values = read_f(lines, row + own * row_step, (line + own * line_step) * count + k)
            store(strip, (k * LANES + lane) * LANES, values)
    _transpose_blocks(strip, count)
    step_strip(strip, nodes, factors, advance(terms, _ALPHA), shared)
    _transpose_blocks(strip, count)
    for lane in range(lanes):
        if aims[row + lane * row_step, DURATION] == 0:
            continue
        for k in range(count):
            values = load(strip, (k * LANES + lane) * LANES)
            write_f(lines, row + lane * row_step, (line + lane * line_step) * count + k, values)


@inline
def _relax_row(lines: Lines, row: int, aims: np.ndarray, backwards: bool, scratch: Pointer) -> None:
    """With relativity the axes do not commute, so the two halves of a step take them in opposite orders."""
    for turn in range(3):
        axis = turn if backwards else 2 - turn
        if lines.points[axis] == 1:
            continue
        _set_terms(lines, axis, aims[row], _parts(lines, scratch)[0], 0, LANES)
        if len(lines.kinetic) == 0:
            _factorise_for_all_lines(lines, axis, scratch)
        if axis < 2:
            _relax_across_lines(lines, row, axis, scratch)
            continue
        total = lines.points[0] * lines.points[1]
        for line in range(0, total, LANES):
            _relax_along_lines(lines, row, line, min(LANES, total - line), aims, scratch)


@inline
def _make_up_for_lag(moments: np.ndarray, missing: np.ndarray, aim: np.ndarray) -> None:
    """With relativity, u and T change as f relaxes, so values frozen at the start lag behind.

    What the first half had to restore measures that lag. The second leads by twice as much, for order 2.
    """
    duration = aim[DURATION]
    lead = 2 * duration / ((duration**2 + 1e-20) * (1 + 16 * duration**2) * moments[COUNT])
    heating = lead * missing[ENERGY]
    for axis in range(3):
        aim[DRIFT + axis] += lead * missing[MOMENTUM + axis]
        heating -= lead * missing[MOMENTUM + axis] * moments[FLOW + axis]
    aim[THETA] += min(max(heating / moments[DIVERGENCE], -aim[THETA] / 2), aim[THETA])


@inline
def _take_aim(lines: Lines, row: int, work: CollisionWork, half: Half) -> None:
    moments, aim, missing = work.moments[row], work.aims[row], work.missing[row]
    aim[DURATION] = 0.0
    if work.rates[row] > 0 and measure(lines, row, moments):
        aim_at_own_equilibrium(moments, aim, work.rates[row] * half.length)
        if half.after_kick and lines.inverse_c2:
            _make_up_for_lag(moments, missing, aim)
    for index in range(len(missing)):
        missing[index] = 0.0


@WorkerKernel
def collide(worker: int, workers: int, lines: Lines, work: CollisionWork, half: Half) -> None:
    start, stop = share_of(worker, workers, len(work.rates))
    scratch, together = pointer(work.scratch[worker]), LANES if lines.dims == 1 else 1
    for first in range(start, stop, together):
        end, longest = min(first + together, stop), 0.0
        for row in range(first, end):
            if half.alone:
                _take_aim(lines, row, work, half)
            longest = max(longest, work.aims[row, DURATION])
        if longest == 0:
            continue
        if lines.dims > 1:
            _relax_row(lines, first, work.aims, half.after_kick, scratch)
        elif lines.points[2] > 1:
            for lane in range(end - first):
                last = LANES if first + lane == end - 1 else lane + 1
                _set_terms(lines, 2, work.aims[first + lane], _parts(lines, scratch)[0], lane, last)
            _relax_along_lines(lines, first, 0, end - first, work.aims, scratch)
        for row in range(first, end):
            if work.aims[row, DURATION]:
                restore(lines, row, work.aims[row], scratch, work.missing[row])
