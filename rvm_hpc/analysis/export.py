"""A history as CSV files: one for each set of axes, with a column for each species, probe or plane."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import xarray as xr

from rvm_hpc.analysis.fourier import nearest, refuse_unknown_species, space_axes
from rvm_hpc.analysis.given import Value, in_code_units
from rvm_hpc.analysis.history import open_history, reference_of
from rvm_hpc.analysis.saving import all_or_none, save_bytes
from rvm_hpc.case.names import suggestion
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.storage.directory import RunDirectory

# A quantity goes to the file of whichever of these axes it has. None has two of them.
_FILES = {
    "time": "totals",
    "x": "fields",
    "bin": "spectrum",
    "probe_time": "probes",
    "plane_time": "light",
    "wall_bin": "wall-spectrum",
}
_AXES_OF_COLUMNS = ("species", "probe", "plane", "measure")


@all_or_none()
def export(
    directory: Path,
    names: Sequence[str] = (),
    output: Path | None = None,
    species: str | None = None,
    time: Value | None = None,
    si: bool = False,
) -> list[Path]:
    """Write the named quantities, or all of them, and return the paths of the files.

    `time` picks the nearest record. A plain number is in the units of the code, even with `si`.
    """
    history = open_history(directory, si=si)
    time = in_code_units(time, "time", reference_of(history))
    if not history.sizes["time"]:
        raise RunError("The run has recorded nothing yet. Try again once it has started.")
    refuse_unknown_species(species, list(history["species"].values))
    if species is not None:
        history = history.sel(species=[species])
    unit_of_time = reference.in_si("1/wp")[0] if si and (reference := reference_of(history)) else 1.0
    folder = output or RunDirectory(directory if directory.is_dir() else directory.parent).export
    chosen, paths = _properly_spelt(history, names), []
    for axis, stem in _FILES.items():
        quantities = [name for name in chosen if axis in history[name].dims]
        if not quantities:
            continue
        time_axis, records = str(history[quantities[0]].dims[0]), history
        # The fields at all times are large, so they are written only if they are asked for by name.
        wants_one_record = time is not None or (stem in ("fields", "wall-spectrum") and not names)
        if wants_one_record and history.sizes[time_axis]:
            records = history.isel({time_axis: [nearest(history[time_axis].values / unit_of_time, time)]})
        paths.append(save_bytes(_as_csv(records, quantities, time_axis), folder / f"{stem}.csv"))
    return paths


def _properly_spelt(history: xr.Dataset, names: Sequence[str]) -> list[str]:
    """The history's own names for these quantities, each once. With no names, all that it has."""
    known = {str(name).lower(): str(name) for name, values in history.items() if _FILES.keys() & values.dims}
    for name in names:
        if name.lower() not in known:
            raise CaseError(f"This run has no quantity {name!r}. {suggestion(name, list(known.values()))}")
    return list(dict.fromkeys(known[name.lower()] for name in names or known))


def _as_csv(history: xr.Dataset, names: list[str], time_axis: str) -> bytes:
    axes = history[names[0]].dims
    columns: dict[str, xr.DataArray] = {}
    for prefix in ("", "wall_"):
        columns |= dict(_edges_of_bins(history, prefix)) if f"{prefix}bin" in axes else {}
    for name in names:
        columns |= _columns(history, name, history[name])
    axes_of_rows = [str(axis) for axis in axes if axis not in _AXES_OF_COLUMNS]
    headings = [_heading("time" if axis == time_axis else axis, history[axis]) for axis in axes_of_rows]
    text = xr.Dataset(columns).to_dataframe(axes_of_rows).to_csv(index_label=headings, lineterminator="\r\n")
    # Excel needs a byte-order mark to read UTF-8. Other readers trip over it, so plain ASCII goes without.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _edges_of_bins(history: xr.Dataset, prefix: str) -> Iterator[tuple[str, xr.DataArray]]:
    """The columns of each species' lower and upper edges, with their headings."""
    for name, part in (("energy_from", slice(-1)), ("energy_to", slice(1, None))):
        edge = f"{prefix}edge"
        edges = (
            history[f"{prefix}energy_edges"].isel({edge: part}).drop_vars(edge).rename({edge: f"{prefix}bin"})
        )
        yield from _columns(history, name, edges).items()


def _columns(history: xr.Dataset, name: str, values: xr.DataArray) -> dict[str, xr.DataArray]:
    """One quantity's columns, by heading: one for each species, plane or probe, if it has those.

    Every heading starts with the quantity, so a spreadsheet takes no species' name for a formula.
    """
    if "species" in values.dims or "measure" in values.dims:
        axis = "species" if "species" in values.dims else "measure"
        labels = list(history[axis].values)
    elif "plane" in values.dims:
        axis, labels = "plane", [f"x = {x:.9g}" for x in history["plane"].values]
    elif "probe" in values.dims:
        axis, labels = "probe", [_probe_label(history, probe) for probe in range(history.sizes["probe"])]
    else:
        return {_heading(name, values): values}
    return {
        _heading(f"{name}({label})", values): values.isel({axis: index}, drop=True)
        for index, label in enumerate(labels)
    }


def _probe_label(history: xr.Dataset, probe: int) -> str:
    """Its number and position, as in "0: x = 1.5 y = 2"."""
    position = (f"{axis} = {history[f'probe_{axis}'].values[probe]:.9g}" for axis in space_axes(history))
    return f"{probe}: {' '.join(position)}"


def _heading(name: str, values: xr.DataArray) -> str:
    return f"{name} [{unit}]" if (unit := values.attrs.get("units")) else name
