"""The units in which a figure shows its values, and how it writes symbols and numbers."""

import re
from dataclasses import dataclass, replace
from math import floor, log10
from typing import Any

import numpy as np
import xarray as xr

from rvm_hpc.analysis.given import require_one_of
from rvm_hpc.analysis.history import reference_of
from rvm_hpc.analysis.plots.choices import UNITS
from rvm_hpc.case.prefixes import suitable_unit, unit_of_the_code
from rvm_hpc.case.units import Reference

TIME = r"$t\,\omega_p$"
FREQUENCY = r"$\omega/\omega_p$"

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SUBSCRIPTS = {"_parallel": r"\parallel", "_perpendicular": r"\perp"}


def symbol(name: object) -> str:
    """An axis or a component as it is printed: Ex with its x as a subscript. Other names stay as they are."""
    if match := re.fullmatch(r"([ABEJPTkpqu])([xyz]{1,2}|_parallel|_perpendicular)", str(name)):
        return f"${match[1]}_{{{_SUBSCRIPTS.get(match[2], match[2])}}}$"
    return f"${name}$" if name in ("x", "y", "z") else str(name).replace("_", " ")


def power_of_ten(power: int) -> str:
    return "10" + str(power).translate(_SUPERSCRIPTS)


def number(value: float, digits: int = 4) -> str:
    """With a true minus sign, and 2.5×10¹⁹ for 2.5e+19."""
    mantissa, _, power = f"{float(f'{value:.{digits}g}'):.{max(digits, 5)}g}".replace("-", "−").partition("e")
    return f"{mantissa}×{power_of_ten(int(power.replace('−', '-')))}" if power else mantissa


def largest(*arrays: Any) -> float:
    """The largest finite size in any of the arrays, or 0."""
    sizes = (np.abs(np.asarray(array, float)) for array in arrays)
    return max((float(size.max(initial=0, where=np.isfinite(size))) for size in sizes), default=0.0)


@dataclass(frozen=True)
class Scale:
    """From the units of the code to those of one axis. As made with no arguments, it changes nothing."""

    factor: float = 1.0
    unit: str = ""
    power: int = 0  # of ten, which the axis' label takes from its numbers
    measure: str = ""

    def __call__(self, values: Any) -> np.ndarray:
        return np.asarray(values) * (self.factor / 10.0**self.power)

    def label(self, name: str, without_unit: str | None = None) -> str:
        """For an axis: "x (µm)". In the units of the code it is `without_unit`, or else the name alone."""
        unit = f"{power_of_ten(self.power)} {self.unit}".strip() if self.power else self.unit
        return f"{name} ({unit})" if unit else without_unit or name

    def text(self, value: float, digits: int = 4) -> str:
        """For a title or a legend: "2 ps"."""
        return f"{number(value * self.factor, digits)} {self.unit.removeprefix('1')}".strip()

    def times(self, other: "Scale", exponent: int = 1) -> "Scale":
        """The scale of a product with a power of another quantity."""
        unit = other.unit
        if re.search("[/ ]", unit) or (unit == "mc" and abs(exponent) > 1):
            unit = f"({unit})"
        if unit and abs(exponent) > 1:
            unit += str(abs(exponent)).translate(_SUPERSCRIPTS)
        joined = f"{self.unit or 1}/{unit}" if exponent < 0 and unit else f"{self.unit} {unit}".strip()
        return Scale(self.factor * other.factor**exponent, joined)

    def for_linear_axis(self, *values: Any) -> "Scale":
        """With a power of ten in the unit, if these values would otherwise be very large or small."""
        size = self.factor * largest(*values) * (1 + 1e-9)
        is_unwieldy = self.unit and size and not 1e-2 <= size < 1e5
        return replace(self, power=floor(log10(size))) if is_unwieldy else self


@dataclass(frozen=True)
class Units:
    """Those of a figure: the laboratory's, by this `reference`, or without one the code's."""

    reference: Reference | None = None

    @staticmethod
    def of(source: xr.Dataset | Reference | None, units: str = "laboratory") -> "Units":
        """From a history or a reference plasma, and the user's choice."""
        require_one_of(UNITS, "choice of units", units)
        reference = reference_of(source) if isinstance(source, xr.Dataset) else source
        return Units(reference if units == "laboratory" else None)

    def log(self, measure: str, *values: Any) -> Scale:
        """A scale whose prefix suits these values. `measure` is as in `prefixes.unit_of_the_code`."""
        if self.reference is None or not measure:
            return Scale()
        factor, unit = suitable_unit(self.reference, measure, largest(*values))
        unit = re.sub(r"\^(-?\d+)", lambda power: power[1].translate(_SUPERSCRIPTS), unit)
        return Scale(factor, unit, measure=measure)

    def linear(self, measure: str, *values: Any) -> Scale:
        return self.log(measure, *values).for_linear_axis(*values)

    def like(self, scale: Scale, other: "Units") -> Scale:
        """The same unit as that of a `scale` of another run, whose reference plasma may differ."""
        if not (self.reference and other.reference and scale.measure):
            return scale
        own, its = (
            one.in_si(unit_of_the_code(scale.measure))[0] for one in (self.reference, other.reference)
        )
        return replace(scale, factor=scale.factor * own / its)

    def at(self, name: str, value: float, measure: str = "length") -> str:
        """A place, or some other value, as in "x = 3 µm"."""
        return f"{symbol(name)} = {self.log(measure, value).text(value)}"

    def when(self, time: float, *all_times: Any) -> str:
        """As in "t = 2 ps", in the unit that suits `all_times` too."""
        return f"$t$ = {self.log('time', time, *all_times).text(time, 4 if self.reference else 6)}"


def measure_of(values: xr.DataArray) -> str:
    return str(values.attrs.get("units", ""))


def time_label(scale: Scale) -> str:
    return scale.label("$t$", TIME)


def frequency_label(scale: Scale) -> str:
    return scale.label(r"$\omega$", FREQUENCY)


def momentum_label(scale: Scale, axis: str) -> str:
    """Unless it is in mc, a momentum is for unit mass."""
    is_a_speed = scale.unit.endswith("m/s")
    return scale.label(f"$p_{{{axis[1]}}}/m$" if is_a_speed else symbol(axis))
