"""The measures of a run's resolution, their limits, and the verdict that follows from them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from rvm_hpc.case import Case
from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES

EDGE_LEVEL = 1e-3  # the most of its peak that f may keep at a face: a Maxwellian's at 3.7 thermal widths
MOST_GYRATION = 2.0  # radians in a step, beyond which drifts come out wrong
RESOLVED_PHASE = 1.2  # radians in a step, up to which a wave's exchange of energy with the plasma is right
MOST_RECURRENCE = 0.02  # of a wave's amplitude

_CURES = {"step": "Shorten", "p_max": "Widen", "points": "Raise"}


class Measure(NamedTuple):
    name: str
    key: str  # of the case, which to change if the measure passes its limit
    limit: float


def largest_plasma_phase(case: Case) -> float:
    """The ω_p dt at which a rate of Landau damping is 3% out if corrected, and 10% with the other methods."""
    return 1.3 if case.scheme.method == "corrected" else 0.85


def measures(case: Case) -> list[Measure]:
    """A cause stands before its effects, so of those that fail together the first names the cure."""
    return list(_measures(case))


def _measures(case: Case) -> Iterator[Measure]:
    space_axes, momentum_axes = SPACE_AXES[: case.space.dims], MOMENTUM_AXES[: case.momentum_dims]
    yield Measure("plasma phase", "time.step", largest_plasma_phase(case))
    yield Measure("gyration phase", "time.step", MOST_GYRATION)
    yield Measure("phase of growing waves", "time.step", RESOLVED_PHASE)
    yield Measure("lost light", "time.step", 0.1)
    for axis in space_axes:
        yield Measure(f"smearing along {axis}", "space.points", 0.05)
    for name in case.species:
        points, box = f"species.{name}.points", f"species.{name}.p_max"
        for axis in space_axes:
            yield Measure(f"{name}: grid scale along {axis}", "space.points", 0.1)
            yield Measure(f"{name}: density jump along {axis}", "space.points", 0.2)
        for axis in momentum_axes:
            yield Measure(f"{name}: grid scale along {axis}", points, 0.15)
            yield Measure(f"{name}: recurrence along {axis}", points, MOST_RECURRENCE)
        yield Measure(f"{name}: velocity error", points, 0.25)
        yield Measure(f"{name}: smearing by gyration", points, 0.005)
        for axis in momentum_axes:
            yield Measure(f"{name}: faces along {axis}", box, EDGE_LEVEL)
        yield Measure(f"{name}: restored particles", box, 1e-3)
        yield Measure(f"{name}: negative particles", "space.points", 0.04 if case.boundary else 0.02)
    yield Measure("energy error", "time.step", 0.01)


@dataclass(frozen=True)
class Verdict:
    """Whether the step and the grids have resolved a run so far."""

    key: str | None
    """The one key to change: that of the measure which first passed its limit. None if none has."""
    worst: dict[str, float]
    """The worst value of each measure."""
    limits: dict[str, float]

    @classmethod
    def of(cls, measures: list[Measure], worst: Any, first_failed: float) -> "Verdict":
        """From the worst values, and the index of the first measure to fail, or −1."""
        return cls(
            key=measures[int(first_failed)].key if first_failed >= 0 else None,
            worst={one.name: float(value) for one, value in zip(measures, worst, strict=True)},
            limits={one.name: float(one.limit) for one in measures},
        )

    @classmethod
    def in_history(cls, datasets: Mapping[str, Any]) -> "Verdict | None":
        """That of a history's last record. None if it has none, or was written by a release without them."""
        if "resolution" not in datasets or not (count := len(datasets["first_unresolved"])):
            return None
        columns = (datasets[name][:] for name in ("measure", "measure_key", "measure_limit"))
        found = [Measure(_text(name), _text(key), limit) for name, key, limit in zip(*columns, strict=True)]
        return cls.of(found, datasets["resolution"][count - 1], datasets["first_unresolved"][count - 1])

    @property
    def resolved(self) -> bool:
        return self.key is None

    @property
    def failed(self) -> list[str]:
        """The measures that have passed their limits."""
        return [name for name, value in self.worst.items() if value > self.limits[name]]

    def describe(self, name: str) -> str:
        return f"{name} reached {self.worst[name]:.3g} (limit {self.limits[name]:g})"

    def __str__(self) -> str:
        if self.key is None:
            nearest = max(self.worst, key=lambda name: self.worst[name] / self.limits[name])
            return f"Resolved. Nearest to its limit, {self.describe(nearest)}."
        return f"Not resolved: {', '.join(map(self.describe, self.failed))}. {cure(self.key)}"


def cure(key: str) -> str:
    return f"{_CURES[key.rpartition('.')[2]]} {key}."


def _text(value: str | bytes) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)
