"""The fitted frequency and growth rate of a run's leading modes, compared between two runs."""

from collections.abc import Iterator
from contextlib import suppress

import xarray as xr

from rvm_hpc.analysis.fit.mode import Fit, fit_mode
from rvm_hpc.analysis.fourier import mode_label, select_field, strongest_modes
from rvm_hpc.analysis.images import over_a_period
from rvm_hpc.analysis.leading import leading_fields
from rvm_hpc.case import Case
from rvm_hpc.errors import CaseError, RunError

_RATES = ("frequency", "growth_rate")


def clean_fits(history: xr.Dataset) -> Iterator[Fit]:
    """The strongest mode of the leading component of E, and of B, wherever it is a clean exponential."""
    for field in leading_fields(history):
        for mode in strongest_modes(over_a_period(history, select_field(history, field)), 1):
            with suppress(CaseError, RunError):
                if (fit := fit_mode(history, field, mode)).clean:
                    yield fit


def names(fit: Fit) -> dict[str, str]:
    """The name in a report of each attribute of `fit` that is compared."""
    attributes = ("growth_rate",) if fit.direction == "none" else _RATES
    return {one: f"{one} of {fit.field}, mode {mode_label(fit.mode)}" for one in attributes}


def possible_names(case: Case) -> list[str]:
    """What `names` could give. Which modes will be fitted is not known before the run."""
    return [f"{rate} of {field}, mode M" for field in case.field_names for rate in _RATES]


def changes(fit: Fit, given: xr.Dataset, other: xr.Dataset) -> dict[str, float]:
    """By name, the relative change of each rate, less the two fits' own errors.

    Both histories are fitted over the window of `fit`. If the wave is gone, the change is 1. A rate under
    1/window hardly affects the wave, so its change is divided by 1/window instead of by itself.
    """
    try:
        one, two = (_fit_in_window(fit, history) for history in (given, other))
    except (CaseError, RunError):
        return dict.fromkeys(names(fit).values(), 1.0)
    found = {}
    for attribute, name in names(fit).items():
        first, second = getattr(one, attribute), getattr(two, attribute)
        significant = max(abs(first - second) - one.error - two.error, 0.0)
        found[name] = significant / max(abs(first), 1 / (fit.end - fit.start))
    return found


def _fit_in_window(fit: Fit, history: xr.Dataset) -> Fit:
    return fit_mode(history, fit.field, fit.mode, fit.start, fit.end, near=fit.frequency or None)
