"""What the correction of the E×B drift must know of a species that drifts at a relativistic speed."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.flow import count_and_flux, drift_over_c, in_pieces

FAST = 0.3  # of c: the rms drift from which a species counts as fast


class FastDrift(NamedTuple):
    """Means over all of a species' particles, with speeds in units of c."""

    inverse_gamma_squared: float
    drift_squared: float  # of the drift at each particle's point of space
    thermal_term: float  # what the species' temperature adds to β² in `numerics.exb.relativistic_stretch`


def measure_fast_drift(species: Distribution, world: World) -> FastDrift | None:
    """None if the species is not fast. Collective.

    The thermal term makes the mean force on a warm species vanish at order dt². With x along the drift u and
    y along E, that takes a stretch of 1 + (qB dt/m)² ⟨(1 − 2vx² + u vx (1 − 3vy²)/2)/γ²⟩/12.
    """
    dims = len(species.grid.shape)
    count, flux = count_and_flux(species)
    flux_size = np.linalg.norm(flux, axis=1, keepdims=True)
    direction = flux / np.where(flux_size > 0, flux_size, 1.0)
    drift = drift_over_c(species, count, flux)[:, None]
    totals = np.array([count.sum(), count @ drift[:, 0] ** 2])
    world.sum_in_place(totals)
    particles, summed_drift_squared = totals
    if particles <= 0 or summed_drift_squared <= FAST**2 * particles:
        return None

    totals = np.zeros(2)
    for f, v, inverse_gamma in in_pieces(species):
        beta, inverse_gamma_squared = v * species.inverse_c2**0.5, inverse_gamma**2
        along = direction @ beta
        across_squared = (np.sum(beta**2, axis=0) - along**2) / (dims - 1)
        deficit = 2 * along**2 - drift * along * (1 - 3 * across_squared) / 2  # 1 less the bracket above
        totals += f.sum(axis=0) @ inverse_gamma_squared, (f * deficit).sum(axis=0) @ inverse_gamma_squared
    world.sum_in_place(totals)
    summed_inverse_gamma_squared, summed_deficit = totals
    drift_squared = summed_drift_squared / particles
    return FastDrift(
        inverse_gamma_squared=summed_inverse_gamma_squared / particles,
        drift_squared=drift_squared,
        # In a cold species the deficit is 1.5 u².
        thermal_term=summed_deficit / summed_inverse_gamma_squared / 1.5 - drift_squared,
    )
