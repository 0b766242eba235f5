"""Vectors of `LANES` numbers as Numba values, so that no loop depends on the auto-vectoriser.

In a kernel, real and complex vectors take + − × and mix with plain numbers. A function marked
`@primitive` runs at compile time on `Real` and `Complex` stand-ins, whose arithmetic writes LLVM
instructions, so its Python loops unroll.
"""

import inspect
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    make_attribute_wrapper,
    models,
    register_model,
    type_callable,
)

from rvm_hpc.kernels.runtime.compile import LANES

Vector = Any  # the type of a vector in a kernel's annotations
Pointer = Any

DOUBLE = ir.DoubleType()
INT32 = ir.IntType(32)
VECTOR = ir.VectorType(DOUBLE, LANES)


class _RealType(types.Type):
    pass


class _ComplexType(types.Type):
    pass


REAL, COMPLEX = _RealType("RealLanes"), _ComplexType("ComplexLanes")


@register_model(_RealType)
class _RealModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, VECTOR)


@register_model(_ComplexType)
class _ComplexModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("real", REAL), ("imag", REAL)])


make_attribute_wrapper(_ComplexType, "real", "real")
make_attribute_wrapper(_ComplexType, "imag", "imag")


def _arithmetic(instruction: str, reflected: bool = False) -> Callable[["Real", Any], "Real"]:
    def apply(self: "Real", other: Any) -> "Real":
        if isinstance(other, Complex):
            return NotImplemented
        operands = self.value, self.like(other).value
        emit = getattr(self.builder, instruction)
        return Real(self.builder, emit(*operands[:: -1 if reflected else 1], flags=["contract"]))

    return apply


class Real:
    """An LLVM vector of doubles, while code is being written."""

    def __init__(self, builder: ir.IRBuilder, value: Any) -> None:
        self.builder, self.value = builder, value

    __add__, __radd__ = _arithmetic("fadd"), _arithmetic("fadd", reflected=True)
    __sub__, __rsub__ = _arithmetic("fsub"), _arithmetic("fsub", reflected=True)
    __mul__, __rmul__ = _arithmetic("fmul"), _arithmetic("fmul", reflected=True)
    __truediv__ = _arithmetic("fdiv")

    def __neg__(self) -> "Real":
        return Real(self.builder, self.builder.fneg(self.value))

    def __len__(self) -> int:
        return self.value.type.count

    def like(self, other: Any) -> "Real":
        """`other` as a vector of this length."""
        if isinstance(other, Real):
            return other
        return Real(self.builder, ir.Constant(self.value.type, [float(other)] * len(self)))

    def pick(self, lanes: Sequence[int], other: "Real | None" = None) -> "Real":
        """The given lanes, counting on through `other`."""
        mask = ir.Constant(ir.VectorType(INT32, len(lanes)), list(lanes))
        second = self if other is None else other
        return Real(self.builder, self.builder.shuffle_vector(self.value, second.value, mask))

    def call(self, name: str) -> "Real":
        """One of LLVM's functions, on every lane."""
        return Real(
            self.builder, call_llvm(self.builder, f"{name}.v{len(self)}f64", self.value.type, self.value)
        )


class Complex:
    def __init__(self, real: Real, imag: Real) -> None:
        self.real, self.imag = real, imag

    def __add__(self, other: "Complex") -> "Complex":
        return Complex(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: "Complex") -> "Complex":
        return Complex(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: "Complex | Real") -> "Complex":
        if isinstance(other, Real):
            return Complex(self.real * other, self.imag * other)
        return Complex(
            self.real * other.real - self.imag * other.imag, self.real * other.imag + self.imag * other.real
        )

    __rmul__ = __mul__


def call_llvm(builder: ir.IRBuilder, name: str, result: Any, *args: Any) -> Any:
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), args)


def broadcast(builder: ir.IRBuilder, scalar: Any) -> Real:
    first = builder.insert_element(ir.Constant(VECTOR, ir.Undefined), scalar, INT32(0))
    return Real(builder, first).pick([0] * LANES)


def _stand_in(context: Any, builder: ir.IRBuilder, kind: Any, value: Any) -> Any:
    """Floats become vectors, tuples become lists, and integers and pointers stay LLVM values."""
    if isinstance(kind, _RealType):
        return Real(builder, value)
    if isinstance(kind, types.Float):
        return broadcast(builder, value)
    if isinstance(kind, _ComplexType | types.Complex):
        make = Real if isinstance(kind, _ComplexType) else broadcast
        return Complex(*(make(builder, builder.extract_value(value, i)) for i in range(2)))
    if isinstance(kind, types.BaseTuple):
        return [_stand_in(context, builder, k, builder.extract_value(value, i)) for i, k in enumerate(kind)]
    if isinstance(kind, types.Integer):
        return context.cast(builder, value, kind, types.int64)
    return value


def _llvm_value(context: Any, builder: ir.IRBuilder, result: Any) -> Any:
    if isinstance(result, Complex):
        return cgutils.make_anonymous_struct(builder, [result.real.value, result.imag.value])
    if result is None:
        return context.get_dummy_value()
    return result.value if isinstance(result, Real) else result


def primitive(result: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make `function(builder, *stand_ins)` callable in kernels, without its first argument."""

    def decorate(function: Callable[..., Any]) -> Any:
        def write(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
            args = (_stand_in(context, builder, *pair) for pair in zip(signature.args, values, strict=True))
            return _llvm_value(context, builder, function(builder, *args))

        def typer(_context: Any, *kinds: Any) -> Any:
            return result(*map(types.unliteral, kinds)), write

        typer.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
        typer.__name__ = function.__name__
        return intrinsic(typer)

    return decorate


def _define_operator(operation: Callable[..., Any], meaning: Callable[..., Any]) -> None:
    def result_type(*kinds: Any) -> Any:
        if not any(isinstance(kind, _RealType | _ComplexType) for kind in kinds):
            return None
        return COMPLEX if any(isinstance(kind, _ComplexType | types.Complex) for kind in kinds) else REAL

    def write(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        args = []
        for kind, value in zip(signature.args, values, strict=True):
            if isinstance(kind, types.Integer):
                kind, value = types.float64, context.cast(builder, value, kind, types.float64)
            args.append(_stand_in(context, builder, kind, value))
        return _llvm_value(context, builder, meaning(*args))

    if operation is operator.neg:
        type_callable(operation)(lambda _context: lambda a: result_type(a))
        lower_builtin(operation, _RealType)(write)
        return
    type_callable(operation)(lambda _context: lambda a, b: result_type(a, b))
    for vector in (_RealType, _ComplexType):
        for other in (_RealType, _ComplexType, types.Number):
            lower_builtin(operation, vector, other)(write)
        lower_builtin(operation, types.Number, vector)(write)


for _name in ("add", "sub", "mul", "truediv"):
    _define_operator(getattr(operator, _name), getattr(operator, _name))
    _define_operator(getattr(operator, f"i{_name}"), getattr(operator, _name))
_define_operator(operator.neg, operator.neg)
