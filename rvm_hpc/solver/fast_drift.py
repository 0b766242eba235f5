"""The balance of E against v × B in the kick, for a species that drifts at a relativistic speed.

The first electric shift raises γ, which slows the turn that follows. Where the two forces nearly cancel, that
leaves a false one, which changes γ by γ² times its own small share. So the shifts across B are scaled until a
particle at the E×B velocity is left as it was. With a = qB dt/2mγ, the factor is τ/a, where

    arctan τ = a / √(1 + v²τ²/c²)

For v = 0 that is the tan(a)/a which `kernels.feet` gives every other species.
"""

from collections.abc import Iterator

import numpy as np

from rvm_hpc.kernels.kick.feet import Impulses
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.distribution import Distribution

SLOWEST = 0.3  # of c: the rms drift from which a species counts as fast
_PIECE = 2**16  # points of f read at a time
_NEGLIGIBLE = 1e-8  # a², which bounds the change of the shifts

# What describes a fast species, with speeds in units of c. All are 0 for any other.
INVERSE_GAMMA_SQUARED, DRIFT_SQUARED, HEAT = range(3)


def measure_drift(species: Distribution, world: World) -> np.ndarray:
    """The means of 1/γ² and of the local drift squared, and what heat adds to v² above. Collective.

    The last makes the mean force on a warm species vanish at order dt². With x along the drift u, and y
    along E, that takes a factor 1 + (qB dt/m)² ⟨(1 − 2vx² + u vx (1 − 3vy²)/2)/γ²⟩/12.
    """
    dims = len(species.grid.shape)
    density, flux = np.zeros(len(species.rows)), np.zeros((len(species.rows), dims))
    for f, v, _ in _pieces(species):
        density += f.sum(axis=1)
        flux += f @ v.T
    size = np.linalg.norm(flux, axis=1, keepdims=True)
    direction = flux / np.where(size > 0, size, 1.0)
    speed = np.minimum(size / np.where(density > 0, density, np.inf)[:, None], 1.0)
    totals = np.array([density.sum(), density @ speed[:, 0] ** 2])
    world.sum_in_place(totals)
    if totals[1] <= SLOWEST**2 * totals[0] or totals[0] <= 0:
        return np.zeros(3)

    sums = np.zeros(2)
    for f, v, weight in _pieces(species):
        along = direction @ v
        across_squared = (np.sum(v**2, axis=0) - along**2) / (dims - 1)
        inertia = 2 * along**2 - speed * along * (1 - 3 * across_squared) / 2
        sums += f.sum(axis=0) @ weight, (f * inertia).sum(axis=0) @ weight
    world.sum_in_place(sums)
    drift_squared = totals[1] / totals[0]
    return np.array([sums[0] / totals[0], drift_squared, sums[1] / sums[0] / 1.5 - drift_squared])


def _pieces(species: Distribution) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """A few columns of f, with their v/c and 1/γ²."""
    width = max(1, _PIECE // max(len(species.rows), 4))
    for start in range(0, species.grid.size, width):
        columns = slice(start, start + width)
        p = species.grid.momenta(columns) * species.inverse_c2**0.5
        weight = 1 / (1 + np.sum(p**2, axis=0))
        yield species.f.read(slice(None), columns), p * np.sqrt(weight), weight


def stretch(half_angle: np.ndarray, speed_squared: np.ndarray) -> np.ndarray:
    """τ/a, by Newton's method. As in the kernels, a is clipped at 1 to keep the kick stable."""
    a = np.clip(half_angle, 1e-100, 1.0)
    tau = a * (1 + a * a * (1 / 3 - speed_squared / 2))
    for _ in range(2):
        root, angle = np.sqrt(1 + speed_squared * tau * tau), np.arctan(tau)
        tau -= (angle * root - a) / (root / (1 + tau * tau) + angle * speed_squared * tau / root)
    return tau / a


def balanced_shifts(impulses: Impulses, species: Distribution, drift: np.ndarray) -> np.ndarray | None:
    """Either electric impulse of a symmetric kick, scaled across B; or None if B is too weak to matter."""
    electric, magnetic = impulses.early, impulses.magnetic
    strength = np.einsum("ra,ra->r", magnetic, magnetic)
    to_angle = drift[INVERSE_GAMMA_SQUARED] * (species.description.charge / species.description.mass / 2) ** 2
    if not (felt := strength * to_angle > _NEGLIGIBLE).any():
        return None
    inverse = felt / np.where(felt, strength, 1.0)
    across = electric - magnetic * (np.einsum("ra,ra->r", electric, magnetic) * inverse)[:, None]
    exb_squared = 4 * species.inverse_c2 * np.einsum("ra,ra->r", across, across) * inverse
    speed_squared = np.maximum(np.minimum(exb_squared, drift[DRIFT_SQUARED]) + drift[HEAT], 0.0)
    return electric + across * ((stretch(np.sqrt(strength * to_angle), speed_squared) - 1) * felt)[:, None]
