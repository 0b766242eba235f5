"""The units of the code, and how they convert to and from those of the laboratory.

A unit of the code is written in the symbols of the reference plasma: the electron's charge e and mass m,
the density n, its plasma frequency wp, the unit u of velocity, and the length L = u/wp.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from math import pi
from typing import Any, NamedTuple

from rvm_hpc.case.former_units import in_todays_units
from rvm_hpc.case.names import shown
from rvm_hpc.case.quantities import (
    ELECTRON_MASS,
    ELEMENTARY_CHARGE,
    JOULE,
    METRE,
    ONE,
    SECOND,
    SPEED_OF_LIGHT,
    VACUUM_PERMITTIVITY,
    Quantity,
    evaluate_unit,
    quantity,
    with_number,
)


class Kind(NamedTuple):
    """Something that a value can measure."""

    unit: str  # of the code
    example: str  # of a value in laboratory units


PLAIN = "plain number"
ANY = "any"  # for a parameter or a table's column, whose dimension says what it measures

KINDS = {
    PLAIN: Kind("1", "0.5"),
    "time": Kind("1/wp", "0.05 fs"),
    "length": Kind("L", "351 nm"),
    "speed": Kind("u", "0.1 c"),
    "acceleration": Kind("u wp", "1e15 m/s^2"),
    "rate": Kind("wp", "1e12 /s"),
    "frequency": Kind("wp", "375 THz"),
    "wavenumber": Kind("1/L", "2 /um"),
    "density": Kind("n", "1e20 cm^-3"),
    "temperature": Kind("m u^2", "2 keV"),
    "pressure": Kind("m n u^2", "10 mTorr"),
    "mass": Kind("m", "1 m_p"),
    "charge": Kind("e", "-1 e"),
    "voltage": Kind("m u^2/e", "100 V"),
    "electric field": Kind("m u wp/e", "1 MV/m"),
    "magnetic field": Kind("m wp/e", "5 T"),
    "current density": Kind("e n u", "1e6 A/cm^2"),
    "intensity": Kind("m n u^3", "1e16 W/cm^2"),
    "flux": Kind("n u", "1e18 cm^-2 s^-1"),
    "rate for unit volume": Kind("n wp", "1e20 cm^-3 s^-1"),
    "power for unit volume": Kind("m n u^2 wp", "1 MW/m^3"),
    # These two are such that density × cross-section × speed, and density × coefficient, are rates.
    "cross-section": Kind("1/(n L)", "1e-16 cm^2"),
    "rate coefficient": Kind("wp/n", "1e-8 cm^3/s"),
    "distribution in px": Kind("n/u", "1e12 s/m^4"),
    "distribution in px and py": Kind("n/u^2", "1e6 s^2/m^5"),
    "distribution in px, py and pz": Kind("n/u^3", "1 s^3/m^6"),
}

# Relative. A stored value depends on rounding, and on which year's physical constants converted it.
TOLERANCE_OF_CONVERSION = 1e-8

# In m². No atom is so large, so a larger area was meant as a length squared, which scales differently.
_LARGEST_CROSS_SECTION = 1e-14

# The SI units that results are given in. Any other dimension is written in base units.
_SI_UNITS = (
    *("", "s", "m", "m/s", "1/s", "m^-1", "m^-2", "m^-3", "J", "J/m", "J/m^2", "Pa", "W", "W/m", "W/m^2"),
    *("V", "V/m", "T", "A/m^2", "C", "C/m", "C/m^2", "C/m^3", "1/J", "1/(J m)", "1/(J m^2)"),
)


@dataclass(frozen=True)
class Reference:
    """The reference plasma of a case."""

    density: float  # in m⁻³
    velocity: float  # in m/s

    @staticmethod
    @cache
    def of(density: str, velocity: str) -> "Reference":
        """The reference plasma that the keys units.density and units.velocity describe."""
        return Reference(reference_density(density), reference_velocity(velocity))

    @staticmethod
    def in_settings(settings: Mapping[str, Any]) -> "Reference | None":
        """The reference plasma of a stored run, if it has one, from the value of each of its dotted keys."""
        if not settings.get("units.density"):
            return None
        density, velocity = settings["units.density"], settings["units.velocity"]
        return Reference.of(in_todays_units(density), in_todays_units(velocity))

    @property
    def c(self) -> float:
        """The speed of light in the units of the code."""
        return SPEED_OF_LIGHT.size / self.velocity

    def in_units_of(self, laboratory: str, unit: str) -> float:
        """The size of a `unit` of the code, such as "1/wp", in a `laboratory` unit, such as "fs"."""
        ratio = self._size(unit) / _laboratory_unit(laboratory)
        if ratio.dimension != ONE.dimension:
            raise ValueError(f"{unit} cannot be given in {laboratory}.")
        return ratio.size

    def in_si(self, unit: str) -> tuple[float, str]:
        """The size of a unit of the code in SI, and the name of that SI unit."""
        value = self._size(unit)
        names = (name for name in _SI_UNITS if _laboratory_unit(name).dimension == value.dimension)
        return value.size, next(names, value.base_units)

    def to_code(self, text: str, kind: str, largest_multiple: float = 1.0) -> float:
        """The value, in the units of the code, of a number and a unit that measure one of `KINDS`, or ANY.

        For the unit of a table's column, `largest_multiple` is the largest number in the column.
        Raises ValueError.
        """
        value, is_in_hertz = quantity(text), bool(re.search("Hz|hertz", text))
        fitting = self._kinds_by_dimension.get(value.dimension, [])
        measures = f"is {_with_article(fitting[0])}" if fitting else f"has the dimension {value.base_units}"
        if kind == ANY:
            if is_in_hertz:
                raise ValueError(
                    f"{shown(text)} could be a rate or a frequency, 2π apart. Write it in 1/s or rad/s."
                )
            if not fitting:
                raise ValueError(
                    f"{shown(text)} {measures}, which is none of: {'; '.join(list(KINDS)[1:])}. "
                    "Build it from those."
                )
            kind = fitting[0]
            if kind == "cross-section" and abs(value.size) * largest_multiple > _LARGEST_CROSS_SECTION:
                raise ValueError(
                    f"{shown(text)} gives an area too large for a cross-section. Give a length, and square "
                    "it in the formula."
                )
        elif kind not in fitting:
            raise ValueError(
                f"{shown(text)} {measures}, but this key needs {_with_article(kind)}, such as "
                f'"{KINDS[kind].example}".'
            )
        radians_in_a_cycle = 2 * pi if kind == "frequency" and is_in_hertz else 1.0
        return radians_in_a_cycle * value.size / self._size(KINDS[kind].unit).size

    @cached_property
    def _symbols(self) -> dict[str, Quantity]:
        e, m = ELEMENTARY_CHARGE, ELECTRON_MASS
        n, u = self.density * METRE**-3, self.velocity * METRE / SECOND
        wp = (n * e**2 / (VACUUM_PERMITTIVITY * m)) ** 0.5
        return {"e": e, "m": m, "n": n, "u": u, "wp": wp, "L": u / wp}

    @cached_property
    def _kinds_by_dimension(self) -> dict[tuple[float, ...], list[str]]:
        kinds: dict[tuple[float, ...], list[str]] = {}
        for name, kind in KINDS.items():
            kinds.setdefault(self._size(kind.unit).dimension, []).append(name)
        return kinds

    def _size(self, unit: str) -> Quantity:
        return evaluate_unit(unit, self._symbols.__getitem__)


@cache
def _laboratory_unit(name: str) -> Quantity:
    return quantity(with_number(name)) if name else ONE


def _with_article(kind: str) -> str:
    return f"{'an' if kind[0] in 'aeiou' else 'a'} {kind}"


def _is_positive(value: Quantity, like: Quantity) -> bool:
    """Whether it has the dimension of `like`, and is above 0 but too small to overflow."""
    return value.dimension == like.dimension and 0 < value.size < 1e100


def reference_density(text: str) -> float:
    """The value of units.density, in m⁻³."""
    value = quantity(text)
    if not _is_positive(value, like=METRE**-3):
        raise ValueError(f'{shown(text)} is not a density above 0, such as "1e20 cm^-3".')
    return value.size


def reference_velocity(text: str) -> float:
    """The value of units.velocity, in m/s. A temperature stands for the electrons' thermal speed √(T/m)."""
    value = SPEED_OF_LIGHT if text.strip() == "c" else quantity(text)
    if _is_positive(value, like=JOULE):
        value = (value / ELECTRON_MASS) ** 0.5
    if not _is_positive(value, like=SPEED_OF_LIGHT):
        raise ValueError(f'{shown(text)} is not "c", a speed or a temperature above 0, such as "100 eV".')
    return value.size
