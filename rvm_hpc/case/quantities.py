"""A number and a unit, such as "1e16 W/cm²": the units that are known, and how they may be written.

Each unit takes only the prefixes that plasma physicists put on it. Any prefix on any unit would make "me"
a thousandth of a charge, and "nc" a billionth of the speed of light.
"""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import pi
from typing import Any

from rvm_hpc.case.formulas.parser import Operator, parse
from rvm_hpc.case.names import shown


@dataclass(frozen=True)
class Quantity:
    """A `size` in SI, and its `dimension`: the powers of the kilogram, metre, second and ampere."""

    size: float
    dimension: tuple[float, ...] = (0, 0, 0, 0)

    def __mul__(self, other: "Quantity") -> "Quantity":
        return Quantity(self.size * other.size, tuple(map(operator.add, self.dimension, other.dimension)))

    def __rmul__(self, factor: float) -> "Quantity":
        return Quantity(factor * self.size, self.dimension)

    def __truediv__(self, other: "Quantity") -> "Quantity":
        return Quantity(self.size / other.size, tuple(map(operator.sub, self.dimension, other.dimension)))

    def __pow__(self, exponent: float) -> "Quantity":
        return Quantity(self.size**exponent, tuple(power * exponent for power in self.dimension))

    @property
    def base_units(self) -> str:
        """The SI unit of this dimension, such as "kg m^2 s^-2". It is empty for a plain number."""
        powers = zip(("kg", "m", "s", "A"), self.dimension, strict=True)
        return " ".join(name if power == 1 else f"{name}^{power:g}" for name, power in powers if power)


ONE = Quantity(1.0)
KILOGRAM = Quantity(1.0, (1, 0, 0, 0))
METRE = Quantity(1.0, (0, 1, 0, 0))
SECOND = Quantity(1.0, (0, 0, 1, 0))
AMPERE = Quantity(1.0, (0, 0, 0, 1))
COULOMB = AMPERE * SECOND
JOULE = KILOGRAM * METRE**2 / SECOND**2
PASCAL = JOULE / METRE**3
VOLT = JOULE / COULOMB
TESLA = VOLT * SECOND / METRE**2

# CODATA 2022.
SPEED_OF_LIGHT = 299792458.0 * METRE / SECOND
ELEMENTARY_CHARGE = 1.602176634e-19 * COULOMB
ELECTRON_MASS = 9.1093837139e-31 * KILOGRAM
VACUUM_PERMITTIVITY = 8.854187818792247e-12 * COULOMB / (VOLT * METRE)

# Each prefix, with its name in full and its factor.
_PREFIXES = {
    "a": ("atto", 1e-18),
    "f": ("femto", 1e-15),
    "p": ("pico", 1e-12),
    "n": ("nano", 1e-9),
    "µ": ("micro", 1e-6),
    "m": ("milli", 1e-3),
    "c": ("centi", 1e-2),
    "h": ("hecto", 1e2),
    "k": ("kilo", 1e3),
    "M": ("mega", 1e6),
    "G": ("giga", 1e9),
    "T": ("tera", 1e12),
    "P": ("peta", 1e15),
}
# Each unit: its symbols, its names in full, the prefixes that it takes, and its size.
_UNITS = (
    ("m", "metre meter", "fpnµmckM", METRE),
    ("", "micron", "", 1e-6 * METRE),
    ("Å", "angstrom", "", 1e-10 * METRE),
    ("s", "second sec", "afpnµm", SECOND),
    ("min", "minute", "", 60 * SECOND),
    ("Hz", "hertz", "mkMGTP", ONE / SECOND),
    ("rad", "radian", "µmkMGTP", ONE),
    ("deg", "degree", "", pi / 180 * ONE),
    ("", "percent", "", 0.01 * ONE),
    ("cc", "", "", 1e-6 * METRE**3),
    ("barn", "barn", "mkM", 1e-28 * METRE**2),
    ("g", "gram", "k", 1e-3 * KILOGRAM),
    ("amu Da", "dalton", "", 1.66053906892e-27 * KILOGRAM),
    ("m_e", "electron_mass", "", ELECTRON_MASS),
    ("m_p", "proton_mass", "", 1.67262192595e-27 * KILOGRAM),
    ("c", "speed_of_light", "", SPEED_OF_LIGHT),
    ("e", "elementary_charge", "", ELEMENTARY_CHARGE),
    ("C", "coulomb", "pnµm", COULOMB),
    ("eV", "electronvolt electron_volt", "µmkMGT", ELEMENTARY_CHARGE * VOLT),
    ("K", "kelvin", "µmkMG", 1.380649e-23 * JOULE),  # a temperature stands for its energy
    ("J", "joule", "nµmkMG", JOULE),
    ("erg", "erg", "", 1e-7 * JOULE),
    ("W", "watt", "nµmkMGTP", JOULE / SECOND),
    ("V", "volt", "µmkMGT", VOLT),
    ("A", "ampere", "pnµmkMGT", AMPERE),
    ("T", "tesla", "pnµmkM", TESLA),
    ("G Gauss gauss", "gauss", "nµmkMG", 1e-4 * TESLA),
    ("Pa", "pascal", "pnµmhkMGT", PASCAL),
    ("bar", "bar", "µmkMG", 1e5 * PASCAL),
    ("Torr torr", "", "µm", 101325 / 760 * PASCAL),
    ("atm", "atmosphere", "", 101325 * PASCAL),
)

# What people write for something else than a unit of ours, with what to write instead.
_CURES = {
    r"m[ep]": "Write m_e or m_p for the mass of an electron or a proton.",
    r"mc|m_?ec": 'Momentum is for unit mass, so write "5 c" for 5 mc, and "1 m_e c^2" for the rest energy.',
    r"n_?cr?": 'The critical density depends on the laser. Give the density itself, as in "1e21 cm^-3".',
    r"d_?[ei]|c_?s|v_?(th|A)|[wω]_?pe?": "It depends on the plasma. Write it as a formula of parameters.",
    r"au|AU|arb": "Atomic, astronomical and arbitrary units share that name. Convert the number.",
    r"deg[CF]|[cC]elsius": "A temperature must count from absolute zero. Convert it to K or eV.",
    r"dBm?": "Decibels are logarithmic. Convert them to a ratio or a power.",
}

_SUPERSCRIPTS = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
# Among these, the Greek μ becomes the micro sign, and the ångström sign the letter Å.
_TYPOGRAPHY = str.maketrans("−–\u03bc\u212b×·⋅{}" + _SUPERSCRIPTS, "--µÅ***()-0123456789")
_NUMBER_AND_UNIT = re.compile(
    r"""\s*
    (?:
        (?P<number> [-+]? (?:\d+\.?\d*|\.\d+) (?:[eE][-+]?\d+)? )
        (?! \d*\^ | [eE][-+]?\d )       # not the 10 of 10^16, nor the 1 of 1e16
        (?: \s*[*x]\s* (?=10\^) )?
    )?
    (?: 10\^ (?P<power> [-+]?\d{1,3} ) )?
    (?<=[\d.]) \s*                      # there was a number, a power of ten, or both
    (?P<unit> (?:1?/\s*\(?)? (?:[^\W\d]|[°%]) .{0,40}? )
    \s*""",
    re.VERBOSE,
)


def number_and_unit(text: str) -> tuple[float, str] | None:
    """1e16 and "W/cm^2" from "1e16 W/cm²". None if the text has not that form. The unit may be unknown."""
    text = re.sub(f"[{_SUPERSCRIPTS}]+", lambda power: f"^{power[0]}", text).translate(_TYPOGRAPHY)
    if not (match := _NUMBER_AND_UNIT.fullmatch(text.replace("**", "^"))):
        return None
    unit = re.sub(r"^(/|per\b)", "1/", match["unit"])
    unit = re.sub(r"(?<=[^\W\d_])(?=-?\d)", "^", unit)  # as in cm-3
    unit = re.sub(r"\b([kK]?)[eE][vV]\b", lambda volts: f"{volts[1].lower()}eV", unit)  # as in KeV
    return float(match["number"] or 1) * float(f"1e{match['power'] or 0}"), unit


def quantity(text: str) -> Quantity:
    """The value of a number and a unit. Raises ValueError."""
    if not (parts := number_and_unit(text)):
        raise ValueError(f'{shown(text)} is not a number and a unit. Write "351 nm" or "1e20 cm^-3", say.')
    number, unit = parts
    if re.search(r"\bms\s*\^\W*-", unit):
        raise ValueError(f"{shown(text)} could be in metres a second, or per millisecond. Write m/s or /ms.")
    unit = re.sub(r"(?:°|\bdeg\b)\s*([CF])\b", r"deg\1", unit).replace("°K", "K")
    unit = re.sub(r"\bper\b", "/", unit.replace("°", "deg").replace("%", "percent"))
    return number * evaluate_unit(unit, _named_unit)


def with_number(unit: str) -> str:
    """A column's unit as a number and a unit: "1 µm" from "µm". One like "1e19 cm^-3" stays as it is."""
    return unit.strip() if number_and_unit(unit) else f"1 {unit}"


def is_unit(text: str) -> bool:
    """Whether the text is a known unit, with or without a number before it."""
    try:
        quantity(with_number(text))
    except ValueError:
        return False
    return True


def evaluate_unit(unit: str, value_of: Callable[[str], Quantity]) -> Quantity:
    """The value of a product of powers, such as "kg m^2/s^2", from that of each name. Raises ValueError."""
    malformed = ValueError(
        f"the unit {shown(unit)} is not known. Write a product of powers, such as W/cm^2 or cm^-2 s^-1."
    )
    try:
        operations = parse(re.sub(r"(?<=[\w)])\s+(?=[\w(])", "*", unit) or "1")
    except ValueError:
        raise malformed from None
    stack: list[Any] = []  # of quantities, and of the plain numbers that make up exponents
    for operation in operations:
        if isinstance(operation, str):
            stack.append(value_of(operation))
        elif isinstance(operation, float):
            stack.append(operation)
        elif isinstance(operation, Operator):
            operands = stack[-operation.operands :]
            try:
                stack[-operation.operands :] = [_combine(operation.symbol, operands)]
            except (ValueError, ArithmeticError):
                raise malformed from None
        else:
            raise malformed
    return ONE if stack == [1] else stack[0]


def _combine(symbol: str, operands: list[Any]) -> Quantity | float:
    match symbol, operands:
        case "negative", [float(number)]:
            return -number
        case "**", [Quantity() as base, float(exponent)] if abs(exponent) < 10:
            return base**exponent
        case "*", [Quantity() as left, Quantity() as right]:
            return left * right
        case "/", [Quantity() as left, Quantity() as right]:
            return left / right
        case "/", [1.0, Quantity() as right]:
            return ONE / right
        case "/", [float(left), float(right)]:
            return left / right
    raise ValueError(symbol)


def _named_unit(name: str) -> Quantity:
    if name in known_units():
        return known_units()[name]
    cures = (cure for pattern, cure in _CURES.items() if re.fullmatch(pattern, name))
    cure = next(cures, "Check its spelling and its case, and put a space between two units.")
    as_written = re.sub(r"^deg(?=[CF]$)", "°", name)
    raise ValueError(f"the unit {shown(as_written)} is not known. {cure}")


@cache
def known_units() -> dict[str, Quantity]:
    """Every spelling of a single unit, with its size."""
    known: dict[str, Quantity] = {}
    for symbols, names, prefixes, unit in _UNITS:
        spellings = [("", "", 1.0), *((prefix, *_PREFIXES[prefix]) for prefix in prefixes)]
        for prefix, prefix_in_full, factor in spellings:
            short = [prefix + symbol for symbol in symbols.split()]
            in_ascii = [spelling.replace("µ", "u") for spelling in short]
            in_full = [prefix_in_full + name + plural for name in names.split() for plural in ("", "s")]
            known |= dict.fromkeys([*short, *in_ascii, *in_full], factor * unit)
    return known
