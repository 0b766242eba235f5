"""From the units of a table's file to those of the code."""

from rvm_hpc.case.names import shown
from rvm_hpc.case.units import ANY, Reference, number_and_unit, quantity

_OF_THE_CODE = ("", "1", "-")


def scales(
    given: tuple[str, ...] | None, in_file: tuple[str, ...], reference: Reference | None
) -> tuple[float, ...]:
    """For each axis and then the values. Without [units], a file's own are only labels. Raises ValueError."""
    if given is not None and len(given) != len(in_file):
        raise ValueError(
            f"the table needs {len(in_file)} units, one for each coordinate and one for the values. "
            'Write "1" for the units of the code.'
        )
    if reference is None:
        if set(given or ()) - set(_OF_THE_CODE):
            raise ValueError("a table in laboratory units needs a [units] table.")
        return (1.0,) * len(in_file)
    try:
        return tuple(1.0 if unit in _OF_THE_CODE else _scale(unit, reference) for unit in given or in_file)
    except ValueError as error:
        if given:
            raise
        raise ValueError(
            f"the file has the units {shown(list(in_file))}, but {error} Or set this key, with "
            '"1" for the units of the code.'
        ) from None


def _scale(unit: str, reference: Reference) -> float:
    text = unit.strip() if number_and_unit(unit) else f"1 {unit}"
    size = quantity(text)
    for dims in (1, 2, 3):  # of a distribution function
        if size.check(f"[length]^{-3 - dims} * [time]^{dims}"):
            si = f"s^{dims}/m^{3 + dims}"
            return float(size.to(si).magnitude) / reference.in_units_of(si, f"n/u^{dims}")
    return reference.to_code(text, ANY)
