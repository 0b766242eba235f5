"""Reading history.h5, as far as every reader needs.

The group `checksums` has one for each record on each time axis, and one of all that describes the records.
Release 1.0.0 wrote no such group.
"""

import json
import math
import zlib
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from rvm_hpc.numerics.history_axes import COORDINATES, Coordinate
from rvm_hpc.storage import files
from rvm_hpc.storage.checksums import CHECKSUMS, VALUES_READ_AT_ONCE, checksums, pieces_of, rectangles
from rvm_hpc.storage.reading import DamagedError, open_to_read, patient

TIME_AXES = {
    "time": "time of the energies and counts",
    "field_time": "time of the fields and moments",
    "plane_time": "time of the light at the detector's planes",
    "probe_time": "time of the fields at the probes",
}

_TEXTS = ("program_version", "title", "case", "settings")


def time_axes(file: h5py.File) -> list[str]:
    """Every run has the first two."""
    return [axis for place, axis in enumerate(TIME_AXES) if place < 2 or axis in file.get(CHECKSUMS, ())]


def axes_of(name: str, dataset: h5py.Dataset) -> tuple[str, ...]:
    """Empty for a dataset that a user has added without any."""
    if dataset.is_scale:
        return (name,)
    return tuple(axis.keys()[0] for axis in dataset.dims) if "DIMENSION_LIST" in dataset.attrs else ()


def recorded(file: h5py.File, axis: str) -> dict[str, h5py.Dataset]:
    """The datasets that a run wrote along a time axis, the times among them."""
    if CHECKSUMS in file:
        return {name: file[name] for name in json.loads(file[CHECKSUMS][axis].attrs["datasets"])}
    described = {name: item for name, item in file.items() if {"long_name", "units"} <= set(item.attrs)}
    return {name: item for name, item in described.items() if axes_of(name, item)[:1] == (axis,)}


def coordinates_in(file: h5py.File) -> dict[str, Coordinate]:
    return {
        name: Coordinate(axes_of(name, one), one[:], one.attrs["long_name"], one.attrs["units"])
        for name, one in file.items()
        if name in COORDINATES and {"long_name", "units"} <= set(one.attrs)
    }


def _all_recorded(file: h5py.File) -> dict[str, h5py.Dataset]:
    return {name: dataset for axis in time_axes(file) for name, dataset in recorded(file, axis).items()}


def first_place(name: str) -> int:
    """Where a dataset's values count from, in the checksum of a record."""
    return zlib.crc32(name.encode()) << 32


def description_checksum(file: h5py.File) -> int:
    """HDF5's own checksums leave out strings of variable length, and the values of the coordinates."""
    coordinates = {name: file[name] for name in COORDINATES if name in file}
    datasets = coordinates | _all_recorded(file)
    description = [
        [file.attrs[name] for name in _TEXTS],
        [
            [name, *axes_of(name, one), one.attrs["long_name"], one.attrs["units"]]
            for name, one in datasets.items()
        ],
        [list(map(files.as_text, one[:].tolist())) for one in coordinates.values()],
    ]
    return zlib.crc32(json.dumps(description).encode())


def require_sound_description(file: h5py.File, path: Path) -> None:
    if CHECKSUMS in file and description_checksum(file) != file[CHECKSUMS].attrs["description"]:
        raise DamagedError(f"{path} fails the checksum of its case and coordinates")


def sound_records(file: h5py.File, axis: str) -> np.ndarray:
    """For each record that every dataset has, whether it is as it was written."""
    datasets = recorded(file, axis)
    count = min(map(len, datasets.values()))
    if CHECKSUMS not in file:
        return _in_order(file[axis][:count])
    written = file[CHECKSUMS][axis][:count]
    found = np.zeros_like(written)
    for name, dataset in datasets.items():
        each = math.prod(dataset.shape[1:])
        if each > VALUES_READ_AT_ONCE:
            for record in range(len(found)):
                for first, line in pieces_of(dataset, record):
                    found[record : record + 1] += checksums(line, first_place(name) + first)
        else:
            for records, _ in rectangles(len(found), each, VALUES_READ_AT_ONCE):
                found[records] += checksums(dataset[records].reshape(-1, each), first_place(name))
    return found == written


def _in_order(times: np.ndarray) -> np.ndarray:
    """All that can be told without checksums. Zeros at the end are records that were never filled."""
    times = times[: max(len(np.trim_zeros(times, "b")), 1)]
    rising = np.diff(times, prepend=-np.inf, append=np.inf) > 0
    return rising[:-1] & rising[1:]


@dataclass(frozen=True)
class Outline:
    """What a resume and a summary need to know of a history."""

    settings: str
    last_step: int
    """Of the case that it was written for."""
    is_complete: bool
    initial_energy: float
    largest_energy_error: float
    largest_gauss_residual: float


@patient
def read_outline(path: Path) -> Outline:
    with open_to_read(path) as file:
        require_sound_description(file, path)
        energies = file["total_energy"][:1]
        settings = files.as_text(file.attrs["settings"])
        end, step, probes = map(json.loads(settings).get, ("time.end", "time.step", "output.probes"))
        running = [axis for axis in time_axes(file) if axis != "probe_time" or probes]
        last_step = round(end / step)
        return Outline(
            settings=settings,
            last_step=last_step,
            is_complete=all((file[axis][-1:] > (last_step - 0.5) * step).any() for axis in running),
            initial_energy=float(energies[0]) if energies.size else math.nan,
            largest_energy_error=float(np.abs(file["energy_error"][:]).max(initial=0)),
            largest_gauss_residual=float(file["gauss_residual"][:].max(initial=0)),
        )


@dataclass(frozen=True)
class Inventory:
    """What a history holds, from reading all of it."""

    sound: dict[str, np.ndarray]
    """By time axis, the numbers of the sound records."""
    times: dict[str, np.ndarray]
    """Of those."""
    damaged: int
    """How many records are."""
    additions: list[str]
    """Datasets, groups and attributes that no run wrote."""
    coordinates: dict[str, Coordinate]


@patient
def read_inventory(path: Path) -> Inventory:
    with open_to_read(path) as file:
        is_sound = {axis: sound_records(file, axis) for axis in time_axes(file)}
        sound = {axis: np.flatnonzero(flags) for axis, flags in is_sound.items()}
        own = {CHECKSUMS, *COORDINATES, *_all_recorded(file)}
        return Inventory(
            sound=sound,
            times={axis: file[axis][:][numbers] for axis, numbers in sound.items()},
            damaged=sum(int((~flags).sum()) for flags in is_sound.values()),
            additions=sorted({*file} - own | {*file.attrs} - {"format_version", *_TEXTS}),
            coordinates=coordinates_in(file),
        )
