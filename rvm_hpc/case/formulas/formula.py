"""A function of space, time and momentum that a user gave, as text or as a Python callable."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import copy
from typing import Any, TypeGuard

import numpy as np

from rvm_hpc.case.formulas.parser import names_in
from rvm_hpc.case.formulas.program import Program, compile_value
from rvm_hpc.case.formulas.readings import STAND_IN, kinds_not_hidden, reading, readings_among
from rvm_hpc.case.formulas.scope import Scope
from rvm_hpc.case.names import VARIABLES, suggestion
from rvm_hpc.errors import CaseError

CALLABLE_TEXT = "<Python callable>"


class Formula:
    """Call it with any of x, y, z, t, px, py and pz, as arrays that broadcast together. The rest are 0.

    The result broadcasts to the shape of the arguments, but need not have it. A fault raises CaseError.

    key        the dotted key that holds it, for messages
    text       its source, or CALLABLE_TEXT
    variables  the variables that it depends on, with its `readings`. Those have a stand-in if left out
    names      the variables and constants that appear in it
    analytic   whether it may be continued to complex momentum
    """

    def __init__(self, key: str, source: str | Callable[..., Any], scope: Scope) -> None:
        self.key = key
        self.is_callable = callable(source)
        self._scope = scope
        self._stand_ins: Mapping[str, float] = {}
        self._evaluate: Callable[[Mapping[str, Any]], Any]
        if callable(source):
            self._evaluate = function = _PythonFunction(source, scope)
            self.text, self.variables, self.analytic = CALLABLE_TEXT, function.variables, False
            self.names = frozenset((*function.names, *function.constants))
        elif source == CALLABLE_TEXT:
            raise ValueError(
                "this was a Python callable, which a file cannot hold. "
                "Run or resume the case from Python, or put a formula here."
            )
        else:
            self._evaluate = program = compile_value(source, scope)
            self.text, self.variables, self.analytic = source, program.variables, program.analytic
            self.names = frozenset()
            with suppress(ValueError):  # a number and a unit name nothing
                self.names = names_in(source, kinds_not_hidden(scope))

    @property
    def readings(self) -> frozenset[str]:
        """What it reads from the plasma, such as "density(ions)"."""
        return readings_among(self.variables)

    def at_temperatures(self, temperatures: Mapping[str, float]) -> "Formula":
        """A copy that takes these species' temperatures for its readings of them, if those are left out."""
        other = copy(self)
        other._stand_ins = {reading("temperature", name): value for name, value in temperatures.items()}
        return other

    def __call__(self, **values: Any) -> np.ndarray:
        result, arrays = self._evaluated(values)
        is_continued_analytically = any(array.dtype.kind == "c" for array in arrays.values())
        if not is_continued_analytically:
            self._require_finite(result, arrays)
        return result

    def where_defined(self, **values: Any) -> np.ndarray:
        """The same, but 0 where it is not finite. That is for a search, which goes where no run will."""
        result = self._evaluated(values)[0].real
        return np.where(np.isfinite(result), result, 0.0)

    def numbers_at(self, place: Mapping[str, float]) -> list[float]:
        """The finite constants that it is worked out from there. A callable shows only its parameters."""
        source = self._evaluate
        found = (
            source.at(place).steps
            if isinstance(source, Program)
            else map(self._scope.constants.get, sorted(self.names))
        )
        return [number for number in found if isinstance(number, float) and np.isfinite(number)]

    def _evaluated(self, values: Mapping[str, Any]) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The result, and the arguments as arrays."""
        values = {**{name: self._stand_ins.get(name, STAND_IN) for name in self.readings}, **values}
        arrays = {name: np.asarray(value, np.result_type(value, float)) for name, value in values.items()}
        with np.errstate(all="ignore"):
            if "gamma" in self.variables and "gamma" not in arrays:
                arrays["gamma"] = np.asarray(self._scope.gamma(arrays))
            try:
                return np.asarray(self._evaluate(arrays)), arrays
            except ValueError as error:
                raise CaseError(f"{self.key}: {error}") from error

    def try_out(self) -> None:
        """Raise ValueError for a fault that does not depend on the grid, such as a negative temperature."""
        if self.is_callable:
            return
        with np.errstate(all="ignore"):
            result = self._evaluate(dict.fromkeys((*self._scope.variables, *self.readings), np.zeros(1)))
        if not self.variables and not np.isfinite(result):
            raise ValueError(f"the value is {'NaN' if np.isnan(result) else 'infinite'}. Give a finite one.")

    def _require_finite(self, result: np.ndarray, values: Mapping[str, np.ndarray]) -> None:
        if result.dtype.kind == "c":
            raise CaseError(f"{self.key}: its values are complex. Return their real part.")
        if np.isfinite(result).all():
            return
        names = [name for name in values if name in self.variables]
        result, *axes = np.broadcast_arrays(result, *(values[name] for name in names))
        first_fault = np.argmin(np.isfinite(result))
        point = {name: axis.flat[first_fault] for name, axis in zip(names, axes, strict=True)}
        place = ", ".join(f"{name} = {value:g}" for name, value in point.items())
        if isinstance(self._evaluate, Program) and (message := self._evaluate.outside_a_table(point)):
            raise CaseError(f"{self.key}: {place or '0'} is outside a table: {message}")
        value = "NaN" if np.isnan(result.flat[first_fault]) else "infinity"
        raise CaseError(
            f"{self.key}: the formula gives {value}{' at ' if place else ''}{place}. Look for a division by "
            "zero, an overflow, or a root or logarithm of a negative number; where(condition, a, b) can step "
            "round a single point."
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and (self.text, self._scope) == (other.text, other._scope)

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"


def acts(formula: Formula | None) -> TypeGuard[Formula]:
    """Whether a formula is given, and is not plainly 0."""
    return formula is not None and bool(formula.is_callable or formula.variables or formula() != 0)


class _PythonFunction:
    """Passes a callable the variables and parameters that it names as arguments."""

    def __init__(self, function: Callable[..., Any], scope: Scope) -> None:
        self.function = function
        self.constants: dict[str, float | None] = {}
        self.names: set[str] = set()
        for name, argument in inspect.signature(function).parameters.items():
            has_default = argument.default is not argument.empty
            if argument.kind is argument.VAR_KEYWORD:
                self.names.update(scope.variables)
            elif argument.kind in (argument.POSITIONAL_ONLY, argument.VAR_POSITIONAL):
                raise ValueError("a callable is passed its arguments by name. Wrap it: lambda x: f(x).")
            elif name in scope.variables or (name in VARIABLES and not has_default):
                self.names.add(name)
            elif has_default:
                continue
            elif name in scope.constants:
                self.constants[name] = scope.constants[name]
            else:
                cure = suggestion(name, [*scope.variables, *scope.constants])
                raise ValueError(f"the callable's argument {name!r} is no variable or parameter. {cure}")
        momenta = scope.momentum_axes if "gamma" in self.names else ()
        self.variables = frozenset((*self.names, *momenta)) & frozenset(scope.variables)

    def __call__(self, values: Mapping[str, Any]) -> np.ndarray:
        arguments = {name: values.get(name, np.float64(0)) for name in self.names}
        try:
            result = np.asarray(self.function(**arguments, **self.constants))
            shape = np.broadcast_shapes(*(np.shape(value) for value in values.values()))
            np.broadcast_to(result, shape)  # only to raise if the shape is wrong
            return result * 1.0  # booleans and integers become floats
        except Exception as error:
            raise ValueError(
                f"the callable failed ({type(error).__name__}: {error}). It must take NumPy arrays "
                "that broadcast together, and return numbers of their shape."
            ) from error
