"""The fields of another run, in the modes of this one. All is collective."""

from collections.abc import Mapping

import numpy as np

from rvm_hpc.case.plasma.tangential_field import tangential_field, tangential_line
from rvm_hpc.numerics.maxwell import ELECTRIC, MAGNETIC
from rvm_hpc.numerics.parity import ELECTRIC_FIELD, MAGNETIC_FIELD, parities
from rvm_hpc.solver.fields.initial import background_charge
from rvm_hpc.solver.fields.terms.absorber import static_field_among
from rvm_hpc.solver.stepper import Stepper
from rvm_hpc.solver.takeover.space import SpaceTransfer


def record_given_fields(
    stepper: Stepper, given: Mapping[str, np.ndarray], guide_field: np.ndarray | None
) -> None:
    """Make components that are given at this rank's rows the fields of the last whole step.

    With no `guide_field`, that is the mean of B.
    """
    fields, zero = stepper.fields, np.zeros(len(stepper.advection.rows))
    electric, magnetic = (
        np.array([given.get(name, zero) for name in names]).T for names in (ELECTRIC_FIELD, MAGNETIC_FIELD)
    )
    if guide_field is None:
        guide_field = magnetic.sum(axis=0) / stepper.context.mesh.size
        stepper.context.world.sum_in_place(guide_field)
    fields.guide_field[:] = guide_field
    fields.recorded[:, :, ELECTRIC] = fields.displacement[:] = _electric_modes(stepper, electric)
    fields.recorded[:, :, MAGNETIC] = _magnetic_modes(stepper, magnetic - guide_field)


def take_out_line(old: Stepper, new: Stepper) -> None:
    """A snapshot's E is whole. The new run adds the line between its ends' tangential E by itself."""
    if tangential_field(new.context.case).any():
        line = tangential_line(new.context.case, old.context.mesh.coordinates(old.advection.rows)["x"])
        rest = old.fields.displacement - _electric_modes(old, line.T)
        old.fields.recorded[:, :, ELECTRIC] = old.fields.displacement[:] = rest


def field_energy(stepper: Stepper) -> float:
    basis, recorded = stepper.advection.basis, stepper.fields.recorded.reshape(-1, 6)
    return basis.integrate_product(recorded, recorded) / 2


def take_fields(old: Stepper, new: Stepper, space: SpaceTransfer, charge: np.ndarray) -> None:
    """Set the new fields, given their background and the modes of the particles' `charge`.

    E along k follows from Gauss's law. The rest is the earlier run's, as far as the new case can hold it.
    """
    fields, modes, clock = new.fields, new.fields.basis.modes, new.context.clock

    def moved(amplitudes: np.ndarray, names: tuple[str, ...]) -> np.ndarray:
        signs = parities(old.context.case, *names)
        return space.field(_at_rows(old, amplitudes, signs), signs)

    old_modes, across = old.fields.basis.modes, old.fields.recorded.copy()
    across[:, :, ELECTRIC] = old.fields.displacement
    across[~old_modes.is_mean, 0, ELECTRIC] = 0
    electric = _electric_modes(new, moved(old.fields.electric(across), ELECTRIC_FIELD))
    magnetic = _magnetic_modes(new, moved(old.fields.magnetic(across), MAGNETIC_FIELD))
    induced = _electric_modes(new, moved(old_modes.from_frames(old.fields.induced), ELECTRIC_FIELD))
    induced[:, 0] = 0

    # Where the new step resolves light, the E that was only reported becomes a field like any other.
    is_magnetostatic = (new.substeps(clock.next_dt, clock.next_dt)[-1].kick.magnetostatic != 0)[:, None]
    fields.induced[:] = induced * is_magnetostatic
    fields.at_kick[:, :, ELECTRIC] = (electric + induced * ~is_magnetostatic) * fields.obeys_ampere
    fields.at_kick[:, :, MAGNETIC] = magnetic * (fields.obeys_ampere | modes.is_mean[:, None])
    fields.guide_field[:] = old.fields.guide_field
    fields.background[modes.is_mean] = -charge[modes.is_mean]
    fields.at_kick[:, 0, ELECTRIC] -= 1j * (charge + fields.background) * modes.inverse_wavenumber


def take_static_field(old: Stepper, new: Stepper, space: SpaceTransfer) -> None:
    """Hand on what the earlier run's absorber knew to be static, if both runs have an absorber."""
    old_static, new_static = static_field_among(old.field_terms), static_field_among(new.field_terms)
    if old_static is None or new_static is None:
        return
    signs = parities(old.context.case, *MAGNETIC_FIELD)
    for stage in range(old_static.stages.shape[-1]):
        magnetic = space.field(_at_rows(old, old_static.magnetic(stage), signs), signs)
        new_static.stages[:, :, stage] = _magnetic_modes(new, magnetic)


def fixed_charge(
    old: Stepper, new: Stepper, space: SpaceTransfer, old_charge: np.ndarray, added_charge: np.ndarray
) -> np.ndarray:
    """The background's modes, given the old species' charge at the old rows and any others' at the new.

    It is what Gauss's law leaves over, and is regridded like f, so that a neutral edge stays neutral.
    """
    signs = parities(old.context.case, "rho")
    divergence = 1j * old.advection.basis.modes.wavenumber * old.fields.displacement[:, 0]
    # The particles' charge less the divergence of D is what the background cancels.
    balanced = space.density(old_charge - _at_rows(old, divergence[:, None], signs)[:, 0]) + added_charge
    return background_charge(
        new.context.case, new.advection.basis, _to_modes(new, balanced[:, None], signs)[:, 0]
    )


def _at_rows(stepper: Stepper, amplitudes: np.ndarray, signs: tuple[int, ...]) -> np.ndarray:
    return stepper.advection.basis.to_points(amplitudes, signs)[stepper.advection.rows_in_basis]


def _to_modes(stepper: Stepper, values: np.ndarray, signs: tuple[int, ...]) -> np.ndarray:
    return stepper.advection.basis.to_modes(stepper.advection.spread(values.T).T, signs)


def _electric_modes(stepper: Stepper, values: np.ndarray) -> np.ndarray:
    amplitudes = _to_modes(stepper, values, parities(stepper.context.case, *ELECTRIC_FIELD))
    return stepper.advection.basis.modes.to_frames(amplitudes)


def _magnetic_modes(stepper: Stepper, values: np.ndarray) -> np.ndarray:
    """H, of which there is none at c = inf."""
    case, modes = stepper.context.case, stepper.advection.basis.modes
    amplitudes = _to_modes(stepper, values, parities(case, *MAGNETIC_FIELD))
    return modes.magnetic_to_frames(amplitudes) * np.nan_to_num(case.physics.c, posinf=0.0)
