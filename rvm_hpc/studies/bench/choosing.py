"""How long it takes to choose the step and the grids."""

from functools import partial
from typing import Any

from rvm_hpc import examples
from rvm_hpc.case import Case, load_case
from rvm_hpc.case.automatic.keys import no_numerics
from rvm_hpc.studies.bench.timing import Figure, seconds

# The search for f is dearest with three axes of momentum and a shape that varies in three of space.
_UNEVEN = "juttner(0.01*(2 + sin(x)*sin(y)*sin(z))/{mass}, vx=0.1*cos(y)/{mass}) * (1 + 0.1*noise(1, 4))"
_SIX_DIMENSIONS: dict[str, Any] = {
    "physics": {"c": 1, "momentum_axes": 3},
    "space": {"length": ["2*pi"] * 3},
    "species": {
        "electrons": {"charge": -1, "f": _UNEVEN.format(mass=1)},
        "ions": {"charge": 1, "mass": 100, "f": _UNEVEN.format(mass=10)},
    },
    "fields": {"Bz": 0.5},
    "time": {"end": 100},
}


def choosing_times() -> list[Figure]:
    """The time to load a case with no numerics, which holds that of the choice."""
    cases: list[Case] = [load_case(name) for name in examples.names()]
    slowest = max(seconds(partial(load_case, case, no_numerics(case))) for case in cases)
    return [
        Figure("choosing numerics, the slowest example", slowest, "s"),
        Figure("choosing numerics, 3D3V with two species", seconds(partial(load_case, _SIX_DIMENSIONS)), "s"),
    ]
