"""The tables of a case file: their keys, the range of each value and the defaults."""

from collections.abc import Mapping
from dataclasses import replace
from math import hypot, inf, pi
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationInfo

from rvm_hpc.case.formula import Formula
from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES, shown
from rvm_hpc.case.values import (
    Flag,
    PerAxis,
    Positive,
    PositiveOrInfinite,
    Real,
    Whole,
    formula,
    one_of,
    require,
)
from rvm_hpc.tableaux import INTEGRATORS

MAX_POINTS = 2**24
MAX_SUBSTEPS = 10**6

Points = Annotated[Whole, require(lambda n: 1 <= n <= MAX_POINTS, f"from 1 to {MAX_POINTS} points")]
Axis = Annotated[str, one_of(*SPACE_AXES, *MOMENTUM_AXES)]


class Table(BaseModel):
    """Validated with a context that holds the table's `key` and the `scope` of its formulas."""

    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True)

    def following_defaults(self, tables: Mapping[str, Any]) -> dict[str, Any]:
        """The defaults that follow other keys, of this table or of the `tables` before it."""
        return {}


class Physics(Table):
    c: Annotated[
        PositiveOrInfinite, require(lambda c: 1e-30 <= c <= 1e30 or c == inf, "1e-30 to 1e30, or inf")
    ]
    relativistic: Flag = True
    mean_current: Annotated[str, one_of("remove", "keep")] = "remove"
    background: Annotated[str, one_of("uniform", "matched")] = "uniform"

    @property
    def inverse_c2(self) -> float:
        """The 1/c² in γ, which is 0 when γ = 1."""
        return 1 / self.c**2 if self.relativistic else 0.0


class Space(Table):
    length: PerAxis[Annotated[Positive, require(lambda size: 1e-30 < size < 1e30, "1e-30 to 1e30")]]
    points: PerAxis[Points]

    @property
    def dims(self) -> int:
        return len(self.points)

    @property
    def highest_modes(self) -> tuple[int, ...]:
        """The highest mode number that each axis holds. The Nyquist mode is not held."""
        return tuple((points - 1) // 2 for points in self.points)

    @property
    def k_max(self) -> float:
        """The largest |k| that the grid holds."""
        return (
            2 * pi * hypot(*(m / length for m, length in zip(self.highest_modes, self.length, strict=True)))
        )


def _distribution(value: Any, info: ValidationInfo) -> Formula:
    assert info.context is not None
    scope = info.context["scope"]
    momenta = MOMENTUM_AXES[: len(info.data.get("points", MOMENTUM_AXES))]
    scope = replace(scope, variables=(*scope.variables, *momenta, "gamma"), mass=info.data.get("mass", 1.0))
    return formula(f"{info.context['key']}.f", value, scope)


class Species(Table):
    charge: Real
    mass: Positive = 1.0
    p_max: PerAxis[Real]
    p_min: PerAxis[Real] = ()
    points: PerAxis[Points]
    f: Annotated[Formula, BeforeValidator(_distribution)]

    def following_defaults(self, tables: Mapping[str, Any]) -> dict[str, Any]:
        return {"p_min": tuple(-p for p in self.p_max)}


class Time(Table):
    step: Positive
    end: Annotated[Real, require(lambda end: end >= 0, "a time of 0 or more")]

    @property
    def steps(self) -> int:
        return round(self.end / self.step)


class Scheme(Table):
    method: Annotated[str, one_of("coupled", "ap-vm", "h-split")] = "coupled"
    order: Annotated[Whole, require(lambda order: order in (1, 2, 4), "1, 2 or 4")] = 2
    maxwell: Annotated[str, one_of(*INTEGRATORS)] | None = None
    theta: Annotated[Real, require(lambda theta: 0.5 <= theta <= 1, "a weight from 0.5 to 1")] | None = None
    substeps: Annotated[Whole, require(lambda m: 1 <= m <= MAX_SUBSTEPS, f"from 1 to {MAX_SUBSTEPS}")] = 1
    interpolation: Annotated[Whole, require(lambda degree: degree in (3, 5, 7), "3, 5 or 7")] = 5

    def following_defaults(self, tables: Mapping[str, Any]) -> dict[str, Any]:
        return {} if self.method == "h-split" else {"maxwell": "radau5" if self.order == 4 else "radau3"}


def _views(value: Any) -> Any:
    views = value if isinstance(value, list) else [value]
    if views and all(isinstance(axis, str) for axis in views):
        return [views]
    if not all(isinstance(view, list) and view for view in views):
        raise ValueError(f'{shown(value)} is not a list of views. Write [["x", "px"], ["px", "py"]], say.')
    return views


class Output(Table):
    every: Positive = 0.0
    fields_every: Positive = 0.0
    pressure: Flag = False
    snapshot_every: Positive | None = None
    snapshot_views: Annotated[tuple[tuple[Axis, ...], ...], BeforeValidator(_views)] = ()

    def following_defaults(self, tables: Mapping[str, Any]) -> dict[str, Any]:
        step = tables["time"].step if "time" in tables else 0.0
        return {"every": step, "fields_every": self.every or step}


class Checkpoint(Table):
    every: Positive | None = None
    minutes: PositiveOrInfinite = 30.0
    keep: Annotated[Whole, require(lambda keep: keep >= 0, "0 or more")] = 2


TABLES: dict[str, type[Table]] = {
    "physics": Physics,
    "space": Space,
    "species": Species,
    "time": Time,
    "scheme": Scheme,
    "output": Output,
    "checkpoint": Checkpoint,
}
