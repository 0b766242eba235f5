"""Vectors as Numba values, and primitives: functions that write LLVM instructions by hand.

In a kernel, real and complex vectors take + − × lane by lane, real ones take / too, and both mix with
numbers.

A function marked `@primitive` runs once, while a kernel is compiled. It is given `Real` and `Complex`
stand-ins for its arguments. Arithmetic on those computes nothing, but writes the instructions that will. So
its Python loops are unrolled, and its Python conditions are settled before the kernel runs.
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

from .numbers import IS_SINGLE, LANES, NUMBER

Vector = Any  # the type of a vector in a kernel's annotations
Pointer = Any  # and that of the address of a number

SINGLE, DOUBLE = ir.FloatType(), ir.DoubleType()
INT32, INT64 = ir.IntType(32), ir.IntType(64)
LANE, LANE_BITS = (SINGLE, INT32) if IS_SINGLE else (DOUBLE, INT64)  # a lane, and an integer of its size
VECTOR = ir.VectorType(LANE, LANES)


class _RealType(types.Type):
    pass


class _ComplexType(types.Type):
    pass


REAL, COMPLEX = _RealType(f"RealLanes[{NUMBER}]"), _ComplexType(f"ComplexLanes[{NUMBER}]")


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
    """The method of `Real` that writes an instruction, with `self` on its right if `reflected`."""

    def apply(self: "Real", other: Any) -> "Real":
        if isinstance(other, Complex):
            return NotImplemented
        left, right = (self.like(other), self) if reflected else (self, self.like(other))
        emit = getattr(self.builder, instruction)
        return Real(self.builder, emit(left.value, right.value, flags=["contract"]))

    return apply


class Real:
    """The stand-in for a real vector of any length. `value` is the LLVM value that will hold it."""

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
        """`other` as a vector of this length: a plain number goes in every lane."""
        if isinstance(other, Real):
            return other
        return Real(self.builder, ir.Constant(self.value.type, [float(other)] * len(self)))

    def pick(self, lanes: Sequence[int], other: "Real | None" = None) -> "Real":
        """In NumPy, `concatenate([self, other])[lanes]`."""
        mask = ir.Constant(ir.VectorType(INT32, len(lanes)), list(lanes))
        second = self if other is None else other
        return Real(self.builder, self.builder.shuffle_vector(self.value, second.value, mask))

    def call(self, name: str) -> "Real":
        """One of LLVM's functions, on every lane."""
        kind = self.value.type
        return Real(self.builder, call_llvm(self.builder, f"{name}.{suffix_of(kind)}", kind, self.value))

    def converted(self, number: Any) -> "Real":
        """As a vector of this LLVM type of number."""
        return Real(self.builder, _converted(self.builder, self.value, ir.VectorType(number, len(self))))


class Complex:
    """The stand-in for a complex vector."""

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
    """Write a call of the intrinsic function `llvm.NAME`, whose `result` is of the given LLVM type."""
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), args)


def suffix_of(vector: ir.VectorType) -> str:
    """How the names of LLVM's intrinsic functions spell a type."""
    return f"v{vector.count}{vector.element.intrinsic_name}"


def _converted(builder: ir.IRBuilder, value: Any, kind: Any) -> Any:
    is_wider = getattr(kind, "element", kind) == DOUBLE
    return builder.fpext(value, kind) if is_wider else builder.fptrunc(value, kind)


def broadcast(builder: ir.IRBuilder, scalar: Any) -> Real:
    """A vector with an LLVM number in every lane."""
    lane = _converted(builder, scalar, LANE)
    first = builder.insert_element(ir.Constant(VECTOR, ir.Undefined), lane, INT32(0))
    return Real(builder, first).pick([0] * LANES)


def _stand_in(context: Any, builder: ir.IRBuilder, kind: Any, value: Any) -> Any:
    """What a primitive is given for an argument of this Numba type.

    Floats become vectors, and integers and pointers stay LLVM values. A named tuple keeps its class, and any
    other tuple becomes a list.
    """
    if isinstance(kind, _RealType):
        return Real(builder, value)
    if isinstance(kind, types.Float):
        return broadcast(builder, value)
    if isinstance(kind, _ComplexType | types.Complex):
        make = Real if isinstance(kind, _ComplexType) else broadcast
        return Complex(*(make(builder, builder.extract_value(value, i)) for i in range(2)))
    if isinstance(kind, types.BaseTuple):
        items = [_stand_in(context, builder, k, builder.extract_value(value, i)) for i, k in enumerate(kind)]
        return kind.instance_class(*items) if isinstance(kind, types.BaseNamedTuple) else items
    if isinstance(kind, types.Integer):
        return context.cast(builder, value, kind, types.int64)
    return value


def _llvm_value(context: Any, builder: ir.IRBuilder, result: Any) -> Any:
    """What Numba is given for the result of a primitive."""
    if isinstance(result, Complex):
        return cgutils.make_anonymous_struct(builder, [result.real.value, result.imag.value])
    if result is None:
        return context.get_dummy_value()
    return result.value if isinstance(result, Real) else result


def primitive(result: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make `function(builder, *stand_ins)` callable in kernels, without its first argument.

    `result` is the Numba type of what it returns, or None for that of its first argument.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        def write(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
            args = (_stand_in(context, builder, *pair) for pair in zip(signature.args, values, strict=True))
            return _llvm_value(context, builder, function(builder, *args))

        def typer(*args: Any, **named: Any) -> Any:
            _context, *kinds = inspect.signature(function).bind(*args, **named).args
            return (kinds[0] if result is None else result)(*map(types.unliteral, kinds)), write

        typer.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
        typer.__name__ = function.__name__
        return intrinsic(typer)

    return decorate


def _define_operator(operation: Callable[..., Any], meaning: Callable[..., Any]) -> None:
    """Let kernels apply an `operation` such as += to vectors. It does what `meaning` does to stand-ins."""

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
