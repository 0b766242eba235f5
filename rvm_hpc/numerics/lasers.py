"""A laser's wave in the plasma where it starts: its strength, direction, polarisation and focus."""

from contextlib import suppress
from math import cos, pi, sin, sqrt

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.refraction import (
    is_opaque,
    on_planes,
    plasma_frequency_squared,
    points_across,
    refraction,
)

# The standard deviation of a laser's current along x, in wavelengths along x. At this width it sends 8e-4
# of its amplitude backwards.
ANTENNA_WIDTH = 0.3
CLEAR_WIDTHS = 3  # from the laser's plane, beyond which its wave is whole to 0.2%
_ANTENNA_REACH = 8  # widths, beyond which the current is zero to rounding
_DEFAULT_RISE = 4  # periods, of the default envelope
_RAYS = 16  # on which the plasma is sampled, across the beam
_HANDEDNESS = {"right": -1, "left": 1}


class Beam:
    """The wave of one laser.

    Its vector potential is (`amplitude`/ω) × envelope × (`in_phase` cos φ − `in_quadrature` sin φ), with
    φ = ωt − k·r + phase. A steady wave so has E = `amplitude` × (`in_phase` sin φ + `in_quadrature` cos φ).

    `density` is n/n_c where the laser starts. The refractive `index`, `k`, the unit vector `direction` and
    its `cosine` to x are those in that plasma, while `wavelength` and the laser's angle are those in vacuum.
    """

    def __init__(self, case: Case, name: str) -> None:
        self.name, self.laser, self.case = name, case.laser[name], case
        laser, c = self.laser, case.physics.c
        self.frequency = laser.frequency or 2 * pi * c / (laser.wavelength or 0.0)
        self.period = 2 * pi / self.frequency
        self.wavelength = c * self.period

        self.sign = 1 if laser.direction == "+x" else -1
        self.sideways = np.array([0.0, cos(laser.azimuth), sin(laser.azimuth)])  # in the plane of incidence
        self.normal = np.cross((1, 0, 0), self.sideways)  # to the plane of incidence
        self.density = self._density_at_start()
        self.index, self.cosine = map(float, refraction(self.density, laser.angle))
        sine, along_x = sin(laser.angle) / self.index, np.array([self.sign, 0.0, 0.0])
        self.direction = self.cosine * along_x + sine * self.sideways
        self.wavenumber = self.index * self.frequency / c
        self.k = self.wavenumber * self.direction
        self.group_speed = self.index * c
        self.width = ANTENNA_WIDTH * 2 * pi / abs(self.k[0])

        handedness = _HANDEDNESS.get(laser.polarisation, 0)
        in_plane_of_incidence = self.cosine * self.sideways - sine * along_x
        self.in_phase = self.normal if laser.polarisation == "z" else in_plane_of_incidence
        self.in_quadrature = handedness * self.sign * self.normal

        intensity_of_unit_field = (1 + abs(handedness)) * self.group_speed / 2
        if laser.intensity is None:
            self.amplitude = (laser.a0 or 0.0) * self.frequency * c
        else:
            self.amplitude = sqrt(laser.intensity / intensity_of_unit_field)
        self.a0 = self.amplitude / (self.frequency * c)
        self.intensity = intensity_of_unit_field * self.amplitude**2

    @property
    def focus(self) -> np.ndarray:
        """The x, y and z of a Gaussian beam's focus. By default it is in the middle of the laser's plane."""
        focus, given = np.zeros(3), self.laser.focus or (self.laser.position,)
        focus[: self.case.space.dims] = np.divide(self.case.space.length, 2)
        focus[: len(given)] = given
        return focus

    @property
    def rayleigh_length(self) -> float:
        return self.wavenumber * (self.laser.waist or 0.0) ** 2 / 2

    @property
    def path_to_focus(self) -> float:
        """The length of a Gaussian beam's axis, from the laser's plane to the focus."""
        return float((self.focus[0] - self.laser.position) / self.direction[0])

    @property
    def radius_at_start(self) -> float:
        """How far from a Gaussian beam's axis its field falls to 1/e, where it crosses the laser's plane."""
        return (self.laser.waist or 0.0) * float(np.hypot(1, self.path_to_focus / self.rayleigh_length))

    def distance(self, x: np.ndarray) -> np.ndarray:
        """How far `x` is to the right of the laser's plane, the short way round a periodic box."""
        offset = x - self.laser.position
        return offset if self.case.boundary else wrapped(offset, self.case.space.length[0])

    def covers(self, x: np.ndarray) -> np.ndarray:
        """Whether the laser has any current at `x`."""
        return np.abs(self.distance(x)) < _ANTENNA_REACH * self.width

    def envelope(self, t: np.ndarray, **across: np.ndarray) -> np.ndarray:
        """The envelope of the vector potential on the laser's plane. It is 0 before t = 0."""
        if self.laser.envelope is None:
            return smooth_rise(t / (_DEFAULT_RISE * self.period))
        return self.laser.envelope(t=np.maximum(t, 0), **across) * (t >= 0)

    def refuse_opaque_start(self) -> None:
        if is_opaque(self.density, self.laser.angle):
            raise CaseError(
                f"laser.{self.name}.position: the plasma there has n/n_c = {self.density:.3g}, and this "
                f"light cannot travel in {cos(self.laser.angle) ** 2:.3g} or more. Move the laser into "
                "thinner plasma, or drive the wave with a current under [antenna]."
            )

    def _density_at_start(self) -> float:
        """The initial n/n_c, averaged over the laser's current: along x, and across the beam."""
        offsets, weights = np.polynomial.hermite_e.hermegauss(5)
        width_in_vacuum = ANTENNA_WIDTH * self.wavelength / cos(self.laser.angle)
        where = on_planes(self.laser.position + width_in_vacuum * offsets, self.typical_rays())
        on_each_plane = plasma_frequency_squared(self.case, where).reshape(len(offsets), -1).mean(axis=1)
        return float(np.average(on_each_plane, weights=weights)) / self.frequency**2

    def typical_rays(self) -> dict[str, np.ndarray]:
        """The y and z of a few points of the laser's plane, each of which has an equal share of its light."""
        laser, names = self.laser, SPACE_AXES[1 : self.case.space.dims]
        if laser.waist:
            along_x = self.sign * (self.focus[0] - laser.position)
            on_axis = self.focus - along_x * np.tan(laser.angle) * self.sideways
            return {name: on_axis[[axis]] for axis, name in enumerate(names, 1)}
        if not (laser.envelope and laser.envelope.variables & set(names)):
            return points_across(self.case, round(_RAYS ** (1 / max(len(names), 1))))
        points = points_across(self.case, 8 * _RAYS)
        brightness = np.full(len(points["y"]), np.finfo(float).tiny)
        # These times do not follow time.end, which may change when a run is resumed.
        for t in self.period * np.geomspace(0.1, 1e4, 100):
            with suppress(CaseError):  # the run may never reach this time
                brightness = np.maximum(brightness, self.envelope(t, **points) ** 2)
        running = np.cumsum(brightness / brightness.max())
        chosen = np.searchsorted(running, running[-1] * (np.arange(_RAYS) + 0.5) / _RAYS)
        return {name: values[chosen] for name, values in points.items()}


def beams(case: Case) -> list[Beam]:
    return [Beam(case, name) for name in case.laser]


def smooth_rise(progress: np.ndarray) -> np.ndarray:
    """A sin² that goes from 0 to 1 as `progress` does, and is constant outside that range."""
    return np.sin(pi / 2 * np.clip(progress, 0, 1)) ** 2


def wrapped(offset: np.ndarray, length: float) -> np.ndarray:
    """An offset along a periodic axis, taken the short way round."""
    return (offset + length / 2) % length - length / 2
