"""The sums over momentum of one mode of f, and of v times it."""

from functools import reduce
from operator import add, mul
from typing import Any

from llvmlite import ir
from numba import types

from rvm_hpc.kernels.compile import REGISTER
from rvm_hpc.kernels.lanes import Complex, Real, primitive
from rvm_hpc.kernels.simd import concatenate, read, split, write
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
    write(builder, moments, index, read(builder, moments, index, 2 * MOMENTS) + _sum_each(sums))


def _registers(a: Real, b: Real) -> list[Real]:
    return split(a, REGISTER) + split(b, REGISTER)


def _sum_each(registers: list[Real]) -> Real:
    """One vector whose lane i is the sum of register i. The shuffles are those that CPUs do in one go."""
    count = len(registers)
    low = [lane + other for lane in range(0, REGISTER, 2) for other in (0, REGISTER)]
    high = [lane + 1 for lane in low]
    while len(registers) * REGISTER > count:
        pairs = zip(registers[::2], registers[1::2], strict=True)
        registers = [a.pick(low, b) + a.pick(high, b) for a, b in pairs]
        low = [lane + other for lane in range(0, 2 * REGISTER, 4) for other in (0, 1)]
        high = [lane + 2 for lane in low]
    return concatenate(registers)
