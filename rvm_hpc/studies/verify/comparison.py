"""How far each quantity of another run lies from that of the case as given."""

import re
from collections.abc import Sequence
from math import ceil
from pathlib import Path

import numpy as np
import xarray as xr

from rvm_hpc.analysis.history import open_history
from rvm_hpc.case import Case
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.studies.verify import rates, signals


def refuse_unknown_words(only: Sequence[str], case: Case) -> None:
    """Before any run: raise `CaseError` for a word of --only that no quantity of this case could have."""
    names = [*signals.names(case), *rates.possible_names(case)]
    for word in only:
        without_mode_number = re.sub(r"(?<=mode) [-\d,]*$|^[-\d,]+$", "", word.lower())
        if not any(_has_word(name, [without_mode_number]) for name in names):
            raise CaseError(f"--only {word!r} is in the name of no quantity. There are: {'; '.join(names)}.")


def _has_word(name: str, words: Sequence[str]) -> bool:
    return any(word.lower() in name.lower() for word in words)


class Comparison:
    """With the run of `case` in `directory`, from the time `start` on.

    `only` narrows it to quantities with such a word in the name.
    """

    def __init__(self, case: Case, directory: Path, only: Sequence[str], start: float) -> None:
        self._case, self._only, self._start = case, only, start
        whole = open_history(directory)
        self._history, self._began = self._from_start(whole), float(whole["time"][0])
        self._fits = list(rates.clean_fits(self._history))
        names = [*signals.names(case), *(name for fit in self._fits for name in rates.names(fit).values())]
        for word in only:
            if not any(_has_word(name, [word]) for name in names):
                raise RunError(
                    f"--only {word!r} asks for a rate that could not be fitted cleanly. The runs are kept, "
                    f"and these can be judged: {'; '.join(names)}."
                )

    def _from_start(self, history: xr.Dataset) -> xr.Dataset:
        # Cut between two steps, since runs reach one time with different rounding.
        step = self._case.time.step
        later = slice((ceil(self._start / step - 1e-6) - 0.01) * step, None)
        return history.sel({axis: later for axis in ("time", "field_time", "plane_time") if axis in history})

    def changes_in(self, directory: Path) -> xr.DataArray:
        """The largest relative change up to each time, over (quantity, time).

        The change of a fitted rate counts from the end of the fit's window. A NaN counts as a change of 1.
        """
        other = self._from_start(open_history(directory))
        changes = signals.changes(self._case, self._history, other, self._began)
        time = next(iter(changes.values())).time
        for fit in self._fits:
            is_after_window = time >= fit.end - self._case.time.step / 2
            for name, change in rates.changes(fit, self._history, other).items():
                changes[name] = is_after_window * change
        if self._only:
            changes = {name: change for name, change in changes.items() if _has_word(name, self._only)}
        largest_so_far = np.maximum.accumulate(np.nan_to_num(list(changes.values()), nan=1.0), axis=1)
        return xr.DataArray(largest_so_far, {"quantity": list(changes), "time": time.values})
