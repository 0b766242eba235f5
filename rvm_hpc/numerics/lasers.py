"""A laser, as an antenna whose phase travels with its wave, so that it sends next to nothing backwards."""

from collections.abc import Mapping
from math import cos, pi, sin, sqrt

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.formulas.functions import gauss

_WIDTH = 0.3  # of the antenna, in wavelengths along x. It then sends 8e-4 of the amplitude backwards
_REACH = 8  # widths, beyond which it is zero to rounding
_RISE = 4  # periods, of the default envelope


class Beam:
    """E = `amplitude` × envelope × (`in_phase` sin φ + `in_quadrature` cos φ), with φ = ωt − k·(r − r₀)."""

    def __init__(self, case: Case, name: str) -> None:
        self.name, self.laser, self._case = name, case.laser[name], case
        laser, c = self.laser, case.physics.c
        self.frequency = laser.frequency or 2 * pi * c / (laser.wavelength or 0.0)
        self.wavelength = 2 * pi * c / self.frequency
        handedness = {"right": -1, "left": 1}.get(laser.polarisation, 0)
        components = 1 + abs(handedness)
        if laser.intensity is None:
            self.amplitude = (laser.a0 or 0.0) * self.frequency * c
        else:
            self.amplitude = sqrt(2 * laser.intensity / (components * c))
        self.a0 = self.amplitude / (self.frequency * c)
        self.intensity = components * c * self.amplitude**2 / 2

        self.sign, self.cosine = (1 if laser.direction == "+x" else -1), cos(laser.angle)
        x = np.array([self.sign, 0.0, 0.0])
        self.sideways = np.array([0.0, cos(laser.azimuth), sin(laser.azimuth)])  # in the plane of incidence
        self.normal = np.cross((1, 0, 0), self.sideways)  # to that plane
        self.direction = self.cosine * x + sin(laser.angle) * self.sideways
        self.k = self.frequency / c * self.direction
        in_plane = self.cosine * self.sideways - sin(laser.angle) * x
        self.in_phase = self.normal if laser.polarisation == "z" else in_plane
        self.in_quadrature = handedness * self.sign * self.normal
        self.width = _WIDTH * self.wavelength / self.cosine

    def distance(self, x: np.ndarray) -> np.ndarray:
        """From the laser's plane, the short way round a periodic box."""
        length, offset = self._case.space.length[0], x - self.laser.position
        return offset if self._case.boundary else (offset + length / 2) % length - length / 2

    def covers(self, x: np.ndarray) -> np.ndarray:
        return np.abs(self.distance(x)) < _REACH * self.width

    def envelope(self, t: np.ndarray, **across: np.ndarray) -> np.ndarray:
        if self.laser.envelope is None:
            return np.sin(pi / 2 * np.clip(t * self.frequency / (2 * pi * _RISE), 0, 1)) ** 2
        return self.laser.envelope(t=np.maximum(t, 0), **across) * (t >= 0)

    def current(self, where: Mapping[str, np.ndarray], times: np.ndarray) -> np.ndarray:
        """J, as (points, times, axis). Each point sends what its ray carries at the laser's plane."""
        distance = self.distance(where["x"])[:, None]
        path = distance / self.direction[0]
        across, phase = {}, self.frequency * times - self.k[0] * distance
        for axis, name in enumerate(list(where)[1:], 1):
            across[name] = (where[name][:, None] - path * self.direction[axis]) % self._case.space.length[
                axis
            ]
            phase = phase - self.k[axis] * (across[name] + path * self.direction[axis])
        c = self._case.physics.c
        strength = -2 * c * self.cosine * self.amplitude * gauss(distance, self.width)
        strength = strength * self.envelope(times - path / c, **across)
        current = (strength * np.sin(phase))[..., None] * self.in_phase
        if self.in_quadrature.any():
            current += (strength * np.cos(phase))[..., None] * self.in_quadrature
        return current


def beams(case: Case) -> list[Beam]:
    return [Beam(case, name) for name in case.laser]
