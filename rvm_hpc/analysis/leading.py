"""Which fields to look at when the user names none. The *leading* field is the one with the most energy."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from rvm_hpc.analysis.fourier import field_names

ROUNDING = 1e-9  # of the strongest field


def strengths(history: xr.Dataset) -> dict[str, float]:
    """Each component's largest rms over time, without any guide field.

    E and B are each scaled to the square root of their largest energy, so that they can be compared.
    """
    sizes = {}
    for name in field_names(history):
        values = history[name].values.reshape(history.sizes["field_time"], -1)
        varying = values - values.mean(axis=1, keepdims=True) if name.startswith("B") else values
        size = float(np.sqrt(np.mean(varying**2, axis=1).max()))
        sizes[name] = size if size > 1e-14 * np.abs(values).max() else 0.0
    for letter, energy in [("E", "electric_energy"), ("B", "magnetic_energy")]:
        names = [name for name in sizes if name.startswith(letter)]
        total = float(np.linalg.norm([sizes[name] for name in names]))
        for name in names:
            sizes[name] *= float(np.sqrt(history[energy].max())) / (total or 1)
    return sizes


def excited_fields(history: xr.Dataset) -> list[str]:
    """The fields that hold more than rounding."""
    return list(_excited(strengths(history)))


def leading_fields(history: xr.Dataset) -> list[str]:
    """The leading component of E, and of B if there is any."""
    sizes = _excited(strengths(history))
    groups = [{name: size for name, size in sizes.items() if name.startswith(letter)} for letter in "EB"]
    return [_leader(group) for group in groups if group] or ["Ex"]


def leading_field(histories: Iterable[xr.Dataset]) -> str:
    """The leading one of the fields that all these runs have."""
    every = [strengths(history) for history in histories]
    shared = [name for name in every[0] if all(name in sizes for sizes in every)]
    return _leader({name: max(sizes[name] for sizes in every) for name in shared})


def _excited(sizes: dict[str, float]) -> dict[str, float]:
    return {name: size for name, size in sizes.items() if size > ROUNDING * max(sizes.values())}


def _leader(sizes: dict[str, float]) -> str:
    """The strongest, but Ex where it comes close: a seeded light wave should not outrank a plasma wave."""
    return max(sizes, key=lambda name: sizes[name] * (2 if name == "Ex" else 1))
