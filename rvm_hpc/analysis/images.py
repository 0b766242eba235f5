"""A field between walls, extended by its mirror image so that it has Fourier modes."""

import numpy as np
import xarray as xr

from rvm_hpc.analysis.history import settings_of


def has_walls(history: xr.Dataset) -> bool:
    return settings_of(history).get("boundary.x") is not None


def over_a_period(history: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    """A field (field_time, space…) over one period: the box itself or, between walls, x = −L to L.

    Mode n then has n half wavelengths in the box. The image is odd if the part that varies in time vanishes
    at the walls, and otherwise even. That is measured, since a density may do either.
    """
    if not has_walls(history) or values.sizes["x"] < 2:
        return values
    end_cells, next_cells = values.values[:, [0, -1]], values.values[:, [1, -2]]
    at_walls, slopes = 1.5 * end_cells - 0.5 * next_cells, next_cells - end_cells
    is_odd = np.linalg.norm(at_walls - at_walls.mean(axis=0)) < np.linalg.norm(slopes - slopes.mean(axis=0))
    image = values.isel(x=slice(None, None, -1))
    image = image.copy(data=2 * at_walls.mean() - image.values if is_odd else image.values)
    return xr.concat([image.assign_coords(x=-image["x"]), values], "x")
