"""A run's fields as functions of time: which one is meant, and its Fourier modes."""

from collections.abc import Collection, Sequence

import numpy as np
import xarray as xr

from rvm_hpc.case.names import FIELDS, SPACE_AXES
from rvm_hpc.errors import CaseError

ModeNumber = int | Sequence[int]  # wavelengths in the box: along x, or along each axis

_RECORDS_TO_RANK_MODES = 200


def field_names(history: xr.Dataset) -> list[str]:
    """The components of E and B that the run has."""
    return [name for name in FIELDS[3] if name in history]


def space_axes(history: xr.Dataset) -> list[str]:
    return [axis for axis in SPACE_AXES if axis in history.sizes]


def refuse_unknown_species(species: str | None, known: Collection[str]) -> None:
    if species is not None and species not in known:
        raise CaseError(f"The run has no species {species!r}. Name one of: {', '.join(known)}.")


def select_field(history: xr.Dataset, field: str, species: str | None = None) -> xr.DataArray:
    """A field, or one species' moment, over (field_time, space...), at the times that it was recorded."""
    names = {str(name).lower(): name for name in history.data_vars if "x" in history[name].dims}
    if field.lower() not in names:
        raise CaseError(f"This run has no field {field!r}. It has {', '.join(map(str, names.values()))}.")
    values = history[names[field.lower()]]
    known = [str(name) for name in history["species"].values] if "species" in history.sizes else []
    if "species" not in values.dims:
        if known:
            refuse_unknown_species(species, known)
        return values
    if species not in known and (species is not None or len(known) > 1):
        raise CaseError(f"{values.name} belongs to a species. Name one of: {', '.join(known)}.")
    values = values.isel(species=known.index(species) if species else 0).dropna("field_time", how="all")
    if not len(values):
        raise CaseError(f"{values.name} has no value at any time or place, as where there is no B or plasma.")
    return values


def mode_numbers(mode: ModeNumber, shape: Sequence[int]) -> tuple[int, ...]:
    """One whole number for each axis of space; those left out are 0."""
    given = np.atleast_1d(mode)
    if given.ndim > 1 or given.dtype.kind not in "iu" or len(given) > len(shape):
        raise CaseError(
            f"The mode {mode!r} should be at most {len(shape)} whole number(s), one for each axis."
        )
    numbers = (*map(int, given), *[0] * (len(shape) - len(given)))
    for number, points, axis in zip(numbers, shape, "xyz", strict=False):
        if 2 * abs(number) >= points:
            raise CaseError(
                f"The {points} points along {axis} hold no mode {number}. The highest is {(points - 1) // 2}."
            )
    return numbers


def mode_label(numbers: Sequence[int]) -> str:
    return ",".join(map(str, numbers))


def nodes_in_cells(values: xr.DataArray) -> list[np.ndarray]:
    """Where a field's evenly spaced nodes are along each axis of space, in cells from the origin."""
    axes = [values[axis].values for axis in values.dims[1:]]
    # Counted from the first, since dividing each by the spacing would round them.
    return [np.arange(len(x)) + (x[0] / (x[1] - x[0]) if len(x) > 1 else 0) for x in axes]


def mode_amplitude(values: xr.DataArray, mode: ModeNumber = 1) -> np.ndarray:
    """The complex amplitude a(t) with which the field holds `Re(a exp(ik·x))`."""
    shape = values.shape[1:]
    numbers = mode_numbers(mode, shape)
    amplitude = values.values
    if np.isnan(amplitude).any():
        raise CaseError(f"{values.name} has no value in a part of the box, so it has no Fourier modes.")
    # A guide field may be so much larger than the wave that the sum's rounding of it would show.
    if any(numbers):
        amplitude = 2 * (amplitude - amplitude.mean(axis=tuple(range(1, values.ndim)), keepdims=True))
    for number, nodes in reversed(list(zip(numbers, nodes_in_cells(values), strict=True))):
        points = len(nodes)
        phase = 2 * np.pi * number * nodes / points
        amplitude = (amplitude @ np.cos(phase) - 1j * (amplitude @ np.sin(phase))) / points
    return amplitude


def wavenumbers(values: xr.DataArray, numbers: Sequence[int]) -> tuple[float, ...]:
    """The mode's k along each axis."""
    nodes = [values[axis].values for axis in values.dims[1:]]
    return tuple(
        2 * np.pi * number / float(len(x) * (x[1] - x[0])) if number else 0.0
        for number, x in zip(numbers, nodes, strict=True)
    )


def strongest_modes(values: xr.DataArray, count: int) -> list[tuple[int, ...]]:
    """Up to `count` modes with k ≠ 0, by falling amplitude. Those that are only rounding are left out."""
    shape = values.shape[1:]
    records = values.values[:: max(1, len(values) // _RECORDS_TO_RANK_MODES)]
    amplitudes = np.abs(np.fft.fftn(records, axes=range(1, records.ndim)))
    peaks = amplitudes.max(axis=0)
    # After saturation a harmonic may pass the wave that drives it. So the modes whose peaks are near the
    # highest are ranked by their median over time, ahead of all others.
    near_highest = peaks > 0.3 * peaks.ravel()[1:].max(initial=0)
    rank = np.where(near_highest, peaks.max() + np.median(amplitudes, axis=0), peaks)
    modes: list[tuple[int, ...]] = []
    for flat in np.argsort(-rank, axis=None, kind="stable"):
        index = np.unravel_index(flat, shape)
        if len(modes) == count or peaks[index] <= 1e-13 * peaks.max():
            break
        numbers = tuple(int(i if 2 * i < n else i - n) for i, n in zip(index, shape, strict=True))
        is_nyquist = any(2 * abs(number) == n for number, n in zip(numbers, shape, strict=True))
        is_positive = numbers > (0,) * len(shape)  # of each pair ±k
        if is_positive and not is_nyquist:
            modes.append(numbers)
    return modes


def evenly_spaced(time: np.ndarray) -> int:
    """How many of the times keep the cadence: all, or all but the last, which may come early."""
    steps = np.diff(time)
    return len(time) - int(len(steps) > 1 and not np.isclose(steps[-1], steps[0], rtol=1e-6, atol=0))


def nearest(times: np.ndarray, time: float | None) -> int:
    """The index of the time nearest to `time`, or of the last if that is None."""
    if time is None:
        return len(times) - 1
    return int(np.abs(times - np.clip(time, times[0], times[-1])).argmin())
