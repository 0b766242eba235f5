"""From the changes that the refinements made to an error, a time of trust and the keys to refine."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import xarray as xr

from rvm_hpc.analysis.history import open_history
from rvm_hpc.errors import CaseError
from rvm_hpc.studies.scan import Member
from rvm_hpc.studies.verify import rates, signals
from rvm_hpc.studies.verify.resolutions import Changes, Resolution

_ROOM = 4  # a resolution is tried coarser if its error is this far below the tolerance


class Reference:
    """The run of the case as given. With `only`, the quantities count whose names hold one of those words."""

    def __init__(self, given: Member, only: Sequence[str]) -> None:
        assert given.case is not None
        self.case, self.history = given.case, open_history(given.directory)
        self.fits = list(rates.clean_fits(self.history))
        self._only = [word.lower() for word in only]
        names = [one.name for one in signals.signals(self.case, self.history)]
        names += [name for fit in self.fits for name in rates.names(fit).values()]
        for word in self._only:
            if not any(word in name.lower() for name in names):
                raise CaseError(
                    f"--only {word!r} is in the name of no quantity. There are: {'; '.join(names)}."
                )

    def changes(self, member: Member) -> xr.DataArray:
        """(quantity, time): the largest so far. That of a rate counts from the end of its window."""
        other = open_history(member.directory)
        found = signals.changes(self.case, self.history, other)
        time = next(iter(found.values())).time
        for fit in self.fits:
            late = (time >= fit.end - self.case.time.step / 2).astype(float)
            found |= {name: late * change for name, change in rates.changes(fit, self.history, other).items()}
        if self._only:
            found = {
                name: one for name, one in found.items() if any(word in name.lower() for word in self._only)
            }
        table = np.maximum.accumulate(np.nan_to_num(list(found.values()), nan=1.0), axis=1)
        return xr.DataArray(table, {"quantity": list(found), "time": time.values})


@dataclass(eq=False)
class Finding:
    """Of one resolution whose finer run ended."""

    resolution: Resolution
    change: xr.DataArray  # (quantity, time)

    @cached_property
    def errors(self) -> xr.DataArray:
        return self.resolution.error_from(self.change)

    @property
    def error(self) -> float:
        return float(self.errors.max())

    @property
    def quantity(self) -> str:
        """That which changed most."""
        return str(self.change.isel(time=-1).idxmax().item())


@dataclass
class Verdict:
    tolerance: float
    findings: list[Finding]
    unchecked: dict[str, str]  # why a key's finer run failed
    savings: dict[str, float] = field(default_factory=dict)  # the share of the time, if a key were coarser

    @cached_property
    def errors(self) -> xr.DataArray:
        """(quantity, time). Added as they are, since nothing says that they cancel."""
        return total(self.findings)

    @property
    def converged(self) -> bool:
        return not self.limiting and not self.unchecked

    def holds_until(self, errors: xr.DataArray) -> float:
        """The last time within the tolerance, or the first of the run if there is none."""
        within = int((errors.max("quantity") <= self.tolerance).sum())
        return float(errors.time[max(within - 1, 0)])

    @cached_property
    def limiting(self) -> list[Finding]:
        """The fewest without which the rest are within the tolerance, by how soon they spoil the run."""
        rest, found = sorted(self.findings, key=lambda one: one.error), []
        while rest and total(rest).max() > self.tolerance:
            found.append(rest.pop())
        return sorted(found, key=lambda one: self.holds_until(one.errors))

    def to_try(self, finding: Finding) -> Changes:
        return finding.resolution.to_lessen(finding.error, self.tolerance / (2 * len(self.limiting)))

    @property
    def roomy(self) -> list[Resolution]:
        return [one.resolution for one in self.findings if one.error < self.tolerance / _ROOM]

    def bears(self, change: xr.DataArray) -> bool:
        """Whether a coarser run stays within the tolerance, once the limiting keys are refined."""
        kept = [one for one in self.findings if one not in self.limiting]
        change, errors = xr.align(
            change.isel(time=-1), total(kept).isel(time=-1), join="outer", fill_value=0.0
        )
        return float(np.max(change.values + errors.values)) <= self.tolerance


def total(findings: list[Finding]) -> xr.DataArray:
    first, *others = xr.align(*(one.errors for one in findings), join="outer", fill_value=0.0)
    return sum(others, first)
