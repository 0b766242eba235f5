"""How fast runs approach one another as the step or the grid is refined."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import xarray as xr
from scipy.optimize import brentq

from rvm_hpc.analysis.fourier import nodes_in_cells, select_field

ROUNDING = 1e-13  # a smaller relative change between two runs gives no order
ORDERS = (-20.0, 60.0)  # between which the order is sought


def observed_order(spacings: Sequence[float], coarse_change: float, fine_change: float) -> float | None:
    """The p for which an error C hᵖ gives these changes between three spacings, listed coarse to fine."""
    if not min(coarse_change, fine_change) > ROUNDING or not spacings[0] > spacings[1] > spacings[2]:
        return None
    first, second = np.log(spacings[0] / spacings[1]), np.log(spacings[1] / spacings[2])

    def mismatch(order: float) -> float:
        """The logarithm of the ratio of changes that this order gives, over the observed ratio."""
        order = order or 1e-12
        return np.log(np.expm1(order * first) / -np.expm1(-order * second) * fine_change / coarse_change)

    return float(brentq(mismatch, *ORDERS)) if mismatch(ORDERS[0]) < 0 < mismatch(ORDERS[1]) else None


def successive_changes(histories: Sequence[xr.Dataset], field: str, until: float = np.inf) -> list[float]:
    """The L² distance of each run's field from the next one's, over the last run's norm.

    The distance is taken in Fourier space, over the times that all runs recorded, so the grids may differ.
    The list is empty if the runs share only t = 0.
    """
    fields = [select_field(history, field) for history in histories]
    times = [np.round(values["field_time"].values, 9) for values in fields]
    shared = sorted(time for time in set.intersection(*map(set, times)) if 0 < time <= until)
    if not shared:
        return []
    shape = np.max([values.shape[1:] for values in fields], axis=0)
    modes = [
        _modes(values[np.searchsorted(time, shared)], shape)
        for values, time in zip(fields, times, strict=True)
    ]
    if field.startswith("B"):  # a guide field would swamp the norm
        modes = [table[:, 1:] for table in modes]
    norm = float(np.linalg.norm(modes[-1])) or 1.0
    return [float(np.linalg.norm(coarse - fine)) / norm for coarse, fine in pairwise(modes)]


def _modes(values: xr.DataArray, shape: np.ndarray) -> np.ndarray:
    """The Fourier coefficients, padded with zeros to a grid of `shape`, as a matrix of time by mode."""
    nodes = nodes_in_cells(values)
    numbers = np.ix_(*(np.rint(np.fft.fftfreq(len(x)) * len(x)).astype(int) for x in nodes))
    # The transform takes its phases from the first node, which may differ between grids.
    turns = sum(number * x[0] / len(x) for number, x in zip(numbers, nodes, strict=True))
    coefficients = np.fft.fftn(values.values, axes=range(1, values.ndim), norm="forward")
    padded = np.zeros((len(values), *shape), complex)
    places: tuple[slice | np.ndarray, ...] = (slice(None), *numbers)
    padded[places] = coefficients * np.exp(-2j * np.pi * turns)
    return padded.reshape(len(values), -1)
