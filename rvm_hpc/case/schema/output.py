"""[output] and [checkpoint]: what a run writes, and how often."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator

from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES, shown
from rvm_hpc.case.schema.table import In, Table
from rvm_hpc.case.values import Flag, Positive, PositiveOrInfinite, Whole, one_of, require

Axis = Annotated[str, one_of(*SPACE_AXES, *MOMENTUM_AXES)]


def _views(value: Any) -> Any:
    views = value if isinstance(value, list) else [value]
    if views and all(isinstance(axis, str) for axis in views):
        return [views]
    if not all(isinstance(view, list) and view for view in views):
        raise ValueError(f'{shown(value)} is not a list of views. Write [["x", "px"], ["px", "py"]], say.')
    return views


class Output(Table):
    every: Annotated[Positive, In("time")] = 0.0
    fields_every: Annotated[Positive, In("time")] = 0.0
    pressure: Flag = False
    snapshot_every: Annotated[Positive | None, In("time")] = None
    snapshot_views: Annotated[tuple[tuple[Axis, ...], ...], BeforeValidator(_views)] = ()

    def following_defaults(self, tables: Mapping[str, Any]) -> dict[str, Any]:
        step = tables["time"].step if "time" in tables else 0.0
        return {"every": step, "fields_every": self.every or step}


class Checkpoint(Table):
    every: Annotated[Positive | None, In("time")] = None
    minutes: PositiveOrInfinite = 30.0
    keep: Annotated[Whole, require(lambda keep: keep >= 0, "0 or more")] = 2
