"""The measures of a run's resolution, their limits, and the verdict that follows from them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import tanh
from typing import Any, NamedTuple

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.automatic.scales import Scales
from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES
from rvm_hpc.case.schema import Collisions

EDGE_LEVEL = 1e-3  # the most of its peak that f may keep at a face: a Maxwellian's at 3.7 thermal widths
MOST_GRID_SCALE = 0.15  # along momentum: that of a Maxwellian with 0.8 cells in a thermal width
MOST_VELOCITY_ERROR = 0.25
MOST_RECURRENCE = 0.02  # of a wave's amplitude
MOST_FALSE_TRANSPORT = 0.05

_SUSPICIOUS = 0.5  # of its limit, from which a cause is blamed for a symptom
_CURES = {"step": "Shorten", "p_max": "Widen", "precision": "Raise the seed, or"}


class Measure(NamedTuple):
    name: str
    key: str  # of the case, which to change if the measure passes its limit
    limit: float
    causes: tuple[str, ...] = ()  # other measures, of which this one may be only a symptom


def measures(case: Case) -> list[Measure]:
    """Causes stand before their symptoms. A new one goes last, since a checkpoint holds them by index."""
    of_step, of_space = list(_of_step(case)), list(_of_space(case))
    of_species = [one for name in case.species for one in _of_species(case, name, _names(of_space))]
    in_momentum = [one for one in of_species if "grid scale" in one.name]
    energy_error = Measure("energy error", "time.step", 0.01, _names(of_step + of_space + in_momentum))
    of_rounding = [Measure("rounding", "scheme.precision", 0.1)] if case.scheme.is_single else []
    of_models = [*_of_collisions(case), *_of_spread_sheath(case)]
    return [*of_step, *of_space, *of_species, energy_error, *of_rounding, *of_models]


def _names(found: list[Measure]) -> tuple[str, ...]:
    return tuple(one.name for one in found)


def _of_step(case: Case) -> Iterator[Measure]:
    """A phase is the radians in one step."""
    is_corrected = case.scheme.method == "corrected"
    limits = {
        # A rate of Landau damping is then 3% out with the corrected method, and 10% with the others.
        "plasma phase": 1.3 if is_corrected else 0.85,
        "step over the semi-implicit limit": 1.05,  # since a case may start at that limit
        "gyration phase": 2.0,  # beyond which drifts come out wrong
        "phase of growing waves": 1.2,  # their exchange of energy with the plasma is then 5% out
        # A slab's transmission is then 1.5% out with the corrected method, and 10% with the others.
        "laser phase": 1.0 if is_corrected else 0.6,
        "unresolved driving": 0.25,  # a driver that is only switched on or off stays under this
        "false force": 0.005,
        "lost light": 0.1,
    }
    return (Measure(name, "time.step", limit) for name, limit in limits.items())


def _of_space(case: Case) -> Iterator[Measure]:
    limits = {
        "unresolved input": 0.4,
        # The force on a plasma varies twice as fast as the laser.
        "laser wavelengths a cell": 1 / 10 if case.scheme.streaming == "local" else 1 / 5,
        "Debye lengths a cell at a wall": 2.0,
    }
    for axis in SPACE_AXES[: case.space.dims]:
        limits[f"smearing along {axis}"] = 0.05
        for name in case.species:
            limits[f"{name}: grid scale along {axis}"] = 0.1
            limits[f"{name}: density jump along {axis}"] = 0.2
    return (Measure(name, "space.points", limit) for name, limit in limits.items())


def _of_species(case: Case, name: str, of_space: tuple[str, ...]) -> Iterator[Measure]:
    points, box, axes = f"species.{name}.points", f"species.{name}.p_max", MOMENTUM_AXES[: case.momentum_dims]
    grid_scales = [Measure(f"{name}: grid scale along {axis}", points, MOST_GRID_SCALE) for axis in axes]
    yield from grid_scales
    yield from (Measure(f"{name}: recurrence along {axis}", points, MOST_RECURRENCE) for axis in axes)
    yield Measure(f"{name}: velocity error", points, MOST_VELOCITY_ERROR)
    yield Measure(f"{name}: smearing by gyration", points, 0.005)

    # An f that a grid cannot hold rings, and the ringing spreads to the faces.
    ringing = (*(one for one in of_space if one.startswith(f"{name}: ")), *_names(grid_scales))
    yield Measure(f"{name}: ringing at the faces", points, EDGE_LEVEL, ringing)
    yield from (Measure(f"{name}: faces along {axis}", box, EDGE_LEVEL, ringing) for axis in axes)
    yield Measure(f"{name}: restored particles", box, 1e-3, ringing)
    # A wall that cuts f off makes it ring on any grid.
    yield Measure(f"{name}: negative particles", "space.points", 0.04 if case.boundary else 0.02, ringing)


def _of_collisions(case: Case) -> Iterator[Measure]:
    if case.collisions or any(one.source and one.source.readings for one in case.species.values()):
        yield Measure("false transport", "time.step", MOST_FALSE_TRANSPORT)
    if case.momentum_dims < 3 and any(table.operator == "landau" for table in case.collisions.values()):
        yield Measure("lost conductivity", "physics.momentum_axes", MOST_FALSE_TRANSPORT)


def _of_spread_sheath(case: Case) -> Iterator[Measure]:
    if case.scheme.method == "semi-implicit" and "absorbing" in case.kinds_of_end():
        yield Measure("share of the box in a sheath", "space.points", 0.19)  # fluxes are then about 4% low


def false_transport(table: Collisions | None, phase: float) -> float:
    """The share that splitting adds to a coefficient of transport at this ν dt. A reaction has no table."""
    if table and table.operator == "landau":
        return 0.13 * phase
    # Dougherty's operator damps a flux of heat at 3ν.
    half = phase / 2 * (3 if table and table.operator == "dougherty" and not table.is_exchange else 1)
    return half / tanh(half) - 1 if half else 0.0


def needs_no_viscosity(scales: Scales | None, table: Collisions, mean_free_path: float) -> bool:
    """Whether the case asks only for the fronts of Euler's equations, which no low viscosity moves."""
    if scales is None or table.is_exchange:
        return False
    return mean_free_path < 1e-3 * min(scales.case.space.length) and scales.only_jumps_stir


def limiting(found: list[Measure], worst: np.ndarray, so_far: int) -> int:
    """The index of the measure to blame, or −1 if none has failed, given the one that was blamed `so_far`.

    It is the first to fail, since a run that has gone wrong fails many. But a symptom gives way to a cause
    that was near its own limit then, or that passes it later.
    """
    shares = {one.name: value / one.limit for one, value in zip(found, worst, strict=True)}
    failed = [index for index, share in enumerate(shares.values()) if share > 1]
    if not failed:
        return -1
    first, enough = (so_far, 1.0) if so_far >= 0 else (failed[0], _SUSPICIOUS)
    cause = max(found[first].causes, key=shares.__getitem__, default=None)
    return list(shares).index(cause) if cause and shares[cause] > enough else first


@dataclass(frozen=True)
class Verdict:
    """Whether the step and the grids have resolved a run so far."""

    key: str | None
    """The one key to change. None if every measure is within its limit."""
    measure: str | None
    """The measure that calls for that."""
    worst: dict[str, float]
    """The worst value of each measure."""
    limits: dict[str, float]

    @classmethod
    def of(cls, found: list[Measure], worst: np.ndarray, blamed: int) -> "Verdict":
        """`blamed` is what `limiting` gave."""
        return cls(
            key=found[blamed].key if blamed >= 0 else None,
            measure=found[blamed].name if blamed >= 0 else None,
            worst={one.name: float(value) for one, value in zip(found, worst, strict=True)},
            limits={one.name: float(one.limit) for one in found},
        )

    @classmethod
    def in_history(cls, datasets: Mapping[str, Any]) -> "Verdict | None":
        """That of a history's last record. None if there is none, or a release without a watch wrote it."""
        blamed = datasets["limiting_measure"][:] if "limiting_measure" in datasets else []
        if not len(blamed) or np.isnan(blamed[-1]):
            return None
        columns = (datasets[name][:] for name in ("measure", "measure_key", "measure_limit"))
        found = [Measure(_text(name), _text(key), limit) for name, key, limit in zip(*columns, strict=True)]
        return cls.of(found, datasets["resolution"][len(blamed) - 1], int(blamed[-1]))

    @property
    def resolved(self) -> bool:
        return self.key is None

    @property
    def failed(self) -> list[str]:
        """The measures that have passed their limits."""
        return [name for name, value in self.worst.items() if value > self.limits[name]]

    def _describe(self, name: str) -> str:
        return f"{name} reached {self.worst[name]:.3g} (limit {self.limits[name]:g})"

    def __str__(self) -> str:
        if self.key is None or self.measure is None:
            nearest = max(self.worst, key=lambda name: self.worst[name] / self.limits[name])
            return f"Resolved. Nearest to its limit, {self._describe(nearest)}."
        findings = ", ".join(map(self._describe, dict.fromkeys([self.measure, *self.failed])))
        return f"Not resolved. {_CURES.get(self.key.rpartition('.')[2], 'Raise')} {self.key}: {findings}."


def _text(value: str | bytes) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)
