"""The fields of another run, in the modes of this one. All is collective."""

from collections.abc import Mapping

import numpy as np

from rvm_hpc.kernels.fields import ELECTRIC, MAGNETIC
from rvm_hpc.numerics.parity import ELECTRIC_FIELD, MAGNETIC_FIELD, parities
from rvm_hpc.solver.continuation.space import SpaceTransfer
from rvm_hpc.solver.fields.initial import background_charge
from rvm_hpc.solver.stepper import Stepper


def record_given_fields(stepper: Stepper, given: Mapping[str, np.ndarray]) -> None:
    """Make components that are given at this rank's rows the fields of the last whole step."""
    solver, zero = stepper.fields, np.zeros(len(stepper.advection.rows))
    electric, magnetic = (
        np.array([given.get(name, zero) for name in names]).T for names in (ELECTRIC_FIELD, MAGNETIC_FIELD)
    )
    solver.guide_field[:] = magnetic.sum(axis=0) / stepper.context.mesh.size
    stepper.context.world.sum_in_place(solver.guide_field)
    solver.recorded[:, :, ELECTRIC] = _electric_modes(stepper, electric)
    solver.recorded[:, :, MAGNETIC] = _magnetic_modes(stepper, magnetic - solver.guide_field)


def field_energy(stepper: Stepper) -> float:
    basis, recorded = stepper.advection.basis, stepper.fields.recorded.reshape(-1, 6)
    return basis.total(basis.modes.integrate_product(recorded, recorded)) / 2


def transverse_fields(old: Stepper, new: Stepper, space: SpaceTransfer) -> tuple[np.ndarray, np.ndarray]:
    """E and H across k and in the mean, as `kernels.fields` holds them, and the E that is only reported."""
    solver, modes = old.fields, old.advection.basis.modes

    def moved(amplitudes: np.ndarray, names: tuple[str, ...]) -> np.ndarray:
        signs = parities(old.context.case, *names)
        return space.field(_at_rows(old, amplitudes, signs), signs)

    across = solver.recorded.copy()
    across[~modes.is_mean, 0, ELECTRIC] = 0
    electric = _electric_modes(new, moved(solver.electric(across), ELECTRIC_FIELD))
    magnetic = _magnetic_modes(new, moved(solver.magnetic(across), MAGNETIC_FIELD))
    induced = _electric_modes(new, moved(modes.from_frames(solver.induced), ELECTRIC_FIELD)) * (0, 1, 1)
    # Where the new step resolves light, what was only reported becomes a field like any other.
    is_quiet = (new.substeps[-1].kick.magnetostatic != 0)[:, None]
    return np.stack([electric + induced * ~is_quiet, magnetic], axis=2), induced * is_quiet


def fixed_charge(
    old: Stepper, new: Stepper, space: SpaceTransfer, old_charge: np.ndarray, added_charge: np.ndarray
) -> np.ndarray:
    """The background's modes, given the old species' charge at the old rows and any others' at the new.

    It is what Gauss's law leaves over, and is regridded like f, so that a neutral edge stays neutral.
    """
    signs = parities(old.context.case, "rho")
    divergence = 1j * old.advection.basis.modes.wavenumber * old.fields.recorded[:, 0, ELECTRIC]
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
    case, frames = stepper.context.case, stepper.advection.basis.modes.magnetic_frames
    amplitudes = _to_modes(stepper, values, parities(case, *MAGNETIC_FIELD))
    return np.einsum("mda,ma->md", frames.conj(), amplitudes) * np.nan_to_num(case.physics.c, posinf=0.0)
