"""The resolutions of a case, each of which can be made finer or coarser with the others left alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from math import ceil, inf
from typing import Any

from scipy.fft import next_fast_len

from rvm_hpc.case import Case

Changes = dict[str, Any]


@dataclass(frozen=True)
class Resolution:
    key: str
    scaled: Callable[[float], Changes]  # the keys that make it finer by a factor, or coarser if under 1
    finer: float  # the factors that are tried
    coarser: float
    order: float  # at which its error falls; infinite if faster than any power

    def error_from(self, change: Any) -> Any:
        """Richardson's estimate of the case's own error, from the change that the finer run made."""
        return change / (1 - self.finer**-self.order)

    def to_lessen(self, error: float, aim: float) -> Changes:
        """At most two refinements, since an error that needs more is too large to follow its order."""
        return self.scaled(min(max((error / aim) ** (1 / self.order), self.finer), self.finer**2))


def resolutions(case: Case) -> Iterator[Resolution]:
    yield Resolution("time.step", partial(_step, case), 2, 1 / 2, case.scheme.order)
    if (axes := sum(points > 1 for points in case.space.points)) > 0:
        yield Resolution("space.points", partial(_space, case), *_factors(axes), _order_in_space(case))
    for name, one in case.species.items():
        if (axes := sum(points > 1 for points in one.points)) > 0:
            diffuses = any(
                name in table.species and table.operator == "dougherty" for table in case.collisions.values()
            )
            order = 2 if diffuses else case.scheme.interpolation
            yield Resolution(f"species.{name}.points", partial(_grid, case, name), *_factors(axes), order)
            yield Resolution(f"species.{name}.p_max", partial(_box, case, name), 1.3, 0.85, inf)


def _factors(axes: int) -> tuple[float, float]:
    """Gentler with several axes, whose costs multiply."""
    return (2, 1 / 2) if axes == 1 else (3 / 2, 2 / 3)


def _order_in_space(case: Case) -> float:
    if case.boundary:
        return 2 if set(case.boundary.x) == {"reflecting"} else 1
    return case.scheme.space_interpolation if case.scheme.streaming == "local" else inf


def _step(case: Case, factor: float) -> Changes:
    """A whole fraction of the step, so that the same times are reached."""
    return {"time.step": case.time.step / (ceil(factor) if factor > 1 else factor)}


def _space(case: Case, factor: float) -> Changes:
    def scaled(points: int) -> int:
        return next_fast_len(ceil(points * factor), real=True) if points > 1 else 1

    return {"space.points": [scaled(points) for points in case.space.points]}


def _grid(case: Case, name: str, factor: float) -> Changes:
    return {f"species.{name}.points": [round(n * factor) if n > 1 else 1 for n in case.species[name].points]}


def _box(case: Case, name: str, factor: float) -> Changes:
    """By whole cells at both ends, so that the nodes stay where they are."""
    one, keys = case.species[name], dict[str, list[float]](p_max=[], p_min=[], points=[])
    for low, high, points in zip(one.p_min, one.p_max, one.points, strict=True):
        cells = ceil(points * (factor - 1) / 2) if points > 1 else 0
        margin = cells * (high - low) / points
        keys["p_max"].append(float(f"{high + margin:.8g}"))
        keys["p_min"].append(float(f"{low - margin:.8g}"))
        keys["points"].append(points + 2 * cells)
    if "p_min" not in case.document["species"][name]:
        del keys["p_min"]
    return {f"species.{name}.{key}": value for key, value in keys.items()}
