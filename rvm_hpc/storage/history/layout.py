"""The attributes, coordinates and empty datasets with which a history begins."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import h5py
import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.numerics.history_axes import Coordinate
from rvm_hpc.solver.diagnostics import quantities
from rvm_hpc.storage import files
from rvm_hpc.storage.checksums import CHECKSUMS
from rvm_hpc.storage.history.reader import TIME_AXES, axes_of, description_checksum, recorded, time_axes
from rvm_hpc.storage.shared import unfilled
from rvm_hpc.version import __version__

# HDF5 stores a growing dataset in chunks, which hold as many records as these limits allow, and at least one.
CHUNK_BYTES = 2**15
MOST_CHUNK_RECORDS = 512


class Description(NamedTuple):
    """What a history says of one recorded quantity."""

    name: str
    meaning: str
    unit: str
    axes: tuple[str, ...]
    """The first is its time axis."""


def descriptions_in(file: h5py.File) -> list[Description]:
    """The quantities that a history holds."""
    return [
        Description(
            name, meaning=dataset.attrs["long_name"], unit=dataset.attrs["units"], axes=axes_of(name, dataset)
        )
        for axis in time_axes(file)
        for name, dataset in recorded(file, axis).items()
        if name != axis
    ]


def lay_out(
    file: h5py.File,
    case: Case,
    coordinates: Mapping[str, Coordinate],
    earlier: Iterable[Description],
    *,
    in_blocks: bool,
) -> None:
    """Make an empty file into a history with no records.

    It has the case's quantities, and any `earlier` ones that a resumed run no longer records. With
    `in_blocks`, each record of a field is a chunk of its own, which HDF5 leaves for others to fill.
    """
    file.attrs.update(format_version=files.FORMAT_VERSION, program_version=__version__)
    file.attrs.update(title=case.title.replace("\0", " "), case=case.to_toml())  # HDF5 cannot hold a NUL
    file.attrs["settings"] = json.dumps(case.flat())
    for name, coordinate in coordinates.items():
        _add_coordinate(file, name, coordinate)

    current = [Description(one.name, one.meaning, one.unit, one.axes) for one in quantities(case)]
    by_name = {description.name: description for description in [*earlier, *current]}
    most_chunk_records = min(case.time.steps + 1, MOST_CHUNK_RECORDS)
    file.create_group(CHECKSUMS)
    for axis in TIME_AXES:
        if along_axis := [description for description in by_name.values() if description.axes[0] == axis]:
            _add_time_axis(file, axis, along_axis, most_chunk_records, in_blocks and axis == "field_time")
    file[CHECKSUMS].attrs["description"] = np.uint32(description_checksum(file))


def _add_coordinate(file: h5py.File, name: str, coordinate: Coordinate) -> None:
    kind = h5py.string_dtype() if coordinate.values.dtype == object else coordinate.values.dtype
    dataset = file.create_dataset(name, data=coordinate.values, dtype=kind)
    dataset.attrs.update(long_name=coordinate.meaning, units=coordinate.unit)
    if coordinate.axes == (name,):
        dataset.make_scale(name)
    else:
        _attach_axes(dataset, coordinate.axes)


def _add_time_axis(
    file: h5py.File, axis: str, descriptions: Sequence[Description], most_chunk_records: int, in_blocks: bool
) -> None:
    """Add the datasets of the times, of the quantities along them, and of the records' checksums."""
    times = _growing_dataset(file, axis, (), most_chunk_records)
    times.attrs.update(long_name=TIME_AXES[axis], units="1/wp")
    times.make_scale(axis)
    for name, meaning, unit, axes in descriptions:
        record_shape = tuple(len(file[other]) for other in axes[1:])
        if in_blocks:
            dataset = _unfilled_growing_dataset(file, name, record_shape)
        else:
            dataset = _growing_dataset(file, name, record_shape, most_chunk_records)
        _attach_axes(dataset, axes)
        dataset.attrs.update(long_name=meaning, units=unit)
    sums = file[CHECKSUMS].create_dataset(axis, (0,), "<u8", maxshape=(None,), chunks=times.chunks)
    sums.dims[0].attach_scale(times)
    names = [axis, *(description.name for description in descriptions)]
    sums.attrs["datasets"] = files.fixed_text(json.dumps(names))


def _growing_dataset(
    file: h5py.File, name: str, record_shape: tuple[int, ...], most_chunk_records: int
) -> h5py.Dataset:
    record_bytes = files.VALUE_BYTES * math.prod(record_shape)
    chunk_records = min(max(CHUNK_BYTES // record_bytes, 1), most_chunk_records)
    return file.create_dataset(
        name, (0, *record_shape), "<f8", maxshape=(None, *record_shape), chunks=(chunk_records, *record_shape)
    )


def _unfilled_growing_dataset(file: h5py.File, name: str, record_shape: tuple[int, ...]) -> h5py.Dataset:
    space = h5py.h5s.create_simple((0, *record_shape), (h5py.h5s.UNLIMITED, *record_shape))
    settings = unfilled()
    settings.set_chunk((1, *record_shape))
    return h5py.Dataset(h5py.h5d.create(file.id, name.encode(), h5py.h5t.IEEE_F64LE, space, settings))


def _attach_axes(dataset: h5py.Dataset, axes: tuple[str, ...]) -> None:
    for dimension, axis in zip(dataset.dims, axes, strict=True):
        dimension.attach_scale(dataset.file[axis])
