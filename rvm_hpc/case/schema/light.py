"""[antenna], [absorber], [laser.NAME] and [detector]: light's sources, its sink and its record."""

import re
from collections.abc import Mapping
from math import pi, radians
from typing import Annotated, Any

from pydantic import BeforeValidator

from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.names import shown
from rvm_hpc.case.schema.table import SPACE, FormulaOf, In, Table
from rvm_hpc.case.values import Positive, Real, as_list, one_of, require

MOST_PLANES = 64
EITHER = (("frequency", "wavelength"), ("a0", "intensity"))

Current = Annotated[Formula | None, FormulaOf(SPACE, "t"), In("current density")]


class Antenna(Table):
    Jx: Current = None
    Jy: Current = None
    Jz: Current = None


class Absorber(Table):
    rate: Annotated[Formula, FormulaOf(SPACE), In("rate")]


def _direction(value: Any) -> str:
    match = re.fullmatch(r"([-+−–]?)\s*x", str(value).strip().lower())
    if not match:
        raise ValueError(f'{shown(value)} is not known. Give "+x" or "-x", and any tilt as the angle.')
    return "+x" if match[1] in ("", "+") else "-x"


def _in_radians(value: Any) -> Any:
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

    @classmethod
    def outdated_keys(cls, given: Mapping[str, Any], changed: set[str]) -> set[str]:
        """Setting one of two alternatives takes the other away."""
        return {other for pair in EITHER for key, other in (pair, pair[::-1]) if key in changed}


class Detector(Table):
    x: Annotated[
        tuple[Real, ...],
        BeforeValidator(as_list),
        require(lambda planes: 1 <= len(planes) <= MOST_PLANES, f"1 to {MOST_PLANES} planes"),
        In("length"),
    ]


def makes_or_takes_light(tables: Mapping[str, Any]) -> bool:
    return any(tables.get(name) for name in ("antenna", "absorber", "laser"))
