"""What a species' velocities come to, averaged over the whole box."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.backend.distribution import Distribution


class MeanVelocities(NamedTuple):
    """Arrays run over the axes of momentum."""

    drift: np.ndarray
    thermal_speed: np.ndarray  # the spread of v about the drift
    mobility: np.ndarray  # ∂v/∂p
    mobility_of_cells: np.ndarray  # the difference of v across a cell, over its width
    inverse_gamma: float


def velocities_at(species: Distribution, columns: np.ndarray) -> np.ndarray:
    """As (axes, columns)."""
    p = species.grid.momenta(columns)
    return p / np.sqrt(1 + species.inverse_c2 * np.sum(p**2, axis=0))


def mean_velocities(species: Distribution, mean_f: np.ndarray) -> MeanVelocities:
    """Given the mean of f over space, for each column. Where that is negative it counts as 0."""
    grid, inverse_c2 = species.grid, species.inverse_c2
    # Velocities are taken from that of the peak, so that the spread of a cold beam loses no digits.
    at_peak = velocities_at(species, np.array([mean_f.argmax()]))[:, 0]
    count = inverse_gammas = 0.0
    sums = np.zeros((len(grid.shape), 4))
    for columns, momenta in grid.slabs():
        weights = np.maximum(mean_f[columns], 0.0)
        gamma_squared = 1 + inverse_c2 * sum(p**2 for p in momenta)
        inverse_gamma = 1 / np.sqrt(gamma_squared)
        count += weights.sum()
        inverse_gammas += np.vdot(weights, inverse_gamma)
        for axis, (p, cell) in enumerate(zip(momenta, grid.spacing, strict=True)):
            v = p * inverse_gamma
            low, high = (
                face / np.sqrt(gamma_squared + inverse_c2 * (face**2 - p**2))
                for face in (p - cell / 2, p + cell / 2)
            )
            offset, mobility = v - at_peak[axis], inverse_gamma * (1 - inverse_c2 * v**2)
            sums[axis] += [
                np.vdot(weights, one) for one in (offset, offset**2, mobility, (high - low) / cell)
            ]
    offset, square, mobility, mobility_of_cells = sums.T / (count or 1.0)
    return MeanVelocities(
        drift=(at_peak + offset) * bool(count),
        thermal_speed=np.sqrt(np.maximum(square - offset**2, 0.0)),
        mobility=mobility,
        mobility_of_cells=mobility_of_cells,
        inverse_gamma=float(inverse_gammas / (count or 1.0)),
    )
