"""Reading history.h5: its axes, its checksums, and what a resume needs to know of it.

The group `checksums` has a dataset for each time axis, with one checksum for each record. Its attribute
`description` covers all that describes the records.
"""

import json
import math
import zlib
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from rvm_hpc.numerics.history_axes import COORDINATES, Coordinate
from rvm_hpc.numerics.measures import Verdict
from rvm_hpc.storage import files, migrations
from rvm_hpc.storage.checksums import CHECKSUMS, VALUES_READ_AT_ONCE, checksums, pieces_of, rectangles
from rvm_hpc.storage.reading import DamagedError, open_to_read, patient

TIME_AXES = {
    "time": "time of the energies and counts",
    "field_time": "time of the fields and moments",
    "plane_time": "time of the light at the detector's planes",
    "probe_time": "time of the fields at the probes",
}
_AXES_OF_EVERY_RUN = ("time", "field_time")
_TEXT_ATTRIBUTES = ("program_version", "title", "case", "settings")


def time_axes(file: h5py.File) -> list[str]:
    """The time axes that this history has."""
    return [axis for axis in TIME_AXES if axis in _AXES_OF_EVERY_RUN or axis in file.get(CHECKSUMS, ())]


def axes_of(name: str, dataset: h5py.Dataset) -> tuple[str, ...]:
    """The names of a dataset's axes. Empty for a dataset that a user has added without any."""
    if dataset.is_scale:
        return (name,)
    return tuple(axis.keys()[0] for axis in dataset.dims) if "DIMENSION_LIST" in dataset.attrs else ()


def recorded(file: h5py.File, axis: str) -> dict[str, h5py.Dataset]:
    """The datasets that a run wrote along a time axis, the times among them."""
    if CHECKSUMS not in file:
        return migrations.datasets_of_unchecked_history(file, axis)
    return {name: file[name] for name in json.loads(file[CHECKSUMS][axis].attrs["datasets"])}


def coordinates_in(file: h5py.File) -> dict[str, Coordinate]:
    """The coordinates other than time."""
    return {
        name: Coordinate(
            axes=axes_of(name, dataset),
            values=dataset[:],
            meaning=dataset.attrs["long_name"],
            unit=dataset.attrs["units"],
        )
        for name, dataset in file.items()
        if name in COORDINATES and {"long_name", "units"} <= set(dataset.attrs)
    }


def _all_recorded(file: h5py.File) -> dict[str, h5py.Dataset]:
    return {name: dataset for axis in time_axes(file) for name, dataset in recorded(file, axis).items()}


def first_place(name: str) -> int:
    """The place from which a dataset's values count in a record's checksum, so that no two share a place."""
    return zlib.crc32(name.encode()) << 32


def description_checksum(file: h5py.File) -> int:
    """A CRC-32 of what HDF5's own checksums leave out: strings of variable length, and the coordinates."""
    coordinates = {name: file[name] for name in COORDINATES if name in file}
    texts = [file.attrs[name] for name in _TEXT_ATTRIBUTES]
    labels = [
        [name, *axes_of(name, dataset), dataset.attrs["long_name"], dataset.attrs["units"]]
        for name, dataset in (coordinates | _all_recorded(file)).items()
    ]
    values = [[files.as_text(value) for value in dataset[:].tolist()] for dataset in coordinates.values()]
    return zlib.crc32(json.dumps([texts, labels, values]).encode())


def require_sound_description(file: h5py.File, path: Path) -> None:
    if CHECKSUMS in file and description_checksum(file) != file[CHECKSUMS].attrs["description"]:
        raise DamagedError(f"{path} fails the checksum of its case and coordinates")


def sound_records(file: h5py.File, axis: str) -> np.ndarray:
    """For each record that all datasets of a time axis have, whether it is as it was written."""
    datasets = recorded(file, axis)
    count = min(len(dataset) for dataset in datasets.values())
    if CHECKSUMS not in file:
        return migrations.sound_records_of_unchecked_history(file[axis][:count])
    written = file[CHECKSUMS][axis][:count]
    found = np.zeros_like(written)
    for name, dataset in datasets.items():
        record_size = math.prod(dataset.shape[1:])
        if record_size > VALUES_READ_AT_ONCE:
            for record in range(len(found)):
                for place, line in pieces_of(dataset, record):
                    found[record : record + 1] += checksums(line, first_place(name) + place)
        else:
            for records, _ in rectangles(len(found), record_size, VALUES_READ_AT_ONCE):
                found[records] += checksums(dataset[records].reshape(-1, record_size), first_place(name))
    return found == written


@dataclass(frozen=True)
class Outline:
    """What a resume and a run's summary need to know of a history, without reading its fields."""

    settings: str
    """The value of each dotted key of the case that it was written for, as JSON."""
    last_step: int
    """The step at which that case ends."""
    is_complete: bool
    """Whether the records have reached that step."""
    largest_energy: float
    """The most that the box has held, or that any entry of the budget has put in or taken out."""
    largest_energy_error: float
    largest_gauss_residual: float
    resolution: Verdict | None


@patient
def read_outline(path: Path) -> Outline:
    with open_to_read(path) as file:
        require_sound_description(file, path)
        settings = files.as_text(file.attrs["settings"])
        end, step, probes = map(json.loads(settings).get, ("time.end", "time.step", "output.probes"))
        last_step = round(end / step)
        just_before_end = (last_step - 0.5) * step
        # A resume can switch the probes off, and their axis then stays behind.
        growing_axes = [axis for axis in time_axes(file) if axis != "probe_time" or probes]
        unit = file["total_energy"].attrs["units"]
        energies = [one[:] for one in recorded(file, "time").values() if one.attrs["units"] == unit]
        return Outline(
            settings=settings,
            last_step=last_step,
            is_complete=all((file[axis][-1:] > just_before_end).any() for axis in growing_axes),
            largest_energy=max(float(np.nanmax(np.abs(values), initial=0)) for values in energies),
            largest_energy_error=float(np.abs(file["energy_error"][:]).max(initial=0)),
            largest_gauss_residual=float(file["gauss_residual"][:].max(initial=0)),
            resolution=Verdict.in_history(file),
        )


@dataclass(frozen=True)
class Inventory:
    """What a history holds, from reading all of it."""

    sound: dict[str, np.ndarray]
    """By time axis, the numbers of the sound records."""
    times: dict[str, np.ndarray]
    """By time axis, the times of the sound records."""
    damaged: int
    """How many records are damaged, on all axes together."""
    additions: list[str]
    """The names of the datasets, groups and attributes that no run wrote."""
    coordinates: dict[str, Coordinate]


@patient
def read_inventory(path: Path) -> Inventory:
    with open_to_read(path) as file:
        is_sound = {axis: sound_records(file, axis) for axis in time_axes(file)}
        sound = {axis: np.flatnonzero(flags) for axis, flags in is_sound.items()}
        added_items = set(file) - {CHECKSUMS, *COORDINATES, *_all_recorded(file)}
        added_attributes = set(file.attrs) - {"format_version", *_TEXT_ATTRIBUTES}
        return Inventory(
            sound=sound,
            times={axis: file[axis][:][numbers] for axis, numbers in sound.items()},
            damaged=sum(int((~flags).sum()) for flags in is_sound.values()),
            additions=sorted(added_items | added_attributes),
            coordinates=coordinates_in(file),
        )
