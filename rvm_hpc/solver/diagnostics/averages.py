"""The fields and moments, averaged over each period of `output.average` by the trapezoidal rule.

Periods count from t = 0, and need not be a whole number of steps. A record has the last that is complete.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import floor
from zlib import crc32

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.solver.diagnostics import fields, moments, walls
from rvm_hpc.solver.diagnostics.quantity import Quantity
from rvm_hpc.solver.diagnostics.whole_step import WholeStep
from rvm_hpc.solver.state import Placement

_ROUNDING = 1e-6  # of a step: a period that ends so soon after one ends with it


def _averaged(case: Case) -> list[Quantity]:
    return [one for part in (fields, moments, walls) for one in part.quantities(case) if one.is_over_space]


class Averages:
    """Its arrays are (the basis' rows, columns), with a column for each quantity and species."""

    def __init__(self, now: WholeStep) -> None:
        case, basis, state = now.case, now.basis, now.state
        assert case.output.average is not None
        self._now, self._period, self._quantities = now, case.output.average, _averaged(case)
        self.needs_f = any(one.needs_f for one in self._quantities)
        ends = np.cumsum(
            [0, *(len(case.species) if "species" in one.axes else 1 for one in self._quantities)]
        )
        self._columns = {
            one.name: slice(first, end) if "species" in one.axes else first
            for one, first, end in zip(self._quantities, ends.tolist(), ends[1:].tolist(), strict=False)
        }
        # A flow or a temperature is NaN in a vacuum. As many columns again then say where each is a number.
        self._width, self._has_gaps = int(ends[-1]), bool(case.output.moments)
        shape = len(basis.rows), self._width * (2 if self._has_gaps else 1)
        # A resume that changes the period or the quantities finds nothing under this name, and starts anew.
        name = f"averages/{crc32(repr((self._period, *self._columns)).encode())}"
        over = Placement(basis.rows, now.mesh.size) if basis.is_on_blocks else None
        self._last, self._integral, self._mean = (
            state.zeros(f"{name}/{part}", shape, over=over) for part in ("last", "integral", "mean")
        )
        # The times of the first sample, of the last, and of the end of the last complete period, or −1.
        self._times = state.adopt(f"{name}/times", np.full(3, -1.0))
        self._sample = np.zeros(shape)

    def add_sample(self) -> None:
        """At the start, and after every step. Collective."""
        sample, time = self._take_sample(), self._now.time
        first, last, _ = self._times.tolist()
        if first < 0:
            self._times[0] = time
        else:
            slack = _ROUNDING * (time - last)
            end = floor((time + slack) / self._period) * self._period
            if end > last + slack:
                share = min((end - last) / (time - last), 1.0)
                self._integrate(self._last + share * (sample - self._last), end - last)
                if first <= end - self._period + slack:
                    self._mean[:], self._times[2] = self._integral / self._period, end
                self._integral.fill(0.0)
                last = end
            self._integrate(sample, time - last)
        self._last[:], self._times[1] = sample, time

    def _integrate(self, values: np.ndarray, length: float) -> None:
        """Over a time of this `length`, from the last values to these."""
        self._integral += (self._last + values) * (length / 2)
        self._last[:] = values

    def _take_sample(self) -> np.ndarray:
        values = self._sample[:, : self._width]
        for one in self._quantities:
            values[:, self._columns[one.name]] = one.compute(self._now).T
        if self._has_gaps:
            self._sample[:, self._width :] = is_number = np.isfinite(values)
            values[~is_number] = 0.0
        return self._sample

    @property
    def end(self) -> np.float64:
        """That of the last complete period. Like every field, it has the methods of an array."""
        return np.float64(self._times[2] if self._times[2] >= 0 else np.nan)

    def mean(self, name: str) -> np.ndarray:
        values = self._mean[:, self._columns[name]].T
        if self._has_gaps:
            share = self._mean[:, self._width :][:, self._columns[name]].T
            return values / np.where(share > 0, share, np.nan)
        return values * (np.nan if np.isnan(self.end) else 1.0)


def _mean(now: WholeStep, name: str) -> np.ndarray:
    return now.kept(Averages).mean(name)


def quantities(case: Case) -> Iterator[Quantity]:
    if case.output.average is None:
        return
    meaning = "end of the period that the means are over"
    yield Quantity("mean_until", "1/wp", meaning, ("field_time",), lambda now: now.kept(Averages).end)
    for one in _averaged(case):
        compute, meaning = partial(_mean, name=one.name), f"mean over a period of: {one.meaning}"
        yield replace(one, name=f"mean_{one.name}", meaning=meaning, compute=compute, needs_f=False)
