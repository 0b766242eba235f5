"""What is measured on each run of a scan."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from rvm_hpc.analysis.fit.mode import Fit
from rvm_hpc.studies.scan import Member
from rvm_hpc.theory import Mode

LIGHT = {"reflectivity": "reflected", "transmission": "transmitted"}


@dataclass
class Outcome:
    member: Member
    status: str = "ok"
    fit: Fit | None = None
    theory: Mode | None = None
    energy_error: float | None = None
    spacing: float | None = None  # the step or the size of a cell, if that is what is scanned
    change: float | None = None  # of the field, from the next coarser run
    order: float | None = None
    light: dict[str, float | None] = field(default_factory=dict)  # by the columns of LIGHT

    def row(self) -> dict[str, Any]:
        fit, theory = self.fit, self.theory
        return {
            **self.member.settings,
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
    """The runs that differ only in `key`, by what their other keys are."""
    series = defaultdict(list)
    for outcome in outcomes:
        others = (f"{other} = {text}" for other, text in outcome.member.settings.items() if other != key)
        series[", ".join(others)].append(outcome)
    return series
