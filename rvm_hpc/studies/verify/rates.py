"""The fitted frequency and growth rate of a run's leading modes, compared between two runs."""

from collections.abc import Iterator
from contextlib import suppress

import xarray as xr

from rvm_hpc.analysis.fit.mode import Fit, fit_mode
from rvm_hpc.analysis.fourier import mode_label, select_field, strongest_modes
from rvm_hpc.analysis.images import over_a_period
from rvm_hpc.analysis.leading import leading_fields
from rvm_hpc.errors import CaseError, RunError


def clean_fits(history: xr.Dataset) -> Iterator[Fit]:
    for field in leading_fields(history):
        for mode in strongest_modes(over_a_period(history, select_field(history, field)), 1):
            with suppress(CaseError, RunError):
                if (fit := fit_mode(history, field, mode)).clean:
                    yield fit


def names(fit: Fit) -> dict[str, str]:
    """Of the attributes that are compared."""
    attributes = ("growth_rate",) if fit.direction == "none" else ("frequency", "growth_rate")
    return {one: f"{one} of {fit.field}, mode {mode_label(fit.mode)}" for one in attributes}


def changes(fit: Fit, given: xr.Dataset, other: xr.Dataset) -> dict[str, float]:
    """Over the window of `fit`, and beyond the fits' own errors. A wave that is gone has changed wholly.

    A rate too slow to change the wave by a factor of e in that window is judged by what it does change.
    """
    try:
        one, two = (_in_window(fit, history) for history in (given, other))
    except (CaseError, RunError):
        return dict.fromkeys(names(fit).values(), 1.0)
    found = {}
    for attribute, name in names(fit).items():
        first, second = getattr(one, attribute), getattr(two, attribute)
        beyond_doubt = max(abs(first - second) - one.error - two.error, 0.0)
        found[name] = beyond_doubt / max(abs(first), 1 / (fit.end - fit.start))
    return found


def _in_window(fit: Fit, history: xr.Dataset) -> Fit:
    return fit_mode(history, fit.field, fit.mode, fit.start, fit.end, near=fit.frequency or None)
