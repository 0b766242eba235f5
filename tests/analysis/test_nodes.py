"""Modes take their phases from the history's own coordinates, wherever its first node is."""

import numpy as np
import pytest
import xarray as xr

from rvm_hpc.analysis.convergence import successive_changes
from rvm_hpc.analysis.fourier import mode_amplitude


def history(points, offset):
    x = xr.DataArray((np.arange(points) + offset) * 2 * np.pi / points, dims="x")
    y = xr.DataArray((np.arange(5) + offset) * np.pi / 5, dims="y")
    time = xr.DataArray([0.0, 1.0], dims="field_time")
    return xr.Dataset({"Ex": (1 + time) * np.cos(2 * x - 2 * y + 0.3)}, {"field_time": time, "x": x, "y": y})


@pytest.mark.parametrize("offset", [0, 0.5])
def test_a_mode_and_its_convergence(offset):
    coarse, fine = history(8, offset), history(12, offset)
    assert mode_amplitude(coarse.Ex, (2, -1)) == pytest.approx(np.exp(0.3j) * np.array([1, 2]))
    assert successive_changes([coarse, fine], "Ex") == pytest.approx([0], abs=1e-14)
