"""A parsed formula with its names resolved and its constant parts worked out, ready to run on arrays."""

import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rvm_hpc.case.formulas.functions import FUNCTIONS, Function
from rvm_hpc.case.formulas.parser import Call, Operator, parse
from rvm_hpc.case.formulas.readings import checked_reading, kinds_not_hidden, readings_among
from rvm_hpc.case.formulas.scope import AlreadyReported, Scope
from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES, VARIABLES, nearest, suggestion
from rvm_hpc.case.quantities import number_and_unit
from rvm_hpc.case.tabulated.interpolant import Interpolant

_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": operator.pow,  # unlike np.power, this squares by multiplying
    "negative": np.negative,
}
_COMPARE = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
_ALL_VALUES = "*"  # as a step, it pushes the values of all variables, for a function that reads them itself
_FILE_NAME = re.compile(r".*\.(np[yz]|csv|tsv|txt|dat|h5|hdf5?|nc|cdf|mat|xlsx?)\s*", re.IGNORECASE)


class Apply(NamedTuple):
    """A step that replaces the top `operands` entries of the stack by a function of them."""

    function: Callable[..., Any]
    operands: int


# A float pushes that number onto the stack, and a string the value of that variable.
Step = float | str | Apply


@dataclass(frozen=True)
class Program:
    """The steps of a formula in postfix order. Call it with the values of its variables; any other is 0."""

    steps: tuple[Step, ...]
    variables: frozenset[str] = frozenset()
    analytic: bool = True  # whether it may be continued to complex momentum

    def __call__(self, values: Mapping[str, Any]) -> Any:
        stack: list[Any] = []
        for step in self.steps:
            if isinstance(step, Apply):
                stack[-step.operands :] = [step.function(*stack[-step.operands :])]
            elif isinstance(step, str):
                stack.append(values if step == _ALL_VALUES else values.get(step, np.float64(0)))
            else:
                stack.append(step)
        return stack[0]

    def at(self, values: Mapping[str, float]) -> "Program":
        """With these variables as constants, and all that follows from them worked out."""
        stack: list[Program] = []
        for step in self.steps:
            if isinstance(step, Apply):
                stack.append(_apply(step.function, _pop(stack, step.operands), self.analytic))
            elif isinstance(step, str) and step not in values:
                stack.append(Program((step,), frozenset([step])))
            else:
                stack.append(Program((values[step] if isinstance(step, str) else step,)))
        return stack[0]

    def outside_a_table(self, point: Mapping[str, Any]) -> str | None:
        """The message of the first table that has no value for this one point, if there is such a table."""
        messages: list[str | None] = []

        def evaluate_and_note(table: Interpolant, *arguments: Any) -> Any:
            messages.append(table.why_outside(*arguments))
            return table(*arguments)

        def watched(step: Step) -> Step:
            if isinstance(step, Apply) and isinstance(step.function, Interpolant):
                return Apply(partial(evaluate_and_note, step.function), step.operands)
            return step

        with np.errstate(all="ignore"):
            Program(tuple(map(watched, self.steps)))(point)
        return next(filter(None, messages), None)


def compile_value(text: str, scope: Scope) -> Program:
    """The program of a whole value: a formula or else, in a case with units, a number and a unit."""
    try:
        return compile_formula(text, scope)
    except ValueError as error:
        if _FILE_NAME.fullmatch(text):
            raise ValueError(
                'a formula cannot be a file. Give the file under [tables], as in tables.data.file = "f.csv", '
                "and call it here, as in data(px). A table is CSV, .xlsx, netCDF or HDF5, with its "
                "coordinates."
            ) from None
        if isinstance(error, AlreadyReported) or not number_and_unit(text):
            raise
        if scope.measures is None:  # the units are faulty
            raise AlreadyReported from None
        if scope.units is None:
            raise ValueError(f"{error} A number with a unit needs a [units] table.") from None
    return Program((scope.units.to_code(text, scope.measures),))


def compile_formula(text: str, scope: Scope) -> Program:
    """The program of a formula. Raises ValueError, with the cause and the cure."""
    stack: list[Program] = []
    for operation in parse(text, kinds_not_hidden(scope)):
        if isinstance(operation, float):
            stack.append(Program((operation,)))
        elif isinstance(operation, str):
            stack.append(_name(operation, scope))
        elif isinstance(operation, Operator):
            stack.append(_operator(operation.symbol, _pop(stack, operation.operands)))
        else:
            stack.append(_call(operation, _pop(stack, len(operation.keywords)), scope))
    return stack[0]


def _pop(stack: list[Program], count: int) -> list[Program]:
    return [stack.pop() for _ in range(count)][::-1]


def _name(name: str, scope: Scope) -> Program:
    """The program of a variable, a reading or a constant."""
    if readings_among(frozenset([name])):
        variable = checked_reading(name, scope)
        return Program((variable,), frozenset([variable]))
    if name in scope.variables:
        momenta = scope.momentum_axes if name == "gamma" else ()
        return Program((name,), frozenset((name, *momenta)))
    if name in scope.constants:
        value = scope.constants[name]
        if value is None:
            raise AlreadyReported
        return Program((value,))
    if name in VARIABLES:
        cure = (
            f"It may depend on {' '.join(scope.variables)}." if scope.variables else "It must be a constant."
        )
        raise ValueError(f"this formula cannot depend on {name}. {cure}")
    if name in scope.tables or name in FUNCTIONS:
        raise ValueError(f"{name} is a function. Write {_signature(name, _function(name, scope))}.")
    match = nearest(name, [*FUNCTIONS, *scope.tables, *scope.constants, *scope.variables])
    cure = f"Did you mean {match}? If not, define" if match else "Define"
    raise ValueError(
        f"unknown name {name[:40]!r}. {cure} it in [parameters], above any parameter that uses it."
    )


def _operator(symbol: str, operands: list[Program]) -> Program:
    if symbol in _ARITHMETIC:
        return _apply(_ARITHMETIC[symbol], operands)
    return _apply(partial(_compare, symbol.split()), operands, analytic=False)


def _compare(symbols: list[str], *operands: Any) -> Any:
    """1 where every link of a chain such as 0 < x <= 1 holds, else 0: numbers, so that they add up."""
    result = 1.0
    for symbol, left, right in zip(symbols, operands, operands[1:], strict=False):
        result = result * _COMPARE[symbol](left, right)
    return result


def _call(call: Call, given: list[Program], scope: Scope) -> Program:
    name = call.name
    _refuse_missing_star(name, given, scope)
    function = _function(name, scope)
    operands = _in_order(call, given, function)
    variables = frozenset[str]().union(*(operand.variables for operand in operands))
    allowed = set(function.arguments_vary_with)
    if allowed:  # readings vary with space
        allowed |= readings_among(variables)
    if forbidden := variables - allowed:
        cure = f"Write {_signature(name, function)}."
        raise ValueError(f"the arguments of {name} cannot depend on {min(forbidden)}. {cure}")
    if table := scope.tables.get(name):
        return _call_table(table, operands)
    if not function.reads:
        return _apply(function.evaluate, operands, function.analytic)
    reads = frozenset(function.reads) & frozenset(scope.variables)
    if not reads:
        place = "a formula of space" if function.reads == SPACE_AXES else "a species' f"
        raise ValueError(f"{name} has no meaning here. Use it in {place}.")
    return _apply(partial(function.evaluate, scope), [Program((_ALL_VALUES,), reads), *operands])


def _call_table(table: Interpolant, arguments: list[Program]) -> Program:
    arguments = [
        arguments[index] for index in table.argument_of_each_axis([one.variables for one in arguments])
    ]
    is_constant = not any(argument.variables for argument in arguments)
    if is_constant and (message := table.why_outside(*(argument({}) for argument in arguments))):
        raise ValueError(message)
    return _apply(table, arguments, analytic=False)


def _refuse_missing_star(name: str, given: list[Program], scope: Scope) -> None:
    """A parameter or a variable before brackets, as in k(x + 1), may have been meant as a product."""
    is_a_number = name in scope.constants or name in VARIABLES
    # A parameter hides only a function of one argument, so kappa(T, kappa) is still a call.
    is_surely_a_call = name in FUNCTIONS and len(given) >= 2
    if name == "gamma":
        if name in scope.variables and any(one.variables for one in given):
            raise ValueError(
                "gamma is the Lorentz factor here. For a product write gamma*(...), and for the gamma "
                "function of a variable, exp(loggamma(...))."
            )
    elif is_a_number and not is_surely_a_call:
        hidden = ", or rename the parameter that hides the function" if name in FUNCTIONS else ""
        raise ValueError(f"{name} is not a function here. For a product write {name}*(...){hidden}.")


def _function(name: str, scope: Scope) -> Function:
    if name in scope.tables:
        if (table := scope.tables[name]) is None:
            raise AlreadyReported
        return Function(table, tuple("abcd"[: len(table.axes)]), analytic=False)
    if name not in FUNCTIONS:
        cure = "Did you mean log?" if name == "ln" else suggestion(name, [*FUNCTIONS, *scope.tables])
        raise ValueError(f"unknown function {name[:40]!r}. {cure}")
    return FUNCTIONS[name]


def _in_order(call: Call, given: list[Program], function: Function) -> list[Program]:
    """A call's arguments in the function's own order, with defaults for those left out."""
    positional = call.keywords.count(None)
    names = [*function.arguments[:positional], *call.keywords[positional:]]
    bound: dict[str | None, Program] = {
        name: Program((float(value),)) for name, value in function.defaults_by_name.items()
    }
    bound.update(zip(names, given, strict=False))
    if len(set(names)) != len(given) or set(bound) != set(function.arguments):
        raise ValueError(
            f"the arguments do not fit {_signature(call.name, function)}. Check their names and number, "
            "and write decimals with a point."
        )
    return [bound[name] for name in function.arguments]


def _signature(name: str, function: Function) -> str:
    """How a function is called, as in "noise(seed, modes=4)"."""
    defaults = function.defaults_by_name
    arguments = (f"{one}={defaults[one]}" if one in defaults else one for one in function.arguments)
    return f"{name}({', '.join(arguments)})"


def _apply(function: Callable[..., Any], operands: list[Program], analytic: bool = True) -> Program:
    """The program of a function of the operands. If they are constants, it is worked out now."""
    variables = frozenset[str]().union(*(operand.variables for operand in operands))
    if not variables:
        with np.errstate(all="ignore"):
            return Program((float(function(*(np.float64(operand({})) for operand in operands))),))
    steps: tuple[Step, ...] = sum((operand.steps for operand in operands), ())
    keeps_analytic = analytic or variables.isdisjoint(MOMENTUM_AXES)
    return Program(
        steps=(*steps, Apply(function, len(operands))),
        variables=variables,
        analytic=keeps_analytic and all(operand.analytic for operand in operands),
    )
