"""A case in a few lines, for `print` and for notebooks."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from rvm_hpc.case.prefixes import in_laboratory_units
from rvm_hpc.case.schema import SECTIONS
from rvm_hpc.display import counted

if TYPE_CHECKING:
    from rvm_hpc.case.model import Case

_MOST_SPECIES = 8
_OF_EVERY_CASE = ("physics", "space", "species", "time", "scheme", "output", "checkpoint")


def _by(sizes: Iterable[object]) -> str:
    return " × ".join(map(str, sizes))


def measured(case: "Case", value: float, measure: str) -> str:
    """In laboratory units, if the case has them."""
    return in_laboratory_units(case.units.reference, value, measure) if case.units else f"{value:g}"


def _line(label: str, text: str) -> str:
    return f"  {label:<11} {text}"


def grid_lines(case: "Case", points: Mapping[str, Sequence[int]]) -> Iterator[str]:
    """The box and the species, given the `points` of their momentum grids."""
    ends = "between walls" if case.boundary else "periodic"
    lengths = (measured(case, length, "length") for length in case.space.length)
    yield _line("space", f"{_by(case.space.points)} points over {_by(lengths)}, {ends}")
    for name, one in list(case.species.items())[:_MOST_SPECIES]:
        yield _line(name, f"charge {one.charge:g}, mass {one.mass:g}, {_by(points[name])} points of momentum")
    if len(case.species) > _MOST_SPECIES:
        yield f"  and {len(case.species) - _MOST_SPECIES} more species"


def summary(case: "Case") -> str:
    scheme, physics = case.scheme, case.physics
    step, end = (measured(case, time, "time") for time in (case.time.step, case.time.end))
    lines = [
        f"Case: {case.title or case.name}",
        *grid_lines(case, {name: one.points for name, one in case.species.items()}),
        _line("time", f"{counted(case.steps_to_take, 'step')} of {step}, to t = {end}"),
        _line("physics", f"c = {physics.c:g}, {'' if physics.inverse_c2 else 'not '}relativistic"),
        _line("scheme", f"{scheme.method} of order {scheme.order}, with {scheme.streaming} streaming"),
    ]
    if others := [name for name in SECTIONS if name not in _OF_EVERY_CASE and case.document.get(name)]:
        lines.append(_line("also", ", ".join(f"[{name}]" for name in others)))
    return "\n".join(lines)
