"""A Fourier transform over space that runs across momentum: each lane of a vector is one transform.

It works in place on entries of `STRIP` numbers, the real parts and then the imaginary parts. The forward
transform leaves the modes in digit-reversed order, and the inverse takes them so. Neither scales.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rvm_hpc.kernels.runtime.compile import LANES, STRIP, inline, part
from rvm_hpc.kernels.runtime.kernel import Kernel
from rvm_hpc.kernels.simd.lanes import Pointer, Vector
from rvm_hpc.kernels.simd.operations import advance, complex_of, load, pointer, splat, store, times_i

_SIN_THIRD = math.sin(2 * math.pi / 3)
_COS_FIFTH, _SIN_FIFTH = math.cos(2 * math.pi / 5), math.sin(2 * math.pi / 5)
_COS_TWO_FIFTHS, _SIN_TWO_FIFTHS = math.cos(4 * math.pi / 5), math.sin(4 * math.pi / 5)


class Plan(NamedTuple):
    points: int
    passes: np.ndarray  # each: radix, butterflies in a group, entries between them, the first twiddle
    twiddles: np.ndarray
    places: np.ndarray  # (modes, 2): the entries of +k and −k; −0 has the spare entry after the last
    dropped: np.ndarray  # the entries of the Nyquist modes
    scratch_entries: int


def make_plan(shape: tuple[int, ...], mode_numbers: np.ndarray) -> Plan:
    points = math.prod(shape)
    passes: list[tuple[int, ...]] = []
    twiddles: list[complex] = []
    places = np.zeros((len(mode_numbers), 2), np.int64)
    for axis, length in enumerate(shape):
        stride = math.prod(shape[axis + 1 :])
        digits = np.outer(mode_numbers[:, axis], (1, -1)) % length
        for radix in _factors(length):
            groups = length // radix
            passes.append((radix, groups, stride, len(twiddles)))
            twiddles.extend(np.exp(-2j * np.pi * np.outer(range(groups), range(radix)) / length).flat)
            twiddles.extend(np.exp(-2j * np.pi * np.arange(radix) / radix))
            places += digits % radix * groups * stride
            digits, length = digits // radix, groups
    dropped = np.setdiff1d(np.arange(points), places)
    places[~mode_numbers.any(axis=1), 1] = points
    table = np.array(passes, np.int64).reshape(-1, 4)
    spare = 1 + int(table[:, 0].max(initial=0))
    return Plan(points, table, np.array(twiddles, complex), places, dropped, points + spare)


def _factors(n: int) -> list[int]:
    factors = []
    for radix in (4, 2, *range(3, n + 1, 2)):
        while n % radix == 0:
            factors.append(radix)
            n //= radix
    return factors


@inline
def _get(z: Pointer, index: int, twiddle: complex, inverse: bool, plain: bool) -> Vector:
    """Swapping the real and imaginary parts turns the transform into its inverse."""
    if not inverse:
        return complex_of(load(z, index), load(z, index + LANES))
    value = complex_of(load(z, index + LANES), load(z, index))
    return value if plain else value * twiddle


@inline
def _put(z: Pointer, index: int, value: Vector, twiddle: complex, inverse: bool, plain: bool) -> None:
    if not (inverse or plain):
        value = value * twiddle
    store(z, index + (LANES if inverse else 0), value.real)
    store(z, index + (0 if inverse else LANES), value.imag)


@inline
def _radix2(z: Pointer, gap: int, w: np.ndarray, inverse: bool, plain: bool) -> None:
    a, b = _get(z, 0, 1j, inverse, True), _get(z, gap, w[1], inverse, plain)
    _put(z, 0, a + b, 1j, inverse, True)
    _put(z, gap, a - b, w[1], inverse, plain)


@inline
def _radix3(z: Pointer, gap: int, w: np.ndarray, inverse: bool, plain: bool) -> None:
    a = _get(z, 0, 1j, inverse, True)
    b, c = _get(z, gap, w[1], inverse, plain), _get(z, 2 * gap, w[2], inverse, plain)
    even, odd = a - 0.5 * (b + c), times_i(b - c) * _SIN_THIRD
    _put(z, 0, a + (b + c), 1j, inverse, True)
    _put(z, gap, even - odd, w[1], inverse, plain)
    _put(z, 2 * gap, even + odd, w[2], inverse, plain)


@inline
def _radix4(z: Pointer, gap: int, w: np.ndarray, inverse: bool, plain: bool) -> None:
    a, b = _get(z, 0, 1j, inverse, True), _get(z, gap, w[1], inverse, plain)
    c, d = _get(z, 2 * gap, w[2], inverse, plain), _get(z, 3 * gap, w[3], inverse, plain)
    odd = times_i(b - d)
    _put(z, 0, (a + c) + (b + d), 1j, inverse, True)
    _put(z, gap, (a - c) - odd, w[1], inverse, plain)
    _put(z, 2 * gap, (a + c) - (b + d), w[2], inverse, plain)
    _put(z, 3 * gap, (a - c) + odd, w[3], inverse, plain)


@inline
def _radix5(z: Pointer, gap: int, w: np.ndarray, inverse: bool, plain: bool) -> None:
    a = _get(z, 0, 1j, inverse, True)
    b, c = _get(z, gap, w[1], inverse, plain), _get(z, 2 * gap, w[2], inverse, plain)
    d, e = _get(z, 3 * gap, w[3], inverse, plain), _get(z, 4 * gap, w[4], inverse, plain)
    even1 = a + (b + e) * _COS_FIFTH + (c + d) * _COS_TWO_FIFTHS
    even2 = a + (b + e) * _COS_TWO_FIFTHS + (c + d) * _COS_FIFTH
    odd1 = times_i((b - e) * _SIN_FIFTH + (c - d) * _SIN_TWO_FIFTHS)
    odd2 = times_i((b - e) * _SIN_TWO_FIFTHS - (c - d) * _SIN_FIFTH)
    _put(z, 0, a + (b + e) + (c + d), 1j, inverse, True)
    _put(z, gap, even1 - odd1, w[1], inverse, plain)
    _put(z, 2 * gap, even2 - odd2, w[2], inverse, plain)
    _put(z, 3 * gap, even2 + odd2, w[3], inverse, plain)
    _put(z, 4 * gap, even1 + odd1, w[4], inverse, plain)


@inline
def _any_odd_radix(
    z: Pointer, gap: int, w: np.ndarray, roots: np.ndarray, spare: Pointer, inverse: bool
) -> None:
    """The plain sum, folded in half by symmetry."""
    radix = len(roots)
    first = total = _get(z, 0, 1j, inverse, True)
    for q in range(1, radix // 2 + 1):
        a = _get(z, q * gap, w[q], inverse, False)
        b = _get(z, (radix - q) * gap, w[radix - q], inverse, False)
        _put(spare, q * STRIP, a + b, 1j, False, True)
        _put(spare, (radix - q) * STRIP, times_i(a - b), 1j, False, True)
        total += a + b
    _put(z, 0, total, 1j, inverse, True)
    for mode in range(1, radix // 2 + 1):
        even, odd, root = first, complex_of(0.0, 0.0), 0
        for q in range(1, radix // 2 + 1):
            root += mode - (radix if root + mode >= radix else 0)
            even += _get(spare, q * STRIP, 1j, False, True) * roots[root].real
            odd += _get(spare, (radix - q) * STRIP, 1j, False, True) * roots[root].imag
        _put(z, mode * gap, even + odd, w[mode], inverse, False)
        _put(z, (radix - mode) * gap, even - odd, w[radix - mode], inverse, False)


@inline
def _transform(plan: Any, z: Pointer, spare: Pointer, inverse: bool) -> None:
    """`plan` need only have points, passes and twiddles. `spare` has as many entries as the largest radix."""
    count = len(plan.passes)
    for step in range(count):
        which = count - 1 - step if inverse else step
        radix, groups = plan.passes[which, 0], plan.passes[which, 1]
        stride, first = plan.passes[which, 2] * STRIP, plan.passes[which, 3]
        gap = groups * stride
        for start in range(0, plan.points * STRIP, radix * gap):
            for group in range(groups):
                w, plain = plan.twiddles[first + group * radix :], group == 0
                for offset in range(0, stride, STRIP):
                    at = advance(z, start + group * stride + offset)
                    if radix == 4:
                        _radix4(at, gap, w, inverse, plain)
                    elif radix == 2:
                        _radix2(at, gap, w, inverse, plain)
                    elif radix == 3:
                        _radix3(at, gap, w, inverse, plain)
                    elif radix == 5:
                        _radix5(at, gap, w, inverse, plain)
                    else:
                        roots = plan.twiddles[first + groups * radix :][:radix]
                        _any_odd_radix(at, gap, w, roots, spare, inverse)


@part
def forward_using(plan: Any, z: Pointer, spare: Pointer) -> None:
    _transform(plan, z, spare, False)


@part
def backward_using(plan: Any, z: Pointer, spare: Pointer) -> None:
    _transform(plan, z, spare, True)


@inline
def forward(plan: Plan, z: Pointer) -> None:
    forward_using(plan, z, advance(z, (plan.points + 1) * STRIP))


@inline
def backward(plan: Plan, z: Pointer) -> None:
    backward_using(plan, z, advance(z, (plan.points + 1) * STRIP))


@Kernel
def modes_to_points(plan: Plan, modes: np.ndarray, values: np.ndarray, scratch: np.ndarray) -> None:
    """Real `values` (points, n) from their `modes` (modes, n)."""
    z = pointer(scratch)
    for first in range(0, modes.shape[1], LANES):
        lanes = min(LANES, modes.shape[1] - first)
        for index in range(0, plan.points * STRIP, LANES):
            store(z, index, splat(0.0))
        for mode in range(len(modes)):
            up, down = plan.places[mode, 0] * STRIP, plan.places[mode, 1] * STRIP
            for lane in range(lanes):
                value = modes[mode, first + lane]
                z[up + lane], z[up + LANES + lane] = value.real, value.imag
                z[down + lane], z[down + LANES + lane] = value.real, -value.imag
        backward(plan, z)
        for point in range(plan.points):
            for lane in range(lanes):
                values[point, first + lane] = z[point * STRIP + lane]


@Kernel
def points_to_modes(plan: Plan, values: np.ndarray, modes: np.ndarray, scratch: np.ndarray) -> None:
    """The `modes` (modes, n) of real `values` (points, n)."""
    z = pointer(scratch)
    for first in range(0, modes.shape[1], LANES):
        lanes = min(LANES, modes.shape[1] - first)
        for point in range(plan.points):
            store(z, point * STRIP, splat(0.0))
            store(z, point * STRIP + LANES, splat(0.0))
            for lane in range(lanes):
                z[point * STRIP + lane] = values[point, first + lane]
        forward(plan, z)
        for mode in range(len(modes)):
            up = plan.places[mode, 0] * STRIP
            for lane in range(lanes):
                modes[mode, first + lane] = complex(z[up + lane], z[up + LANES + lane]) / plan.points
