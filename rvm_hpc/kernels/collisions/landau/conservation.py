"""Ending a cycle: the invariants that each species is to have, and giving them to a positive f."""

from math import ceil

import numpy as np

from rvm_hpc.kernels.collisions.arguments import mobility
from rvm_hpc.kernels.collisions.invariants import restore
from rvm_hpc.kernels.collisions.landau.arguments import FLOOR, GAINED, MISSING, WANTED, Side
from rvm_hpc.kernels.collisions.lines import kinetic_at, last_axis, read_f, vectors_in_line, write_f
from rvm_hpc.kernels.collisions.local_moments import COUNT, ENERGY, FLOW, INVARIANTS, MOMENTUM
from rvm_hpc.kernels.collisions.vectors import larger
from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.simd.lanes import Pointer
from rvm_hpc.kernels.simd.numbers import LANES
from rvm_hpc.kernels.simd.operations import lane_sum, load, pointer, splat, store

_MOST_PASSES = 64  # of `_heat`. Any heat that is still missing is restored with the rest


@part
def add_change(side: Side, worker: int, row: int, change: Pointer) -> None:
    """Note the invariants that a `change` GAINED, and turn it into the new f. None of them is WANTED yet.

    The new f is not let below 0, or below the lowest value of an f that was already negative.
    """
    lines, notes, vector = side.lines, side.room.notes[worker], 0
    along_a = along_b = along_c = energy = splat(0.0)
    floor = splat(notes[FLOOR])
    for i in range(lines.points[0]):
        for j in range(lines.points[1]):
            for k in range(vectors_in_line(lines)):
                pa, pb, pc = lines.p[0, i], lines.p[1, j], last_axis(lines, lines.p, k)
                f, gain = read_f(lines, row, vector), load(change, vector * LANES)
                along_a, along_b, along_c = along_a + pa * gain, along_b + pb * gain, along_c + pc * gain
                energy += kinetic_at(lines, vector, pa, pb, pc) * gain
                store(change, vector * LANES, larger(f + gain, floor))
                vector += 1
    for index, total in enumerate((splat(0.0), along_a, along_b, along_c, energy)):
        notes[GAINED + index], notes[WANTED + index] = lane_sum(total), 0.0


@inline
def keep_momentum_gained(side: Side, worker: int) -> None:
    """A background takes any momentum, and no energy."""
    notes = side.room.notes[worker]
    for index in range(MOMENTUM, ENERGY):
        notes[WANTED + index] = notes[GAINED + index]


@inline
def _energy_gained(side: Side, notes: np.ndarray, moments: np.ndarray) -> float:
    """With the work that it takes to bring the momentum gained to that which is wanted."""
    energy, per_momentum = notes[GAINED + ENERGY], mobility(moments, side.lines.dims) / moments[COUNT]
    for axis in range(3):
        gained, wanted = notes[GAINED + MOMENTUM + axis], notes[WANTED + MOMENTUM + axis]
        energy += (wanted - gained) * (moments[FLOW + axis] + per_momentum * (wanted + gained) / 2)
    return energy


@inline
def agree_on_exchange(first: Side, second: Side, worker: int, row: int) -> None:
    """Each species has found what it gains, and the two do not quite cancel.

    The momentum is mostly as the one of less inertia found it, so that a thin beam is not disturbed. The heat
    is mostly as the one of heavier particles found it: electrons scatter far more than they exchange. That
    also leaves each species the heat that went into its own absent axes.
    """
    one, two = first.room.notes[worker], second.room.notes[worker]
    unit1, unit2 = first.mass * first.cell_volume, second.mass * second.cell_volume
    inertia1, inertia2 = unit1 * first.moments[row, COUNT], unit2 * second.moments[row, COUNT]
    for index in range(MOMENTUM, ENERGY):
        passed = inertia2 * unit1 * one[GAINED + index] - inertia1 * unit2 * two[GAINED + index]
        passed /= inertia1 + inertia2
        one[WANTED + index], two[WANTED + index] = passed / unit1, -passed / unit2
    energy1 = unit1 * _energy_gained(first, one, first.moments[row])
    energy2 = unit2 * _energy_gained(second, two, second.moments[row])
    passed = (first.mass * energy1 - second.mass * energy2) / (first.mass + second.mass)
    one[WANTED + ENERGY], two[WANTED + ENERGY] = passed / unit1, -passed / unit2


@inline
def _heat(side: Side, f: Pointer, variance: float) -> None:
    """Add to the variance along axes b and c, by even diffusion.

    With absent axes much heat can be missing. A factor exp(cK) would put most of it into a fast tail.
    """
    points, line = side.lines.points, vectors_in_line(side.lines) * LANES
    for axis in range(1, 3):
        if points[axis] == 1:
            continue
        stride, other_stride = (line, 1) if axis == 1 else (1, line)
        diffusion = min(variance / (2 * side.corners.spacing[axis] ** 2), _MOST_PASSES / 4)
        passes = ceil(4 * diffusion)
        for _ in range(passes):
            for other in range(points[3 - axis]):
                at, from_below = other * other_stride, 0.0
                for _ in range(points[axis] - 1):
                    upwards = diffusion / passes * (f[at] - f[at + stride])
                    f[at] += from_below - upwards
                    at, from_below = at + stride, upwards
                f[at] += from_below


@part
def finish(side: Side, worker: int, row: int, f: Pointer) -> None:
    """Write the new `f` to its row, with the gain that is WANTED."""
    lines, notes, moments = side.lines, side.room.notes[worker], side.moments[row]
    missing_heat = notes[WANTED + ENERGY] - _energy_gained(side, notes, moments)
    if lines.dims < 3 and missing_heat > 0:
        _heat(side, f, 2 * missing_heat / (lines.dims * moments[COUNT]))
    for vector in range(len(lines.places)):
        write_f(lines, row, vector, load(f, vector * LANES))
    for index in range(INVARIANTS):
        notes[WANTED + index] += moments[index]
    restore(lines, row, notes[WANTED:], pointer(side.room.scratch[worker]), notes[MISSING:], True)
