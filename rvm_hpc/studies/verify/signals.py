"""The quantities that are compared between two runs as functions of time, each on a scale of its own."""

from collections.abc import Iterator
from math import prod
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import make_interp_spline
from scipy.signal import resample

from rvm_hpc.analysis.fourier import space_axes
from rvm_hpc.case import Case
from rvm_hpc.studies.verify import walls

# No signal is judged on a scale under these shares, since it may then be nothing but error.
_SHARE_OF_LARGEST_COMPONENT = 1e-3
_SHARE_OF_THERMAL_SCALE = 1e-10

# The semi-implicit method answers a sudden start with oscillations that lose a quarter in each step.
_STEPS_TO_SETTLE = 20

_FIELD_ENERGIES = ("electric_energy", "magnetic_energy")
_TOTALS_OF_A_SPECIES = ("particles", "kinetic_energy")


class Signal(NamedTuple):
    values: xr.DataArray  # over field_time, and over space unless it is a total
    least_scale: float

    @property
    def scale(self) -> float:
        """The largest rms that the signal reaches, which is what its changes are divided by."""
        return max(float(_rms(self.values.values).max()), self.least_scale, np.finfo(float).tiny)


def names(case: Case) -> list[str]:
    """The names of the signals, in the order in which `_signals` gives them."""
    of_each_species = [*_currents(case), "density", *_TOTALS_OF_A_SPECIES, *_thermal_moments(case)]
    return [
        *_fields(case),
        *_FIELD_ENERGIES,
        *(f"{quantity} of {species}" for species in case.species for quantity in of_each_species),
        *walls.names(case),
        *(f"{way} light at x = {case.detector.x[plane]:.4g}" for way, plane in _beams(case) if case.detector),
    ]


def changes(case: Case, given: xr.Dataset, other: xr.Dataset, began: float) -> dict[str, xr.DataArray]:
    """By name, the rms difference of each signal at each time that both histories have, over its scale.

    Of the two runs' scales the smaller counts, or a run that blows up would hide when it began to.
    `began` is the time at which the runs began, which may be before these records.
    """
    found = {}
    for name, one, two in zip(names(case), _signals(case, given), _signals(case, other), strict=True):
        coarse, fine = sorted((one.values, two.values), key=lambda values: prod(values.shape[1:]))
        coarse, fine = xr.align(coarse, fine, exclude=space_axes(given))
        difference = _rms(_interpolated(coarse, fine, has_walls=bool(case.boundary)) - fine.values)
        time = coarse.field_time.values
        if case.scheme.method == "semi-implicit":  # the last time counts, however short the run
            difference[:-1][time[:-1] < began + _STEPS_TO_SETTLE * case.time.step] = 0.0
        found[name] = xr.DataArray(difference / min(one.scale, two.scale), {"time": time})
    return found


def _fields(case: Case) -> list[str]:
    """Without light, B is only the guide field."""
    return [name for name in case.field_names if name.startswith("E") or case.physics.c < np.inf]


def _currents(case: Case) -> list[str]:
    return [f"J{axis}" for axis in "xyz"[: case.momentum_dims]]


def _thermal_moments(case: Case) -> list[str]:
    """Those that the case records. The flow is judged by the current."""
    axes = "xyz"[: case.momentum_dims]
    temperatures = [f"T{axis}{axis}" for axis in axes if "temperature" in case.output.moments]
    return temperatures + [f"q{axis}" for axis in axes if "heat_flux" in case.output.moments]


def _beams(case: Case) -> list[tuple[str, int]]:
    """Each direction of light with the number of each of the detector's planes."""
    planes = range(len(case.detector.x)) if case.detector else ()
    return [(way, plane) for way in ("forward", "backward") for plane in planes]


def _signals(case: Case, history: xr.Dataset) -> Iterator[Signal]:
    # Runs with different steps reach one time with different rounding, so snap it to the given case's step.
    times = np.round(history["field_time"].values / case.time.step) * case.time.step
    history = history.assign_coords(field_time=times)
    totals = history.drop_dims("field_time").rename(time="field_time").assign_coords(field_time=times)
    yield from _field_signals(case, history, totals)
    for index, name in enumerate(case.species):
        yield from _species_signals(case, name, history.isel(species=index), totals.isel(species=index))
    yield from (Signal(*one) for one in walls.totals(case, history))
    if case.detector:
        energies = [_energy_so_far(history[f"{way}_power"][:, plane], times) for way, plane in _beams(case)]
        least = _least_scale(energies, thermal_scale=0.0)
        yield from (Signal(energy, least) for energy in energies)


def _field_signals(case: Case, history: xr.Dataset, totals: xr.Dataset) -> Iterator[Signal]:
    # B is compared as cB, which has the units of E, and without its guide field, which would hide a wave.
    components = [
        history[name] if name.startswith("E") else case.physics.c * (history[name] - history[name][0].mean())
        for name in _fields(case)
    ]
    volume = prod(case.space.length)
    field_with_the_kinetic_energy = np.sqrt(2 * abs(totals["kinetic_energy"][0].sum().item()) / volume)
    least = _least_scale(components, thermal_scale=field_with_the_kinetic_energy)
    yield from (Signal(component, least) for component in components)
    yield from (Signal(totals[name], volume * least**2 / 2) for name in _FIELD_ENERGIES)


def _species_signals(case: Case, name: str, history: xr.Dataset, totals: xr.Dataset) -> Iterator[Signal]:
    species, density = case.species[name], history["density"]
    peak_density = float(abs(density).max())
    particles_at_peak = prod(case.space.length) * peak_density or 1.0
    speed = (2 * float(abs(totals["kinetic_energy"]).max()) / species.mass / particles_at_peak) ** 0.5
    # The density counts as one more component of the current, by what it would carry at that speed.
    current_per_density = (abs(species.charge) or 1.0) * speed
    currents = [history[current] for current in _currents(case)]
    perturbation = density - density.mean(space_axes(history))
    components = [*currents, current_per_density * perturbation]
    least = _least_scale(components, thermal_scale=current_per_density * peak_density)
    if case.scheme.method == "semi-implicit":
        # A small one may be nothing but the dielectric's charge or current, which goes as dt² at any dt.
        # Where E keeps a plasma from flowing, all of them are. So the current that E drives in a step counts.
        field = max(_rms(history[name].values).max() for name in _fields(case) if name.startswith("E"))
        driven = species.charge**2 * float(density.mean()) / species.mass * field * case.time.step
        least = max(least, driven, *(_rms(component.values).max() for component in components))
    yield from (Signal(current, least) for current in currents)
    yield Signal(perturbation, least / (current_per_density or 1.0))
    yield from (Signal(totals[total], 0.0) for total in _TOTALS_OF_A_SPECIES)
    yield from _thermal_signals(case, history, species.mass * speed**2, speed * peak_density)


def _thermal_signals(case: Case, history: xr.Dataset, energy: float, flux: float) -> Iterator[Signal]:
    """`energy` and `flux` are the species' thermal scales. A vacuum has neither temperature nor heat flux."""
    weight = history["density"]
    moments = {name: history[name].fillna(0.0) for name in _thermal_moments(case)}
    yield from (Signal(weight * one, 0.0) for name, one in moments.items() if name.startswith("T"))
    if fluxes := [one for name, one in moments.items() if name.startswith("q")]:
        yield from (Signal(one, _least_scale(fluxes, thermal_scale=energy * flux)) for one in fluxes)


def _least_scale(components: list[xr.DataArray], thermal_scale: float) -> float:
    largest = max(_rms(component.values).max() for component in components)
    return max(_SHARE_OF_THERMAL_SCALE * thermal_scale, _SHARE_OF_LARGEST_COMPONENT * largest)


def _rms(values: np.ndarray) -> np.ndarray:
    """At each time, which is the first axis, the root mean square over space."""
    return np.sqrt(np.mean(values.reshape(len(values), -1) ** 2, axis=1))


def _energy_so_far(power: xr.DataArray, times: np.ndarray) -> xr.DataArray:
    every_step = power["plane_time"].values
    energy = cumulative_trapezoid(power, every_step, initial=0)
    return xr.DataArray(np.interp(times, every_step, energy), {"field_time": times})


def _interpolated(coarse: xr.DataArray, fine: xr.DataArray, has_walls: bool) -> np.ndarray:
    """`coarse` at the nodes of `fine`: by a cubic spline between walls, and else by its Fourier series."""
    values = coarse.values
    for axis, name in enumerate(fine.dims[1:], 1):
        old, new = coarse[name].values, fine[name].values
        if len(old) < len(new) and name == "x" and has_walls:
            values = make_interp_spline(old, values, min(3, len(old) - 1), axis=axis)(new)
        elif len(old) < len(new):
            values = resample(values, len(new), axis=axis)
    return values
