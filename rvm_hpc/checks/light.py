"""Warnings about the transverse fields at t = 0: light that is damped or misled, and B out of balance."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isinf

import numpy as np

from rvm_hpc.case import Case, Scheme
from rvm_hpc.case.rules.combined import rounded_down
from rvm_hpc.checks.survey import Survey
from rvm_hpc.numerics.schemes import substeps

MOST_LOSS = 0.05
_NOTICEABLE = 0.01  # of the energy in the transverse fields
RESOLVED_PHASE = 1.2  # radians of light in a step, up to which a plasma's response to it is fair
_MOST_ECHO = 1e-4  # of the light's energy, in the uniform field that removing the mean current makes
_LARGEST_SEED = 2e-3  # of the thermal energy, in a B that no current holds


@dataclass(frozen=True)
class _Energies:
    """Energy densities in each mode with k ≠ 0, whose light has the frequency `omega`."""

    omega: np.ndarray
    electric: np.ndarray
    magnetic: np.ndarray
    held: np.ndarray  # of the B = ik × J/c²k² that the current holds
    free: np.ndarray  # of the rest of B

    @property
    def light(self) -> np.ndarray:
        """What the initial fields hold of it, or zeros if that is a negligible part of them."""
        given = self.electric + self.magnetic
        light = np.where(given > 0, self.electric + self.free, 0.0)
        return light * (light.sum() > _NOTICEABLE * given.sum())


def _transverse_energies(survey: Survey, electric: np.ndarray | None = None) -> _Energies | None:
    """Of the initial fields, or with another E."""
    electric = survey.electric if electric is None else electric
    box, c = survey.modes, survey.case.physics.c
    if isinf(c) or survey.case.momentum_dims == 1 or len(box) == 1:
        return None
    omega, unit = c * box.wavenumber[1:], box.k[1:] / box.wavenumber[1:, None]

    def across(field: np.ndarray, scale: float) -> np.ndarray:
        modes = np.cross(unit, np.stack([box.of(component)[1:] for component in field], axis=1))
        return np.where(np.abs(modes) > 1e-10 * scale, modes, 0.0)

    def energy(modes: np.ndarray) -> np.ndarray:
        return np.sum(np.abs(modes) ** 2, axis=1)

    electric = across(electric, np.abs(electric).max())
    magnetic = -c * np.cross(unit, across(survey.magnetic, np.abs(survey.magnetic).max()))
    held = 1j * across(survey.current, 1e-3 * survey.gross_current) / omega[:, None]
    return _Energies(omega, energy(electric), energy(magnetic), energy(held), energy(magnetic - held))


def damped_light(survey: Survey) -> Iterator[str]:
    case, energies = survey.case, _transverse_energies(survey)
    if energies is None or not (light := energies.light).any():
        return
    omega, shares, dt = energies.omega[light > 0], light[light > 0] / light.sum(), case.time.step
    if (loss := _loss(case.scheme, dt, case.time.end, omega, shares)) > MOST_LOSS:
        yield (
            f"The initial fields hold light waves, with c k dt = {omega[shares.argmax()] * dt:.3g}, and the "
            f"scheme will damp {loss:.0%} of their energy within the run. If they matter, set "
            f"{cure_for_damping(case, omega, shares)}."
        )


def _loss(scheme: Scheme, dt: float, end: float, omega: np.ndarray, shares: np.ndarray) -> float:
    return float(1 - shares @ energy_kept(scheme, dt, omega) ** round(end / dt))


def cure_for_damping(case: Case, omega: np.ndarray, shares: np.ndarray) -> str:
    """The settings that keep light with these frequencies, and shares of the energy, for the whole run."""
    scheme, dt, waves = case.scheme, case.time.step, (case.time.end, omega, shares)
    shorter = (rounded_down(dt * 0.7**n) for n in range(1, 40))
    safe = next((step for step in shorter if _loss(scheme, step, *waves) <= MOST_LOSS), None)
    cure = f"time.step = {safe:g}" if safe else "a far shorter time.step"
    other = scheme.model_copy(update={"maxwell": "radau5"})
    if other != scheme and shares @ omega * dt <= RESOLVED_PHASE and _loss(other, dt, *waves) <= MOST_LOSS:
        cure += ', or scheme.maxwell = "radau5"'
    return cure


def energy_kept(scheme: Scheme, dt: float, omega: np.ndarray) -> np.ndarray:
    """The factor on a light wave's energy in one step through vacuum."""
    updates = [
        update for substep in substeps(scheme, dt, omega) for update in (substep.before, substep.after)
    ]
    return np.minimum(
        np.prod([np.abs(np.linalg.det(update.matrix[:, :2, :2])) for update in updates], axis=0), 1
    )


def unbalanced_field(survey: Survey) -> Iterator[str]:
    """A B with no current, or beside a transverse E, is a wave, and passes."""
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


def field_without_current(survey: Survey) -> Iterator[str]:
    """A weak one is the usual seed of an instability. One that could confine the plasma is a mistake."""
    energies = _transverse_energies(survey)
    if energies is None or not survey.faithful or not survey.occupied:
        return
    case, magnetic = survey.case, energies.magnetic.sum()
    if max(energies.held.sum(), energies.electric.sum()) > _NOTICEABLE * magnetic:
        return
    thermal = sum(one.mean_density * one.temperature.sum() / 2 for one in survey.occupied)
    field = (2 * magnetic) ** 0.5 / case.physics.c
    turn = max(abs(one.gyrofrequency(field)) for one in survey.occupied) * case.time.end
    if magnetic > _LARGEST_SEED * thermal and turn > 0.1:
        varying = [one.key for name, one in case.fields.items() if name[0] == "B" and one.variables]
        yield (
            f"{', '.join(varying)}: no current holds the varying part of B, of rms {field:.3g}, so it will "
            "fly off as light. If it is meant to stay, as the field of a coil does, give it under [external]."
        )


def mean_current_at_a_distance(survey: Survey) -> Iterator[str]:
    """Light drives a net current in a plasma that is not uniform. Removing it drives E all over the box."""
    case, profile = survey.case, survey.plasma_frequency_squared
    energies = _transverse_energies(survey)
    if case.physics.mean_current != "remove" or energies is None:
        return
    mean, largest = np.abs(survey.electric.mean(axis=1)).max(), np.abs(survey.electric).max()
    echo = (mean / (largest or 1.0)) ** 2
    if profile.max() > (1.2 if case.physics.background == "matched" else 4) * profile.min():
        driven = (
            _transverse_energies(survey, field) for field in survey.external_electric[:4] if field.any()
        )
        coupling = np.abs(survey.modes.of(profile)[1:]) / (energies.omega**2 + profile.mean())
        for light in (energies.light, *(one.electric for one in driven if one)):
            echo = max(echo, (coupling @ np.sqrt(light)) ** 2 / (light.sum() or 1.0))
    if echo > _MOST_ECHO:
        yield (
            'physics.mean_current = "remove" holds the mean of E at zero, which here acts at a distance: '
            "some of the light will appear at once all over the box, even behind an opaque plasma. Set "
            'physics.mean_current = "keep".'
        )
