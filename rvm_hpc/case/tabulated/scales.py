"""The factors that take a table from the units of its file to those of the code."""

import re

import numpy as np

from rvm_hpc.case.names import shown
from rvm_hpc.case.quantities import quantity, with_number
from rvm_hpc.case.tabulated.samples import Samples
from rvm_hpc.case.units import ANY, Reference

CODE_UNITS = ("", "1", "-")  # the ways to say that a column needs no conversion

# Units that a heading may not have, with what else they could mean there.
_UNCLEAR_IN_A_HEADING = {r".*\bkT\b.*": "kilotesla or a thermal energy", "C": "coulombs or degrees Celsius"}


def scales(given: tuple[str, ...] | None, samples: Samples, reference: Reference | None) -> tuple[float, ...]:
    """The factor of each axis, and then that of the values. Raises ValueError.

    `given` is the table's key `units`, which takes the place of the file's. In a case without [units] there
    is no `reference`, and the file's units are only labels.
    """
    count = len(samples.units)
    if given is not None and len(given) != count:
        raise ValueError(
            f"the table needs {count} units, one for each coordinate and one for the values. "
            'Write "1" for the units of the code.'
        )
    if reference is None:
        if set(given or ()) - set(CODE_UNITS):
            raise ValueError("a table in laboratory units needs a [units] table.")
        return (1.0,) * count
    if given is None:
        require_stated_units(samples)
    factors = []
    for index, numbers in enumerate((*samples.axes, samples.values)):
        unit, largest = (given or samples.units)[index], float(np.abs(numbers).max())
        try:
            factors.append(1.0 if unit in CODE_UNITS else reference.to_code(with_number(unit), ANY, largest))
        except ValueError as error:
            raise (error if given else _refusal(samples, index, str(error))) from None
    return tuple(factors)


def require_stated_units(samples: Samples) -> None:
    """Raise ValueError unless the file itself makes the unit of each column clear."""
    for index, unit in enumerate(samples.units):
        is_coordinate = index < len(samples.axes)
        if not unit and is_coordinate:
            raise _refusal(samples, index, "it has no unit, which a coordinate needs in a case with [units].")
        if not unit and samples.origin.stray_unit:
            raise _refusal(samples, index, f"it has no unit, though {samples.origin.stray_unit}.")
        for pattern, meanings in _UNCLEAR_IN_A_HEADING.items():
            if re.fullmatch(pattern, unit):
                raise _refusal(samples, index, f"{shown(unit)} could mean {meanings}.")
        if unit not in CODE_UNITS:
            try:
                quantity(with_number(unit))
            except ValueError as error:
                raise _refusal(samples, index, str(error)) from None


def _refusal(samples: Samples, index: int, fault: str) -> ValueError:
    """For a fault in the unit that the file gives to an axis or, with the last index, to the values."""
    place = f"{samples.origin.header}, " if samples.origin.header else ""
    example = ", ".join(['"µm"'] * len(samples.axes) + ['"1"'])
    return ValueError(
        f"{place}{samples.origin.labels[index]}: {fault} State the unit in the file, as in x (µm), or set "
        f'this key, as in [{example}], where "1" stands for the units of the code.'
    )
