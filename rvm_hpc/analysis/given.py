"""What a user gives to a fit or a figure: a choice, a list of names, or a value that may have a unit."""

from collections.abc import Collection
from math import isnan

from rvm_hpc.case.units import KINDS, Reference
from rvm_hpc.errors import CaseError

Value = float | str  # a number in the units of the code, or a number and a unit, such as "2 ps"


def require_one_of(choices: Collection[str], name: str, given: object) -> None:
    if given not in choices:
        raise CaseError(f"There is no {name} {given!r}. Choose from {', '.join(choices)}.")


def names_in(names: str | Collection[str] | None) -> list[str]:
    """From a list, or from text such as "x,px"."""
    return names.replace(",", " ").split() if isinstance(names, str) else [] if names is None else list(names)


def plain_number(given: Value) -> float | None:
    """The number, even if it is written as text, or None if there is more to it."""
    try:
        return float(given)
    except ValueError:
        return None


def in_code_units(
    given: Value | None, kind: str, reference: Reference | None, is_si: bool = False
) -> float | None:
    """A value that measures one of `KINDS`. A plain number is in the units of the code, unless it `is_si`."""
    if given is None:
        return None
    if (number := plain_number(given)) is not None:
        if isnan(number):
            raise CaseError(f"The {kind} should be a number, not nan.")
        return number / reference.in_si(KINDS[kind].unit)[0] if is_si and reference else number
    if reference is None:
        raise CaseError(f"The {kind} {given!r} should be a plain number, since the case has no [units].")
    try:
        return reference.to_code(str(given), kind)
    except ValueError as error:
        reason = str(error).replace("this key needs", "it should be")
        raise CaseError(f"The {kind} cannot be read: {reason}") from None
