"""The resolutions of a case, each of which can be made finer or coarser with the others left alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, inf, pi, prod
from pathlib import Path
from typing import Any

import numpy as np
from scipy.fft import next_fast_len

from rvm_hpc.analysis.history import open_history
from rvm_hpc.case import Case
from rvm_hpc.case.plasma.semi_implicit import initial_limit
from rvm_hpc.numerics.corrected import LARGEST_LIGHT_PHASE
from rvm_hpc.numerics.schemes import light_frequencies
from rvm_hpc.solver.following import follows

Settings = dict[str, Any]  # new values, by dotted key

_WIDER_BOX, _NARROWER_BOX = 1.3, 0.85
# In nodes of momentum. A run refines no more for filaments, and for cooling it keeps a finer grid finer.
_MOST_HEAD_START = 4


@dataclass(frozen=True)
class Resolution:
    key: str
    scaled: Callable[[float], Settings]
    """Gives the settings that make it finer by a factor, or coarser if the factor is under 1."""
    finer: float
    coarser: float
    """The two factors that are tried."""
    order: float
    """The power at which its error falls; infinite if it falls faster than any power."""
    head_start: float = 1
    """By how much the run refined it by itself. A finer run must start from there, or it may end no finer."""

    @property
    def finer_settings(self) -> Settings:
        return self.scaled(self.finer * self.head_start)

    @property
    def coarser_settings(self) -> Settings:
        return self.scaled(self.coarser)

    def error_from(self, change: Any) -> Any:
        """Richardson's estimate of the case's own error, from the change that the finer run made."""
        return change / (1 - self.finer**-self.order)

    def factor_to_reduce(self, error: float, aim: float) -> float:
        """Up to four times finer. An error that needs more is too large to follow its order."""
        factor, least = (error / aim) ** (1 / self.order), min(self.finer, 2)
        return min(max(factor, least), least**2) * self.head_start


def resolutions(case: Case) -> Iterator[Resolution]:
    # The corrected method counts as of order 2. Where it is of order 4, the error is then 25% too high.
    finer = 4 if _halving_hides_darwin_error(case) else 2
    space = _grid("space.points", partial(_space_points, case), case.space.points, _order_in_space(case))
    # If the finer grid of space needs a shorter step, it is compared with a run at that step.
    finer = max(finer, round(case.time.step / space.finer_settings.get("time.step", inf)))
    yield Resolution("time.step", partial(_step, case), finer=finer, coarser=1 / 2, order=case.scheme.order)
    if max(case.space.points) > 1:
        yield space
    for name, species in case.species.items():
        if max(species.points) > 1:
            scaled, order = partial(_momentum_points, case, name), _order_in_momentum(case, name)
            yield _grid(f"species.{name}.points", scaled, species.points, order)
            yield Resolution(
                f"species.{name}.p_max",
                partial(_momentum_box, case, name),
                finer=_WIDER_BOX,
                coarser=_NARROWER_BOX,
                order=inf,
            )


def head_starts(case: Case, directory: Path) -> dict[str, float]:
    """By key, the factor by which the run in `directory` has refined what the case leaves out."""
    if not follows(case):
        return {}
    history = open_history(directory)
    factors: dict[str, float] = {"time.step": round(case.time.step / float(history["time_step"].min()))}
    for name, species in case.species.items():
        # The history does not tell finer cells from a wider box.
        gain = float(history["momentum_nodes"].sel(species=name).max()) / prod(species.points)
        axes = sum(points > 1 for points in species.points) or 1
        factors[f"species.{name}.points"] = min(gain, _MOST_HEAD_START) ** (1 / axes)
    return {key: factor for key, factor in factors.items() if factor > 1}


def _halving_hides_darwin_error(case: Case) -> bool:
    """Whether some mode with c k dt between 4 and 8 would be a Darwin mode at half the step too.

    A Darwin mode lacks the displacement current. For a wave of frequency ω that is an error of about (ω/ck)²,
    which no step changes until it resolves the light. Beyond c k dt = 8, the step's own error is the larger.
    """
    period = case.space.mirrored() if case.boundary else case.space
    axes = zip(period.highest_modes, period.length, strict=True)
    k = np.concatenate([2 * pi / length * np.arange(1, highest + 1) for highest, length in axes])
    phases = light_frequencies(case, k) * case.time.step / LARGEST_LIGHT_PHASE
    return case.scheme.method == "corrected" and bool(np.any((phases > 2) & (phases <= 4)))


def _grid(key: str, scaled: Callable[[float], Settings], points: tuple[int, ...], order: float) -> Resolution:
    """A grid with several axes is refined by less, since their costs multiply."""
    factor = 2 if sum(count > 1 for count in points) == 1 else 3 / 2
    return Resolution(key, scaled, finer=factor, coarser=1 / factor, order=order)


def _order_in_space(case: Case) -> float:
    if case.boundary:
        return 2 if case.kinds_of_end() == {"reflecting"} else 1
    return case.scheme.space_interpolation if case.scheme.streaming == "local" else inf


def _order_in_momentum(case: Case, name: str) -> float:
    """The differences of Dougherty's and Landau's operators are of order 2, below the interpolation's."""
    operators = [table.operator for table in case.collisions.values() if name in table.species]
    return 2 if {"dougherty", "landau"} & set(operators) else case.scheme.interpolation


def _step(case: Case, factor: float) -> Settings:
    """A finer step goes a whole number of times into the old one, so that it reaches the same times."""
    return {"time.step": case.time.step / (ceil(factor) if factor > 1 else factor)}


def _space_points(case: Case, factor: float) -> Settings:
    """With the semi-implicit method, shorter waves may need a shorter step."""

    def scaled(points: int) -> int:
        return next_fast_len(ceil(points * factor), real=True) if points > 1 else 1

    points = [scaled(points) for points in case.space.points]
    if case.scheme.method == "semi-implicit":
        limit = initial_limit(replace(case, space=case.space.model_copy(update={"points": tuple(points)})))
        if case.time.step > limit.step:
            return {"space.points": points} | _step(case, case.time.step / limit.step)
    return {"space.points": points}


def _momentum_points(case: Case, name: str, factor: float) -> Settings:
    return {f"species.{name}.points": [round(n * factor) if n > 1 else 1 for n in case.species[name].points]}


def _momentum_box(case: Case, name: str, factor: float) -> Settings:
    """Add or remove whole cells at both ends, so that the nodes stay where they are."""
    species = case.species[name]
    box: dict[str, list[float]] = {"p_max": [], "p_min": [], "points": []}
    for low, high, points in zip(species.p_min, species.p_max, species.points, strict=True):
        cells_at_each_end = ceil(points * (factor - 1) / 2) if points > 1 else 0
        margin = cells_at_each_end * (high - low) / points
        box["p_max"].append(float(f"{high + margin:.8g}"))  # rounded, since it names a folder
        box["p_min"].append(float(f"{low - margin:.8g}"))
        box["points"].append(points + 2 * cells_at_each_end)
    given = case.document["species"][name]
    if "p_max" in given and "p_min" not in given:  # it follows p_max
        del box["p_min"]
    return {f"species.{name}.{key}": value for key, value in box.items()}
