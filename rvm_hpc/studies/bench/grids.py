"""The plasma on which the default settings are timed."""

from typing import Any

from rvm_hpc.case import Case, load_case


def unit_maxwellian(space: list[int], momentum: list[int], changes: dict[str, Any] | None = None) -> Case:
    """Electrons on ±6 with a ripple, in cells half a unit wide, at c = 10 and dt = 0.05."""
    bell = "*".join(f"gauss(p{axis}, 1)" for axis in "xyz"[: len(momentum)])
    f = f"{bell} * (1 + 0.01*cos(4*pi*x/{space[0]}))"
    document = {
        "physics": {"c": 10},
        "space": {"length": [points / 2 for points in space], "points": space},
        "species": {"electrons": {"charge": -1, "p_max": [6] * len(momentum), "points": momentum, "f": f}},
        "time": {"step": 0.05, "end": 1},
    }
    return load_case(document, changes)


def grid_name(space: list[int], momentum: list[int]) -> str:
    return f"{len(space)}D{len(momentum)}V {'×'.join(map(str, space + momentum))}"
