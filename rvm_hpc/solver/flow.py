"""The flow of a species at each of this rank's points, from f as it lies in memory, for setting a run up."""

from collections.abc import Iterator

import numpy as np

from rvm_hpc.backend.distribution import Distribution

_POINTS_AT_ONCE = 2**16  # of f


def in_pieces(species: Distribution) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """A few columns of f at a time, as (rows, columns), with their v (axes, columns) and their 1/γ."""
    width = max(1, _POINTS_AT_ONCE // max(len(species.rows), 4))
    for start in range(0, species.grid.size, width):
        columns = slice(start, start + width)
        p = species.grid.momenta(columns)
        inverse_gamma = (1 + np.sum(p**2, axis=0) * species.inverse_c2) ** -0.5
        yield species.f.read(slice(None), columns), p * inverse_gamma, inverse_gamma


def count_and_flux(species: Distribution) -> tuple[np.ndarray, np.ndarray]:
    """Σf as (rows), and Σvf as (rows, axes)."""
    count, flux = np.zeros(len(species.rows)), np.zeros((len(species.rows), len(species.grid.shape)))
    for f, v, _ in in_pieces(species):
        count += f.sum(axis=1)
        flux += f @ v.T
    return count, flux


def drift_over_c(species: Distribution, count: np.ndarray, flux: np.ndarray) -> np.ndarray:
    """|⟨v⟩|/c at each row: 0 in a vacuum, and at most 1 even where f is partly negative."""
    speed = np.linalg.norm(flux, axis=1) / np.where(count > 0, count, np.inf)
    return np.minimum(speed * species.inverse_c2**0.5, 1.0)
