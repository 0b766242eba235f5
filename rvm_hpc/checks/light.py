"""Warnings about the transverse fields at t = 0: light that will be damped, and B out of balance."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isinf

import numpy as np

from rvm_hpc.case import Scheme
from rvm_hpc.case.rules import rounded_down
from rvm_hpc.checks.survey import Survey
from rvm_hpc.numerics.schemes import substeps

_MOST_LOSS = 0.05
_NOTICEABLE = 0.01  # of the energy in the transverse fields


@dataclass(frozen=True)
class _Energies:
    """Energy densities in each mode with k ≠ 0, whose light has the frequency `omega`."""

    omega: np.ndarray
    electric: np.ndarray
    magnetic: np.ndarray
    held: np.ndarray  # of the B = ik × J/c²k² that the current holds
    free: np.ndarray  # of the rest of B


def _transverse_energies(survey: Survey) -> _Energies | None:
    box, c = survey.modes, survey.case.physics.c
    if isinf(c) or survey.case.momentum_dims == 1 or len(box) == 1:
        return None
    omega, unit = c * box.wavenumber[1:], box.k[1:] / box.wavenumber[1:, None]

    def across(field: np.ndarray, scale: float) -> np.ndarray:
        modes = np.cross(unit, np.stack([box.of(component)[1:] for component in field], axis=1))
        return np.where(np.abs(modes) > 1e-10 * scale, modes, 0.0)

    def energy(modes: np.ndarray) -> np.ndarray:
        return np.sum(np.abs(modes) ** 2, axis=1)

    electric = across(survey.electric, np.abs(survey.electric).max())
    magnetic = -c * np.cross(unit, across(survey.magnetic, np.abs(survey.magnetic).max()))
    held = 1j * across(survey.current, 1e-3 * survey.gross_current) / omega[:, None]
    return _Energies(omega, energy(electric), energy(magnetic), energy(held), energy(magnetic - held))


def damped_light(survey: Survey) -> Iterator[str]:
    case, energies = survey.case, _transverse_energies(survey)
    if energies is None:
        return
    given = energies.electric + energies.magnetic
    light = np.where(given > 0, energies.electric + energies.free, 0.0)
    if light.sum() <= _NOTICEABLE * given.sum():
        return
    omega, shares = energies.omega[light > 0], light[light > 0] / light.sum()

    def loss(scheme: Scheme, dt: float) -> float:
        return float(1 - shares @ energy_kept(scheme, dt, omega) ** round(case.time.end / dt))

    scheme, dt = case.scheme, case.time.step
    if loss(scheme, dt) <= _MOST_LOSS:
        return
    shorter = (rounded_down(dt * 0.7**n) for n in range(1, 40))
    safe = next((step for step in shorter if loss(scheme, step) <= _MOST_LOSS), None)
    cure = f"time.step = {safe:g}" if safe else "a far shorter time.step"
    if loss(scheme.model_copy(update={"maxwell": "radau5"}), dt) <= _MOST_LOSS:
        cure += ', or scheme.maxwell = "radau5"'
    yield (
        f"The initial fields hold light waves, with c k dt = {omega[shares.argmax()] * dt:.3g}, and the "
        f"scheme will damp {loss(scheme, dt):.0%} of their energy within the run. If they matter, set "
        f"{cure}."
    )


def energy_kept(scheme: Scheme, dt: float, omega: np.ndarray) -> np.ndarray:
    """The factor on a light wave's energy in one step through vacuum."""
    updates = [
        update for substep in substeps(scheme, dt, omega) for update in (substep.before, substep.after)
    ]
    return np.minimum(
        np.prod([np.abs(np.linalg.det(update.matrix[:, :2, :2])) for update in updates], axis=0), 1
    )


def unbalanced_field(survey: Survey) -> Iterator[str]:
    """A B with no current, or beside a transverse E, is a wave launched on purpose, and passes."""
    energies = _transverse_energies(survey)
    if energies is None or not survey.faithful:
        return
    held, free = energies.held.sum(), energies.free.sum()
    if held <= _NOTICEABLE * energies.magnetic.sum() or energies.electric.sum() > _NOTICEABLE * free:
        return
    if free > 0.25 * held:
        keys = "fields.Bz" if survey.case.momentum_dims == 2 else "fields.Bx, fields.By and fields.Bz"
        yield (
            f"The initial B is far from balance with the current: it is {(free / held) ** 0.5:.0%} off the "
            f"field, of rms {(2 * held) ** 0.5 / survey.case.physics.c:.3g}, that the current holds. The "
            f"difference will ring as a light wave or be damped away. Set {keys} so that c² curl B = J."
        )
