"""Products of small matrices, whose inner length is one of a few, so that it can be unrolled."""

from functools import reduce
from operator import add, mul
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils

from rvm_hpc.kernels.runtime.compile import shared

from ..simd.lanes import INT64, Pointer, primitive
from ..simd.numbers import REGISTER
from ..simd.operations import read, write
from ..simd.registers import in_every_lane
from .stored_feet import Feet, write_feet

INNER_LENGTHS = range(4, 13, 2)  # with longer ones, a series costs as much as solving for every foot


class Matrix(NamedTuple):
    start: Pointer | Feet  # only a product may be feet
    pitch: Any  # numbers from row to row


@shared
def multiply(product: Matrix, left: Matrix, right: Matrix, rows: int, inner: int, columns: int) -> None:
    """In NumPy, `product[:rows, :columns] = left[:rows, :inner] @ right[:inner, :columns]`.

    `inner` is one of `INNER_LENGTHS`, and `columns` is rounded up to whole registers.
    """
    _multiply(product, left, right, rows, inner, columns)


@primitive(types.void)
def _multiply(
    builder: ir.IRBuilder, product: Matrix, left: Matrix, right: Matrix, rows: Any, inner: Any, columns: Any
) -> None:
    def index(matrix: Matrix, row: Any, column: Any) -> Any:
        return builder.add(builder.mul(row, matrix.pitch), column)

    put = write_feet if isinstance(product.start, Feet) else write
    done = builder.append_basic_block("done")
    switch = builder.switch(inner, done)
    for length in INNER_LENGTHS:
        case = builder.append_basic_block("length")
        switch.add_case(INT64(length), case)
        builder.position_at_end(case)
        with cgutils.for_range(builder, rows) as row:
            places = (builder.gep(left.start, [index(left, row.index, INT64(k))]) for k in range(length))
            weights = [in_every_lane(builder, builder.load(each)) for each in places]
            with cgutils.for_range_slice(builder, INT64(0), columns, INT64(REGISTER)) as (column, _):
                values = (
                    read(builder, right.start, index(right, INT64(k), column), REGISTER)
                    for k in range(length)
                )
                total = reduce(add, map(mul, weights, values))
                put(builder, product.start, index(product, row.index, column), total)
        builder.branch(done)
    builder.position_at_end(done)
