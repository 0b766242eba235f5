"""The sums over momentum of one mode of f, and of v times it."""

from functools import reduce
from operator import add, mul
from typing import Any

from llvmlite import ir
from numba import types

from rvm_hpc.kernels.runtime.compile import REGISTER
from rvm_hpc.kernels.simd.lanes import Complex, Real, primitive
from rvm_hpc.kernels.simd.operations import read, split, sum_each, write
from rvm_hpc.kernels.sums import MOMENTS


@primitive(types.void)
def add_moments(
    builder: ir.IRBuilder, moments: Any, mode: Any, a: Complex, b: Complex, va: list[Real], vb: list[Real]
) -> None:
    """Add to a mode's moments those of two vectors of columns, whose velocities are `va` and `vb`."""
    parts = [_registers(a.real, b.real), _registers(a.imag, b.imag)]
    sums = [reduce(add, part) for part in parts]
    for component in zip(va, vb, strict=True):
        sums += [reduce(add, map(mul, _registers(*component), part)) for part in parts]
    sums += [sums[0].like(0)] * (2 * MOMENTS - len(sums))
    index = builder.mul(mode, mode.type(2 * MOMENTS))
    write(builder, moments, index, read(builder, moments, index, 2 * MOMENTS) + sum_each(sums))


def _registers(a: Real, b: Real) -> list[Real]:
    return split(a, REGISTER) + split(b, REGISTER)
