"""The current that launches a laser's wave.

A sheet of current I sends a wave E = −I/2cN each way, where N = c k_x/ω. A laser is a stack of sheets, with
a Gaussian weight g(x), each of which carries the wave as it should be there:

    J = 2cN g(x) ∂A/∂t

What the sheets send forwards adds up to the wave A, and what they send backwards cancels. Since J is a time
derivative, a pulse leaves no vector potential behind it, and so no drift.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rvm_hpc.case.formulas.functions import gauss
from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.numerics.lasers import Beam, smooth_rise, wrapped

_SWITCH_ON = 0.5  # periods, over which the sheets come on after t = 0
_EDGE_OF_BEAM = 2  # radii from the axis of a Gaussian beam, where its intensity is 3e-4 of that on the axis


class _Profile(NamedTuple):
    """At each point: the wave's relative `size`, and how far its carrier and its envelope lag."""

    size: np.ndarray | float
    phase_lag: np.ndarray
    delay: np.ndarray


class LaserCurrent:
    """One laser's current, at points that are given as flat coordinates."""

    def __init__(self, beam: Beam, where: Mapping[str, np.ndarray]) -> None:
        self._beam = beam
        distance = beam.distance(where["x"])[:, None]
        path = distance / beam.direction[0]  # along the ray through each point, from the laser's plane
        self._time_from_plane = path / beam.group_speed
        self._on_plane = {  # where that ray crosses the plane
            name: (where[name][:, None] - path * beam.direction[axis]) % beam.case.space.length[axis]
            for axis, name in enumerate(SPACE_AXES[1 : beam.case.space.dims], 1)
        }
        self._profile = (_gaussian_beam if beam.laser.waist else _plane_wave)(beam, path, self._on_plane)
        sheet_current = 2 * beam.group_speed * beam.cosine * beam.amplitude
        self._strength = sheet_current * gauss(distance, beam.width) * self._profile.size
        self._share_switched_on = _share_switched_on(beam)

    def __call__(self, times: np.ndarray, interval: float) -> np.ndarray:
        """J as (points, times, axis), for `times` that recur at this `interval` as the run goes on.

        The derivative is a difference over the interval. Its sum over a pulse is then zero to rounding,
        even if the envelope jumps.
        """
        beam = self._beam
        interval = min(interval, 1 / beam.frequency)
        potential = self._potential(np.concatenate([times + interval / 2, times - interval / 2]))
        change = potential[:, : len(times)] - potential[:, len(times) :]
        # This divisor makes the difference exact for the carrier.
        current = self._strength * change / (2 * np.sin(beam.frequency * interval / 2))
        return current.real[..., None] * beam.in_phase - current.imag[..., None] * beam.in_quadrature

    def _potential(self, times: np.ndarray) -> np.ndarray:
        """envelope × exp(iφ), as (points, times).

        The sheets behind the laser's plane would have had to begin before t = 0. All come on smoothly
        instead, and those that are on make up for the rest, so that the front of the wave keeps its shape.
        """
        beam, profile = self._beam, self._profile
        retarded = times - profile.delay
        phase = beam.frequency * times - profile.phase_lag
        if beam.laser.phase:
            phase = phase + beam.laser.phase(t=np.maximum(retarded, 0), **self._on_plane)
        switch = smooth_rise(times / (_SWITCH_ON * beam.period))
        share = np.interp(times - self._time_from_plane, *self._share_switched_on)
        return switch / share * beam.envelope(retarded, **self._on_plane) * np.exp(1j * phase)


def _share_switched_on(beam: Beam) -> tuple[np.ndarray, np.ndarray]:
    """A table of the time at which light crosses the laser's plane, and how much current it finds on."""
    widths = np.linspace(-8, 8, 257)
    delays = widths * beam.width / (beam.group_speed * beam.cosine)
    times = np.linspace(0, delays[-1] + _SWITCH_ON * beam.period, 1024)
    switch = smooth_rise((times[:, None] + delays) / (_SWITCH_ON * beam.period))
    return times, np.average(switch, axis=1, weights=gauss(widths, 1))


def _plane_wave(beam: Beam, path: np.ndarray, on_plane: Mapping[str, np.ndarray]) -> _Profile:
    phase_on_plane = sum(beam.k[axis] * values for axis, values in enumerate(on_plane.values(), 1))
    return _Profile(
        size=1.0, phase_lag=phase_on_plane + beam.wavenumber * path, delay=path / beam.group_speed
    )


def _gaussian_beam(beam: Beam, path: np.ndarray, on_plane: Mapping[str, np.ndarray]) -> _Profile:
    """The paraxial beam. The front of its pulse is curved like its phase, so that all meets at the focus."""
    axis_on_plane = beam.focus - beam.path_to_focus * beam.direction
    offsets = np.zeros((*path.shape, 3))
    for axis, values in enumerate(on_plane.values(), 1):
        offsets[..., axis] = wrapped(values - axis_on_plane[axis], beam.case.space.length[axis])
    offset_along_axis = np.sum(offsets * beam.direction, axis=-1)
    radius_squared = np.sum(offsets**2, axis=-1) - offset_along_axis**2
    along_axis = path + offset_along_axis

    spread = 1 + 1j * (along_axis - beam.path_to_focus) / beam.rayleigh_length
    exponent = -radius_squared / ((beam.laser.waist or 0.0) ** 2 * spread)
    spreading_axes = len(on_plane)
    gouy_phase = spreading_axes / 2 * np.angle(spread)
    # One edge of a tilted pulse reaches the plane before its axis does, and must not do so before t = 0.
    head_start = _EDGE_OF_BEAM * beam.radius_at_start * np.sqrt(1 / beam.cosine**2 - 1)
    path_of_front = head_start + along_axis + exponent.imag / beam.wavenumber
    return _Profile(
        size=np.exp(exponent.real) / np.abs(spread) ** (spreading_axes / 2),
        phase_lag=beam.wavenumber * path_of_front - gouy_phase,
        delay=path_of_front / beam.group_speed,
    )
