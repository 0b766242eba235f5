"""The absorber's rate σ: the case's own formula or, for `rate = "auto"`, two layers designed for its lasers.

Let N = c k_x/ω, which is cos θ in vacuum. A wave decays along x at the rate σ/cN, and is reflected unless
σ/ωN² changes little in a wavelength along x. So a steep wave needs a layer that is both wider and weaker.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import cos, pi, radians, sqrt

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.lasers import Beam, beams
from rvm_hpc.numerics.refraction import on_planes, plasma_frequency_squared, points_across, within_nodes

# With these three, under 1e-4 of a steady wave's power comes back at any angle.
_WAVELENGTHS = 2  # the least width of a layer, in wavelengths in vacuum
_WAVELENGTHS_ALONG_X = 1.5  # and in wavelengths along x
_PEAK_RATE = 2  # in units of ωN²

_STEEPEST_RAY = radians(85)  # of a focused beam, for which a layer is designed
_NEARLY_OPAQUE = 0.95  # of the density at which light turns back. No layer is designed for denser plasma
_NEGLIGIBLE_RATE = 1e-3  # of the highest: a detector's plane may lie in such a tail of the absorber


@dataclass(frozen=True)
class Layers:
    """A layer at each end of x, in which σ rises as a square from 0 to `peak_rate` over `width`."""

    width: float
    peak_rate: float
    box_length: float

    def __call__(self, x: np.ndarray, **across: np.ndarray) -> np.ndarray:
        depth = self.width - np.minimum(x, self.box_length - x)
        return self.peak_rate * (np.maximum(depth, 0) / self.width) ** 2


def absorber_rate(case: Case) -> Callable[..., np.ndarray]:
    """σ, as a function of the coordinates x, y and z, which it takes by name."""
    assert case.absorber is not None
    return designed_layers(case) if case.absorber.is_automatic else case.absorber.rate


def designed_layers(case: Case) -> Layers:
    """Layers as deep as the most penetrating laser needs, which rise as gently as the steepest one needs."""
    lasers = beams(case)
    needs = [_layers_for(beam) for beam in lasers]
    depth = max(one.peak_rate * one.width for one in needs)
    curvature = min(one.peak_rate / one.width**2 for one in needs)
    width = (depth / curvature) ** (1 / 3)
    layers = Layers(width, depth / width, case.space.length[0])
    for beam in lasers:
        _require_room(layers, beam)
    return layers


def _layers_for(beam: Beam) -> Layers:
    case, length = beam.case, beam.case.space.length[0]
    angle = abs(beam.laser.angle)
    if beam.laser.waist:
        divergence = beam.wavelength / (pi * beam.laser.waist)
        angle = max(angle, min(angle + divergence, _STEEPEST_RAY))
    least_width = _WAVELENGTHS * beam.wavelength
    entrances = on_planes(np.array([least_width, length - least_width]), beam.typical_rays())
    densities = plasma_frequency_squared(case, entrances).reshape(2, -1).mean(axis=1) / beam.frequency**2
    transparent = densities[densities < _NEARLY_OPAQUE * cos(angle) ** 2]
    index_along_x = sqrt(cos(angle) ** 2 - transparent.max(initial=0.0))
    return Layers(
        width=max(least_width, _WAVELENGTHS_ALONG_X * beam.wavelength / index_along_x),
        peak_rate=_PEAK_RATE * beam.frequency * index_along_x**2,
        box_length=length,
    )


def _require_room(layers: Layers, beam: Beam) -> None:
    """A laser that is one width of its current clear of a layer loses under 1% of its power there."""
    margin, length = layers.width + beam.width, layers.box_length
    if margin <= beam.laser.position <= length - margin:
        return
    key = f"laser.{beam.name}.position"
    if 2 * margin < length:
        cure = f"Set {key} between {margin:.4g} and {length - margin:.4g}, or lengthen the box."
    else:
        cure = f"Make space.length along x more than {2 * margin:.4g}, plus the room that the plasma needs."
    raise CaseError(
        f'absorber.rate: "auto" needs a layer {layers.width:.4g} wide at each end of x, and {key} at least '
        f"{margin:.4g} from both ends. {cure}"
    )


def refuse_planes_in_absorber(case: Case) -> None:
    """Such a plane would see only part of the light. One that merely crosses layers at the sides is sound."""
    if case.detector is None:
        return
    x = np.append(case.detector.x, np.linspace(0, case.space.length[0], 1025))
    where = within_nodes(case, on_planes(x, points_across(case, 8)))
    rates = np.broadcast_to(absorber_rate(case)(**where), len(where["x"])).reshape(len(x), -1)
    is_clear = rates.min(axis=1) <= _NEGLIGIBLE_RATE * rates.max()
    for plane, plane_is_clear in zip(case.detector.x, is_clear, strict=False):
        if plane_is_clear:
            continue
        cure = "Keep the absorber to layers at the ends, or remove [detector]."
        if is_clear.any():
            nearest = x[is_clear][np.abs(x[is_clear] - plane).argmin()]
            cure = f"Move it out of the absorber, which ends at x = {nearest:.4g}."
        raise CaseError(
            f"detector.x: the plane at {plane:g} is in the absorber, where light is damped. {cure}"
        )
