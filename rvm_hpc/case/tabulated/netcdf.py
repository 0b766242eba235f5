"""A table that is a variable of a netCDF or HDF5 file. A fault is a ValueError that names the place."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from rvm_hpc.case.names import shown, suggestion
from rvm_hpc.case.tabulated.headings import hints_at_unit, unit_in_prose
from rvm_hpc.case.tabulated.samples import Origin, Samples, require_fitting_shape

_IN_A_GROUP = 'For one in a group, write "group/name".'
_UNNAMED_AXIS = "phony"  # how h5netcdf's names begin for the axes of a plain HDF5 dataset
_KEEP_TIMES_AS_NUMBERS: dict[str, Any] = {"decode_times": False, "decode_timedelta": False}

# What netCDF leaves where nothing was written, though no attribute says so. Bytes have no such value.
_DEFAULT_FILL_OF_FLOATS = 9.969209968386869e36
_DEFAULT_FILL_OF_INTEGERS = {
    "int16": -32767,
    "uint16": 65535,
    "int32": -2147483647,
    "uint32": 4294967295,
    "int64": -9223372036854775806,
    "uint64": 18446744073709551614,
}


def read_variable(
    path: Path, is_hdf5: bool, variable: str | int | None, coordinates: Sequence[str | int] | None
) -> Samples:
    """`variable` and `coordinates` are the table's keys of those names.

    A name may start with the groups that hold it. Those of coordinates count from the variable's group.
    """
    with ExitStack() as stack:

        def open_group(group: str) -> xr.Dataset:
            options: dict[str, Any] = _KEEP_TIMES_AS_NUMBERS | {"mask_and_scale": False}
            if is_hdf5:
                options |= {"engine": "h5netcdf", "phony_dims": "sort", "group": group or None}
            try:
                return stack.enter_context(xr.open_dataset(path, **options))
            except Exception as error:  # HDF5 reports damage as almost any kind
                raise ValueError(f"it cannot be read as netCDF or HDF5: {error}") from None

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
        dims = [str(dim) for axis in axes for dim in axis.dims]
        if _has_named_axes(values) and sorted(dims) == sorted(map(str, values.dims)):
            values = values.transpose(*dims)
        if [axis.shape for axis in axes] != [(points,) for points in values.shape]:
            raise ValueError(
                f"{variable} has the shape {values.shape}, which {', '.join(names)} do not fit. "
                "Name one coordinate for each of its axes, in order."
            )
        return _samples(axes, values, axis_names=() if coordinates else tuple(map(str.lower, names)))


def _has_named_axes(array: xr.DataArray) -> bool:
    return not any(str(dim).startswith(_UNNAMED_AXIS) for dim in array.dims)


def _only_variable(dataset: xr.Dataset, coordinates: list[str]) -> str:
    names = [str(name) for name, one in dataset.data_vars.items() if one.ndim and name not in coordinates]
    if len(names) != 1:
        found = f"It has {', '.join(names)}." if names else _IN_A_GROUP
        raise ValueError(f"choose one of its variables with the key `variable`. {found}")
    return names[0]


def _samples(axes: list[xr.DataArray], variable: xr.DataArray, axis_names: tuple[str, ...]) -> Samples:
    """The variable with each of its axes sorted."""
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
        raise ValueError(
            f"{variable.name} has a gap at {place}: a NaN, a fill value, or one outside its valid range. "
            "Fill it in."
        )
    return Samples(
        axes=tuple(map(np.sort, nodes)),
        values=values[np.ix_(*map(np.argsort, nodes))],
        units=tuple(_unit(array) for array in (*axes, variable)),
        origin=Origin(
            data=f"{' × '.join(map(str, values.shape))} values",
            labels=tuple(f"variable {shown(array.name)}" for array in (*axes, variable)),
            stray_unit=_stray_unit(variable),
        ),
        axis_names=axis_names,
    )


def _numbers(array: xr.DataArray) -> np.ndarray:
    """The values, with any scale and offset applied, and NaN wherever the file marks one as missing."""
    if array.dtype.kind not in "fiub":
        raise ValueError(f"{array.name} does not hold real numbers. Choose another variable.")
    stored = array.to_numpy()
    alone = xr.Dataset({"values": (array.dims, stored, array.attrs)})
    values = xr.decode_cf(alone, **_KEEP_TIMES_AS_NUMBERS)["values"].to_numpy().astype(float)

    is_missing = np.isclose(stored, _DEFAULT_FILL_OF_FLOATS, rtol=1e-7)
    is_netcdf_without_fill = _has_named_axes(array) and "_FillValue" not in array.attrs
    if is_netcdf_without_fill and stored.dtype.name in _DEFAULT_FILL_OF_INTEGERS:
        is_missing |= stored == stored.dtype.type(_DEFAULT_FILL_OF_INTEGERS[stored.dtype.name])

    limits = array.attrs.get("valid_range", [array.attrs.get("valid_min"), array.attrs.get("valid_max")])
    for limit, is_beyond in zip(np.ravel(limits), (np.less, np.greater), strict=False):
        if isinstance(limit, int | float | np.number):
            # The limits are those of the stored numbers, unless they are floats and those are integers.
            is_of_scaled_values = stored.dtype.kind != "f" and isinstance(limit, float | np.floating)
            is_missing |= is_beyond(values if is_of_scaled_values else stored, limit)
    return np.where(is_missing, np.nan, values)


def _text(attribute: Any) -> str:
    """HDF5 may hold text as bytes, and as an array of one entry."""
    entries = np.ravel(attribute).tolist()
    return " ".join(one.decode(errors="replace") if isinstance(one, bytes) else str(one) for one in entries)


def _unit(array: xr.DataArray) -> str:
    """Two attributes that differ give a unit that is not known."""
    units = (_text(value).strip() for key, value in array.attrs.items() if key.lower() in ("unit", "units"))
    return " or ".join(dict.fromkeys(filter(None, units)))


def _stray_unit(variable: xr.DataArray) -> str:
    """Where a unit stands other than in the attribute for it, in words. Empty if nowhere."""
    if hints_at_unit(str(variable.name)):
        return "its name seems to hold one"
    for key, value in variable.attrs.items():
        is_another_kind_of_unit = "unit" in key.lower() and key.lower() not in ("unit", "units")
        if is_another_kind_of_unit or unit_in_prose(_text(value)):
            return f"its attribute {key} is {shown(_text(value))}"
    return ""
