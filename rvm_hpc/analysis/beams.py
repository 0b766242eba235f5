"""The incident, reflected and transmitted light, from what a detector's planes have recorded.

Which plane sees which light follows from where the planes stand: behind the laser, between it and the
target, or past the target's front.
"""

from dataclasses import dataclass
from math import cos, inf, pi

import numpy as np
import xarray as xr

from rvm_hpc.analysis.history import settings_of
from rvm_hpc.numerics.lasers import ANTENNA_WIDTH, CLEAR_WIDTHS

_UNLIT = 0.01  # of the energy at the brightest plane. A plane that sees less is behind an antenna
_UNIFORM = 0.1  # the relative change of density within which a plasma is no target
_VACUUM = 1e-6  # n/n_c
_THICK = 0.25  # the change of n/n_c that is surely a target's front
_SPANS = 10  # into which the lit time is cut, to tell a steady beam from a pulse


@dataclass(frozen=True)
class Light:
    """The incident, reflected or transmitted light, as seen at `x`.

    `power` and each polarisation's E in `waves` are on `plane_time`. Light needs at least `delay` to get
    here from where it counts as incident. Light that `is_mixed` with another source's gives no share.
    """

    x: float
    power: np.ndarray
    waves: tuple[np.ndarray, ...] = ()
    delay: float = 0.0
    is_mixed: bool = False


@dataclass(frozen=True)
class _Source:
    """Where the incident light comes from. A *depth* is x times `sign`, so it grows along the light's way."""

    sign: int
    depth: float
    half_width: float  # within which a plane is disturbed by the source's current
    speed: float  # along x, in vacuum
    critical_density: float | None  # which only a laser has
    is_alone: bool = False  # whether all of `antenna_work` goes into the incident light


def beams_of(history: xr.Dataset) -> dict[str, Light]:
    """The "incident" light and, where a plane sees them, the "reflected" and the "transmitted"."""
    source = _laser_of(history) or _first_lit_plane(history)
    onwards, back = ("forward", "backward")[:: source.sign]
    depths = source.sign * history["plane"].values
    front = _front_of_target(history, source)
    in_order = np.argsort(depths)
    behind = [plane for plane in in_order if depths[plane] < source.depth - source.half_width]
    ahead = [plane for plane in in_order if depths[plane] >= source.depth + source.half_width]
    entrance = next((plane for plane in ahead if front is None or depths[plane] < front), None)
    exits = [plane for plane in ahead if plane != entrance and (front is None or depths[plane] >= front)]
    start = source.depth if entrance is None else depths[entrance]

    def seen(way: str, plane: int, path: float, is_mixed: bool = False) -> Light:
        return Light(
            x=float(history["plane"][plane]),
            power=history[f"{way}_power"].values[:, plane],
            waves=tuple(
                history[key].values[:, plane] for key in (f"{way}_Ey", f"{way}_Ez") if key in history
            ),
            delay=float(path / source.speed),
            is_mixed=is_mixed,
        )

    def reflected(plane: int, is_mixed: bool = False) -> Light:
        turn = start if front is None else front
        return seen(back, plane, max(2 * turn - start - depths[plane], 0.0), is_mixed)

    if entrance is not None:
        found = {"incident": seen(onwards, entrance, 0.0), "reflected": reflected(entrance)}
    else:
        launched = Light(source.sign * source.depth, _launched_power(history), is_mixed=not source.is_alone)
        found = {"incident": launched}
        if behind:
            found["reflected"] = reflected(behind[-1])
        elif in_order[0] not in ahead:
            found["reflected"] = reflected(in_order[0], is_mixed=True)
    if exits:
        found["transmitted"] = seen(onwards, exits[-1], depths[exits[-1]] - start)
    return found


def shares_of_energy(history: xr.Dataset) -> dict[str, float]:
    """R and T, as "reflected" and "transmitted", as far as the run has measured them.

    For a pulse they are shares of its energy. For a beam that is still on at the end, they are shares of its
    power, late in the time that follows its transit. There are none if the run ends before that.
    """
    if "forward_power" not in history:
        return {}
    time, beams = history["plane_time"].values, beams_of(history)
    beams = {name: light for name, light in beams.items() if not light.is_mixed}
    if "incident" not in beams:
        return {}
    incident = beams.pop("incident").power
    if not (beams and incident.sum() > 0):
        return {}
    if not is_still_on(incident):
        return {name: float(light.power.sum() / incident.sum()) for name, light in beams.items()}

    arrival = time[np.argmax(incident > incident.max() / 2)]
    end_of_transit = arrival + max(light.delay for light in beams.values())
    start = (end_of_transit + time[-1]) / 2  # the first half is left for the target to settle

    def mean(power: np.ndarray, earlier: float = 0.0) -> float:
        """The taper removes the swing at twice the light's frequency, whatever that is."""
        taper = np.sin(pi * np.clip((time + earlier - start) / (time[-1] - start), 0, 1)) ** 2
        return float(np.sum(taper * power))

    if np.count_nonzero(time > start) < _SPANS:
        return {}
    return {name: mean(light.power) / mean(incident, earlier=light.delay) for name, light in beams.items()}


def is_still_on(power: np.ndarray) -> bool:
    """Whether a record of power ends at over half of its highest level, as that of a steady beam does."""
    lit = power[np.argmax(power > _UNLIT * power.max()) :]
    levels = [span.mean() for span in np.array_split(lit, min(_SPANS, len(lit)))]
    return bool(levels[-1] > max(levels) / 2)


def _laser_of(history: xr.Dataset) -> _Source | None:
    """The first laser, moved to the foremost of the lasers that shine its way."""
    settings = settings_of(history)
    lasers = [
        key.removesuffix(".direction")
        for key in settings
        if key.startswith("laser.") and key.endswith(".direction")
    ]
    if not lasers:
        return None
    first, c = lasers[0], settings["physics.c"]
    sign = 1 if settings[f"{first}.direction"] == "+x" else -1
    same_way = [one for one in lasers if settings[f"{one}.direction"] == settings[f"{first}.direction"]]
    frequency = settings.get(f"{first}.frequency") or 2 * pi * c / settings[f"{first}.wavelength"]
    cosine = cos(settings[f"{first}.angle"])
    return _Source(
        sign=sign,
        depth=max(sign * settings[f"{one}.position"] for one in same_way),
        half_width=CLEAR_WIDTHS * ANTENNA_WIDTH * 2 * pi * c / (frequency * cosine),
        speed=c * cosine,
        critical_density=frequency**2,
        is_alone=same_way == lasers and not any(key.startswith("antenna.") for key in settings),
    )


def _first_lit_plane(history: xr.Dataset) -> _Source:
    """Without a laser, the incident light is what travels towards +x, from the first plane that it passes."""
    energies = history["forward_power"].values.sum(axis=0)
    lit = history["plane"].values[energies >= _UNLIT * energies.max()]
    speed = settings_of(history).get("physics.c", inf)
    return _Source(sign=1, depth=float(lit.min()), half_width=0.0, speed=speed, critical_density=None)


def _front_of_target(history: xr.Dataset, source: _Source) -> float | None:
    """The depth at which the initial plasma ahead of a laser has made half of its change, if it changes."""
    if source.critical_density is None:
        return None
    settings, density = settings_of(history), history["density"].isel(field_time=0)
    plasma_frequency_squared = sum(
        settings[f"species.{name}.charge"] ** 2 / settings[f"species.{name}.mass"] * density.sel(species=name)
        for name in history["species"].values
    )
    profiles = np.asarray(plasma_frequency_squared).reshape(history.sizes["x"], -1) / source.critical_density
    depths = source.sign * history["x"].values
    ahead = [node for node in np.argsort(depths) if depths[node] >= source.depth]
    if not ahead:
        return None
    at_laser = profiles[ahead[0]]
    change = np.abs(profiles[ahead] - at_laser).max(axis=1)
    if change.max() < max(_UNIFORM * at_laser.max(), _VACUUM):
        return None
    return float(depths[ahead][np.argmax(change >= min(change.max() / 2, _THICK))])


def _launched_power(history: xr.Dataset) -> np.ndarray:
    """The power that the lasers give to the fields, on `plane_time`: a mean between each two records."""
    time, work = history["time"].values, history["antenna_work"].values
    if len(time) < 2:
        return np.zeros(history.sizes["plane_time"])
    interval = np.searchsorted(time[1:-1], history["plane_time"].values)
    return (np.diff(work) / np.diff(time))[interval]
