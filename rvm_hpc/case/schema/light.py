"""[antenna], [laser.NAME], [absorber] and [detector]: what makes light, damps it and records it."""

import re
from collections.abc import Callable, Mapping
from math import pi, radians
from typing import Annotated, Any, NoReturn

from pydantic import BeforeValidator, ValidationInfo, WrapValidator

from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.formulas.scope import Scope
from rvm_hpc.case.names import shown
from rvm_hpc.case.schema.table import SPACE, FormulaOf, In, Table
from rvm_hpc.case.values import PerAxis, Positive, Real, as_list, one_of, require, scope_of

MOST_PLANES = 64
ALTERNATIVES = (("frequency", "wavelength"), ("a0", "intensity"))  # a laser has exactly one of each pair

Current = Annotated[Formula | None, FormulaOf(SPACE, "t"), In("current density")]


class Antenna(Table):
    Jx: Current = None
    Jy: Current = None
    Jz: Current = None


class _AutomaticRate(Formula):
    """Stands for `rate = "auto"`, whose value `numerics.absorbing_layers` works out from the whole case."""

    def __init__(self, scope: Scope) -> None:
        super().__init__("absorber.rate", "0", scope)
        self.text, self.variables = "auto", frozenset({"x"})

    def __call__(self, **values: Any) -> NoReturn:
        raise TypeError('"auto" is no formula: use numerics.absorbing_layers.absorber_rate')


def _or_auto(value: Any, read_formula: Callable[[Any], Formula], info: ValidationInfo) -> Formula:
    word, scope = str(getattr(value, "text", value)).strip(), scope_of(info)
    is_auto = word.lower() == "auto" and word not in scope.constants
    return _AutomaticRate(scope) if is_auto else read_formula(value)


class Absorber(Table):
    rate: Annotated[Formula, FormulaOf(SPACE), In("rate"), WrapValidator(_or_auto)]

    @property
    def is_automatic(self) -> bool:
        return isinstance(self.rate, _AutomaticRate)


def _direction(value: Any) -> str:
    match = re.fullmatch(r"([-+−–]?)\s*x", str(value).strip().lower())
    if not match:
        raise ValueError(f'{shown(value)} is not known. Give "+x" or "-x", and any tilt as the angle.')
    return "+x" if match[1] in ("", "+") else "-x"


def _in_radians(value: Any) -> Any:
    """Convert an angle such as "30 deg", and leave any other value as it is."""
    match = isinstance(value, str) and re.fullmatch(r"\s*([-+]?\d+\.?\d*)\s*(°|deg|degrees?)\s*", value)
    return radians(float(match[1])) if match else value


Angle = Annotated[Real, BeforeValidator(_in_radians)]


class Laser(Table):
    frequency: Annotated[Positive | None, In("frequency")] = None
    wavelength: Annotated[Positive | None, In("length")] = None
    a0: Annotated[Real, require(lambda a0: a0 >= 0, "0 or more")] | None = None
    intensity: Annotated[Real, require(lambda power: power >= 0, "0 or more"), In("intensity")] | None = None
    position: Annotated[Real, In("length")]
    direction: Annotated[str, BeforeValidator(_direction)] = "+x"
    polarisation: Annotated[str, one_of("y", "z", "left", "right")] = "y"
    angle: Annotated[
        Angle, require(lambda angle: abs(angle) < pi / 2, 'less than pi/2, or degrees as in "30 deg"')
    ] = 0.0
    azimuth: Angle = 0.0
    envelope: Annotated[Formula | None, FormulaOf("t", "y", "z")] = None
    phase: Annotated[Formula | None, FormulaOf("t", "y", "z"), BeforeValidator(_in_radians)] = None
    waist: Annotated[Positive | None, In("length")] = None
    focus: Annotated[PerAxis[Real], In("length")] | None = None

    @classmethod
    def outdated_keys(cls, given: Mapping[str, Any], changed: set[str]) -> set[str]:
        """Setting one of two alternatives takes the other away."""
        return {other for pair in ALTERNATIVES for key, other in (pair, pair[::-1]) if key in changed}


class Detector(Table):
    x: Annotated[
        tuple[Real, ...],
        BeforeValidator(as_list),
        require(lambda planes: 1 <= len(planes) <= MOST_PLANES, f"1 to {MOST_PLANES} planes"),
        In("length"),
    ]


def makes_or_takes_light(tables: Mapping[str, Any]) -> bool:
    return any(tables.get(name) for name in ("antenna", "absorber", "laser"))
