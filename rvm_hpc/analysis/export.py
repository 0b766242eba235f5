"""A history as CSV files: one for each set of axes, with a column for each species, probe or plane."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import xarray as xr

from rvm_hpc.analysis.fourier import nearest, refuse_unknown_species, space_axes
from rvm_hpc.analysis.history import open_history, reference_of
from rvm_hpc.analysis.saving import save_bytes
from rvm_hpc.case.names import suggestion
from rvm_hpc.errors import CaseError, RunError

# The file that a quantity goes to, by an axis that only those quantities have.
_FILES = {"time": "totals", "x": "fields", "bin": "spectrum", "probe_time": "probes", "plane_time": "light"}


def export(
    directory: Path,
    names: Sequence[str] = (),
    output: Path | None = None,
    species: str | None = None,
    time: float | None = None,
    si: bool = False,
) -> list[Path]:
    """`time` is in the units of the code, even with `si`."""
    history = open_history(directory, si=si)
    if not history.sizes["time"]:
        raise RunError("The run has recorded nothing yet. Try again once it has started.")
    refuse_unknown_species(species, list(history["species"].values))
    if species is not None:
        history = history.sel(species=[species])
    unit_of_time = reference.in_si("1/wp")[0] if si and (reference := reference_of(history)) else 1.0
    chosen, tables = _chosen(history, names), {}
    for axis, stem in _FILES.items():
        if group := [name for name in chosen if axis in history[name].dims]:
            clock, part = str(history[group[0]].dims[0]), history
            if (time is not None or (stem == "fields" and not names)) and history.sizes[clock]:
                part = history.isel({clock: [nearest(history[clock].values / unit_of_time, time)]})
            tables[stem] = _as_csv(part, group, clock)
    folder = output or (directory if directory.is_dir() else directory.parent) / "export"
    return [save_bytes(table, folder / f"{stem}.csv") for stem, table in tables.items()]


def _chosen(history: xr.Dataset, names: Sequence[str]) -> list[str]:
    known = {str(name).lower(): str(name) for name, values in history.items() if _FILES.keys() & values.dims}
    for name in names:
        if name.lower() not in known:
            raise CaseError(f"This run has no quantity {name!r}. {suggestion(name, list(known.values()))}")
    return list(dict.fromkeys(known[name.lower()] for name in names or known))


def _as_csv(history: xr.Dataset, names: list[str], clock: str) -> bytes:
    columns = dict(_edges(history)) if "bin" in history[names[0]].dims else {}
    for name in names:
        columns |= _columns(history, name, history[name])
    axes = [str(axis) for axis in history[names[0]].dims if axis not in ("species", "probe", "plane")]
    headings = [_heading("time" if axis == clock else axis, history[axis]) for axis in axes]
    text = xr.Dataset(columns).to_dataframe(axes).to_csv(index_label=headings, lineterminator="\r\n")
    # Excel takes a file for UTF-8 only by its mark, which is in other readers' way.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _edges(history: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
    for name, part in (("energy_from", slice(-1)), ("energy_to", slice(1, None))):
        edges = history["energy_edges"].isel(edge=part).drop_vars("edge").rename(edge="bin")
        yield from _columns(history, name, edges).items()


def _columns(history: xr.Dataset, name: str, values: xr.DataArray) -> dict[str, xr.DataArray]:
    """Every heading starts with the quantity, so a spreadsheet takes no species' name for a formula."""
    if "species" in values.dims:
        axis, labels = "species", list(history["species"].values)
    elif "plane" in values.dims:
        axis, labels = "plane", [f"x = {x:.9g}" for x in history["plane"].values]
    elif "probe" in values.dims:
        places = [[f"{a} = {at:.9g}" for at in history[f"probe_{a}"].values] for a in space_axes(history)]
        axis, labels = (
            "probe",
            [f"{i}: {' '.join(place)}" for i, place in enumerate(zip(*places, strict=True))],
        )
    else:
        return {_heading(name, values): values}
    return {
        _heading(f"{name}({label})", values): values.isel({axis: index}, drop=True)
        for index, label in enumerate(labels)
    }


def _heading(name: str, values: xr.DataArray) -> str:
    return f"{name} [{unit}]" if (unit := values.attrs.get("units")) else name
