"""The plasma frequency at each point, as f reaches a kick: ω_p² = Σ q²/m ∫ f/γ dp."""

import numpy as np

from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.solver.advection.base import Advection
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.state import Placement

# If 1/γ is above this all over a momentum grid, it is taken to be 1, which spares a pass over f.
_CLASSICAL = 0.9


class PlasmaFrequency:
    """Streaming gives the densities. Each species' ⟨1/γ⟩ is the one that it had a step earlier."""

    def __init__(self, context: Context, particles: Advection) -> None:
        self._particles, species = particles, particles.species
        self._moments, self._measure = particles.bind_moments_at_kick()
        self._per_count = np.array([one.cell_charge * one.charge_to_mass for one in species])
        lightest = max(abs(one.charge_to_mass) for one in species)
        self._per_count_if_neutral = np.array([abs(one.cell_charge) * lightest / 2 for one in species])
        inverse_gammas = {index: _inverse_gamma(one) for index, one in enumerate(species) if one.inverse_c2}
        self._inverse_gammas = {
            index: values for index, values in inverse_gammas.items() if values.min() < _CLASSICAL
        }
        basis = particles.basis
        placement = Placement(basis.rows, context.mesh.size) if basis.is_on_blocks else None
        self._mean_inverse_gamma = context.state.zeros(
            "semi_implicit/mean_inverse_gamma", (len(basis.rows), len(species)), over=placement
        )
        self._mean_inverse_gamma.fill(1.0)

    def squared(self) -> np.ndarray:
        """At the rows of the basis. Where interpolation has left a negative density, there is no plasma."""
        self._measure()
        return self._per_count @ (np.maximum(self._moments[:, :, 0], 0.0) * self._mean_inverse_gamma.T)

    def squared_if_neutral(self) -> np.ndarray:
        """If the lightest species had half of all the charge, of either sign. Call `squared` first."""
        return self._per_count_if_neutral @ np.maximum(self._moments[:, :, 0], 0.0)

    def measure_inertia(self) -> None:
        """Find ⟨1/γ⟩ from f as it is now. Collective."""
        for index, inverse_gamma in self._inverse_gammas.items():
            weights = np.stack([np.ones_like(inverse_gamma), inverse_gamma], axis=-1)
            tiles = self._particles.species[index].f.tiles
            sums = (tiles @ weights.astype(tiles.dtype)).sum(axis=0, dtype=float)  # which copies no f
            count, weighted = self._particles.spread(sums.T)
            # Near a vacuum f is only the error of interpolation. Too high a frequency is the safe side.
            is_sound = (inverse_gamma.min() * count <= weighted) & (weighted < count)
            self._mean_inverse_gamma[:, index] = np.divide(
                weighted, count, out=np.ones_like(count), where=is_sound
            )


def _inverse_gamma(species: Distribution) -> np.ndarray:
    """At each node, as (tile, column). It is 1 in the padding of the last tile, where f is 0."""
    tiles, _, width = species.f.tiles.shape
    p_squared = np.zeros(tiles * width)
    p_squared[: species.grid.size] = np.sum(species.grid.momenta(slice(0, species.grid.size)) ** 2, axis=0)
    return (1 + p_squared.reshape(tiles, width) * species.inverse_c2) ** -0.5
