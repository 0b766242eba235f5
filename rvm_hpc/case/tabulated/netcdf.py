"""A table that is a variable of a netCDF or HDF5 file. Faults are a ValueError that names the place."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import xarray as xr

from rvm_hpc.case.names import shown, suggestion
from rvm_hpc.case.tabulated.samples import Samples, require_fitting_shape


def read_variable(
    path: Path, is_hdf5: bool, variable: str | int | None, coordinates: Sequence[str | int] | None
) -> Samples:
    """A name may start with the groups that hold it. The coordinates' count from the variable's group."""
    with ExitStack() as stack:

        def open_group(group: str) -> xr.Dataset:
            how = {"engine": "h5netcdf", "phony_dims": "sort", "group": group or None} if is_hdf5 else {}
            try:
                opened = xr.open_dataset(path, decode_times=False, decode_timedelta=False, **how)  # type: ignore[arg-type]
            except Exception as error:  # HDF5 reports damage as almost any kind
                raise ValueError(f"it cannot be read as netCDF or HDF5: {error}") from None
            return stack.enter_context(opened)

        def find(name: str) -> xr.DataArray:
            group, _, name = name.rpartition("/")
            dataset = open_group(group.strip("/"))
            if name not in dataset.variables:
                cure = suggestion(name, map(str, dataset.variables)) if dataset.variables else _IN_A_GROUP
                raise ValueError(f"it has no variable {shown(name)}. {cure}")
            return dataset[name]

        names = [str(name) for name in coordinates or ()]
        variable = _only_variable(open_group(""), names) if variable is None else str(variable)
        values, group = find(variable), variable.rpartition("/")[0]
        require_fitting_shape(values.shape)
        if not names and not set(values.dims) <= set(values.coords):
            raise ValueError(f"{variable} has no coordinates attached. Name them with the key `coordinates`.")
        names = names or list(map(str, values.dims))
        axes = [find(name if name.startswith("/") else f"{group}/{name}") for name in names]
        if sorted(dims := [str(dim) for axis in axes for dim in axis.dims]) == sorted(map(str, values.dims)):
            values = values if any(dim.startswith("phony") for dim in dims) else values.transpose(*dims)
        if [axis.shape for axis in axes] != [(points,) for points in values.shape]:
            raise ValueError(
                f"{variable} has the shape {values.shape}, which {', '.join(names)} do not fit. "
                "Name one coordinate for each of its axes, in order."
            )
        return _rising(axes, values)


_IN_A_GROUP = 'For one in a group, write "group/name".'


def _only_variable(dataset: xr.Dataset, coordinates: list[str]) -> str:
    names = [str(name) for name, one in dataset.data_vars.items() if one.ndim and name not in coordinates]
    if len(names) != 1:
        found = f"It has {', '.join(names)}." if names else _IN_A_GROUP
        raise ValueError(f"choose one of its variables with the key `variable`. {found}")
    return names[0]


def _rising(axes: list[xr.DataArray], variable: xr.DataArray) -> Samples:
    nodes, values = [_numbers(axis) for axis in axes], _numbers(variable)
    for axis, x in zip(axes, nodes, strict=True):
        if not np.isfinite(x).all():
            raise ValueError(f"{axis.name} has a gap at index {np.isfinite(x).argmin()}. Fill it in.")
        distinct, counts = np.unique(x, return_counts=True)
        if counts.max() > 1:
            first, second, *_ = np.flatnonzero(x == distinct[counts.argmax()])
            raise ValueError(f"{axis.name} is {x[first]:g} at both index {first} and {second}. Remove one.")
    if not np.isfinite(values).all():
        index = np.unravel_index(np.isfinite(values).argmin(), values.shape)
        place = ", ".join(f"{axis.name} = {x[i]:g}" for axis, x, i in zip(axes, nodes, index, strict=True))
        raise ValueError(f"{variable.name} has a gap at {place}. Fill it in.")
    units = tuple(str(one.attrs.get("units", "")).strip() for one in (*axes, variable))
    return Samples(tuple(map(np.sort, nodes)), values[np.ix_(*map(np.argsort, nodes))], units)


def _numbers(array: xr.DataArray) -> np.ndarray:
    if array.dtype.kind not in "fiub":
        raise ValueError(f"{array.name} does not hold real numbers. Choose another variable.")
    values = array.to_numpy().astype(float)
    return np.where(np.isclose(values, _NEVER_WRITTEN, rtol=1e-7), np.nan, values)


_NEVER_WRITTEN = 9.969209968386869e36  # netCDF's default fill value, which no attribute declares
