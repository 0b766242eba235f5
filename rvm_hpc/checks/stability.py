"""Whether the scheme will blow up, from what one step does to one mode of a cold plasma.

The state of a mode is a list of vectors: E, then H = i k̂ × cB, then the current of each species. Their first
component is along k, and the other two are across it. Streaming leaves the currents alone; the kick adds
ω_p² E dt and turns them about the guide field. So a step is a small real matrix, and an eigenvalue outside
the unit circle is a mode that grows. What only a warm or drifting plasma shows is left to `aliasing`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from rvm_hpc.case import Scheme
from rvm_hpc.case.plasma.sampling import coarsened, scattered
from rvm_hpc.checks.aliasing import AliasingTest
from rvm_hpc.checks.cures import shorter_step_cure
from rvm_hpc.checks.survey import Survey
from rvm_hpc.numerics.linear_kick import linear_kick
from rvm_hpc.numerics.maxwell import ELECTRIC, MAGNETIC, FieldUpdate
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.numerics.modes import SpectralModes
from rvm_hpc.numerics.schemes import Kick, light_frequencies, substeps

_MOST_E_FOLDINGS = 2.0  # in the run
_MOST_E_FOLDINGS_BY_ALIASING = 4.6  # a hundredfold. Such a resonance starts from only a part of a wave
_MOST_MODES = 1024
_ROUNDING = 1e-6  # a repeated eigenvalue 1 comes out this far from the unit circle
_MOST_STABLE_SCHEME = {"method": "corrected", "order": 2, "maxwell": None, "theta": None, "substeps": 1}

# A state is (modes, vectors, components, columns of the matrix). These index its vectors and components.
_E, _H, _FIELDS, _CURRENTS = 0, 1, slice(0, 2), slice(2, None)
_ALONG, _ACROSS = 0, slice(1, None)
_EACH_FIELD = [(direction, kind) for kind in (ELECTRIC, MAGNETIC) for direction in range(3)]


@dataclass(frozen=True)
class ColdPlasma:
    momentum_dims: int
    plasma_frequencies: Sequence[float]  # of each species
    gyrofrequencies: Sequence[float]
    mean_frequency_squared: float  # ω_p² over the whole box, of which this plasma may be the densest part


def step_matrices(
    plasma: ColdPlasma, scheme: Scheme, dt: float, omega: np.ndarray, cosines: np.ndarray
) -> np.ndarray:
    """One step's matrix for each mode, given its c|k| and the cosine between its k and the guide field."""
    vectors = 2 + len(plasma.plasma_frequencies)
    exists = np.tile(np.arange(3) < plasma.momentum_dims, (vectors, 1))
    exists[_H, _ALONG] = False
    exists = exists.ravel()
    # The step acts on every column of the identity at once, which turns that into the step's matrix.
    identity = np.eye(3 * vectors)[:, exists].reshape(vectors, 3, -1)
    state = np.tile(identity, (len(omega), 1, 1, 1))
    guide_direction = np.stack([cosines, np.zeros_like(cosines), np.sqrt(1 - cosines**2)], axis=1)
    for substep in substeps(scheme, dt, omega):
        _stream(state, substep.before)
        _kick(state, substep.kick, plasma, guide_direction)
        _stream(state, substep.after)
    return state.reshape(len(omega), 3 * vectors, -1)[:, exists]


def _stream(state: np.ndarray, update: FieldUpdate) -> None:
    """Advance the fields in place, under a constant current."""
    current = state[:, _CURRENTS].sum(axis=1)
    state[:, _E, _ALONG] -= update.length * current[:, _ALONG]
    on_fields, on_current = update.matrix[:, :2, :2], update.matrix[:, :2, 2:].sum(axis=2)
    state[:, _FIELDS, _ACROSS] = np.einsum("mab,mbcs->macs", on_fields, state[:, _FIELDS, _ACROSS])
    state[:, _FIELDS, _ACROSS] += on_current[:, :, None, None] * current[:, None, _ACROSS]


def _kick(state: np.ndarray, kick: Kick, plasma: ColdPlasma, guide_direction: np.ndarray) -> None:
    """Advance the currents in place, and add to H what their change holds."""
    fields, currents = state[:, _FIELDS], state[:, _CURRENTS]
    of_fields, turns = _responses(kick, plasma, guide_direction)
    turned, felt = turns @ currents, fields.reshape(len(state), len(_EACH_FIELD), -1)
    if kick.is_corrected:  # A cold current is steady between kicks, so its slope has no jump S.
        gain = of_fields.sum(axis=1)
        linear = linear_kick(kick, _EACH_FIELD, gain, plasma.mean_frequency_squared, plasma.gyrofrequencies)
        felt = linear.felt @ (felt + linear.of_turn @ (turned - currents).sum(axis=1))
    change = turned + of_fields @ felt[:, None] - currents
    currents += change
    state[:, _H, _ACROSS] += kick.magnetostatic[:, None, None] * change.sum(axis=1)[:, _ACROSS]


def _responses(kick: Kick, plasma: ColdPlasma, guide_direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The matrices (modes, species, component, …) from the felt fields, and from a current, to that after it.

    A kick is an electric impulse, a turn about the guide field, and another impulse.
    """

    def electric_impulse(on_fields: np.ndarray, duration: float) -> np.ndarray:
        impulse = on_fields[:, None, :, None] * np.diag([0.0, 1, 1])[:, None]
        impulse[:, _ALONG, _E, _ALONG] = duration
        return impulse.reshape(len(impulse), 1, 3, len(_EACH_FIELD))

    def for_each_species(values: Sequence[float] | np.ndarray) -> np.ndarray:
        return np.reshape(values, (-1, 1, 1))

    guide = guide_direction[:, None, :, None]
    parallel = guide * guide.swapaxes(2, 3)
    across, sideways = np.eye(3) - parallel, np.cross(np.eye(3), guide, axisa=0, axisb=2, axisc=2)
    angles = for_each_species(plasma.gyrofrequencies) * kick.length
    turns = parallel + np.cos(angles) * across + np.sin(angles) * sideways
    stretch = parallel + for_each_species([kick.stretch(angle) for angle in angles.flat]) * across
    early = stretch @ electric_impulse(kick.impulse[:, 0], kick.early)
    late = stretch @ electric_impulse(kick.impulse[:, 2], kick.late)
    return for_each_species(plasma.plasma_frequencies) ** 2 * (turns @ early + late), turns


class StabilityTest:
    """Tests a cold plasma in place of the case, on the modes of its box, with any scheme and step."""

    def __init__(self, survey: Survey) -> None:
        case, occupied, strength = survey.case, survey.occupied, survey.guide_strength
        frequencies = [(one.response * survey.typical_density(one)) ** 0.5 for one in occupied]
        gyrofrequencies = [one.gyrofrequency(strength) for one in occupied]
        mean = float(survey.plasma_frequency_squared.mean())
        self._plasma = ColdPlasma(case.momentum_dims, frequencies, gyrofrequencies, mean)
        self._duration = case.time.end

        numbers, k = _modes(survey)
        wavenumber = np.linalg.norm(k, axis=1)
        direction = survey.guide_field / (strength or 1.0)
        cosines = np.minimum(np.abs(k @ direction) / np.where(wavenumber > 0, wavenumber, 1.0), 1.0)

        # The rate of phase mixing is k v_th, with each species weighted by the current that it carries.
        variance = np.zeros(3)
        for one, frequency in zip(occupied, frequencies, strict=True):
            variance[: case.momentum_dims] += (frequency * one.thermal_speed) ** 2
        variance /= np.sum(np.square(frequencies)) or 1.0
        k_of_free_motion = np.outer(k @ direction, direction) if strength else k
        mixing_rates = np.sqrt(k_of_free_motion**2 @ variance)

        # Modes that agree in these three have the same growth rate, so one of them will do.
        properties = np.stack([wavenumber, cosines, mixing_rates], axis=1).astype(np.float32)
        distinct = np.unique(properties, axis=0, return_index=True)[1]
        self.mode_numbers = numbers[distinct]
        self._cosines, self._mixing_rates = cosines[distinct], mixing_rates[distinct]
        self._omega = light_frequencies(case, wavenumber[distinct])

    def growth_rates(self, scheme: Scheme, dt: float) -> np.ndarray:
        """For each of `mode_numbers`, the fastest numerical growth that phase mixing does not undo."""
        eigenvalues = np.linalg.eigvals(step_matrices(self._plasma, scheme, dt, self._omega, self._cosines))
        rates = np.log(np.maximum(np.abs(eigenvalues), 1.0)) / dt
        is_purely_growing = (eigenvalues.real > 0) & (np.abs(eigenvalues.imag) < _ROUNDING)
        mixes_away = is_purely_growing & (self._mixing_rates[:, None] > 2 * rates)
        is_rounding = rates * dt < _ROUNDING
        return np.where(mixes_away | is_rounding, 0.0, rates).max(axis=1)

    def is_safe(self, scheme: Scheme, dt: float) -> bool:
        return bool(self.growth_rates(scheme, dt).max() * self._duration <= _MOST_E_FOLDINGS)


def _modes(survey: Survey) -> tuple[np.ndarray, np.ndarray]:
    """The mode numbers, as (modes, axes of space), and k, as (modes, 3), of the modes that evolve.

    If they are too many, these are the longest waves and a scatter of the others.
    """
    case = survey.case
    period = case.space.mirrored() if case.boundary else case.space
    shape = coarsened(period.points, _MOST_MODES)
    numbers = SpectralModes(Mesh(case, shape)).numbers
    if shape != period.points:
        others = np.rint((2 * scattered(_MOST_MODES // 2, period.dims).T - 1) * period.highest_modes)
        numbers = np.vstack([numbers, others[others.any(axis=1)].astype(int)])
    if case.physics.mean_current == "remove" or case.boundary:
        numbers = numbers[1:]  # all but k = 0
    return numbers, np.pad(2 * np.pi * numbers / period.length, ((0, 0), (0, 3 - period.dims)))


@dataclass(frozen=True)
class Growth:
    """The mode of a stable plasma that the step makes grow fastest."""

    rate: float
    mode: int | tuple[int, ...]  # its wavelengths in the box
    is_aliasing: bool  # whether the warm test found it, and not the cold one
    is_safe: Callable[[Scheme, float], bool]  # whether another scheme and step would pass both tests


@lru_cache(1)  # `check` asks twice: for its report, and for the warning
def numerical_growth(survey: Survey) -> Growth | None:
    """The fastest growth that the scheme causes, or None if none reaches _MOST_E_FOLDINGS in the run."""
    case = survey.case
    if not (survey.occupied and case.time.steps) or case.scheme.method == "semi-implicit":
        return None  # that method has plain limits, and a step beyond them is refused
    cold = StabilityTest(survey)
    if not len(cold.mode_numbers):
        return None
    numbers, k = _modes(survey)
    is_a_wave = k.any(axis=1)
    warm, slowest = AliasingTest(survey, k[is_a_wave]), _MOST_E_FOLDINGS / case.time.end

    def is_safe(scheme: Scheme, dt: float) -> bool:
        return cold.is_safe(scheme, dt) and warm.is_safe(scheme, dt, slowest)

    cold_rates = cold.growth_rates(case.scheme, case.time.step)
    if cold_rates.max() > slowest:
        rate, mode, is_aliasing = cold_rates.max(), cold.mode_numbers[cold_rates.argmax()].tolist(), False
    elif aliased := warm.fastest(case.scheme, case.time.step, slowest):
        rate, index = aliased
        mode, is_aliasing = numbers[is_a_wave][index].tolist(), True
    else:
        return None
    return Growth(
        rate=float(rate),
        mode=mode[0] if len(mode) == 1 else tuple(mode),
        is_aliasing=is_aliasing,
        is_safe=is_safe,
    )


def instability(survey: Survey) -> Iterator[str]:
    """Warn of numerical growth, with a step and, if there is one, a scheme that are free of it."""
    scheme, dt = survey.case.scheme, survey.case.time.step
    if not (growth := numerical_growth(survey)):
        return
    e_foldings = growth.rate * survey.case.time.end
    if growth.is_aliasing and e_foldings < _MOST_E_FOLDINGS_BY_ALIASING:
        return
    cause = ", which confuses a wave with the particles' streaming or gyration" if growth.is_aliasing else ""
    cures = [shorter_step_cure(dt, partial(growth.is_safe, scheme), factor=0.6)]
    if scheme.method != "corrected" and growth.is_safe(scheme.model_copy(update=_MOST_STABLE_SCHEME), dt):
        cures.append('scheme.method = "corrected"' + " and scheme.order = 2" * (scheme.order != 2))
    yield (
        f"The scheme is numerically unstable at this step{cause}: mode {growth.mode} will grow at a rate of "
        f"about {growth.rate:.2g}, by {e_foldings:.3g} e-foldings within the run. Set {', or '.join(cures)}."
    )
