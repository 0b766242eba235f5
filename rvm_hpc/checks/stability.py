"""Whether the scheme will blow up, from what one step does to one mode of a cold plasma.

The state of a mode is E, then H = i k̂ × cB, then the current of each species, in a frame whose first
axis is along k. Streaming leaves the currents alone; the kick adds ω_p² E dt and turns them about the
guide field. So a step is a small real matrix, and an eigenvalue outside the unit circle is a mode that grows.
What only a warm or drifting plasma shows is left to `aliasing`.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rvm_hpc.case import Case, Scheme
from rvm_hpc.case.rules.combined import rounded_down
from rvm_hpc.case.schema.box import Space
from rvm_hpc.checks.aliasing import AliasingTest
from rvm_hpc.checks.sampling import scattered, thinned
from rvm_hpc.checks.survey import Survey
from rvm_hpc.numerics.maxwell import FieldUpdate
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.numerics.modes import SpectralModes
from rvm_hpc.numerics.schemes import Kick, light_frequencies, substeps

_MOST_E_FOLDINGS = 2.0
_MOST_E_FOLDINGS_BY_ALIASING = 4.6  # a hundredfold. Such a resonance starts from only a part of a wave
_MOST_MODES = 1024
_ROUNDING = 1e-6  # a repeated eigenvalue 1 comes out this far from the unit circle


@dataclass(frozen=True)
class ColdPlasma:
    dims: int  # of momentum
    plasma_frequencies: Sequence[float]
    gyrofrequencies: Sequence[float]


def step_matrices(
    plasma: ColdPlasma, scheme: Scheme, dt: float, omega: np.ndarray, along: np.ndarray
) -> np.ndarray:
    """One step, for modes with light frequencies `omega` and cosines `along` between k and the guide."""
    vectors = 2 + len(plasma.plasma_frequencies)
    exists = np.tile(np.arange(3) < plasma.dims, vectors)
    exists[3] = False  # H has no part along k
    # Each column of the identity is a state (vector, component), and the step acts on all at once.
    start = np.eye(3 * vectors)[:, exists].reshape(vectors, 3, -1)
    state = np.tile(start, (len(omega), 1, 1, 1))
    direction = np.stack([along, 0 * along, np.sqrt(1 - along**2)], axis=1)[:, :, None]
    for substep in substeps(scheme, dt, omega):
        _stream(state, substep.before)
        _kick(state, substep.kick, plasma, direction)
        _stream(state, substep.after)
    return state.reshape(len(omega), 3 * vectors, -1)[:, exists]


def _stream(state: np.ndarray, update: FieldUpdate) -> None:
    current = state[:, 2:].sum(axis=1)
    state[:, 0, 0] -= update.length * current[:, 0]
    on_fields, on_current = update.matrix[:, :2, :2], update.matrix[:, :2, 2:].sum(axis=2)
    state[:, :2, 1:] = np.einsum("mab,mbcs->macs", on_fields, state[:, :2, 1:])
    state[:, :2, 1:] += on_current[:, :, None, None] * current[:, None, 1:]


def _kick(state: np.ndarray, kick: Kick, plasma: ColdPlasma, direction: np.ndarray) -> None:
    def impulse(which: int, length: float) -> np.ndarray:
        across = np.einsum("mb,mbcs->mcs", kick.impulse[:, which], state[:, :2, 1:])
        return np.concatenate([length * state[:, 0, :1], across], axis=1)

    def scaled_across(vector: np.ndarray, factor: float) -> np.ndarray:
        parallel = direction * np.sum(direction * vector, axis=1, keepdims=True)
        return parallel + factor * (vector - parallel)

    early, late = impulse(0, kick.early), impulse(2, kick.late)
    before = state[:, 2:].sum(axis=1)
    for index, (plasma_frequency, gyrofrequency) in enumerate(
        zip(plasma.plasma_frequencies, plasma.gyrofrequencies, strict=True), start=2
    ):
        turn = gyrofrequency * kick.length
        boost = kick.stretch(turn)
        current = state[:, index] + plasma_frequency**2 * scaled_across(early, boost)
        current = scaled_across(current, np.cos(turn)) + np.sin(turn) * np.cross(current, direction, axis=1)
        state[:, index] = current + plasma_frequency**2 * scaled_across(late, boost)
    state[:, 1, 1:] += kick.magnetostatic[:, None, None] * (state[:, 2:].sum(axis=1) - before)[:, 1:]


class StabilityTest:
    """The cold plasma that stands in for a case, on the modes of its box."""

    def __init__(self, survey: Survey) -> None:
        case, occupied = survey.case, survey.occupied
        strength = survey.guide_strength
        frequencies = [(one.response * survey.typical_density(one)) ** 0.5 for one in occupied]
        self.plasma = ColdPlasma(
            case.momentum_dims, frequencies, [one.gyrofrequency(strength) for one in occupied]
        )
        self.duration = case.time.end

        numbers, k = _modes(survey)
        wavenumber = np.linalg.norm(k, axis=1)
        direction = survey.guide_field / (strength or 1.0)
        along = np.minimum(np.abs(k @ direction) / np.where(wavenumber > 0, wavenumber, 1.0), 1.0)

        # The species that carry the current are those whose phase mixing counts.
        variance = np.zeros(3)
        for one, frequency in zip(occupied, frequencies, strict=True):
            variance[: case.momentum_dims] += (frequency * one.thermal_speed) ** 2
        variance /= np.sum(np.square(frequencies)) or 1.0
        free_streaming = np.outer(k @ direction, direction) if strength else k
        mixing = np.sqrt(free_streaming**2 @ variance)

        alike = np.stack([wavenumber, along, mixing], axis=1).astype(np.float32)
        distinct = np.unique(alike, axis=0, return_index=True)[1]
        self.numbers, self.along, self.mixing = numbers[distinct], along[distinct], mixing[distinct]
        self.omega = light_frequencies(case, wavenumber[distinct])

    def growth_rates(self, scheme: Scheme, dt: float) -> np.ndarray:
        """For each mode, the fastest numerical growth that phase mixing does not beat."""
        eigenvalues = np.linalg.eigvals(step_matrices(self.plasma, scheme, dt, self.omega, self.along))
        rates = np.log(np.maximum(np.abs(eigenvalues), 1.0)) / dt
        standing = (eigenvalues.real > 0) & (np.abs(eigenvalues.imag) < _ROUNDING)
        excused = (standing & (self.mixing[:, None] > 2 * rates)) | (rates * dt < _ROUNDING)
        return np.where(excused, 0.0, rates).max(axis=1)

    def is_safe(self, scheme: Scheme, dt: float) -> bool:
        return bool(self.growth_rates(scheme, dt).max() * self.duration <= _MOST_E_FOLDINGS)


def _period(case: Case) -> Space:
    return case.space.mirrored() if case.boundary else case.space


def _modes(survey: Survey) -> tuple[np.ndarray, np.ndarray]:
    """The numbers and k of all modes that evolve or, if they are too many, of the longest and a scatter."""
    space = _period(survey.case)
    points = thinned(space.points, _MOST_MODES)
    numbers = SpectralModes(Mesh(survey.case, points)).numbers
    if points != space.points:
        scatter = np.rint((2 * scattered(_MOST_MODES // 2, space.dims).T - 1) * space.highest_modes)
        numbers = np.vstack([numbers, scatter[scatter.any(axis=1)].astype(int)])
    if survey.case.physics.mean_current == "remove" or survey.case.boundary:
        numbers = numbers[1:]
    return numbers, np.pad(2 * np.pi * numbers / space.length, ((0, 0), (0, 3 - space.dims)))


class Growth(NamedTuple):
    """The fastest that the step makes a stable plasma grow, and a test of other settings."""

    rate: float
    mode: int | tuple[int, ...]
    is_aliasing: bool
    is_safe: Callable[[Scheme, float], bool]


@lru_cache(1)  # `check` asks again for its report
def numerical_growth(survey: Survey) -> Growth | None:
    case = survey.case
    if not (survey.occupied and case.time.steps and len((cold := StabilityTest(survey)).omega)):
        return None
    numbers, k = _modes(survey)
    numbers, k = numbers[k.any(axis=1)], k[k.any(axis=1)]
    warm, slowest = AliasingTest(survey, k), _MOST_E_FOLDINGS / case.time.end
    if (rates := cold.growth_rates(case.scheme, case.time.step)).max() > slowest:
        rate, mode, is_aliasing = rates.max(), cold.numbers[rates.argmax()].tolist(), False
    elif found := warm.fastest(case.scheme, case.time.step, slowest):
        rate, mode, is_aliasing = found[0], numbers[found[1]].tolist(), True
    else:
        return None

    def is_safe(scheme: Scheme, dt: float) -> bool:
        return cold.is_safe(scheme, dt) and warm.is_safe(scheme, dt, slowest)

    return Growth(float(rate), mode[0] if len(mode) == 1 else tuple(mode), is_aliasing, is_safe)


def instability(survey: Survey) -> Iterator[str]:
    scheme, dt, duration = survey.case.scheme, survey.case.time.step, survey.case.time.end
    if not (growth := numerical_growth(survey)):
        return
    rate, mode, is_aliasing, is_safe = growth
    if is_aliasing and rate * duration < _MOST_E_FOLDINGS_BY_ALIASING:
        return
    cause = ", which confuses a wave with the particles' streaming or gyration" * is_aliasing
    shorter = (rounded_down(dt * 0.6**n) for n in range(1, 40))
    safe = next((step for step in shorter if is_safe(scheme, step)), None)
    cures = [f"time.step = {safe:g}" if safe else "a far shorter time.step"]
    sturdiest = {"method": "coupled", "order": 2, "maxwell": "radau3"}
    changes = {key: value for key, value in sturdiest.items() if getattr(scheme, key) != value}
    if changes and is_safe(scheme.model_copy(update=sturdiest), dt):
        cures.append(" and ".join(f"scheme.{key} = {json.dumps(value)}" for key, value in changes.items()))
    yield (
        f"The scheme is numerically unstable at this step{cause}: mode "
        f"{mode} will grow at a rate of about {rate:.2g}, by "
        f"{rate * duration:.3g} e-foldings within the run. Set {', or '.join(cures)}."
    )
