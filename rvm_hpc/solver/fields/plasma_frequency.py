"""The plasma frequency at each point, as f reaches a kick: ω_p² = Σ q²/m ∫ f/γ dp.

The dielectric makes the Debye length about the distance that electrons move in a step. A wall's sheath needs
that to be a cell or two, or its potential is out by half. So there the dielectric is that of a longer step.
"""

import numpy as np

from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.case.plasma.semi_implicit import initial_motions
from rvm_hpc.case.rules.combined import acts
from rvm_hpc.numerics.mesh import Rows
from rvm_hpc.solver.advection.base import Advection
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.state import Placement

# If 1/γ is above this all over a momentum grid, it is taken to be 1, which spares a pass over f.
_CLASSICAL = 0.9
# In cells, over the root of their number: how far electrons move in that longer step, and the width of the
# Gaussian with which it fades. On a finer grid a sheath then has more cells, and yet takes less of the box.
_CROSSED_AT_A_SHEATH, _SHEATH_WIDTH = 0.5, 0.8
_WIDEST_SHEATH_CELL = 2  # in true Debye lengths, up to which the grid holds a sheath without that


class PlasmaFrequency:
    """Streaming gives the densities. Each species' ⟨1/γ⟩ is the one that it had a step earlier."""

    def __init__(self, context: Context, particles: Advection) -> None:
        self._particles, species = particles, particles.species
        self._moments, self._measure = particles.bind_moments_at_kick()
        self._per_count = np.array([one.cell_charge * one.charge_to_mass for one in species])
        lightest = max(abs(one.charge_to_mass) for one in species)
        self._per_count_if_light = np.array([abs(one.cell_charge) * lightest / 2 for one in species])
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
        self._sheath_step_squared: np.ndarray | None = None
        self._not_needed = (_CROSSED_AT_A_SHEATH * _WIDEST_SHEATH_CELL) ** 2 * context.mesh.shape[0]
        if context.case.boundary:
            self._sheath_step_squared = context.state.zeros(
                "semi_implicit/sheath_step_squared", len(basis.rows), over=placement
            )
            self._sheath_step_squared[:] = _sheath_step_squared(context, basis.rows)

    def phase_squared(self, step: float) -> np.ndarray:
        """(ω_p h)² at the rows of the basis. Where a density is negative, there is no plasma."""
        self._measure()
        counts = np.maximum(self._moments[:, :, 0], 0.0)
        squared = step**2 * self._per_count @ (counts * self._mean_inverse_gamma.T)
        if self._sheath_step_squared is None:
            return squared
        # A sheath has lost its electrons, so its ions count as if they were as light.
        at_sheath = self._per_count_if_light @ counts * self._sheath_step_squared - self._not_needed
        return np.maximum(squared, at_sheath)

    def measure_inertia(self) -> None:
        """Find ⟨1/γ⟩ from f as it is now. Collective."""
        for index, inverse_gamma in self._inverse_gammas.items():
            weights = np.stack([np.ones_like(inverse_gamma), inverse_gamma], axis=-1)
            sums = (self._particles.species[index].f.tiles @ weights).sum(axis=0)
            count, weighted = self._particles.spread(sums.T)
            # Near a vacuum f is only the error of interpolation. Too high a frequency is the safe side.
            is_sound = (inverse_gamma.min() * count <= weighted) & (weighted < count)
            self._mean_inverse_gamma[:, index] = np.divide(
                weighted, count, out=np.ones_like(count), where=is_sound
            )


def _sheath_step_squared(context: Context, rows: Rows) -> np.ndarray:
    boundary, mesh = context.case.boundary, context.mesh
    assert boundary is not None
    speeds = [abs(one.drift[0]) + one.thermal_speed[0] for one in initial_motions(context.case)]
    unit = mesh.spacing[0] * mesh.shape[0] ** 0.5
    step = _CROSSED_AT_A_SHEATH * unit / (max(speeds, default=0.0) or np.inf)
    x = mesh.coordinates(rows)["x"]
    share = np.zeros(len(x))
    for end, end_cell in zip(boundary.x, mesh.axes[0][[0, -1]], strict=True):
        if end in ("absorbing", "reservoir") or acts(boundary.voltage):
            share = np.maximum(share, np.exp(-(((x - end_cell) / (_SHEATH_WIDTH * unit)) ** 2)))
    return share * step**2


def _inverse_gamma(species: Distribution) -> np.ndarray:
    """At each node, as (tile, column). It is 1 in the padding of the last tile, where f is 0."""
    tiles, _, width = species.f.tiles.shape
    p_squared = np.zeros(tiles * width)
    p_squared[: species.grid.size] = np.sum(species.grid.momenta(slice(0, species.grid.size)) ** 2, axis=0)
    return (1 + p_squared.reshape(tiles, width) * species.inverse_c2) ** -0.5
