"""A formula as a product of two, so that the factors which hold momentum need be worked out only once."""

from copy import copy

import numpy as np

from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.formulas.program import Program, Step
from rvm_hpc.case.names import MOMENTUM_AXES

_OF_MOMENTUM = {*MOMENTUM_AXES, "gamma"}

Steps = tuple[Step, ...]


def amplitude_and_shape(formula: Formula) -> tuple[Formula, Formula]:
    """The product of the factors without momentum, and that of the rest. A callable is all shape."""
    amplitude, shape = (1.0,), (1.0,)
    if not isinstance(program := formula._evaluate, Program):
        return _with_steps(formula, amplitude), formula
    for steps, operation in _factors(program.steps, np.multiply):
        if _OF_MOMENTUM & _variables(formula, steps):
            shape += (*steps, (operation, 2))  # type: ignore[assignment]
        else:
            amplitude += (*steps, (operation, 2))  # type: ignore[assignment]
    return _with_steps(formula, amplitude), _with_steps(formula, shape)


def _factors(steps: Steps, operation: np.ufunc) -> list[tuple[Steps, np.ufunc]]:
    """Each with the operation, multiplying or dividing, by which it enters."""
    found = []
    while isinstance(last := steps[-1], tuple) and last[0] in (np.multiply, np.divide):
        start, needed = len(steps) - 1, 1
        while needed:
            start -= 1
            needed += step[1] - 1 if isinstance(step := steps[start], tuple) else -1
        found += _factors(steps[start:-1], np.multiply if last[0] is operation else np.divide)
        steps = steps[:start]
    return [*found, (steps, operation)]


def _variables(formula: Formula, steps: Steps) -> frozenset[str]:
    named = {step for step in steps if isinstance(step, str)}
    if named - formula.variables:  # a function that reads space or momentum for itself
        named |= formula.variables - {"t"}
    return formula.variables & named


def _with_steps(formula: Formula, steps: Steps) -> Formula:
    factor = copy(formula)
    factor.variables = _variables(formula, steps)
    factor._evaluate = Program(steps, factor.variables)
    return factor
