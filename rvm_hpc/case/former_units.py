"""The meaning that release 2.0.0 gave to a unit, for the runs that it stored.

That release took any unit that pint knows, so "1836 me" meant 1.836 charges. Every unit that is known
today has the size that it had then, so pint is imported only for a run that used another.
"""

import re
from functools import cache
from typing import Any

from rvm_hpc.case.quantities import Quantity, is_unit, number_and_unit


def in_todays_units(text: str) -> str:
    """A number and a unit that are no longer known, rewritten in SI. Any other text stays as it is."""
    parts = number_and_unit(text)
    if parts is None or is_unit(text):
        return text
    number, unit = parts
    registry = _registry()
    try:
        if re.search(r"\d[\s)]*\^|\d{3}", unit):  # a tower of powers, which pint would work at for ever
            return text
        unit = re.sub(r"\b([mkM]?)(G|[gG]auss)\b", r"\1si_gauss", unit)
        value = registry.Quantity(number, registry.parse_units(unit))
        if value.check("[temperature]"):
            value = value.to("K") * registry.Quantity(1, "boltzmann_constant")
        size = float(value.to_base_units().magnitude)
    except Exception:  # pint has a dozen kinds of error, and release 2.0.0 refused the text for each
        return text
    if "hertz" in str(value.units) and value.check("[frequency]"):
        return f"{size!r} Hz"
    dimension = tuple(value.dimensionality[name] for name in ("[mass]", "[length]", "[time]", "[current]"))
    return f"{size!r} {Quantity(size, dimension).base_units or 'rad'}"


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("si_gauss = 1e-4 * tesla")  # pint's own gauss has another dimension than the tesla
    return registry
