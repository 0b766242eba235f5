"""A run's history as an xarray Dataset, whether or not the run has ended."""

import json
import time
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import h5py
import xarray as xr

from rvm_hpc.analysis.given import Value, in_code_units
from rvm_hpc.case import Case, load_case
from rvm_hpc.case.units import Reference
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.numerics.measures import Verdict
from rvm_hpc.storage.directory import RunDirectory
from rvm_hpc.storage.history.reader import axes_of, require_sound_description, sound_records, time_axes
from rvm_hpc.storage.reading import DamagedError, open_to_read, patient


@runtime_checkable
class Live(Protocol):
    """A `Simulation`. Neither it nor a run's result can be imported here, since they bring Numba and MPI."""

    def as_directory(self) -> Path: ...


@runtime_checkable
class Result(Protocol):
    """What `run` returns."""

    @property
    def directory(self) -> Path: ...


Run = xr.Dataset | str | PathLike[str] | Live | Result

# Seconds before each further try. A history can look damaged for the moment in which a run adds to it.
PAUSES = (0.02, 0.1, 0.3, 0.6)


def open_history(run: Run, *, si: bool = False) -> xr.Dataset:
    """Read all complete records of a history into memory.

    `run` is a run's directory, its history.h5, its result, or a `Simulation`.
    With `si`, a run in laboratory units is converted to SI. Raises `RunError` if the file fails a checksum.
    """
    path = _history_file(_path_of(run))
    history = _in_si(_read_patiently(path)) if si else _read_patiently(path)
    history.encoding["source"] = str(path.resolve())  # where xarray itself notes it
    return history


def directory_of(run: Run) -> Path:
    """The directory that holds a run's history and snapshots."""
    path = _path_of(run)
    return path.parent if path.is_file() else path


def _path_of(run: Run) -> Path:
    if isinstance(run, xr.Dataset):
        if "source" not in run.encoding:
            raise CaseError("This history no longer knows its file. Give the run's directory in its place.")
        return Path(run.encoding["source"])
    if isinstance(run, str | PathLike):
        return Path(run)
    if isinstance(run, Live) and not isinstance(run, type):
        return run.as_directory()
    if isinstance(run, Result):
        return run.directory
    cure = " Run it first." if isinstance(run, Case) else ""
    raise CaseError(
        "A run should be a Simulation, the result of rvm_hpc.run, a run's directory or a history, "
        f"and not of the type {type(run).__name__}.{cure}"
    )


def _in_si(history: xr.Dataset) -> xr.Dataset:
    if (reference := reference_of(history)) is None:
        raise CaseError("This run has no [units], so nothing ties it to SI. Leave out si=True.")
    variables = {}
    for name, variable in history.variables.items():
        if unit := variable.attrs.get("units"):
            factor, si_unit = reference.in_si(unit)
            labels = variable.attrs | {"units": si_unit, "units_of_the_code": unit}
            variable = xr.Variable(variable.dims, variable.values * factor, labels)
        variables[name] = variable
    return xr.Dataset(variables, attrs=history.attrs | {"unit_system": "SI"}).set_coords(list(history.coords))


def is_in_si(run: Run) -> bool:
    return isinstance(run, xr.Dataset) and run.attrs.get("unit_system") == "SI"


def _from_si(history: xr.Dataset) -> xr.Dataset:
    reference, variables = reference_of(history), dict(history.variables)
    for name, variable in variables.items():
        if reference and (unit := variable.attrs.get("units_of_the_code")):
            values = variable.values / reference.in_si(unit)[0]
            variables[name] = xr.Variable(variable.dims, values, variable.attrs | {"units": unit})
    converted = xr.Dataset(variables, attrs=history.attrs | {"unit_system": "code"})
    converted.encoding = history.encoding
    return converted.set_coords(list(history.coords))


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


def as_history(run: Run, whole: bool = True) -> xr.Dataset:
    """The history of a run that is given in any way, in the code's units and not empty.

    Unless it must be `whole`, a dataset of some of its fields will do.
    """
    history = run if isinstance(run, xr.Dataset) else open_history(run)
    axes = ("field_time", "x", "time", "species") if whole else ("field_time", "x")
    if missing := [axis for axis in axes if axis not in history.sizes]:
        raise CaseError(
            f"This dataset has no axis {missing[0]}. Give the whole history, and choose a field, a species "
            "or a time by the other arguments."
        )
    if not history.sizes["field_time"]:
        raise RunError("The run has recorded no fields yet. Try again once it has started.")
    return _from_si(history) if is_in_si(history) else history


def time_in(run: Run, history: xr.Dataset, time: Value | None) -> float | None:
    """A time in the units of the code. A plain number is in seconds if `run` is a history in SI."""
    return in_code_units(time, "time", reference_of(history), is_in_si(run))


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
