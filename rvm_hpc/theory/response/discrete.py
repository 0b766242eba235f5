"""The dispersion relation of a time scheme, for γ = 1, with space and momentum left continuous.

The unknowns are the fields at each kick of one step: Ex, and (E, H) along each transverse axis. Each kick
injects a perturbation of f that then streams, and turns about the guide field, for ever. With all earlier
steps a factor exp(iω dt) apart, their injections sum to a geometric series, whose poles are at ω = u and
its aliases. The fields at the next kick follow from that f by the scheme's own matrices.

At a corrected kick the unknowns stand for the whole bracket of `numerics.linear_kick`. With the
semi-implicit method they are the fields that particles feel, from which the stored D and H follow.
"""

from itertools import pairwise

import numpy as np
from scipy.linalg import block_diag

from rvm_hpc.case import Case
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.linear_kick import LinearKick, linear_kick, slope_after_kick, slope_before_kick
from rvm_hpc.numerics.maxwell import ELECTRIC, MAGNETIC, FieldUpdate
from rvm_hpc.numerics.schemes import Kick, substeps
from rvm_hpc.numerics.semi_implicit import PAST_WEIGHT, PRESENT_WEIGHT
from rvm_hpc.theory.integrals.panels import Function, Panels
from rvm_hpc.theory.response.dispersion import Branch
from rvm_hpc.theory.response.resonance_table import ResonanceTable


class DiscreteRelation:
    """One branch under the case's scheme. Its tables are those for Ω = 0, since only the kicks rotate f."""

    def __init__(
        self, case: Case, k: float, branch: Branch, guide_field: float, tables: list[ResonanceTable]
    ) -> None:
        if case.scheme.is_canonical:
            raise CaseError(
                'scheme.transverse: there is no discrete theory of "canonical". Leave out --discrete.'
            )
        self.k, self.c, self.dt = k, case.physics.c, case.time.step
        self.branch, self.guide_field = branch, guide_field
        self.period = 2 * np.pi / self.dt
        self.steps = substeps(case.scheme, self.dt, np.array([self.c * k]))
        self.following = [*self.steps[1:], self.steps[0]]
        # Where each axis' unknowns sit among those of one kick.
        starts = np.cumsum([0, *(2 if axis else 1 for axis in branch.axes)])
        self.slots = [slice(*ends) for ends in pairwise(starts)]
        self.size = int(starts[-1])
        self.is_semi_implicit = case.scheme.method == "semi-implicit"
        self.plasma_frequency_squared = sum(one.strength * one.real.integral()[0, 0].real for one in tables)
        self.linear = self._linear_kick(tables) if self.steps[0].kick.is_corrected else None

    def _linear_kick(self, tables: list[ResonanceTable]) -> LinearKick:
        """That of this one mode. Without relativity, the prediction is the very ΔJ that a kick gives."""
        axes, kick = list(self.branch.axes), self.steps[0].kick
        gain = np.zeros((1, 3, self.size), complex)
        gyrofrequencies = [self.branch.gyrofrequency(table.equilibrium, self.guide_field) for table in tables]
        for table, gyrofrequency in zip(tables, gyrofrequencies, strict=True):
            path = table.real.with_values(table.strength * table.real.values)
            added = self._injection(path, kick, gyrofrequency * kick.length)
            if 0 in axes:  # from the charge to its current
                added[:, :, 0] *= path.nodes[..., None] / self.k
            gain[0, axes] += path.with_values(added).integral()
        fields = [(axis, kind) for axis in axes for kind in ((ELECTRIC, MAGNETIC) if axis else (ELECTRIC,))]
        felt, of_jump, of_turn = linear_kick(
            kick, fields, gain, self.plasma_frequency_squared, gyrofrequencies
        )
        return LinearKick(felt[0], of_jump[0][:, axes], of_turn[0][:, axes])

    def determinant(self, paths: dict[ResonanceTable, Panels]) -> Function:
        """The function of ω whose zeros are the scheme's modes. It holds above the paths of integration."""
        count = len(self.steps)
        constant = block_diag(*(self._in_vacuum(j) for j in range(count))).astype(complex)
        series = []
        for table, path in paths.items():
            gyrofrequency = self.branch.gyrofrequency(table.equilibrium, self.guide_field)
            feedback, once = self._feedback(path.with_values(table.strength * path.values), gyrofrequency)
            series.append((feedback, gyrofrequency))
            constant += once
        arrivals = np.roll(np.eye(count * self.size), self.size, axis=1)  # row j is about kick j + 1
        next_step = np.arange(count * self.size)[:, None] >= (count - 1) * self.size

        def evaluate(omega: np.ndarray) -> np.ndarray:
            advance = np.exp(-1j * omega * self.dt)[:, None, None]
            matrix = arrivals * np.where(next_step, advance, 1) - constant
            if self.is_semi_implicit:
                before, after = self._stored_less_felt(advance[:, 0, 0])
                matrix += advance * before - self._in_vacuum(0) @ after
            for feedback, gyrofrequency in series:
                matrix -= 1j / self.dt * feedback.cauchy(omega - gyrofrequency, self.period)
            # Far above the axis the determinant goes as this power, whose phase would wind without any root.
            return np.linalg.det(matrix) / advance[:, 0, 0] ** len(self.branch.axes)

        return evaluate

    def _stored_less_felt(self, advance: np.ndarray) -> np.ndarray:
        """From the felt fields to what the stored ones have more, before and after a semi-implicit kick.

        That is the dielectric's polarisation, and half of what Faraday's law does to H in the kick.
        """
        excess = np.zeros((2, len(advance), self.size, self.size), complex)
        for axis, slot in zip(self.branch.axes, self.slots, strict=True):
            light_phase, first = self.c * self.k * self.dt if axis else 0.0, slot.start
            stiffness = self.plasma_frequency_squared * self.dt**2 + light_phase**2
            excess[:, :, first, first] = stiffness * (PRESENT_WEIGHT + PAST_WEIGHT / advance)
            if axis:
                excess[:, :, first + 1, first] = [[light_phase / 2], [-light_phase / 2]]
        return excess

    def _feedback(self, path: Panels, gyrofrequency: float) -> tuple[Panels, np.ndarray]:
        """What the fields at each kick do to those at the kick after any other, by way of one species.

        The sum over earlier steps is 1/(1 − exp(iΔ dt)) = ½ + (i/2) cot(Δ dt/2), with Δ = ω − u. The first
        result is to be integrated against that cotangent. The second is the part that does not depend on ω.
        """
        u = path.nodes
        angles = gyrofrequency * np.array([step.kick.length for step in self.steps])
        times = np.cumsum(
            [0, *(a.after.length + b.before.length for a, b in zip(self.steps, self.following, strict=True))]
        )
        phases = np.exp(-1j * (u[..., None] * times[:-1] + np.cumsum(angles)))[..., None, None]
        injections = [
            self._injection(path, s.kick, angle) for s, angle in zip(self.steps, angles, strict=True)
        ]
        if self.linear:
            injections = [injection @ self.linear.felt for injection in injections]
        # Just before a kick, f is what it is just after, less the injection, and turned back.
        from_before = [np.exp(1j * a) * self._effect_from_before(u, j, a) for j, a in enumerate(angles)]
        effects = [self._effect(u, j, angle) + from_before[j] for j, angle in enumerate(angles)]
        rows = np.concatenate([effect * phases[:, :, j] for j, effect in enumerate(effects)], axis=-2)
        columns = np.concatenate([source / phases[:, :, i] for i, source in enumerate(injections)], axis=-1)
        feedback = path.with_values(rows @ columns)

        kick = np.repeat(np.arange(len(self.steps)), self.size)
        yet_to_come = kick > kick[:, None]  # such a kick acts only from the step before
        direct = [
            -path.with_values(effect @ source).integral()
            for effect, source in zip(from_before, injections, strict=True)
        ]
        return feedback, (0.5 - yet_to_come) * feedback.integral() + block_diag(*direct)

    def _injection(self, path: Panels, kick: Kick, angle: float) -> np.ndarray:
        """From the fields felt in a kick to the charge (for x) and the currents that it adds at each u.

        `angle` is the gyration during the kick.
        """
        axes = self.branch.axes
        slopes = self.k * path.derivative().values[:, :, axes][..., axes]
        density, px = path.values[..., 0, 0, None], path.nodes[..., None] / self.k
        early, turn, late = kick.impulse[0]
        electric = kick.stretch(angle) * (early * np.exp(-1j * angle) + late)
        magnetic = 1j / self.c * turn * np.exp(-0.5j * angle) * np.sinc(angle / (2 * np.pi))

        injection = np.zeros((*path.nodes.shape, len(axes), self.size), complex)
        for i, (axis, slot) in enumerate(zip(axes, self.slots, strict=True)):
            injection[..., slot] = -slopes[..., i, None] * (magnetic if axis else kick.length)
            if axis:
                injection[..., i, slot] += density * (electric - px * magnetic)
        return injection

    def _effect(self, u: np.ndarray, j: int, angle: float) -> np.ndarray:
        """The matrix from the charge and currents at each u, just after kick j, to the next kick's fields."""
        after, before = self.steps[j].after, self.following[j].before
        delay = np.exp(-1j * u * after.length)[..., None]
        transverse = _driven(after, u) @ before.matrix[0, :2, :2].T + delay * _driven(before, u)
        gauss = delay * np.exp(-1j * u * before.length)[..., None] / (1j * self.k)
        effect = np.zeros((*u.shape, self.size, len(self.slots)), complex)
        for i, (axis, slot) in enumerate(zip(self.branch.axes, self.slots, strict=True)):
            effect[..., slot, i] = transverse if axis else gauss
        if self.linear:
            turned = (np.exp(-1j * angle) - 1) * np.exp(-1j * u * self.dt)[..., None, None]
            effect += (
                self.linear.of_jump * _sampled(slope_after_kick(after), u) + self.linear.of_turn * turned
            )
        return effect + self._magnetostatic(j)

    def _effect_from_before(self, u: np.ndarray, j: int, angle: float) -> np.ndarray:
        """Likewise from those just before kick j, since a scheme may ask what that kick has changed."""
        effect = np.zeros((*u.shape, 1, 1)) - self._magnetostatic(j)
        if not self.linear:
            return effect
        # The turn's part of the unknowns is not in the stored fields, so light must not carry it on.
        carried_on = self._in_vacuum(j) @ self.linear.of_turn * (np.exp(-1j * angle) - 1)
        return (
            effect - carried_on - self.linear.of_jump * _sampled(slope_before_kick(self.steps[j].before), u)
        )

    def _between_kicks(self, j: int) -> np.ndarray:
        """The matrix that takes (E, H) from kick j to the next, in vacuum."""
        return self.following[j].before.matrix[0, :2, :2] @ self.steps[j].after.matrix[0, :2, :2]

    def _in_vacuum(self, j: int) -> np.ndarray:
        """The matrix that takes all the unknowns from kick j to the next, in vacuum."""
        return block_diag(*(self._between_kicks(j) if axis else 0 for axis in self.branch.axes))

    def _magnetostatic(self, j: int) -> np.ndarray:
        """The matrix from kick j's change of current, by the B that it brings, to the next kick's fields."""
        column = self._between_kicks(j)[:, 1:] * self.steps[j].kick.magnetostatic[0]
        return block_diag(*(column if axis else 0 for axis in self.branch.axes))


def _sampled(samples: list[tuple[float, float]], u: np.ndarray) -> np.ndarray:
    """The slope that these samples give exp(−iut), shaped so that it scales a matrix at each u."""
    times, weights = np.transpose(samples)
    # The weights of a slope add up to 0, and expm1 keeps the digits of a slow wave.
    return (np.expm1(-1j * u[..., None] * times) @ weights)[..., None, None]


def _driven(update: FieldUpdate, u: np.ndarray) -> np.ndarray:
    """The (E, H) that an update builds from a current that starts as 1 and oscillates as exp(−iut)."""
    currents = np.exp(-1j * u[..., None] * np.array(update.times))
    if update.averaged:
        currents *= np.sinc(u * update.length / (2 * np.pi))[..., None]
    return currents @ update.matrix[0, :2, 2:].T
