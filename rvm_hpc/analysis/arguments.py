"""The arguments of fits and figures: what each should be, and values that are given with a unit."""

import functools
import inspect
import reprlib
from collections.abc import Callable, Collection, Mapping
from math import inf, isnan
from numbers import Real
from os import PathLike
from typing import Any, ParamSpec, TypeVar

import numpy as np

from rvm_hpc.analysis.plots.choices import FORMATS, MOVIES, STYLES, UNITS
from rvm_hpc.case.units import KINDS, Reference
from rvm_hpc.errors import CaseError

Value = float | str  # a number in the units of the code, or a number and a unit, such as "2 ps"

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")
_Rule = tuple[Callable[[Any], bool], str]  # a test, and what passes it


def is_number(value: Any) -> bool:
    """Arrays of no dimensions count, since that is how a history gives one of its times."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    return isinstance(value, Real) and not isinstance(value, bool)


def is_list(value: Any) -> bool:
    return (
        isinstance(value, Collection)
        and not isinstance(value, str | Mapping)
        and getattr(value, "ndim", 1) > 0
    )


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_value(value: Any) -> bool:
    return _is_text(value) or is_number(value)


def _is_names(value: Any) -> bool:
    return _is_text(value) or (is_list(value) and all(map(_is_text, value)))


def _is_limits(value: Any) -> bool:
    return isinstance(value, Mapping) and all(
        is_list(ends) and len(ends) == 2 and all(end is None or _is_value(end) for end in ends)
        for ends in value.values()
    )


def _one_of(choices: Collection[str]) -> _Rule:
    return lambda value: _is_text(value) and value in choices, f"one of {', '.join(map(repr, choices))}"


_FIELD: _Rule = (_is_text, 'the name of a field or a moment, such as "Ex" or "density"')
_TIME: _Rule = (_is_value, 'a number, or a time with its unit, such as "2 ps"')
_RULES: dict[str, _Rule] = {
    "field": _FIELD,
    "name": _FIELD,
    "species": (_is_text, 'the name of a species, such as "electrons"'),
    "mode": (
        lambda value: is_number(value) or (is_list(value) and all(map(is_number, value))),
        "a whole number, or one for each axis, such as (1, 2)",
    ),
    "time": _TIME,
    "start": _TIME,
    "end": _TIME,
    "near": (_is_value, 'a number, or a frequency with its unit, such as "375 THz"'),
    "view": (_is_names, 'one or two axes of f, such as ("x", "px")'),
    "only": (_is_names, 'a list of kinds of figure, such as ["overview"]'),
    "log": (lambda value: isinstance(value, int | np.bool_), "True or False"),
    "limits": (_is_limits, 'a dictionary of lower and upper limits, such as {"px": (-2, 2), "f": (0, None)}'),
    "fps": (
        lambda value: is_number(value) and 0.01 <= value < inf,
        "a number of frames a second, such as 24",
    ),
    "path": (lambda value: isinstance(value, str | PathLike), 'the name of a file, such as "f.mp4"'),
    "output": (lambda value: isinstance(value, str | PathLike), "the name of a folder"),
    "format": _one_of(FORMATS),
    "movie": _one_of(MOVIES),
    "style": _one_of(STYLES),
    "units": _one_of(UNITS),
}


def checked(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Give a `CaseError` for an argument that is missing, unknown, or not what its name asks for."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def with_checks(*arguments: _Parameters.args, **keywords: _Parameters.kwargs) -> _Result:
        try:
            given = signature.bind(*arguments, **keywords).arguments
        except TypeError as error:
            raise CaseError(f"{function.__name__}: {error}. It takes {_usage(signature)}.") from None
        for name, value in given.items():
            if name in _RULES and not (value is None and signature.parameters[name].default is None):
                passes, wanted = _RULES[name]
                if not passes(value):
                    raise CaseError(f"{name} should be {wanted}, not {reprlib.repr(value)}.")
        return function(*arguments, **keywords)

    return with_checks


def _usage(signature: inspect.Signature) -> str:
    return ", ".join(
        name + "=" * (one.kind == one.KEYWORD_ONLY) for name, one in signature.parameters.items()
    )


def names_in(names: str | Collection[str] | None) -> list[str]:
    """From a list, or from text such as "x,px"."""
    return names.replace(",", " ").split() if isinstance(names, str) else [] if names is None else list(names)


def plain_number(given: Value) -> float | None:
    """The number, even if it is written as text, or None if there is more to it."""
    try:
        return float(given)
    except ValueError:
        return None


def in_code_units(
    given: Value | None, kind: str, reference: Reference | None, is_si: bool = False
) -> float | None:
    """A value that measures one of `KINDS`. A plain number is in the units of the code, unless it `is_si`."""
    if given is None:
        return None
    if (number := plain_number(given)) is not None:
        if isnan(number):
            raise CaseError(f"The {kind} should be a number, not nan.")
        return number / reference.in_si(KINDS[kind].unit)[0] if is_si and reference else number
    if reference is None:
        raise CaseError(f"The {kind} {given!r} should be a plain number, since the case has no [units].")
    try:
        return reference.to_code(str(given), kind)
    except ValueError as error:
        reason = str(error).replace("this key needs", "it should be")
        raise CaseError(f"The {kind} cannot be read: {reason}") from None
