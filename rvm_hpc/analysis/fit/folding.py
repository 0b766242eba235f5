"""The true frequency of a wave whose rows are too far apart to show it.

Rows Δt apart cannot tell ω from ω + 2πn/Δt. But each row also holds rates of change: that of a density is
−div(n v), and that of B is −curl E. For one wave, a rate is −iω times its quantity, which settles n.
"""

from collections.abc import Iterator
from math import pi

import numpy as np
import xarray as xr

from rvm_hpc.analysis.fit.exponentials import decompose
from rvm_hpc.analysis.fit.linear_phase import Sighting
from rvm_hpc.analysis.fourier import mode_amplitude, space_axes, wavenumbers
from rvm_hpc.analysis.history import settings_of
from rvm_hpc.analysis.images import over_a_period

_LEAST_SHARE = 0.05  # of a quantity, for the wave to be measured in it
_TOLERANCE = 0.15  # on the frequency that a rate gives, which has the error of the step


class Rates:
    """The quantities of one mode whose rates of change a history holds."""

    def __init__(self, history: xr.Dataset, numbers: tuple[int, ...], interval: float) -> None:
        self._interval, self._sampling = interval, 2 * pi / interval
        settings = settings_of(history)
        # Rows at every step miss nothing that the run had.
        is_thinned = interval > 1.5 * settings.get("time.step", np.inf) and any(numbers)
        self._pairs = list(_pairs(history, numbers, settings)) if is_thinned else []

    def unfolded(self, wave: Sighting) -> complex | None:
        """The wave's ω, or None if its rates show it to be faster than the rows but fit no n."""
        share, seen = max(
            (self._measure(wave, *pair) for pair in self._pairs), default=(0, 0j), key=lambda one: one[0]
        )
        if (
            share < _LEAST_SHARE
            or abs(seen.real) < self._sampling / 2
            or abs(seen.imag - wave.omega.imag) > abs(seen.real) / 2
        ):
            return wave.omega
        nearest = wave.omega + self._sampling * round((seen - wave.omega).real / self._sampling)
        fits = abs(nearest - seen) < min(_TOLERANCE * abs(seen), self._sampling / 3)
        return nearest if fits or nearest == wave.omega else None

    def _measure(self, wave: Sighting, quantity: np.ndarray, rate: np.ndarray) -> tuple[float, complex]:
        """The wave's share of a quantity, and the ω that its rate gives."""
        window = slice(*wave.window)
        for terms in decompose(quantity[window], self._interval)[1:2]:
            own = np.abs(terms.omegas - wave.omega).argmin()
            if abs(terms.omegas[own] - wave.omega) < wave.error + wave.tolerance:
                time = self._interval * np.arange(len(rate[window]))[:, None]
                exponents = -1j * (terms.omegas - 1j * wave.omega.imag) * time
                level = np.stack([quantity[window], rate[window]], axis=1) * np.exp(-wave.omega.imag * time)
                weights = np.linalg.lstsq(np.exp(exponents - exponents.real.max(axis=0)), level, rcond=None)[
                    0
                ]
                return float(terms.shares[own]), complex(1j * weights[own, 1] / weights[own, 0])
        return 0.0, 0j


def _pairs(
    history: xr.Dataset, numbers: tuple[int, ...], settings: dict
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each quantity that is more than rounding, with its rate of change."""
    axes = space_axes(history)

    def amplitude(name: str, **species: str) -> np.ndarray:
        if name not in history:
            return np.zeros(history.sizes["field_time"])
        values = over_a_period(history, history[name].sel(species))
        found = mode_amplitude(values, numbers)
        return found * (np.abs(found).max() > 1e-13 * np.abs(values.values).max())

    any_field = next(values for values in history.data_vars.values() if values.dims == ("field_time", *axes))
    k = np.pad(wavenumbers(over_a_period(history, any_field), numbers), (0, 3 - len(axes)))
    for name in map(str, history["species"].values if "density" in history else ()):
        if charge := settings.get(f"species.{name}.charge"):
            current = sum(
                along * amplitude(f"J{axis}", species=name) for along, axis in zip(k, axes, strict=False)
            )
            yield amplitude("density", species=name), -1j * current / charge
    # Where light is unresolved, the E of other methods is not the one that changes B.
    if (
        settings.get("scheme.method") != "ap-vm"
        or settings["physics.c"] * np.linalg.norm(k) * settings["time.step"] < 1
    ):
        curl = np.cross(1j * k, np.stack([amplitude(f"E{axis}") for axis in "xyz"], axis=1))
        yield from ((amplitude(f"B{axis}"), -rate) for axis, rate in zip("xyz", curl.T, strict=True))
