"""Warnings about the transverse fields at t = 0: B out of balance, and light that acts at a distance."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rvm_hpc.case.plasma.mean_current import UNEVEN_UNDER_A_WAVE
from rvm_hpc.checks.survey import Survey

_ROUNDING = 1e-10  # of a field's largest value
_NOTICEABLE = 0.01  # of one energy, beside another
_MOST_IMBALANCE = 0.5  # of the B that the current holds
_LARGEST_SEED = 2e-3  # of the thermal energy, in a B that no current holds
_NOTICEABLE_TURN = 0.1  # radians of gyration in the run
_MOST_UNIFORM_FIELD = 1e-4  # of the light's energy, in the field that removing the mean current makes
_UNEVEN = 4  # the highest ω_p² over the lowest, without a matched background
_TIMES_OF_EXTERNAL_FIELD = 4  # that are looked at


@dataclass(frozen=True)
class _TransverseEnergies:
    """The mean energy densities in each mode with k ≠ 0."""

    omega: np.ndarray  # c|k|
    electric: np.ndarray
    magnetic: np.ndarray
    magnetostatic: np.ndarray  # of B = ik × J/c²k², the field that the initial current holds
    free_magnetic: np.ndarray  # of the initial B less that field

    @property
    def light(self) -> np.ndarray:
        """The energy of the light in each mode, or zeros if it is a negligible part of the initial fields."""
        initial = self.electric + self.magnetic
        light = np.where(initial > 0, self.electric + self.free_magnetic, 0.0)
        return light if light.sum() > _NOTICEABLE * initial.sum() else np.zeros_like(light)


def _transverse_energies(survey: Survey, electric: np.ndarray | None = None) -> _TransverseEnergies | None:
    """The energies of the initial fields, with `electric` in place of E if it is given.

    None if the case can have no transverse fields.
    """
    electric = survey.electric if electric is None else electric
    modes, c = survey.modes, survey.case.physics.c
    if not survey.case.can_have_light or len(modes) == 1:
        return None
    omega, k_hat = c * modes.wavenumber[1:], modes.k[1:] / modes.wavenumber[1:, None]

    def k_hat_cross(field: np.ndarray, scale: float) -> np.ndarray:
        """k̂ × the field, as (modes, 3), with 0 for what is only rounding beside `scale`."""
        crossed = np.cross(k_hat, np.stack([modes.of(component)[1:] for component in field], axis=1))
        return np.where(np.abs(crossed) > _ROUNDING * scale, crossed, 0.0)

    def energy(field: np.ndarray) -> np.ndarray:
        return np.sum(np.abs(field) ** 2, axis=1)

    # Both are c times a transverse B.
    magnetic = -c * np.cross(k_hat, k_hat_cross(survey.magnetic, np.abs(survey.magnetic).max()))
    magnetostatic = 1j * k_hat_cross(survey.current, 1e-3 * survey.gross_current) / omega[:, None]
    return _TransverseEnergies(
        omega=omega,
        electric=energy(k_hat_cross(electric, np.abs(electric).max())),
        magnetic=energy(magnetic),
        magnetostatic=energy(magnetostatic),
        free_magnetic=energy(magnetic - magnetostatic),
    )


def unbalanced_field(survey: Survey) -> Iterator[str]:
    """Warn of a B that differs from the one that the initial current holds.

    A B without a current, or beside a transverse E, is taken for a wave that is meant.
    """
    energies = _transverse_energies(survey)
    if energies is None or not survey.holds_initial_modes:
        return
    magnetostatic, free = energies.magnetostatic.sum(), energies.free_magnetic.sum()
    has_current = magnetostatic > _NOTICEABLE * energies.magnetic.sum()
    has_electric_field = energies.electric.sum() > _NOTICEABLE * free
    if has_current and not has_electric_field and free > _MOST_IMBALANCE**2 * magnetostatic:
        imbalance, rms = (free / magnetostatic) ** 0.5, (2 * magnetostatic) ** 0.5 / survey.case.physics.c
        keys = "fields.Bz" if survey.case.momentum_dims == 2 else "fields.Bx, fields.By and fields.Bz"
        yield (
            f"The initial B is far from balance with the current: it is {imbalance:.0%} off the field, of "
            f"rms {rms:.3g}, that the current holds. The difference will ring as a light wave or be "
            f"removed. Set {keys} so that c² curl B = J."
        )


def field_without_current(survey: Survey) -> Iterator[str]:
    """Warn of a varying B that no current holds, and that is too strong to be the seed of an instability."""
    case, energies = survey.case, _transverse_energies(survey)
    if energies is None or not survey.holds_initial_modes or not survey.occupied:
        return
    magnetic = energies.magnetic.sum()
    is_held_or_a_wave = max(energies.magnetostatic.sum(), energies.electric.sum()) > _NOTICEABLE * magnetic
    if is_held_or_a_wave:
        return
    rms = (2 * magnetic) ** 0.5 / case.physics.c
    is_strong = magnetic > _LARGEST_SEED * sum(one.thermal_energy for one in survey.occupied)
    turn = max(abs(one.gyrofrequency(rms)) for one in survey.occupied) * case.time.end
    if is_strong and turn > _NOTICEABLE_TURN:
        keys = [formula.key for name, formula in case.fields.items() if name[0] == "B" and formula.variables]
        yield (
            f"{', '.join(keys)}: no current holds the varying part of B, of rms {rms:.3g}, so it will fly "
            "off as light, or vanish. If it is meant to stay, as the field of a coil does, give it under "
            "[external]."
        )


def mean_current_at_a_distance(survey: Survey) -> Iterator[str]:
    """Warn where light drives a net current, as in an uneven plasma. Removing it makes a uniform E."""
    energies = _transverse_energies(survey)
    if survey.case.physics.mean_current != "remove" or energies is None:
        return
    mean_field, largest_field = np.abs(survey.electric.mean(axis=1)).max(), np.abs(survey.electric).max()
    from_the_start = (mean_field / (largest_field or 1.0)) ** 2
    if max([from_the_start, *_uniform_fields_driven(survey, energies)]) > _MOST_UNIFORM_FIELD:
        yield (
            'physics.mean_current = "remove" holds the mean of E at zero, which here acts at a distance: '
            "some of the light will appear at once all over the box, even behind an opaque plasma. Set "
            'physics.mean_current = "steady".'
        )


def _uniform_fields_driven(survey: Survey, initial: _TransverseEnergies) -> Iterator[float]:
    """For the initial light and the external E, the share of its energy that the plasma couples to k = 0."""
    profile = survey.plasma_frequency_squared
    is_matched = survey.case.physics.background == "matched"
    if profile.max() <= (UNEVEN_UNDER_A_WAVE if is_matched else _UNEVEN) * profile.min():
        return
    spectra = [initial.light]
    for field in survey.external_electric[:_TIMES_OF_EXTERNAL_FIELD]:
        if field.any() and (driven := _transverse_energies(survey, field)):
            spectra.append(driven.electric)
    # Mode k of E beats with mode k of ω_p² to drive a uniform E, smaller by ω_p²(k)/ω².
    coupling = np.abs(survey.modes.of(profile)[1:]) / (initial.omega**2 + profile.mean())
    for energy in spectra:
        yield (coupling @ np.sqrt(energy)) ** 2 / (energy.sum() or 1.0)
