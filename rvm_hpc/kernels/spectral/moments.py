"""The sums over momentum of one mode of f, and of v times it."""

from functools import reduce
from operator import add, mul
from typing import Any

from llvmlite import ir
from numba import types

from rvm_hpc.kernels.sums import MOMENTS

from ..simd.lanes import Complex, Real, primitive
from ..simd.numbers import REGISTER
from ..simd.operations import add_to, split, sum_each

MODE_SIZE = 2 * MOMENTS  # numbers: the real and the imaginary part of each moment in turn
MOMENTS_AHEAD = 32  # modes by which a prefetch of their moments leads


@primitive(types.void)
def add_moments(
    builder: ir.IRBuilder, moments: Any, mode: Any, a: Complex, b: Complex, va: list[Real], vb: list[Real]
) -> None:
    """Add to a mode's moments those of the two vectors of a strip, whose velocities are `va` and `vb`.

    With `moments` as a complex array, it equals

        moments[mode, 0] += a.sum() + b.sum()
        for axis in range(len(va)):
            moments[mode, 1 + axis] += (va[axis] * a).sum() + (vb[axis] * b).sum()
    """
    real_and_imaginary = [_registers(a.real, b.real), _registers(a.imag, b.imag)]
    sums = [reduce(add, part) for part in real_and_imaginary]
    for component in zip(va, vb, strict=True):
        sums += [reduce(add, map(mul, _registers(*component), part)) for part in real_and_imaginary]
    sums += [sums[0].like(0)] * (MODE_SIZE - len(sums))
    index = builder.mul(mode, mode.type(MODE_SIZE))
    add_to(builder, moments, index, sum_each(sums))


def _registers(a: Real, b: Real) -> list[Real]:
    return split(a, REGISTER) + split(b, REGISTER)
