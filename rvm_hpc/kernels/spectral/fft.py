"""A fast Fourier transform over space, in which each lane of a vector is a transform of its own.

It works in place on entries of `STRIP` numbers: a vector of real parts and then one of imaginary parts. The
forward transform decimates in frequency, and leaves the modes in digit-reversed order. The inverse undoes its
passes in the opposite order. Neither scales. Factors 2, 3 and 5 are fast, and a larger prime costs its own
size.
"""

import math
from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.runtime.kernel import Kernel

from ..simd.lanes import Pointer, Vector
from ..simd.numbers import COMPLEX_NUMBER, LANES, STRIP
from ..simd.operations import advance, complex_of, load, pointer, splat, store, times_i

# The columns of `Transform.passes`. A pass has groups of butterflies, which differ in their twiddle factors.
# The stride is that of the pass' axis, in entries.
_RADIX, _GROUPS, _STRIDE, _FIRST_TWIDDLE = range(4)
PLUS, MINUS = range(2)  # the columns of a table of the entries of +k and −k

_SIN_THIRD = math.sin(2 * math.pi / 3)
_COS_FIFTH, _SIN_FIFTH = math.cos(2 * math.pi / 5), math.sin(2 * math.pi / 5)
_COS_TWO_FIFTHS, _SIN_TWO_FIFTHS = math.cos(4 * math.pi / 5), math.sin(4 * math.pi / 5)


class Transform(NamedTuple):
    """The passes that transform a box, along all its axes in turn."""

    points: int
    passes: np.ndarray
    twiddles: np.ndarray  # for each pass, `radix` factors for each group and then the roots of unity


class Plan(NamedTuple):
    """A transform, and where it leaves some modes."""

    transform: Transform
    entries: np.ndarray  # (modes, PLUS or MINUS). For the mean, −0 has the entry after the last
    scratch_entries: int  # the points, that one entry, and as many more as the largest radix


def make_plan(shape: tuple[int, ...], mode_numbers: np.ndarray) -> Plan:
    """For a box of this shape, and modes with these numbers (modes, axes)."""
    points = math.prod(shape)
    passes: list[tuple[int, ...]] = []
    twiddles: list[complex] = []
    entries = np.zeros((len(mode_numbers), 2), np.int64)
    for axis, length in enumerate(shape):
        stride = math.prod(shape[axis + 1 :])
        digits = np.outer(mode_numbers[:, axis], (1, -1)) % length
        for radix in _factors(length):
            groups = length // radix
            passes.append((radix, groups, stride, len(twiddles)))
            twiddles.extend(np.exp(-2j * np.pi * np.outer(range(groups), range(radix)) / length).flat)
            twiddles.extend(np.exp(-2j * np.pi * np.arange(radix) / radix))
            entries += digits % radix * groups * stride
            digits, length = digits // radix, groups
    entries[~mode_numbers.any(axis=1), MINUS] = points
    table = np.array(passes, np.int64).reshape(-1, 4)
    transform = Transform(int(points), table, np.array(twiddles, COMPLEX_NUMBER))
    largest_radix = int(transform.passes[:, _RADIX].max(initial=0))
    return Plan(transform, entries, scratch_entries=transform.points + 1 + largest_radix)


def _factors(n: int) -> list[int]:
    factors = []
    for radix in (4, 2, *range(3, n + 1, 2)):
        while n % radix == 0:
            factors.append(radix)
            n //= radix
    return factors


# Each butterfly below takes `radix` entries that are `gap` numbers apart. Going forward it multiplies its
# outputs by the twiddle factors `w`, and going back its inputs. `plain` says that those factors are all 1.


@inline
def _load(z: Pointer, index: int, inverse: bool) -> Vector:
    """Swapping the real and imaginary parts, on the way in and out, turns a transform into its inverse."""
    first, second = load(z, index), load(z, index + LANES)
    return complex_of(second, first) if inverse else complex_of(first, second)


@inline
def _store(z: Pointer, index: int, value: Vector, inverse: bool) -> None:
    store(z, index + (LANES if inverse else 0), value.real)
    store(z, index + (0 if inverse else LANES), value.imag)


@inline
def _input(z: Pointer, index: int, twiddle: complex, inverse: bool, plain: bool) -> Vector:
    value = _load(z, index, inverse)
    return value * twiddle if inverse and not plain else value


@inline
def _output(z: Pointer, index: int, value: Vector, twiddle: complex, inverse: bool, plain: bool) -> None:
    _store(z, index, value if inverse or plain else value * twiddle, inverse)


@inline
def _radix2(z: Pointer, gap: int, w: np.ndarray, inverse: bool, plain: bool) -> None:
    a, b = _load(z, 0, inverse), _input(z, gap, w[1], inverse, plain)
    _store(z, 0, a + b, inverse)
    _output(z, gap, a - b, w[1], inverse, plain)


@inline
def _radix3(z: Pointer, gap: int, w: np.ndarray, inverse: bool, plain: bool) -> None:
    a = _load(z, 0, inverse)
    b, c = _input(z, gap, w[1], inverse, plain), _input(z, 2 * gap, w[2], inverse, plain)
    even, odd = a - 0.5 * (b + c), times_i(b - c) * _SIN_THIRD
    _store(z, 0, a + (b + c), inverse)
    _output(z, gap, even - odd, w[1], inverse, plain)
    _output(z, 2 * gap, even + odd, w[2], inverse, plain)


@inline
def _radix4(z: Pointer, gap: int, w: np.ndarray, inverse: bool, plain: bool) -> None:
    a, b = _load(z, 0, inverse), _input(z, gap, w[1], inverse, plain)
    c, d = _input(z, 2 * gap, w[2], inverse, plain), _input(z, 3 * gap, w[3], inverse, plain)
    odd = times_i(b - d)
    _store(z, 0, (a + c) + (b + d), inverse)
    _output(z, gap, (a - c) - odd, w[1], inverse, plain)
    _output(z, 2 * gap, (a + c) - (b + d), w[2], inverse, plain)
    _output(z, 3 * gap, (a - c) + odd, w[3], inverse, plain)


@inline
def _radix5(z: Pointer, gap: int, w: np.ndarray, inverse: bool, plain: bool) -> None:
    a = _load(z, 0, inverse)
    b, c = _input(z, gap, w[1], inverse, plain), _input(z, 2 * gap, w[2], inverse, plain)
    d, e = _input(z, 3 * gap, w[3], inverse, plain), _input(z, 4 * gap, w[4], inverse, plain)
    even1 = a + (b + e) * _COS_FIFTH + (c + d) * _COS_TWO_FIFTHS
    even2 = a + (b + e) * _COS_TWO_FIFTHS + (c + d) * _COS_FIFTH
    odd1 = times_i((b - e) * _SIN_FIFTH + (c - d) * _SIN_TWO_FIFTHS)
    odd2 = times_i((b - e) * _SIN_TWO_FIFTHS - (c - d) * _SIN_FIFTH)
    _store(z, 0, a + (b + e) + (c + d), inverse)
    _output(z, gap, even1 - odd1, w[1], inverse, plain)
    _output(z, 2 * gap, even2 - odd2, w[2], inverse, plain)
    _output(z, 3 * gap, even2 + odd2, w[3], inverse, plain)
    _output(z, 4 * gap, even1 + odd1, w[4], inverse, plain)


@inline
def _any_odd_radix(
    z: Pointer, gap: int, w: np.ndarray, roots: np.ndarray, spare: Pointer, inverse: bool
) -> None:
    """The plain sum, folded in half: cosines take the sum of inputs q and −q, and sines their difference."""
    radix = len(roots)
    first = total = _load(z, 0, inverse)
    for q in range(1, radix // 2 + 1):
        a = _input(z, q * gap, w[q], inverse, False)
        b = _input(z, (radix - q) * gap, w[radix - q], inverse, False)
        _store(spare, q * STRIP, a + b, False)
        _store(spare, (radix - q) * STRIP, times_i(a - b), False)
        total += a + b
    _store(z, 0, total, inverse)
    for mode in range(1, radix // 2 + 1):
        even, odd, root = first, complex_of(0.0, 0.0), 0
        for q in range(1, radix // 2 + 1):
            root += mode - (radix if root + mode >= radix else 0)  # q · mode, modulo the radix
            even += _load(spare, q * STRIP, False) * roots[root].real
            odd += _load(spare, (radix - q) * STRIP, False) * roots[root].imag
        _output(z, mode * gap, even + odd, w[mode], inverse, False)
        _output(z, (radix - mode) * gap, even - odd, w[radix - mode], inverse, False)


@inline
def _run_passes(transform: Transform, z: Pointer, spare: Pointer, inverse: bool) -> None:
    passes, twiddles = transform.passes, transform.twiddles
    for step in range(len(passes)):
        which = len(passes) - 1 - step if inverse else step
        radix, groups = passes[which, _RADIX], passes[which, _GROUPS]
        stride, first_twiddle = passes[which, _STRIDE] * STRIP, passes[which, _FIRST_TWIDDLE]
        gap = groups * stride
        for start in range(0, transform.points * STRIP, radix * gap):
            for group in range(groups):
                w, plain = twiddles[first_twiddle + group * radix :], group == 0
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
                        roots = twiddles[first_twiddle + groups * radix :][:radix]
                        _any_odd_radix(at, gap, w, roots, spare, inverse)


@part
def forward(transform: Transform, z: Pointer, spare: Pointer) -> None:
    """From points to modes, in `z`. `spare` is room for as many entries as the largest radix."""
    _run_passes(transform, z, spare, False)


@part
def backward(transform: Transform, z: Pointer, spare: Pointer) -> None:
    """From modes to points, in `z`. `spare` is room for as many entries as the largest radix."""
    _run_passes(transform, z, spare, True)


@Kernel
def modes_to_points(plan: Plan, modes: np.ndarray, values: np.ndarray, scratch: np.ndarray) -> None:
    """Fill the real `values` (points, quantities) from their `modes` (modes, quantities).

    There may be only the first of the points.
    """
    z, points = pointer(scratch), plan.transform.points
    for first in range(0, modes.shape[1], LANES):
        lanes = min(LANES, modes.shape[1] - first)
        for index in range(0, points * STRIP, LANES):
            store(z, index, splat(0.0))
        for mode in range(len(modes)):
            plus, minus = plan.entries[mode, PLUS] * STRIP, plan.entries[mode, MINUS] * STRIP
            for lane in range(lanes):
                value = modes[mode, first + lane]
                z[plus + lane], z[plus + LANES + lane] = value.real, value.imag
                z[minus + lane], z[minus + LANES + lane] = value.real, -value.imag
        backward(plan.transform, z, advance(z, (points + 1) * STRIP))
        for point in range(len(values)):
            for lane in range(lanes):
                values[point, first + lane] = z[point * STRIP + lane]


@Kernel
def points_to_modes(plan: Plan, values: np.ndarray, modes: np.ndarray, scratch: np.ndarray) -> None:
    """Fill the `modes` (modes, quantities) of the real `values` (points, quantities)."""
    z, points = pointer(scratch), plan.transform.points
    for first in range(0, modes.shape[1], LANES):
        lanes = min(LANES, modes.shape[1] - first)
        for point in range(points):
            store(z, point * STRIP, splat(0.0))
            store(z, point * STRIP + LANES, splat(0.0))
            for lane in range(lanes):
                z[point * STRIP + lane] = values[point, first + lane]
        forward(plan.transform, z, advance(z, (points + 1) * STRIP))
        for mode in range(len(modes)):
            plus = plan.entries[mode, PLUS] * STRIP
            for lane in range(lanes):
                modes[mode, first + lane] = complex(z[plus + lane] / points, z[plus + LANES + lane] / points)
