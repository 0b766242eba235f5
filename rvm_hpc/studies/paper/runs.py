"""The runs behind the figures. Equal settings are one run, so figures share them."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rvm_hpc.case import Case, load_case

# The paper gives no final time, and no grid for the Weibel problem. Landau's grid, which the bundled
# cases have, serves for both.
LANDAU_END = 45.0
TABLE_END = 44.1
SATURATED_END = 350.0
GROWING_END = 160.0
STABLE_END = 200.0

COARSE_GRIDS: dict[str, dict[str, Any]] = {
    "landau": {"space.points": [8], "species.electrons.points": [64, 48]},
    "weibel": {
        "space.points": [8],
        "species.electrons.points": [80, 32],
        "species.electrons.p_max": [0.125, 0.3],
        "output.every": 0.3,
    },
}
# For the stable Weibel runs, whose f keeps its narrow initial width along px.
COLD_GRID = {
    "space.points": [4],
    "species.electrons.points": [48, 32],
    "species.electrons.p_max": [0.08, 0.3],
}


@dataclass(frozen=True)
class Setting:
    """One run: a bundled case, and what is changed in it."""

    example: str
    c: float
    step: float
    end: float
    scheme: str = "radau3"  # `ap-vm` with this Maxwell integrator, or the name of another method
    relativistic: bool = False
    keeps_f: bool = False  # whether it writes a snapshot at its end
    on_cold_grid: bool = False

    @property
    def name(self) -> str:
        model = "relativistic" if self.relativistic else "semi"
        return f"{self.example}-{model}-{self.scheme}-c{self.c:g}-dt{self.step:g}-t{self.end:g}"

    @property
    def label(self) -> str:
        names = {"radau3": "AP-VM", "euler": "AP-VM with Euler", "h-split": "H-split"}
        return f"{names.get(self.scheme, self.scheme)}, c = {self.c:g}, Δt = {self.step:g}"

    def case(self, quick: bool) -> Case:
        changes: dict[str, Any] = {
            "title": self.label,
            "physics.c": self.c,
            "physics.relativistic": self.relativistic,
            "physics.mean_current": "remove",
            "scheme.interpolation": 7 if self.example == "shear" else 3,  # shear is not in the paper
            "time.step": self.step,
            "time.end": self.end,
            "output.every": max(self.step, 0.1),  # often enough for the light wave at c = 5
            "checkpoint.keep": 1,
        }
        if self.scheme in ("h-split", "coupled"):
            changes["scheme.method"] = self.scheme
        else:
            changes |= {"scheme.method": "ap-vm", "scheme.maxwell": self.scheme}
        if math.isinf(self.c):
            changes["fields.Bz"] = 0
        if self.keeps_f:
            changes["output.snapshot_every"] = self.end
        if self.on_cold_grid:
            changes |= COLD_GRID
        elif quick:
            changes |= COARSE_GRIDS.get(self.example, {})
        return load_case(self.example, changes)

    def directory(self, study: Path, quick: bool) -> Path:
        return study / ("quick-runs" if quick else "runs") / self.name


def _landau(c: float, step: float = 0.1, scheme: str = "radau3", relativistic: bool = False) -> Setting:
    return Setting("landau", c, step, LANDAU_END, scheme, relativistic)


INTEGRATORS = {
    scheme: [_landau(c, 0.2, scheme) for c in (1, 10, 100)]
    for scheme in ("exact", "crank-nicolson", "radau3", "sdirk")
}
EULER_AGAINST_RADAU = [_landau(10, 0.2), _landau(10, 0.2, "euler"), _landau(10, 0.01, "euler")]
LANDAU = [_landau(1), _landau(10), _landau(100), _landau(1, 0.05, "h-split")]
RELATIVISTIC_LANDAU = [_landau(c, relativistic=True) for c in (1, 100)]
TABLE = [Setting("landau", c, 0.1, TABLE_END, keeps_f=True) for c in (1, 5, 25, 125, 625, 3125, math.inf)]

WEIBEL = [
    Setting("weibel", 1, 0.05, SATURATED_END),
    Setting("weibel", 1, 0.05, SATURATED_END, "h-split"),
    Setting("weibel", 5, 0.05, STABLE_END),
]
RADAU_STEPS = [Setting("weibel", 1, 0.1, GROWING_END), WEIBEL[0], Setting("weibel", 1, 0.02, GROWING_END)]
EULER_STEPS = [Setting("weibel", 1, step, GROWING_END, "euler") for step in (0.1, 0.05, 0.02)]
RELATIVISTIC_WEIBEL = [
    Setting("weibel", c, 0.1, end, relativistic=True)
    for c, end in [(1, SATURATED_END), (2, SATURATED_END), (5, STABLE_END)]
]

SHEAR = {
    scheme: [Setting("shear", c, 0.1, 3, scheme) for c in (1, 3, 10, 30, 100, 300, 1000, 10000)]
    for scheme in ("radau3", "coupled")
}
STABLE_WEIBEL = [
    Setting("weibel", 60, 0.1, 150, scheme, on_cold_grid=True) for scheme in ("radau3", "coupled")
]


def every_setting() -> list[Setting]:
    groups = [
        *SHEAR.values(),
        STABLE_WEIBEL,
        *INTEGRATORS.values(),
        EULER_AGAINST_RADAU,
        LANDAU,
        RELATIVISTIC_LANDAU,
        TABLE,
        WEIBEL,
        RADAU_STEPS,
        EULER_STEPS,
        RELATIVISTIC_WEIBEL,
    ]
    return list(dict.fromkeys(setting for group in groups for setting in group))
