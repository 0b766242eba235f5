"""A run's history as an xarray Dataset, whether or not the run has ended."""

import json
import time
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

import h5py
import xarray as xr

from rvm_hpc.case import Case, load_case
from rvm_hpc.case.units import Reference
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.numerics.measures import Verdict
from rvm_hpc.storage.directory import RunDirectory
from rvm_hpc.storage.history.reader import axes_of, require_sound_description, sound_records, time_axes
from rvm_hpc.storage.reading import DamagedError, open_to_read, patient

Run = xr.Dataset | str | PathLike[str]

# Seconds before each further try. A history can look damaged for the moment in which a run adds to it.
PAUSES = (0.02, 0.1, 0.3, 0.6)


def open_history(run: str | PathLike[str], *, si: bool = False) -> xr.Dataset:
    """Read all complete records of a history into memory. `run` is a run's directory, or its history.h5.

    With `si`, a run in laboratory units is converted to SI. Raises `RunError` if the file fails a checksum.
    """
    history = _read_patiently(_history_file(Path(run)))
    return _in_si(history) if si else history


def _in_si(history: xr.Dataset) -> xr.Dataset:
    if (reference := reference_of(history)) is None:
        raise CaseError("This run has no [units], so nothing ties it to SI. Leave out si=True.")
    variables = {}
    for name, variable in history.variables.items():
        if unit := variable.attrs.get("units"):
            factor, si_unit = reference.in_si(unit)
            variable = xr.Variable(
                variable.dims, variable.values * factor, variable.attrs | {"units": si_unit}
            )
        variables[name] = variable
    return xr.Dataset(variables, attrs=history.attrs | {"unit_system": "SI"}).set_coords(list(history.coords))


def _read_patiently(path: Path) -> xr.Dataset:
    for pause in PAUSES:
        try:
            return _read(path)
        except DamagedError:
            time.sleep(pause)
    try:
        return _read(path)
    except DamagedError as error:
        raise RunError(f"{error}. It is damaged, or not a history that rvm-hpc wrote.") from error


def _history_file(path: Path) -> Path:
    history = RunDirectory(path).history if path.is_dir() else path
    if history.is_file():
        return history
    if not path.is_dir():
        raise CaseError(f"{path} does not exist. Give the directory of a run.")
    runs = sorted(found.parent for found in path.glob(f"*/{history.name}"))
    cure = f"Name one of the runs in it, such as {runs[0]}." if runs else "Give the directory of a run."
    raise CaseError(f"{path} holds no {history.name}. {cure}")


@patient
def _read(path: Path) -> xr.Dataset:
    with open_to_read(path) as file:
        require_sound_description(file, path)
        # xarray has no place for a dataset that a user has added without any axes.
        datasets = [
            (name, axes, item)
            for name, item in file.items()
            if isinstance(item, h5py.Dataset) and (axes := axes_of(name, item))
        ]
        # A time axis is as long as the shortest dataset along it, which may be one that a user has added.
        records = {axis: _count_records(file, axis, path) for axis in time_axes(file)}
        for _, axes, dataset in datasets:
            if axes[0] in records:
                records[axes[0]] = min(records[axes[0]], len(dataset))
        variables = {}
        for name, axes, dataset in datasets:
            source = dataset.asstr() if h5py.check_string_dtype(dataset.dtype) else dataset
            labels = {key: dataset.attrs[key] for key in ("long_name", "units") if key in dataset.attrs}
            variables[name] = (axes, source[: records.get(axes[0])], labels)
        attributes = dict(file.attrs)
        if verdict := Verdict.in_history({name: values for name, (_, values, _) in variables.items()}):
            attributes["verdict"] = str(verdict)
        labels_of_measures = [name for name in ("measure_key", "measure_limit") if name in variables]
        return xr.Dataset(variables, attrs=attributes).set_coords(labels_of_measures)


def _count_records(file: h5py.File, axis: str, path: Path) -> int:
    """Raises `DamagedError` unless all are sound."""
    is_sound = sound_records(file, axis)
    if not is_sound.all():
        raise DamagedError(
            f"{path} fails its checks in {(~is_sound).sum()} of its {len(is_sound)} records along {axis}, "
            f"first in record {is_sound.argmin()} (a run with --resume keeps the sound ones)"
        )
    return len(is_sound)


def as_history(run: Run) -> xr.Dataset:
    """The history of a run that is given by its path or already open, in the code's units and not empty."""
    history = run if isinstance(run, xr.Dataset) else open_history(run)
    if history.attrs.get("unit_system") == "SI":
        raise CaseError("Fits and plots work in the units of the code. Open the history without si=True.")
    if not history.sizes.get("field_time"):
        raise RunError("The run has recorded no fields yet. Try again once it has started.")
    return history


def title_of(history: xr.Dataset) -> str:
    return str(history.attrs.get("title", ""))


def settings_of(history: xr.Dataset) -> dict[str, Any]:
    """The value of each dotted key of the run's case."""
    return json.loads(history.attrs.get("settings", "{}"))


def case_of(history: xr.Dataset) -> Case | None:
    """The run's case, or None if it cannot be rebuilt from text, as when it had Python callables."""
    try:
        return load_case(tomllib.loads(history.attrs.get("case", "")))
    except CaseError:
        return None


def reference_of(history: xr.Dataset) -> Reference | None:
    """The reference plasma that ties the run's values to laboratory units, or None without [units]."""
    return Reference.in_settings(settings_of(history))
