"""The kinds of value in a case, each read as generously as its meaning allows."""

import re
from collections.abc import Callable
from math import inf, isinf, isnan
from os import PathLike, fspath
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BeforeValidator, ValidationInfo

from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.formulas.program import compile_value
from rvm_hpc.case.formulas.scope import Scope
from rvm_hpc.case.names import shown, suggestion

T = TypeVar("T")

MAX_POINTS = 2**24
_ROUNDING = 1e-9  # by which the formula of a whole number may miss it


def number(value: Any, scope: Scope) -> float:
    """A number, or the value of a constant formula. It may be infinite."""
    if isinstance(value, str):
        is_infinity = value.strip().lower() in ("inf", "infinity") and value not in scope.constants
        result = inf if is_infinity else compile_value(value, scope)({})
    elif isinstance(value, int | float) and not isinstance(value, bool):
        result = float(str(value))  # unlike float(value), this takes an integer of any size
    else:
        raise ValueError(f"{shown(value)} is not a number. Give one number, or a formula in quotes.")
    if isnan(result):
        raise ValueError(f"{shown(value)} is NaN. Give a number.")
    return result


def formula(key: str, value: Any, scope: Scope) -> Formula:
    """A formula from its text, a number or a callable, tried once so that plain faults show at once."""
    if isinstance(value, Formula) and not value.is_callable:
        value = value.text
    if isinstance(value, list) and len(value) > 3:  # longer than any list with an entry for each axis
        raise ValueError("an array has no coordinates. Save it with them, and give the file under [tables].")
    if not (isinstance(value, str) or callable(value)):
        value = repr(number(value, scope))
    result = Formula(key, value, scope)
    result.try_out()
    return result


def scope_of(info: ValidationInfo) -> Scope:
    """The scope of the key that is being validated, which knows what that key measures."""
    assert info.context is not None
    scope = info.context["scope"]
    mark = info.context["measures"].get(info.field_name)
    return scope.measuring(mark.kind) if mark else scope


def _evaluated(value: Any, info: ValidationInfo) -> float:
    return number(value, scope_of(info))


def _finite(value: float) -> float:
    if isinf(value):
        raise ValueError("the value is infinite. Give a finite number.")
    return value


def _whole(value: Any, info: ValidationInfo) -> int:
    result = _finite(_evaluated(value, info))
    if abs(result - round(result)) > _ROUNDING:
        raise ValueError(f"{result!r} is not a whole number. Round it, to {round(result)} say.")
    return round(result)


def _flag(value: Any) -> bool:
    spelling = str(value).strip().lower()
    if spelling not in ("true", "false"):
        raise ValueError(f"{shown(value)} is neither true nor false. Write one of those.")
    return spelling == "true"


def text(value: Any) -> str:
    """Free text that every file format can hold."""
    if not isinstance(value, str | int | float):
        raise ValueError(f"{shown(value)} is not text. Put it in quotes.")
    if re.search("[\0\ud800-\udfff]", str(value)):
        raise ValueError(f"{shown(value)} has a character that files cannot hold. Remove it.")
    return str(value)


def _full_path(value: Any, info: ValidationInfo) -> str:
    assert info.context is not None
    if not (path := text(fspath(value) if isinstance(value, PathLike) else value)).strip():
        raise ValueError("the path is empty. Give one, or remove the key.")
    return str(info.context["locate"](path))


def as_list(value: Any) -> list[Any]:
    """The entries of a list, of a list written as text, or of a lone value."""
    if isinstance(value, str) and value.startswith("[") and value.endswith("]"):
        # As in --set 'space.length=[2*pi, 4*pi]', which is not TOML and so arrives as text. Commas between
        # a function's arguments do not split it.
        return [entry.strip() for entry in re.split(r",(?![^()]*\))", value[1:-1])]
    return value if isinstance(value, list) else [value]


def _per_axis(value: Any) -> Any:
    entries = as_list(value)
    if not 1 <= len(entries) <= 3:
        raise ValueError(f"there are {len(entries)} entries. Give 1 to 3, one for each axis.")
    return entries


def require(holds: Callable[[Any], bool], wanted: str) -> AfterValidator:
    """Refuses a value of which `holds` is false, asking for what is `wanted` instead."""

    def check(value: Any) -> Any:
        if not holds(value):
            raise ValueError(f"{shown(value)} is out of range. Give {wanted}.")
        return value

    return AfterValidator(check)


def plain_word(word: object) -> str:
    """The word in lower case, without spaces, dashes or underscores."""
    return re.sub(r"[\W_]", "", str(word)).lower()


def chosen(value: Any, choices: tuple[str, ...]) -> str:
    """The choice that the value spells, in any case and with any kind of dash or none."""
    for choice in choices:
        if plain_word(choice) == plain_word(value):
            return choice
    raise ValueError(f"{shown(value)} is not known. {suggestion(str(value), choices)}")


def one_of(*choices: str) -> BeforeValidator:
    """Accepts any spelling of one of the choices."""
    return BeforeValidator(lambda value: chosen(value, choices))


_ABOVE_ZERO = require(lambda value: value > 0, "a number above 0")

PositiveOrInfinite = Annotated[float, BeforeValidator(_evaluated), _ABOVE_ZERO]
Real = Annotated[float, BeforeValidator(_evaluated), AfterValidator(_finite)]
Positive = Annotated[Real, _ABOVE_ZERO]
Whole = Annotated[int, BeforeValidator(_whole)]
Points = Annotated[Whole, require(lambda n: 1 <= n <= MAX_POINTS, f"from 1 to {MAX_POINTS} points")]
Flag = Annotated[bool, BeforeValidator(_flag)]
FilePath = Annotated[str, BeforeValidator(_full_path)]
PerAxis = Annotated[tuple[T, ...], BeforeValidator(_per_axis)]
