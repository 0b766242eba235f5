"""What is measured on the finished runs, for figures and claims alike."""

from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr

from rvm_hpc.analysis.fit.mode import Fit, fit_mode, peak_rate
from rvm_hpc.analysis.fourier import mode_amplitude
from rvm_hpc.analysis.history import open_history
from rvm_hpc.case import load_case
from rvm_hpc.storage.snapshots import list_snapshots, read_snapshot
from rvm_hpc.studies.paper.appendix import appendix_growth_rate
from rvm_hpc.studies.paper.runs import Setting

LANDAU_RATE = -0.0661  # as the paper quotes it
LANDAU_WINDOW = (5.0, 30.0)
WEIBEL_WINDOW = (50.0, 130.0)  # after the transient, and with B under a twentieth of its saturation


class Results:
    """The finished runs in the folder `study`. Each method takes the `Setting` of the run to measure."""

    def __init__(self, study: Path, quick: bool) -> None:
        self._study, self._quick = study, quick
        self._open = cache(open_history)

    def history(self, setting: Setting) -> xr.Dataset:
        return self._open(setting.directory(self._study, self._quick))

    def final_f(self, setting: Setting) -> np.ndarray:
        snapshot = read_snapshot(list_snapshots(setting.directory(self._study, self._quick))[-1])
        return snapshot.meshes["electrons_f"].values

    def series(self, setting: Setting, quantity: str) -> tuple[np.ndarray, np.ndarray]:
        """Times and values of a field's mode 1, of an energy, or of "energy error" or "norm error"."""
        history = self.history(setting)
        if quantity == "energy error":  # the paper's: what the integrator damps counts as error
            values = history["total_energy"].values
            return history["time"].values, np.abs(values - values[0])
        if quantity == "norm error":
            values = history["l2_norm"].values[:, 0]
            return history["time"].values, np.abs(values / values[0] - 1)
        if "time" in history[quantity].dims:
            return history["time"].values, history[quantity].values
        return history["field_time"].values, np.abs(mode_amplitude(history[quantity]))

    def largest(self, setting: Setting, quantity: str, start: float = 0, end: float = np.inf) -> float:
        """The largest value of a `series` from `start` to `end`."""
        time, values = self.series(setting, quantity)
        return float(values[(time >= start) & (time <= end)].max())

    def initial(self, setting: Setting, quantity: str) -> float:
        return float(self.series(setting, quantity)[1][0])

    def gain(self, setting: Setting, quantity: str) -> float:
        """The largest value in the last ninth of the run, over that in the first."""
        span = setting.end / 9
        late = self.largest(setting, quantity, start=setting.end - span)
        return late / self.largest(setting, quantity, end=span)

    def landau_rate(self, setting: Setting) -> float:
        return peak_rate(*self.series(setting, "Ex"), *LANDAU_WINDOW)

    def weibel_fit(self, setting: Setting) -> Fit:
        """The fit of Bz. All runs share one window, so that what nonlinearity adds is the same in each."""
        return fit_mode(self.history(setting), "Bz", 1, *WEIBEL_WINDOW, near=0)

    def light_damping(self, setting: Setting) -> float:
        return -fit_mode(self.history(setting), "Ey").growth_rate


@cache
def weibel_theory(c: float, step: float = 0) -> float:
    """The growth rate by the appendix's relation; with no step, the exact one for γ = 1."""
    parameters = load_case("weibel").parameters
    return appendix_growth_rate(parameters["k"], c, parameters["pth"], parameters["Tr"], step)
