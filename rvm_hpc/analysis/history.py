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
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.storage import files
from rvm_hpc.storage.directory import RunDirectory
from rvm_hpc.storage.history import TIME_AXES, complete_rows

Run = xr.Dataset | str | PathLike[str]

PAUSES = (0.02, 0.1, 0.3, 0.6)  # seconds; a reader can meet the writer in the middle of a row


def open_history(run: str | PathLike[str]) -> xr.Dataset:
    """The complete rows of a run's history, from its directory or its file, which is closed again."""
    path = _history_file(Path(run))
    for pause in PAUSES:
        try:
            return _read(path)
        except files.DamagedError:
            time.sleep(pause)
    try:
        return _read(path)
    except files.DamagedError as error:
        raise RunError(f"{error}. It is damaged, or not a history that rvm-hpc wrote.") from error


def _history_file(path: Path) -> Path:
    history = RunDirectory(path).history if path.is_dir() else path
    if history.is_file():
        return history
    inside = sorted(found.parent for found in path.glob(f"*/{RunDirectory(path).history.name}"))
    cure = f"Name one of the runs in it, such as {inside[0]}." if inside else "Give the directory of a run."
    raise CaseError(f"{path} {'holds no ' + history.name if path.is_dir() else 'does not exist'}. {cure}")


def _read(path: Path) -> xr.Dataset:
    with files.open_to_read(path) as file:
        datasets = {name: item for name, item in file.items() if isinstance(item, h5py.Dataset)}
        axes = {name: _axes(name, dataset) for name, dataset in datasets.items()}
        rows = {
            axis: complete_rows(
                file[axis], [datasets[name] for name in datasets if axes[name][:1] == (axis,)]
            )
            for axis in TIME_AXES
        }
        variables = {}
        for name, dataset in datasets.items():
            if axes[name]:
                source = dataset.asstr() if h5py.check_string_dtype(dataset.dtype) else dataset
                described = {
                    key: dataset.attrs[key] for key in ("long_name", "units") if key in dataset.attrs
                }
                variables[name] = (axes[name], source[: rows.get(axes[name][0])], described)
        return xr.Dataset(variables, attrs=dict(file.attrs))


def _axes(name: str, dataset: h5py.Dataset) -> tuple[str, ...]:
    """None for a dataset that a user has added without any."""
    if dataset.is_scale:
        return (name,)
    return tuple(axis.keys()[0] for axis in dataset.dims) if "DIMENSION_LIST" in dataset.attrs else ()


def as_history(run: Run) -> xr.Dataset:
    """For functions that take a run by its directory or its history, and need at least one row."""
    history = run if isinstance(run, xr.Dataset) else open_history(run)
    if not history.sizes.get("field_time"):
        raise RunError("The run has recorded no fields yet. Try again once it has started.")
    return history


def title_of(history: xr.Dataset) -> str:
    return str(history.attrs.get("title", ""))


def settings_of(history: xr.Dataset) -> dict[str, Any]:
    """The value of each dotted key of the run's case."""
    return json.loads(history.attrs.get("settings", "{}"))


def case_of(history: xr.Dataset) -> Case | None:
    """The run's case, unless it cannot be rebuilt from text, as when it had Python callables."""
    try:
        return load_case(tomllib.loads(history.attrs.get("case", "")))
    except CaseError:
        return None
