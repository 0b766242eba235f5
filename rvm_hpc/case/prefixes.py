"""The laboratory unit in which a value of a given size reads best: 95 ms, and not 9.5e13 fs."""

from rvm_hpc.case.units import KINDS, Reference


def _prefixed(unit: str, prefixes: str) -> list[str]:
    """`unit` with each prefix in place of its {}. A space among the prefixes stands for none."""
    return [unit.format(prefix.strip()) for prefix in prefixes]


# By what is measured: a unit of the code, or a name where that would be ambiguous. The smallest comes first.
_CHOICES = {
    "1/wp": _prefixed("{}s", "afpnµm "),
    "wp": _prefixed("1/{}s", " mµnpf"),
    "frequency": _prefixed("rad/{}s", " mµnpf"),
    "L": _prefixed("{}m", "pnµm k"),
    "1/L": _prefixed("1/{}m", "k mµn"),
    "u": ["m/s", "km/s", "c"],
    "momentum": ["m/s", "km/s", "c"],
    "n": ["cm^-3"],
    "n L^1": ["cm^-2"],
    "n L^2": ["cm^-1"],
    "m u^2": _prefixed("{}eV", "m kMG"),
    "m u^2 n L^1": _prefixed("{}J/m^2", "nµm kMG"),
    "m u^2 n L^2": _prefixed("{}J/m", "nµm kMG"),
    "m u^2 n L^3": _prefixed("{}J", "nµm kMG"),
    "m n u^2": _prefixed("{}Pa", "pnµm kMGT"),
    "m n u^3": ["W/cm^2"],
    "m u^2 n L^1 wp": ["W/cm^2"],
    "m u^2 n L^2 wp": _prefixed("{}W/m", "nµm kMGTP"),
    "m u^2 n L^3 wp": _prefixed("{}W", "nµm kMGTP"),
    "m u^2/e": _prefixed("{}V", "µm kMG"),
    "m u wp/e": _prefixed("{}V/m", "µm kMGT"),
    "m wp/e": _prefixed("{}T", "pnµm kM"),
    "m u/e": ["V s/m"],
    "e n u": _prefixed("{}A/m^2", "pnµm kMGT"),
}
_RELATIVISTIC = 0.1  # of c


def unit_of_the_code(measure: str) -> str:
    """`measure` is one of `KINDS`, "momentum", or a unit of the code as a history writes it."""
    return "u" if measure == "momentum" else KINDS[measure].unit if measure in KINDS else measure


def suitable_unit(reference: Reference, measure: str, size: float) -> tuple[float, str]:
    """The factor from the units of the code to the unit that suits values up to `size`, and its name.

    That is the largest unit in which `size` is 1 or more. Speeds from a tenth of c up are in c, and such
    momenta in mc. Slower momenta are for unit mass.
    """
    unit = unit_of_the_code(measure)
    if not (names := _CHOICES.get(measure) or _CHOICES.get(unit)):
        return reference.in_si(unit)
    choices = [(reference.in_units_of(name, unit), name) for name in names]
    size = (abs(size) or 1.0) * (1 + 1e-9)  # so that rounding does not make 1 ps into 1000 fs
    fitting = [one for one in choices if size * one[0] >= (_RELATIVISTIC if one[1] == "c" else 1)]
    factor, name = fitting[-1] if fitting else choices[0]
    return factor, "mc" if (measure, name) == ("momentum", "c") else name


def in_laboratory_units(reference: Reference, value: float, measure: str) -> str:
    """A value of the code as a number and a unit, which a case would accept."""
    factor, unit = suitable_unit(reference, measure, value)
    return f"{value * factor:.4g} {unit.removeprefix('1')}"
