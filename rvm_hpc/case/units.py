"""Laboratory units. Only a case that has [units] imports pint.

A unit of the code is written in the symbols of the reference plasma: e, m and n, its frequency wp, the
unit u of velocity, and L = u/wp.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from math import pi
from typing import Any

from rvm_hpc.case.names import shown

ANY, PLAIN = "any", "plain number"
# What a key can measure: the unit of the code, and an example.
KINDS = {
    PLAIN: ("1", "0.5"),
    "time": ("1/wp", "0.05 fs"),
    "length": ("L", "351 nm"),
    "speed": ("u", "0.1 c"),
    "rate": ("wp", "1e12 /s"),
    "frequency": ("wp", "375 THz"),
    "wavenumber": ("1/L", "2 /um"),
    "density": ("n", "1e20 cm^-3"),
    "temperature": ("m u^2", "2 keV"),
    "mass": ("m", "1 m_p"),
    "charge": ("e", "-1 e"),
    "voltage": ("m u^2/e", "100 V"),
    "electric field": ("m u wp/e", "1 MV/m"),
    "magnetic field": ("m wp/e", "5 T"),
    "current density": ("e n u", "1e6 A/cm^2"),
    "intensity": ("m n u^3", "1e16 W/cm^2"),
}
_SI = (
    *("", "s", "m", "m/s", "1/s", "m^-1", "m^-2", "m^-3", "J", "J/m", "J/m^2", "Pa", "W", "W/m", "W/m^2"),
    *("V", "V/m", "T", "A/m^2", "C", "C/m", "C/m^2", "C/m^3", "1/J", "1/(J m)", "1/(J m^2)"),
)

_TYPOGRAPHY = str.maketrans("−–μ×·⋅⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--µ***-0123456789")
_QUANTITY = re.compile(
    r"\s*(?:(?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?!\d*\^|[eE][-+]?\d)(?:\s*[*x]\s*(?=10\^))?)?"
    r"(?:10\^(?P<power>[-+]?\d{1,3}))?(?<=[\d.])\s*(?P<unit>(?:1?/\s*)?(?:[^\W\d]|°).{0,40}?)\s*"
)


def number_and_unit(text: str) -> tuple[float, str] | None:
    """The two parts of text like "1e16 W/cm²", if it is like that."""
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: f"^{power[0]}", text).translate(_TYPOGRAPHY)
    if not (match := _QUANTITY.fullmatch(text.replace("**", "^"))):
        return None
    unit = re.sub(r"(?<=[^\W\d_])(?=-?\d)", "^", re.sub(r"^/", "1/", match["unit"]))  # as in cm-3
    unit = re.sub(r"\b([kK]?)[eE][vV]\b", lambda volts: f"{volts[1].lower()}eV", unit)
    return float(match["number"] or 1) * float(f"1e{match['power'] or 0}"), unit


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("si_gauss = 1e-4 * tesla")
    return registry


def quantity(text: str) -> Any:
    """What `number_and_unit` reads, with a temperature as its energy. Raises ValueError."""
    if not (parts := number_and_unit(text)):
        raise ValueError(f'{shown(text)} is not a number and a unit. Write "351 nm" or "1e20 cm^-3", say.')
    registry, (number, unit) = _registry(), parts
    unit = re.sub(r"\b([mkM]?)(G|[gG]auss)\b", r"\1si_gauss", unit)  # pint's own is not of SI's dimension
    try:
        if re.search(r"\d[\s)]*\^|\d{3}", unit):  # a tower of powers would take for ever
            raise ValueError
        value = registry.Quantity(number, registry.parse_units(unit))
    except Exception:  # pint has a dozen kinds of error
        raise ValueError(
            f"{shown(text)} has a unit that is not known. Check its spelling and its case."
        ) from None
    return value.to("K") * registry.Quantity(1, "k") if value.check("[temperature]") else value


def _is_cycles(value: Any) -> bool:
    return "hertz" in str(value.units)


@dataclass(frozen=True)
class Reference:
    """The reference plasma of a case."""

    density: float  # in m⁻³
    velocity: float  # in m/s

    @staticmethod
    @cache
    def of(density: str, velocity: str) -> "Reference":
        return Reference(reference_density(density), reference_velocity(velocity))

    @staticmethod
    def in_settings(settings: Mapping[str, Any]) -> "Reference | None":
        """That of a run, from the value of each of its dotted keys."""
        density = settings.get("units.density")
        return Reference.of(density, settings["units.velocity"]) if density else None

    @cached_property
    def _symbols(self) -> dict[str, Any]:
        make = _registry().Quantity
        e, m, n, u = make(1, "e"), make(1, "m_e"), make(self.density, "m^-3"), make(self.velocity, "m/s")
        wp = ((n * e**2 / (make(1, "eps_0") * m)) ** 0.5).to("1/s")
        return {"e": e, "m": m, "n": n, "u": u, "wp": wp, "L": u / wp}

    def __getstate__(self) -> dict[str, float]:
        """Without pint's quantities, which another process could not tie to its own registry."""
        return {"density": self.density, "velocity": self.velocity}

    def _size(self, unit: str) -> Any:
        return _registry().Quantity(1.0) * _registry().parse_expression(
            re.sub(" +", "*", unit) or "1", **self._symbols
        )

    @property
    def c(self) -> float:
        return speed_of_light() / self.velocity

    def in_units_of(self, laboratory: str, unit: str) -> float:
        """The size of a unit of the code."""
        return float(self._size(unit).to(laboratory).magnitude)

    def in_si(self, unit: str) -> tuple[float, str]:
        """The size of a unit of the code in SI, and the name of that unit."""
        size = self._size(unit).to_base_units()
        name = next((name for name in _SI if size.is_compatible_with(name)), f"{size.units:~C}")
        return float(size.magnitude), name

    def to_code(self, text: str, kind: str) -> float:
        """The value, in the units of the code, of a number and a unit that measure one of `KINDS`, or ANY."""
        value = quantity(text)
        fitting = [name for name, (unit, _) in KINDS.items() if value.is_compatible_with(self._size(unit))]
        if kind == ANY and _is_cycles(value):
            raise ValueError(
                f"{shown(text)} could be a rate or a frequency, 2π apart. Write it in 1/s or rad/s."
            )
        if kind == ANY and not fitting:
            raise ValueError(f"{shown(text)} is none of: {', '.join(list(KINDS)[1:])}. Build it from those.")
        if kind != ANY and kind not in fitting:
            is_a = (
                f"is {_with_article(fitting[0])}" if fitting else f"has the dimension {value.dimensionality}"
            )
            raise ValueError(
                f'{shown(text)} {is_a}, but this key needs {_with_article(kind)}, such as "{KINDS[kind][1]}".'
            )
        turn = 2 * pi if kind == "frequency" and _is_cycles(value) else 1.0
        return turn * float((value / self._size(KINDS[fitting[0]][0])).to("").magnitude)


def _with_article(kind: str) -> str:
    return f"{'an' if kind[0] in 'aeiou' else 'a'} {kind}"


def speed_of_light() -> float:
    return float(_registry().Quantity(1, "c").to("m/s").magnitude)


def reference_density(text: str) -> float:
    if not (value := quantity(text)).check("[length]^-3") or not 0 < value.magnitude < 1e200:
        raise ValueError(f'{shown(text)} is not a density above 0, such as "1e20 cm^-3".')
    return float(value.to("m^-3").magnitude)


def reference_velocity(text: str) -> float:
    """From "c", a speed, or the temperature at which that is the electrons' thermal speed √(T/m)."""
    value = quantity("1 c" if text.strip() == "c" else text)
    if value.check("[energy]") and value.magnitude > 0:
        value = (value / _registry().Quantity(1, "m_e")) ** 0.5
    if not value.check("[velocity]") or not 0 < value.magnitude < 1e200:
        raise ValueError(f'{shown(text)} is not "c", a speed or a temperature above 0, such as "100 eV".')
    return float(value.to("m/s").magnitude)
