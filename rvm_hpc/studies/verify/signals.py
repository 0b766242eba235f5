"""What is compared between two runs as a function of time, each on a scale of its own."""

from collections.abc import Iterator
from math import prod
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import make_interp_spline
from scipy.signal import resample

from rvm_hpc.analysis.fourier import field_names, space_axes
from rvm_hpc.case import Case

_MINOR = (
    1e-3  # a component this far below its vector's largest is judged on that scale, as it may be all error
)
_ROUNDING = 1e-10  # of the plasma's own scale


class Signal(NamedTuple):
    name: str
    values: xr.DataArray  # over field_time, and maybe space
    floor: float  # under its scale

    @property
    def scale(self) -> float:
        return max(float(_size(self.values.values).max()), self.floor, np.finfo(float).tiny)


def changes(case: Case, given: xr.Dataset, other: xr.Dataset) -> dict[str, xr.DataArray]:
    """The rms difference of each signal at each shared time, over the largest rms that the signal reaches.

    Of the two runs' scales the smaller counts, or a run that blows up would hide when it began to.
    """
    found = {}
    for one, two in zip(signals(case, given), signals(case, other), strict=True):
        first, second = sorted((one.values, two.values), key=lambda values: prod(values.shape[1:]))
        first, second = xr.align(first, second, exclude=space_axes(given))
        difference = _size(_on_nodes_of(second, first, bool(case.boundary)) - second.values)
        found[one.name] = xr.DataArray(
            difference / min(one.scale, two.scale), {"time": first.field_time.values}
        )
    return found


def signals(case: Case, history: xr.Dataset) -> Iterator[Signal]:
    rows = np.round(history["field_time"].values / case.time.step) * case.time.step
    history = history.assign_coords(field_time=rows)
    space, volume = space_axes(history), prod(case.space.length)
    totals = history.drop_dims("field_time").rename(time="field_time").assign_coords(field_time=rows)

    # cB, which weighs as much as E. A guide field would hide a wave.
    fields = {
        name: history[name] if name[0] == "E" else case.physics.c * (history[name] - history[name][0].mean())
        for name in field_names(history)
        if name[0] == "E" or case.physics.c < np.inf
    }
    thermal = np.sqrt(2 * abs(totals["kinetic_energy"][0].sum().item()) / volume)
    floor = _floor(fields, thermal)
    yield from (Signal(name, values, floor) for name, values in fields.items())
    for name in ("electric_energy", "magnetic_energy"):
        yield Signal(name, totals[name], volume * floor**2 / 2)

    for place, (name, species) in enumerate(case.species.items()):
        own, own_totals = history.isel(species=place), totals.isel(species=place)
        density, peak = own["density"], float(abs(own["density"]).max())
        speed = np.sqrt(2 * abs(own_totals["kinetic_energy"]).max() / species.mass / (volume * peak or 1.0))
        currents = {f"J{axis} of {name}": own[f"J{axis}"] for axis in "xyz"[: case.momentum_dims]}
        # The density is the currents' fellow, by what it would carry at the particles' speed.
        carried, ripples = float((abs(species.charge) or 1.0) * speed), density - density.mean(space)
        floor = _floor(currents | {"density": carried * ripples}, carried * peak)
        yield from (Signal(label, values, floor) for label, values in currents.items())
        yield Signal(f"density of {name}", ripples, floor / (carried or 1.0))
        for total in ("particles", "kinetic_energy"):
            yield Signal(f"{total} of {name}", own_totals[total], 0.0)

    if case.detector:
        light = {
            f"{way} light at x = {x:.4g}": _energy_so_far(history[f"{way}_power"][:, plane], rows)
            for way in ("forward", "backward")
            for plane, x in enumerate(case.detector.x)
        }
        floor = _floor(light, 0.0)
        yield from (Signal(name, values, floor) for name, values in light.items())


def _floor(components: dict[str, xr.DataArray], natural: float) -> float:
    return max(_ROUNDING * natural, *(_MINOR * _size(one.values).max() for one in components.values()))


def _size(values: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(values.reshape(len(values), -1) ** 2, axis=1))


def _energy_so_far(power: xr.DataArray, rows: np.ndarray) -> xr.DataArray:
    time = power["plane_time"].values
    return xr.DataArray(
        np.interp(rows, time, cumulative_trapezoid(power, time, initial=0)), {"field_time": rows}
    )


def _on_nodes_of(fine: xr.DataArray, coarse: xr.DataArray, has_walls: bool) -> np.ndarray:
    values = coarse.values
    for axis, name in enumerate(fine.dims[1:], 1):
        old, new = coarse[name].values, fine[name].values
        if len(old) < len(new) and name == "x" and has_walls:
            values = make_interp_spline(old, values, min(3, len(old) - 1), axis=axis)(new)
        elif len(old) < len(new):
            values = resample(values, len(new), axis=axis)
    return values
