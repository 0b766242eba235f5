"""The time schemes: Lie and Strang splitting, and a composition of order 4.

A step is a list of substeps. In each, f streams, is kicked, and streams again. The longitudinal E follows the
density in every scheme. So schemes differ only in what they do to each mode's transverse (E, H) while f
streams, which a `maxwell.FieldUpdate` describes, and in the fields that they hand to the kick. The solver
and the discrete theory both take their schemes from here.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rvm_hpc.case import Case, Scheme
from rvm_hpc.numerics import exb
from rvm_hpc.numerics.corrected import corrected_update, darwin_response
from rvm_hpc.numerics.maxwell import FieldUpdate, coupled_stream, leapfrog, light, stream
from rvm_hpc.numerics.semi_implicit import ampere_update
from rvm_hpc.tableaux import tableau

UNRESOLVED_PHASE = 3.0  # c k dt, beyond which the quiet kick launches no light

_W = 1 / (4 - 4 ** (1 / 3))
# For each order, the lengths of its substeps as shares of the step. Order 4 is Suzuki's composition.
_COMPOSITION = {1: (1.0,), 2: (1.0,), 4: (_W, _W, 1 - 4 * _W, _W, _W)}


@dataclass(frozen=True)
class Kick:
    """An electric shift lasting `early`, a magnetic turn lasting both, and a shift lasting `late`.

    The matrix `impulse[mode]` takes the transverse (E, H) to the time integrals of E over the first shift, H
    over the turn, and E over the second shift. After the kick, H gains `magnetostatic[mode]` times the change
    of the transverse current. With `corrects_exb`, the shifts across the turn are scaled so that particles
    drift at E × B/B². If it `is_corrected`, the impulses are of the Ē and H̄ of `solver.fields.corrected`.
    """

    early: float
    late: float
    impulse: np.ndarray
    magnetostatic: np.ndarray
    corrects_exb: bool = False
    is_corrected: bool = False

    @property
    def length(self) -> float:
        return self.early + self.late

    def stretch(self, angle: float) -> float:
        """The factor on the shifts across a turn by this angle."""
        return exb.stretch(abs(angle) / 2) if self.corrects_exb else 1.0


@dataclass(frozen=True)
class Substep:
    """The fields' update while f streams up to a kick, that kick, and their update while f streams on.

    If it `damps`, field energy that the updates lose is lost on purpose, and enters the budget.
    """

    before: FieldUpdate
    kick: Kick
    after: FieldUpdate
    damps: bool = True


def light_frequencies(case: Case, wavenumber: np.ndarray) -> np.ndarray:
    """c|k|, which is 0 at k = 0 whatever c is. With one momentum dimension there is no light."""
    return np.where(wavenumber > 0, case.physics.c if case.momentum_dims > 1 else np.inf, 0.0) * wavenumber


def substeps(scheme: Scheme, dt: float, omega: np.ndarray) -> list[Substep]:
    """One step of length `dt`, for modes whose light has the frequencies `omega` = c|k|.

    A mode with infinite ω has no transverse field.
    """
    electrostatic = np.isinf(omega)
    omega = np.where(electrostatic, 0.0, omega)
    steps = []
    for weight in _COMPOSITION[scheme.order]:
        before = weight * dt * (1 if scheme.order == 1 else 0.5)
        step = _METHODS[scheme.method](scheme, omega, before, weight * dt - before, dt)
        for matrix in (step.before.matrix, step.kick.impulse, step.after.matrix):
            matrix[electrostatic] = 0.0
        steps.append(step)
    return steps


def _ap_vm(scheme: Scheme, omega: np.ndarray, h1: float, h2: float, dt: float) -> Substep:
    """Stream(h1), Maxwell(h1), the kick, Maxwell(h2), Stream(h2)."""
    integrator = tableau(str(scheme.maxwell), scheme.theta)
    return Substep(
        stream(h1, last=light(integrator, omega * h1)),
        Kick(h1, h2, _frozen_fields(omega, h1, h2), magnetostatic=np.zeros_like(omega)),
        stream(h2, first=light(integrator, omega * h2)),
    )


def _coupled(scheme: Scheme, omega: np.ndarray, h1: float, h2: float, dt: float) -> Substep:
    """Coupled(h1), the quiet kick, Coupled(h2)."""
    integrator = tableau(str(scheme.maxwell), scheme.theta)
    assert integrator is not None, "the case refuses `exact` with `coupled`"
    magnetostatic = np.divide(1, omega, out=np.zeros_like(omega), where=omega * dt > UNRESOLVED_PHASE)
    before = coupled_stream(integrator, omega, h1)
    return Substep(
        before,
        Kick(h1, h2, _frozen_fields(omega, h1, h2), magnetostatic, corrects_exb=scheme.order > 1),
        before if h2 == h1 else coupled_stream(integrator, omega, h2),
    )


def _corrected(scheme: Scheme, omega: np.ndarray, h1: float, h2: float, dt: float) -> Substep:
    """Half a step of light or Darwin modes, the corrected kick, and the other half."""
    response = darwin_response(omega, dt)
    before = corrected_update(omega, response, h1)
    return Substep(
        before,
        Kick(h1, h2, _frozen_fields(omega, h1, h2), response, corrects_exb=True, is_corrected=True),
        before if h2 == h1 else corrected_update(omega, response, h2),
    )


def _semi_implicit(scheme: Scheme, omega: np.ndarray, h1: float, h2: float, dt: float) -> Substep:
    """Ampère's law for D. The dielectric and Faraday's law belong to the kick, and are not in its matrix."""
    return Substep(
        ampere_update(omega, h1),
        Kick(h1, h2, _frozen_fields(omega, h1, h2), magnetostatic=np.zeros_like(omega), corrects_exb=True),
        ampere_update(omega, h2),
        damps=False,
    )


def _h_split(scheme: Scheme, omega: np.ndarray, h1: float, h2: float, dt: float) -> Substep:
    """Stream(h1), leapfrog steps of the fields together with the kick, Stream(h2)."""
    length = h1 + h2
    advance, means = leapfrog(omega * length, scheme.substeps)
    impulse = means * np.array([[length / 2], [length], [length / 2]])
    if scheme.order == 1:  # the Lie scheme has one electric shift
        impulse[:, 0] += impulse[:, 2]
        impulse[:, 2] = 0.0
    return Substep(
        stream(h1, first=np.tile(np.eye(2), (len(omega), 1, 1))),
        Kick(h1, h2, impulse, magnetostatic=np.zeros_like(omega)),
        stream(h2, first=advance),
        damps=False,
    )


def _frozen_fields(omega: np.ndarray, early: float, late: float) -> np.ndarray:
    """The impulse of fields that stand still during the kick."""
    return np.tile([[early, 0.0], [0.0, early + late], [late, 0.0]], (len(omega), 1, 1))


# Each gives a substep that streams for h1 before its kick and for h2 after it, within a step of dt.
_METHODS: dict[str, Callable[[Scheme, np.ndarray, float, float, float], Substep]] = {
    "ap-vm": _ap_vm,
    "corrected": _corrected,
    "coupled": _coupled,
    "h-split": _h_split,
    "semi-implicit": _semi_implicit,
}
