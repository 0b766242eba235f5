"""How the passes store feet: as whole cells that can be read as integers, and a fraction."""

from typing import Any, NamedTuple

from llvmlite import ir

from ..simd.lanes import INT64, LANE_BITS, REAL, Pointer, Real, primitive
from ..simd.numbers import EPSILON, IS_SINGLE
from ..simd.operations import read, write

_ROUNDER = 1.5 / EPSILON  # added to a number, it leaves the nearest integer in the low bits
_SPARE_BITS = 10 if IS_SINGLE else 32  # the high bits of that sum, which are not the integer's


class Feet(NamedTuple):
    """Two arrays, with one number in each for every foot."""

    wholes: Pointer  # the cells from its node to the node below it, plus `_ROUNDER`
    fractions: Pointer  # its place within that cell, from −½ to ½


def write_feet(builder: ir.IRBuilder, feet: Feet, index: Any, cells_less_half: Real) -> None:
    """Store feet, given how many cells from their nodes they lie, less one half."""
    whole = cells_less_half + _ROUNDER
    write(builder, feet.wholes, index, whole)
    write(builder, feet.fractions, index, cells_less_half - (whole - _ROUNDER))


@primitive(REAL)
def load_feet(builder: ir.IRBuilder, feet: Feet, index: Any) -> Real:
    """What `write_feet` was given."""
    return (read(builder, feet.wholes, index) - _ROUNDER) + read(builder, feet.fractions, index)


def whole_bits(builder: ir.IRBuilder, feet: Feet, foot: Any) -> Any:
    """A foot's `wholes` as an integer. Two of those differ by the whole cells between their feet."""
    return builder.bitcast(builder.load(builder.gep(feet.wholes, [foot])), LANE_BITS)


def whole_cells(builder: ir.IRBuilder, feet: Feet, foot: Any) -> Any:
    """The cells from a foot's node to the node below it, as an integer."""
    spare = LANE_BITS(_SPARE_BITS)
    return builder.sext(builder.ashr(builder.shl(whole_bits(builder, feet, foot), spare), spare), INT64)
