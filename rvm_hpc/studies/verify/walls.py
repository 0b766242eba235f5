"""What has reached the absorbing walls, as quantities to compare between two runs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from rvm_hpc.analysis.history import settings_of
from rvm_hpc.case import Case
from rvm_hpc.errors import RunError
from rvm_hpc.numerics.energy_bins import wall_edges

# Of what the box holds. Less than this at a wall is the far tail of f, which no grid is meant to resolve.
_LEAST_SHARE = 1e-3


def fixed_bins(case: Case) -> dict[str, Any] | bool:
    """`output.wall_spectrum`, with no angles, and with edges that stay where they are on other grids."""
    if not case.output.wall_spectrum:
        return False
    options = case.output.spectrum_at_walls
    edges = wall_edges(case)[0][:, : options["bins"] + 1]  # those of the first box
    lowest = edges[edges > 0].min() if options["scale"] == "log" else edges.min()
    return {"min": float(lowest), "max": float(edges.max())} | options | {"angles": 1}


def names(case: Case) -> list[str]:
    return [f"{kind} of {species} at the {side} wall" for kind, species, side in _compared(case)]


def totals(case: Case, history: xr.Dataset) -> Iterator[tuple[xr.DataArray, float]]:
    """In the order of `names`: what has arrived since the first record, and the least scale for it."""
    for kind, species, side in _compared(case):
        if kind == "spectrum":
            _require_bins(case, history)
        values = history[f"{side}_wall_{kind}"].sel(species=species).values
        values = values.sum(axis=-1) if kind == "spectrum" else values
        held = history["kinetic_energy" if kind == "energy" else "particles"].sel(species=species)
        times = {"field_time": history["field_time"].values}
        since = xr.DataArray(values - values[0], times, ("field_time", "wall_bin")[: values.ndim])
        yield since, _LEAST_SHARE * float(abs(held).max()) / np.size(values[0])


def _compared(case: Case) -> list[tuple[str, str, str]]:
    """At other ends the totals are net of what enters, and may be nothing but error."""
    kinds = ("particles", "energy", "spectrum") if case.output.wall_spectrum else ("particles", "energy")
    return [
        (kind, species, side)
        for species in case.species
        for side, end in zip(("left", "right"), case.ends_of(species), strict=False)
        if end == "absorbing"
        for kind in kinds
    ]


def _require_bins(case: Case, history: xr.Dataset) -> None:
    has_them = settings_of(history).get("output.wall_spectrum") == case.output.wall_spectrum
    if not has_them or history["left_wall_spectrum"].isnull().any():
        raise RunError("The runs that are kept had another output.wall_spectrum. Give --overwrite.")
