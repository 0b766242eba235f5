"""What to tell a user whose machine cannot hold the grids that were chosen."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rvm_hpc.case.model import Case

_FEWEST_POINTS = 8  # along an axis that is cut down


def what_would_fit(case: Case, fits: Callable[[Case], bool]) -> str:
    """A sentence with values for the automatic `points`, their longest axes cut down. Empty if none do."""
    flat = case.flat()
    chosen = {key: flat[key] for key in case.automatic if key.endswith(".points")}
    points = {key: list(counts) for key, counts in chosen.items()}
    while not fits(_with_points(case, points)):
        longest = max(points.values(), key=max, default=[0])
        if (most := max(longest)) <= _FEWEST_POINTS:
            return ""
        longest[longest.index(most)] = _next_lower(most)
    cut = [key for key in points if points[key] != chosen[key]]
    were, would = (" and ".join(f"{key} = {one[key]}" for key in cut) for one in (chosen, points))
    return f"An error of 1% takes {were}. With less accuracy, {would} would fit." if cut else ""


def _next_lower(count: int) -> int:
    """The next of 8, 10, 12, 16, 20, 24, 32 and so on, all of which transform fast."""
    unit = 2 ** ((count - 1).bit_length() - 3)
    return unit * min((count - 1) // unit, 6)


def _with_points(case: Case, points: dict[str, list[int]]) -> Case:
    def cut(table: Any, path: str) -> Any:
        return table.model_copy(update={"points": tuple(points.get(f"{path}.points", table.points))})

    species = {name: cut(one, f"species.{name}") for name, one in case.species.items()}
    return replace(case, space=cut(case.space, "space"), species=species)
