"""[output] and [checkpoint]: what a run writes, and how often."""

from collections.abc import Callable, Mapping
from functools import partial
from math import inf
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationInfo

from rvm_hpc.case.formulas.scope import AlreadyReported, Scope
from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES, shown, suggestion
from rvm_hpc.case.schema.table import In, Table
from rvm_hpc.case.values import (
    Flag,
    PerAxis,
    Positive,
    PositiveOrInfinite,
    Real,
    Whole,
    as_list,
    chosen,
    number,
    plain_word,
    require,
    scope_of,
)

MOMENTS = ("velocity", "temperature", "heat_flux")
MOST_PROBES = 1024
MOST_BINS = 4096

Region = Mapping[str, tuple[float, float]]  # the two ends, along each axis of space that is limited
_Reader = Callable[[Any, Scope], Any]


def region_in_words(region: Region) -> str:
    return ", ".join(f"{low:.12g} <= {axis} < {high:.12g}" for axis, (low, high) in region.items())


def _entries(given: Any, readers: Mapping[str, _Reader], scope: Scope) -> dict[str, Any]:
    """The entries of an inline table such as {bins = 100}, each read by the one of `readers` of its name."""
    if not isinstance(given, Mapping):
        raise ValueError(f"{shown(given)} is not a table. Write {{KEY = VALUE}}, with {', '.join(readers)}.")
    entries = {}
    for key, value in given.items():
        if (name := str(key).lower()) not in readers:
            raise ValueError(f"{shown(key)} is an unknown key. {suggestion(name, readers)}")
        try:
            entries[name] = readers[name](value, scope)
        except AlreadyReported:
            raise
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    return {name: entries[name] for name in readers if name in entries}


def _interval(value: Any, scope: Scope, measure: str = "length") -> tuple[float, ...]:
    ends = tuple(number(end, scope.measuring(measure)) for end in as_list(value))
    if len(ends) != 2 or not -1e300 < ends[0] <= ends[1] < 1e300:
        raise ValueError(f"{shown(value)} is not an interval. Give its two ends, the lower first.")
    return ends


def _region(value: Any, scope: Scope) -> dict[str, Any]:
    return _entries(value, dict.fromkeys(SPACE_AXES, _interval), scope)


def _axes(value: Any, _scope: Scope) -> tuple[str, ...]:
    return tuple(chosen(axis, (*SPACE_AXES, *MOMENTUM_AXES)) for axis in as_list(value))


def _views(value: Any, info: ValidationInfo) -> Any:
    """A view is a list of axes, or an inline table of axes and a region. One alone needs no outer list."""
    views, scope = value if isinstance(value, list) else [value], scope_of(info)
    if views and all(isinstance(axis, str) for axis in views):
        views = [views]
    if not all(isinstance(view, list | Mapping) and view for view in views):
        raise ValueError(f'{shown(value)} is not a list of views. Write [["x", "px"], ["px", "py"]], say.')
    return [
        _axes(view, scope)
        if isinstance(view, list)
        else _entries(view, {"axes": _axes, "region": _region}, scope)
        for view in views
    ]


def _bins(value: Any, scope: Scope) -> int:
    count = number(value, scope)
    if not 1 <= count <= MOST_BINS or count != round(count):
        raise ValueError(f"{shown(value)} is out of range. Give a whole number from 1 to {MOST_BINS}.")
    return round(count)


def _scale(value: Any, _scope: Scope) -> str:
    return chosen("log" if plain_word(value) == "logarithmic" else value, ("linear", "log"))


def _energy(value: Any, scope: Scope) -> float:
    if not 0 <= (energy := number(value, scope.measuring("temperature"))) < 1e100:
        raise ValueError(f"{shown(value)} is out of range. Give a finite energy, 0 or more.")
    return energy


def _switch(readers: Mapping[str, _Reader], example: str, value: Any, info: ValidationInfo) -> Any:
    """True, false, or an inline table of options. An empty table means true."""
    if not isinstance(value, Mapping):
        if (spelling := str(value).strip().lower()) not in ("true", "false"):
            raise ValueError(f"{shown(value)} is not true, false or a table. Write {{{example}}}, say.")
        return spelling == "true"
    return _entries(value, readers, scope_of(info)) or True


def _spectrum(others: Mapping[str, _Reader], value: Any, info: ValidationInfo) -> Any:
    readers = {"bins": _bins, "scale": _scale, "min": _energy, "max": _energy, **others}
    return _switch(readers, "bins = 100", value, info)


def _correlation(value: Any, info: ValidationInfo) -> Any:
    readers: dict[str, _Reader] = {"time": partial(_interval, measure="time"), "region": _region}
    return _switch(readers, "time = [10, 20]", value, info)


def _energy_spectrum(value: Any, info: ValidationInfo) -> Any:
    return _spectrum({"region": _region}, value, info)


def _wall_spectrum(value: Any, info: ValidationInfo) -> Any:
    return _spectrum({"angles": _bins}, value, info)


def _moments(moments: Any) -> list[str]:
    wanted = {chosen(name, MOMENTS) for name in as_list(moments)}
    return [name for name in MOMENTS if name in wanted]


def _probes(value: Any, info: ValidationInfo) -> Any:
    """The places of probes. A flat list of numbers is one point, unless space has only one axis."""
    entries = as_list(value)
    is_one_point = len(scope_of(info).lengths) > 1 and not any(isinstance(one, list) for one in entries)
    return [entries] if entries and is_one_point else entries


class Output(Table):
    # The 0 of these two is never seen: `following_defaults` replaces it.
    every: Annotated[Positive, In("time")] = 0.0
    fields_every: Annotated[Positive, In("time")] = 0.0
    fields_stride: PerAxis[Annotated[Whole, require(lambda stride: stride >= 1, "1 or more")]] = (1,)
    average: Annotated[Positive | None, In("time")] = None
    pressure: Flag = False
    moments: Annotated[tuple[str, ...], BeforeValidator(_moments)] = ()
    energy_spectrum: Annotated[bool | dict[str, Any], BeforeValidator(_energy_spectrum)] = False
    wall_spectrum: Annotated[bool | dict[str, Any], BeforeValidator(_wall_spectrum)] = False
    correlation: Annotated[bool | dict[str, Any], BeforeValidator(_correlation)] = False
    probes: Annotated[
        tuple[PerAxis[Real], ...],
        BeforeValidator(_probes),
        require(lambda points: len(points) <= MOST_PROBES, f"at most {MOST_PROBES} points"),
        In("length"),
    ] = ()
    snapshot_every: Annotated[Positive | None, In("time")] = None
    snapshot_views: Annotated[tuple[Any, ...], BeforeValidator(_views)] = ()

    @property
    def spectrum(self) -> dict[str, Any]:
        """The options of the energy spectrum, with the defaults that do not depend on the species."""
        given = self.energy_spectrum if isinstance(self.energy_spectrum, dict) else {}
        return {"bins": 64, "scale": "linear", "region": {}} | given

    @property
    def spectrum_at_walls(self) -> dict[str, Any]:
        """The same for the particles that reach the walls."""
        given = self.wall_spectrum if isinstance(self.wall_spectrum, dict) else {}
        return {"bins": 64, "scale": "linear", "angles": 18} | given

    @property
    def correlation_options(self) -> dict[str, Any]:
        given = self.correlation if isinstance(self.correlation, dict) else {}
        return {"time": (0.0, inf), "region": {}} | given

    @property
    def snapshot_interval(self) -> float | None:
        """None for no snapshots. The correlation needs some, if only at the start and the end."""
        return self.snapshot_every or (inf if self.correlation else None)

    @property
    def views(self) -> list[tuple[tuple[str, ...], Region]]:
        """The axes and the region of each of the snapshots' views. An empty tuple stands for all axes."""
        return [
            (view.get("axes", ()), view.get("region", {})) if isinstance(view, dict) else (view, {})
            for view in self.snapshot_views or [()]
        ]

    def strides(self, dims: int) -> tuple[int, ...]:
        """The stride along each of so many axes. A single one stands for all."""
        return self.fields_stride * dims if len(self.fields_stride) == 1 else self.fields_stride

    def following_defaults(self, tables: Mapping[str, Any]) -> dict[str, Any]:
        step = tables["time"].step if "time" in tables else 0.0
        return {"every": step, "fields_every": self.every or step}


class Checkpoint(Table):
    every: Annotated[Positive | None, In("time")] = None
    minutes: PositiveOrInfinite = 30.0
    keep: Annotated[Whole, require(lambda keep: keep >= 0, "0 or more")] = 2
