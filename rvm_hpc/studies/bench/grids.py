"""The plasma that is timed, on any grid. `space` and `momentum` give the points along each axis."""

from typing import Any

from rvm_hpc.case import Case, load_case

Changes = dict[str, Any]  # of a case's keys, as `load_case` takes them

TIME_STEP = 0.05  # of `unit_maxwellian`


def unit_maxwellian(space: list[int], momentum: list[int], changes: Changes | None = None) -> Case:
    """The plasma below, with the default method, and at degree 7 however coarse the grid."""
    return load_case(unit_maxwellian_tables(space, momentum), {"scheme.interpolation": 7} | (changes or {}))


def unit_maxwellian_tables(space: list[int], momentum: list[int]) -> dict[str, Any]:
    """Electrons on ±6 with a ripple, in cells half a unit wide, at c = 10."""
    f = f"{_maxwellian(len(momentum))} * (1 + 0.01*cos(4*pi*x/{space[0]}))"
    return {
        "physics": {"c": 10},
        "space": {"length": [points / 2 for points in space], "points": space},
        "species": {"electrons": {"charge": -1, "p_max": [6] * len(momentum), "points": momentum, "f": f}},
        "time": {"step": TIME_STEP, "end": 1},
    }


def slab_tables(space: list[int], momentum: list[int], start: float, end: float) -> dict[str, Any]:
    """That plasma between two fractions of the box along x, with a vacuum around it."""
    tables = unit_maxwellian_tables(space, momentum)
    length = tables["space"]["length"][0]
    tables["species"]["electrons"]["f"] += f" * (x >= {start * length}) * (x < {end * length})"
    tables["physics"]["background"] = "matched"
    return tables


def _maxwellian(dims: int) -> str:
    return "*".join(f"gauss(p{axis}, 1)" for axis in "xyz"[:dims])


def with_collisions(operator: str) -> Changes:
    """The change that makes the electrons collide with each other."""
    return {"collisions.ee": {"species": "electrons", "operator": operator, "rate": 0.1}}


def grid_name(space: list[int], momentum: list[int]) -> str:
    """As in "1D2V 64×256×256"."""
    return f"{len(space)}D{len(momentum)}V {'×'.join(map(str, space + momentum))}"
