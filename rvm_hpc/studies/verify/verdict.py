"""What the refinements show: the error, how long the run can be trusted, and which keys to refine."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import xarray as xr

from rvm_hpc.studies.verify.resolutions import Resolution

DIVERGED = 0.3  # beyond this error two runs have parted, and their distance says no more
_OVERRESOLVED = 1 / 4  # a resolution is tried coarser if its error is under this share of the tolerance


@dataclass(eq=False)
class Refinement:
    """What the finer run of one resolution showed."""

    resolution: Resolution
    change: xr.DataArray  # over (quantity, time): the largest so far

    @cached_property
    def errors(self) -> xr.DataArray:
        """The error that this resolution causes in the case as given, over (quantity, time)."""
        return self.resolution.error_from(self.change)

    @property
    def error(self) -> float:
        return float(self.errors.max())

    @property
    def most_changed_quantity(self) -> str:
        return str(self.change.isel(time=-1).idxmax().item())


@dataclass
class Verdict:
    tolerance: float
    refinements: list[Refinement]
    unchecked: dict[str, str]  # by key, why its finer run failed
    savings: dict[str, float] = field(default_factory=dict)  # by key, the share of time saved if coarser

    @cached_property
    def errors(self) -> xr.DataArray:
        """The whole error, over (quantity, time)."""
        return _total_errors(self.refinements)

    @property
    def converged(self) -> bool:
        return not self.limiting and not self.unchecked

    def trusted_until(self, errors: xr.DataArray) -> float:
        """The last time at which `errors` are within the tolerance, or the run's first if there is none."""
        times_within = int((errors.max("quantity") <= self.tolerance).sum())
        return float(errors.time[max(times_within - 1, 0)])

    @property
    def worst_time(self) -> float:
        """The time by which the error has all but reached its largest."""
        largest = self.errors.max("quantity")
        return float(largest.time[int(np.argmax(largest.values >= 0.9 * largest.values[-1]))])

    @cached_property
    def limiting(self) -> list[Refinement]:
        """The fewest resolutions without whose errors the rest are within the tolerance.

        The one that spoils the run soonest comes first.
        """
        rest, limiting = sorted(self.refinements, key=lambda one: one.error), []
        while rest and _total_errors(rest).max() > self.tolerance:
            limiting.append(rest.pop())
        return sorted(limiting, key=lambda one: self.trusted_until(one.errors))

    def factor_to_try(self, refinement: Refinement) -> float:
        """For a limiting resolution. Together, those aim at half the tolerance."""
        aim = self.tolerance / (2 * len(self.limiting))
        return refinement.resolution.factor_to_reduce(refinement.error, aim)

    @property
    def overresolved_keys(self) -> list[str]:
        return [one.resolution.key for one in self.refinements if one.error < _OVERRESOLVED * self.tolerance]

    def tolerates(self, change: xr.DataArray) -> bool:
        """Whether a coarser run's change is within the tolerance, once the limiting keys are refined."""
        remaining = _total_errors([one for one in self.refinements if one not in self.limiting])
        change, errors = xr.align(change.isel(time=-1), remaining.isel(time=-1), join="outer", fill_value=0.0)
        return float(np.max(change.values + errors.values)) <= self.tolerance


def _total_errors(refinements: list[Refinement]) -> xr.DataArray:
    """A plain sum, since nothing says that the errors of different resolutions cancel."""
    first, *others = xr.align(*(one.errors for one in refinements), join="outer", fill_value=0.0)
    return sum(others, first)
