"""The true frequency of a wave whose records are too far apart to show it.

Records Δt apart cannot tell ω from its aliases, ω + 2πn/Δt. But each record also holds time derivatives: that
of a density is −div(n v), and that of B is −curl E. For one wave, a derivative is −iω times its quantity,
which settles n.
"""

from collections.abc import Iterator
from math import pi

import numpy as np
import xarray as xr

from rvm_hpc.analysis.fit.exponentials import decompose
from rvm_hpc.analysis.fit.linear_phase import Estimate
from rvm_hpc.analysis.fourier import mode_amplitude, space_axes, wavenumbers
from rvm_hpc.analysis.history import settings_of
from rvm_hpc.analysis.images import over_a_period

_LEAST_SHARE = 0.05  # of a quantity, for the wave to be measured in it
_TOLERANCE = 0.15  # on the frequency that a derivative gives, which has the error of the step


class Derivatives:
    """The quantities of one mode whose time derivatives a history holds, in records `interval` apart."""

    def __init__(self, history: xr.Dataset, numbers: tuple[int, ...], interval: float) -> None:
        self._interval, self._sampling_frequency = interval, 2 * pi / interval
        settings = settings_of(history)
        # Records at every step miss nothing that the run had.
        skips_steps = interval > 1.5 * settings.get("time.step", np.inf)
        self._pairs = list(_pairs(history, numbers, settings)) if skips_steps and any(numbers) else []

    def true_omega(self, wave: Estimate) -> complex | None:
        """The wave's ω, or None if the derivatives show it to outrun the records but match no alias."""
        measurements = (self._measure(wave, quantity, derivative) for quantity, derivative in self._pairs)
        share, measured = max(measurements, default=(0, 0j), key=lambda one: one[0])
        sampling = self._sampling_frequency
        is_slow = abs(measured.real) < sampling / 2
        has_another_rate = abs(measured.imag - wave.omega.imag) > abs(measured.real) / 2
        if share < _LEAST_SHARE or is_slow or has_another_rate:
            return wave.omega
        alias = wave.omega + sampling * round((measured - wave.omega).real / sampling)
        matches = abs(alias - measured) < min(_TOLERANCE * abs(measured), sampling / 3)
        return alias if matches or alias == wave.omega else None

    def _measure(self, wave: Estimate, quantity: np.ndarray, derivative: np.ndarray) -> tuple[float, complex]:
        """The wave's share of a quantity, and the ω that the derivative gives. Both are 0 if it has none."""
        window = slice(*wave.window)
        if not (splits := decompose(quantity[window], self._interval)):
            return 0.0, 0j
        terms = splits[1]  # of the middle cutoff
        own = np.abs(terms.omegas - wave.omega).argmin()
        if not abs(terms.omegas[own] - wave.omega) < wave.error + wave.tolerance:
            return 0.0, 0j
        # Fit both signals with the same terms, once the wave's growth is divided out.
        signals = np.stack([quantity[window], derivative[window]], axis=1)
        time = self._interval * np.arange(len(signals))[:, None]
        exponents = -1j * (terms.omegas - 1j * wave.omega.imag) * time
        basis = np.exp(exponents - exponents.real.max(axis=0))
        weights = np.linalg.lstsq(basis, signals * np.exp(-wave.omega.imag * time), rcond=None)[0]
        in_quantity, in_derivative = weights[own]
        return float(terms.shares[own]), complex(1j * in_derivative / in_quantity)


def _pairs(
    history: xr.Dataset, numbers: tuple[int, ...], settings: dict
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The mode's amplitude in each density and each component of B, with its time derivative.

    An amplitude that is only rounding is given as 0.
    """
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
    # Where the step does not resolve light, the E that ap-vm records is not the one that changes B.
    is_ap_vm = settings.get("scheme.method") == "ap-vm"
    if not is_ap_vm or settings["physics.c"] * np.linalg.norm(k) * settings["time.step"] < 1:
        curl = np.cross(1j * k, np.stack([amplitude(f"E{axis}") for axis in "xyz"], axis=1))
        yield from ((amplitude(f"B{axis}"), -rate) for axis, rate in zip("xyz", curl.T, strict=True))
