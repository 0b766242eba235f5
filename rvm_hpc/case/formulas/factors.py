"""A formula as a product of two, so that factors which do not change need be worked out only once."""

from collections.abc import Collection
from copy import copy

import numpy as np

from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.formulas.program import Apply, Program, Step
from rvm_hpc.case.names import MOMENTUM_AXES

_OF_MOMENTUM = {*MOMENTUM_AXES, "gamma"}

Steps = tuple[Step, ...]


def amplitude_and_shape(formula: Formula) -> tuple[Formula, Formula]:
    """The product of the factors without momentum, and that of the rest. A callable is all shape."""
    return split(formula, _OF_MOMENTUM)


def split(formula: Formula, variables: Collection[str]) -> tuple[Formula, Formula]:
    """The product of the factors that hold none of the `variables`, and that of the rest.

    A callable cannot be taken apart, and counts as holding them.
    """
    without: Steps = (1.0,)
    holding: Steps = (1.0,)
    if not isinstance(program := formula._evaluate, Program):
        return _with_steps(formula, without), formula
    for steps, operation in _factors(program.steps, np.multiply):
        if _variables(formula, steps).isdisjoint(variables):
            without += (*steps, Apply(operation, 2))
        else:
            holding += (*steps, Apply(operation, 2))
    return _with_steps(formula, without), _with_steps(formula, holding)


def terms_of(formula: Formula) -> list[Formula]:
    """Formulas whose sum it is. Each may then be split by itself."""
    if not isinstance(program := formula._evaluate, Program):
        return [formula]
    steps, terms = program.steps, []
    while isinstance(last := steps[-1], Apply) and last.function in (np.add, np.subtract):
        start = _start_of_last_operand(steps)
        sign = () if last.function is np.add else (-1.0, Apply(np.multiply, 2))
        terms.append(_with_steps(formula, (*steps[start:-1], *sign)))
        steps = steps[:start]
    return [_with_steps(formula, steps), *reversed(terms)]


def _factors(steps: Steps, operation: np.ufunc) -> list[tuple[Steps, np.ufunc]]:
    """The steps of each factor, with whether it multiplies or divides. The whole enters by `operation`."""
    found = []
    while isinstance(last := steps[-1], Apply) and last.function in (np.multiply, np.divide):
        start = _start_of_last_operand(steps)
        # Dividing by a divisor multiplies.
        found += _factors(steps[start:-1], np.multiply if last.function is operation else np.divide)
        steps = steps[:start]
    return [*found, (steps, operation)]


def _start_of_last_operand(steps: Steps) -> int:
    """The index of the first step of the last operand of the last step."""
    start, values_needed = len(steps) - 1, 1
    while values_needed:
        start -= 1
        step = steps[start]
        values_needed += (step.operands if isinstance(step, Apply) else 0) - 1
    return start


def _variables(formula: Formula, steps: Steps) -> frozenset[str]:
    """The variables of the formula on which these steps of it may depend."""
    named = {step for step in steps if isinstance(step, str)}
    if named - formula.variables:  # a function such as juttner, which reads space or momentum for itself
        named |= formula.variables - {"t"} - formula.readings
    return formula.variables & named


def _with_steps(formula: Formula, steps: Steps) -> Formula:
    factor = copy(formula)
    factor.variables = _variables(formula, steps)
    factor._evaluate = Program(steps, factor.variables)
    return factor
