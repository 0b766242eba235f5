"""The step, linearised about a warm plasma that drifts along a guide field, and whether any mode of it grows.

Velocities are Gaussian about the drift, with a variance in proportion to the mobility ∂v/∂p, as they are in
equilibrium. Such a plasma is stable, so any growth is the scheme's own. The test has three stages:

1. What one kick adds to f then streams and turns for ever, and its ρ and J have a closed form (`_moments`).
   That gives the fields which it leaves after any number of steps (`_response`).
2. If the fields vary as zⁿ from step to step, the sum over all earlier kicks is a z-transform. It gives a
   small matrix on the fields at the kicks, which is singular at the z of each mode (`_determinant`).
3. The zeros outside a circle, which are the modes that grow faster than a given rate, are counted by the
   turns of the determinant's phase around it (`grow_faster`).

The axes have z along the drift and the guide field, and k in the xz-plane. The fields are E along k, then E
and H along each of two directions across it. At a corrected kick they stand for the whole bracket of
`linear_kick`, so the method's memory needs no unknowns of its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from math import ceil, log2
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss

from rvm_hpc.case import Scheme
from rvm_hpc.numerics.flights import SpectralFlight
from rvm_hpc.numerics.linear_kick import LinearKick, linear_kick, slope_after_kick, slope_before_kick
from rvm_hpc.numerics.maxwell import ELECTRIC, MAGNETIC, FieldUpdate
from rvm_hpc.numerics.schemes import Kick, Substep, substeps

_POINTS_AT_ONCE = 2**12  # modes times steps

_Samples = Sequence[tuple[float, Any]]  # times since a kick, each with the weight of J then in some sum


@dataclass(frozen=True)
class WarmSpecies:
    response: np.ndarray  # the square of the plasma frequency along each axis
    variance: np.ndarray  # of the velocity
    gyrofrequency: float
    dephasing: float  # the rate at which particles forget a kick, other than by their motion
    flight: SpectralFlight


@dataclass(frozen=True)
class WarmPlasma:
    species: Sequence[WarmSpecies]
    drift: float
    c: float
    polarisations: tuple[int, ...]  # which of the two directions across k exist
    samples_thrice: bool  # whether J is a parabola through three samples, as with local streaming
    mean_frequency_squared: float  # ω_p² over the whole box, of which this plasma may be the densest part

    @property
    def fields(self) -> list[tuple[int, int]]:
        """Those that exist, each as a direction and a kind: E along k, then (E, H) of each polarisation."""
        return [
            (0, ELECTRIC),
            *((side, kind) for side in self.polarisations for kind in (ELECTRIC, MAGNETIC)),
        ]


@dataclass(frozen=True)
class Waves:
    k: np.ndarray  # along the axes of the box
    axes: np.ndarray  # (modes, 3, 3): x, y and z here, along those of the box
    frames: np.ndarray  # (modes, direction, axis): along the k of the fields, then across it
    omega: np.ndarray  # of light

    @classmethod
    def about(cls, z: np.ndarray, k: np.ndarray, of_fields: np.ndarray, omega: np.ndarray) -> "Waves":
        """`of_fields` is the direction in which the field solver takes each k to point."""
        unit = of_fields / np.linalg.norm(of_fields, axis=1, keepdims=True)
        y = np.cross(z, unit)
        sine, cosine, zero = np.linalg.norm(y, axis=1), unit @ z, 0 * k[:, 0]
        y[sine < 1e-9] = np.cross(z, np.eye(3)[np.abs(z).argmin()])
        y /= np.linalg.norm(y, axis=1, keepdims=True)
        frames = np.array([[sine, zero, cosine], [zero, zero + 1, zero], [-cosine, zero, sine]])
        return cls(k, np.stack([np.cross(y, z), y, z + 0 * y], axis=1), frames.transpose(2, 0, 1), omega)

    def __getitem__(self, chosen: np.ndarray | slice) -> "Waves":
        return Waves(*(values[chosen] for values in vars(self).values()))

    def __len__(self) -> int:
        return len(self.omega)


def grow_faster(
    plasma: WarmPlasma, waves: Waves, scheme: Scheme, dt: float, rate: float, memory: float = 8.0
) -> np.ndarray:
    """Which modes grow faster than `rate`.

    Kicks are followed for `memory` e-foldings and faded out, which blurs frequencies by 5 `rate`/`memory`.
    """
    needed = max(memory / (rate * dt), 32)
    steps = min(factor * 2 ** ceil(log2(needed / factor)) for factor in (2, 3, 5))  # quick to transform
    lags = np.arange(steps)
    # |z|⁻ⁿ on the circle, and a Gaussian window that is e⁻¹² at the last lag, so that the sum may end there.
    fading = np.exp(-rate * dt * lags - 12 * (lags / steps) ** 2)
    inverse_z = np.exp(-rate * dt - 2j * np.pi * lags / steps)
    count, found = max(1, _POINTS_AT_ONCE // steps), []
    for first in range(0, len(waves), count):
        determinant = _determinant(plasma, waves[first : first + count], scheme, dt, fading, inverse_z)
        turns = np.angle(np.roll(determinant, -1, axis=1) * determinant.conj()).sum(axis=1) / (2 * np.pi)
        found.append(turns < -0.5)
    return np.concatenate(found) if found else np.zeros(0, bool)


def _determinant(
    plasma: WarmPlasma, waves: Waves, scheme: Scheme, dt: float, fading: np.ndarray, inverse_z: np.ndarray
) -> np.ndarray:
    """Of the matrix of stage 2, as (modes, z). It tends to 1 for large z, and has no pole for |z| > 1."""
    steps = substeps(scheme, dt, waves.omega)
    count, size = len(steps), len(plasma.fields)
    # For each kick and species, the current that a unit of each field adds.
    injections = [[_injection(one, plasma, waves, step.kick) for one in plasma.species] for step in steps]
    linear = None
    if steps[0].kick.is_corrected:  # which is then the only kick
        gain = waves.frames @ np.sum(injections[0], axis=0)
        gyrofrequencies = [one.gyrofrequency for one in plasma.species]
        linear = linear_kick(
            steps[0].kick, plasma.fields, gain, plasma.mean_frequency_squared, gyrofrequencies
        )
        injections = [[injection @ linear.felt for injection in injections[0]]]

    matrix = np.zeros((len(waves), len(fading), count, size, count, size), complex)
    for j in range(count):  # from kick j to the next
        block = matrix[:, :, (j + 1) % count]
        for i in range(count):
            history = sum(
                injection.swapaxes(1, 2)[:, None]
                @ _response(one, plasma, waves, steps, i, j, len(fading), linear)
                for one, injection in zip(plasma.species, injections[i], strict=True)
            )
            block[..., i, :] = -np.moveaxis(np.fft.fft(history * fading), -1, 1)
        # Besides, light goes on by itself.
        vacuum = steps[(j + 1) % count].before.matrix[:, :2, :2] @ steps[j].after.matrix[:, :2, :2]
        for slot in range(1, size, 2):
            block[:, :, slot : slot + 2, j, slot : slot + 2] -= vacuum[:, None]
    # The first kick is reached from the step before.
    matrix[:, :, 0] *= inverse_z[:, None, None, None]
    return np.linalg.det(matrix.reshape(len(waves), len(fading), count * size, -1) + np.eye(count * size))


def _response(
    one: WarmSpecies,
    plasma: WarmPlasma,
    waves: Waves,
    steps: Sequence[Substep],
    i: int,
    j: int,
    lags: int,
    linear: LinearKick | None,
) -> np.ndarray:
    """What one species makes of a current added at kick i: the fields at the kick after j, some steps later.

    It is (modes, field, axis of the current, steps later): NumPy is quickest with the long axis last. i and j
    count the kicks within a step.
    """
    count = len(steps)
    lengths = [a.after.length + b.before.length for a, b in zip(steps, [*steps[1:], steps[0]], strict=True)]
    kicks = np.arange(lags * count)
    turns = np.tile([one.gyrofrequency * step.kick.length for step in steps], lags) * (kicks > i)
    heading = np.exp(-1j * np.cumsum(turns))  # multiplies vx + i vy from just after kick i to after each

    def flown(length: float, heading: np.ndarray) -> np.ndarray:
        """(modes, 4, kicks): the exponent of a flight, and its phase for each unit of velocity at kick i."""
        exponent, wavevector = one.flight(waves.k, length)
        kx, ky, kz = np.einsum("mab,mb->am", waves.axes, wavevector)[..., None]
        parts = np.empty((len(waves), 4, len(heading)), complex)
        parts[:, 0], parts[:, 3] = exponent[:, None] - one.dephasing * length, kz
        parts[:, 1] = kx * heading.real + ky * heading.imag
        parts[:, 2] = ky * heading.real - kx * heading.imag
        return parts

    flights = np.stack([flown(length, heading[n::count]) for n, length in enumerate(lengths)], axis=-1)
    flights = flights.reshape(len(waves), 4, -1) * (kicks >= i)
    so_far = (np.cumsum(flights, axis=-1) - flights)[..., j::count]
    heading, turns = heading[j::count], turns[j::count]

    @cache
    def moments(offset: float) -> np.ndarray:
        return _moments(one, plasma, waves, so_far + flown(offset, heading), heading)

    after, before = steps[j].after, steps[(j + 1) % count].before
    effect = np.zeros((len(waves), len(plasma.fields), 3, lags), complex)
    across = [1 + side for side in plasma.polarisations]  # where those currents are among the moments
    # E along k, by Gauss's law.
    effect[:, 0] = -1j * moments(lengths[j])[:, 0] / np.linalg.norm(waves.k, axis=1)[:, None, None]

    def add(currents: np.ndarray, fields: np.ndarray) -> None:
        """Moments, of which a unit of transverse current leaves these (E, H)."""
        currents = currents[:, across]
        effect[:, 1::2] += fields[:, 0, None, None, None] * currents
        effect[:, 2::2] += fields[:, 1, None, None, None] * currents

    def as_taken(samples: _Samples) -> _Samples:
        return _from_three(samples, after.length, lengths[j]) if plasma.samples_thrice else samples

    vacuum = before.matrix[:, :2, :2] @ after.matrix[:, :2, :2]
    for offset, fields in as_taken(_samples(after, before)) if across else ():
        add(moments(offset), fields)
    if across and (quiet := vacuum[..., MAGNETIC] * steps[j].kick.magnetostatic[:, None]).any():
        # The quiet kick adds H for the change of the current in kick j: after its turn, less before it.
        unturned = _moments(one, plasma, waves, so_far, heading * np.exp(1j * turns))
        unturned[..., 0] *= i != j
        add(moments(0.0) - unturned, quiet)
    if linear and linear.of_jump.any():
        # S is the slope of J after a kick, less that before it, which is at the end of the step before.
        ending = [(lengths[j] + time, weight) for time, weight in slope_before_kick(before)]
        jump = np.zeros_like(moments(0.0))
        for time, weight in as_taken(slope_after_kick(after)):
            jump += weight * moments(time)
        for time, weight in as_taken(ending):
            jump[..., 1:] -= weight * moments(time)[..., :-1]
        add(jump, linear.of_jump[:, 1:3].sum(axis=2))
    if linear and one.gyrofrequency:
        change = _turn(one.gyrofrequency * steps[j].kick.length) - np.eye(3)
        of_current = linear.of_turn @ waves.frames @ change @ waves.frames.transpose(0, 2, 1)
        # This is no part of the stored fields, so light must not carry it on to the kick after.
        carried_on = np.zeros_like(of_current)
        for slot in range(1, len(plasma.fields), 2):
            carried_on[:, slot : slot + 2] = vacuum @ of_current[:, slot : slot + 2]
        current = moments(lengths[j])[:, 1:].reshape(len(waves), 3, -1)
        effect += (of_current @ current).reshape(effect.shape)
        effect[..., 1:] -= (carried_on @ current).reshape(effect.shape)[..., :-1]
    effect[..., 0] *= j >= i  # within the same step, an effect cannot come before its cause
    return effect


def _samples(first: FieldUpdate, second: FieldUpdate) -> _Samples:
    """Each time between two kicks at which J is taken, and the (E, H) that a unit of it leaves at the end."""
    onward = second.matrix[:, :2, :2]
    samples = [(time, np.einsum("mab,mb->ma", onward, fields)) for time, fields in _stages(first)]
    return samples + [(first.length + time, fields) for time, fields in _stages(second)]


def _from_three(samples: _Samples, whole_step: float, end: float) -> _Samples:
    """The same sum, if J is the parabola through its values at two kicks and the whole step between them."""
    nodes = np.array([0.0, whole_step or end / 2, end])
    shares = np.vander([time for time, _ in samples], 3) @ np.linalg.inv(np.vander(nodes))
    return list(zip(nodes, np.tensordot(shares.T, [weight for _, weight in samples], 1), strict=True))


def _stages(update: FieldUpdate) -> Iterator[tuple[float, np.ndarray]]:
    """Each time at which an update takes the current, and the (E, H) that a unit of it then leaves."""
    if not update.length:
        return
    if update.averaged:
        for node, weight in zip(*leggauss(3), strict=True):
            yield update.length * (node + 1) / 2, update.matrix[:, :2, 2] * weight / 2
    else:
        yield from zip(update.times, update.matrix[:, :2, 2:].transpose(2, 0, 1), strict=True)


def _moments(
    one: WarmSpecies, plasma: WarmPlasma, waves: Waves, flown: np.ndarray, heading: np.ndarray
) -> np.ndarray:
    """ρ, and J in each direction, for a unit of current that a kick added: (modes, 4, its axis, times)."""
    phase = flown[:, 1:]
    spread = phase * one.variance[:, None]
    exponent = flown[:, :1] - np.sum(phase * spread, axis=1, keepdims=True) / 2
    factor = np.exp(np.minimum(exponent.real, 0.0) + 1j * exponent.imag)  # no streaming amplifies
    # The directions, turned back to where they were at the kick.
    x, y, z = waves.frames.transpose(2, 0, 1)[..., None]
    flat = (x + 1j * y) * heading.conj()
    sides = (flat.real, flat.imag, z)
    # The mean velocity in each direction of the particles that carry the perturbation, over −i.
    carried = sum(side * spread[:, None, axis] for axis, side in enumerate(sides)) + 1j * plasma.drift * z
    moments, charge = np.empty((len(waves), 4, 3, len(heading)), complex), phase * factor
    moments[:, 0] = -1j * charge
    for axis, side in enumerate(sides):
        moments[:, 1:, axis] = side * factor - carried * charge[:, None, axis]
    return moments


def _turn(angle: float, scale: float = 1.0) -> np.ndarray:
    """The matrix that turns a velocity about z as the guide field does, and scales its part across z."""
    cosine, sine = scale * np.cos(angle), scale * np.sin(angle)
    return np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])


def _injection(one: WarmSpecies, plasma: WarmPlasma, waves: Waves, kick: Kick) -> np.ndarray:
    """From the fields felt in a kick to the current that it adds, (modes, axis, field)."""
    frames, angle = waves.frames, one.gyrofrequency * kick.length

    def impulse(which: int, directions: np.ndarray) -> np.ndarray:
        """One of the kick's three impulses for a unit of each field, as (modes, field, axis)."""
        vectors = directions[:, :, None, :] * kick.impulse[:, None, which, :, None]
        return np.pad(vectors.reshape(len(waves), 4, 3), ((0, 0), (1, 0), (0, 0))).astype(complex)

    early, late = impulse(0, frames[:, 1:]), impulse(2, frames[:, 1:])
    early[:, 0], late[:, 0] = kick.early * frames[:, 0], kick.late * frames[:, 0]
    magnetic = 1j / plasma.c * impulse(1, np.cross(frames[:, :1], frames[:, 1:]))
    # The force u × B on the drift acts throughout the turn, so it is turned by half of it on average.
    lorentz = np.cross([0, 0, plasma.drift], magnetic) @ _turn(angle / 2, np.sinc(angle / (2 * np.pi))).T
    stretch = kick.stretch(angle)
    total = early @ _turn(angle, stretch).T + late @ _turn(0.0, stretch).T + lorentz
    existing = [2 * direction - 1 + kind if direction else 0 for direction, kind in plasma.fields]
    return (total[:, existing] * one.response).transpose(0, 2, 1)
