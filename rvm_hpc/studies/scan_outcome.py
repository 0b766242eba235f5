"""What is measured on each run of a scan."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from rvm_hpc.analysis.fit.mode import Fit
from rvm_hpc.studies.scan import Member
from rvm_hpc.theory import Mode

# The columns of a scan's table that are about light, and their names in `analysis.beams.shares_of_energy`.
LIGHT = {"reflectivity": "reflected", "transmission": "transmitted"}


@dataclass
class Outcome:
    """The results of one member of a scan. What could not be measured is None."""

    member: Member
    status: str = "ok"
    fit: Fit | None = None
    theory: Mode | None = None
    energy_error: float | None = None
    spacing: float | None = None  # the step or the size of a cell, if that is what is scanned
    change: float | None = None  # the field's difference from that of the next coarser run
    order: float | None = None  # of convergence, from this run and the two next coarser ones
    light: dict[str, float | None] = field(default_factory=dict)  # by the columns of LIGHT
    measured: dict[str, float | None] = field(default_factory=dict)  # by the names of --measure

    def row(self) -> dict[str, Any]:
        """This member's row of the scan's table, by column."""
        fit, theory = self.fit, self.theory
        return {
            **self.member.settings,
            **self.measured,
            "frequency": fit and fit.frequency,
            "growth_rate": fit and fit.growth_rate,
            "fit_error": fit and fit.error,
            "theory_frequency": theory and abs(theory.frequency),
            "theory_growth_rate": theory and theory.growth_rate,
            **self.light,
            "energy_error": self.energy_error,
            "change": self.change,
            "order": self.order,
            "status": self.status,
        }


def series_along(outcomes: Sequence[Outcome], key: str) -> dict[str, list[Outcome]]:
    """Groups of runs that differ only in `key`. Each is named after the values of its other varied keys."""
    series = defaultdict(list)
    for outcome in outcomes:
        others = (f"{other} = {text}" for other, text in outcome.member.settings.items() if other != key)
        series[", ".join(others)].append(outcome)
    return series
