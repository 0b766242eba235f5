"""How a case's initial plasma refracts light. The plasma is taken to be unmagnetised and collisionless."""

from collections.abc import Mapping

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES
from rvm_hpc.numerics.canonical import on_grid
from rvm_hpc.numerics.mesh import Mesh, MomentumGrid

_VALUES_AT_ONCE = 2**16  # of f, since a run has little memory to spare


def is_opaque(density: np.ndarray | float, angle: float) -> np.ndarray:
    """Whether light, at this angle to x in vacuum, turns back before it reaches this n/n_c."""
    return np.asarray(density >= np.cos(angle) ** 2)


def refraction(density: np.ndarray | float, angle: float) -> tuple[np.ndarray, np.ndarray]:
    """The refractive index of plasma with n/n_c = `density`, and the cosine of a ray's angle to x in it.

    `angle` is that of the ray in vacuum. Opaque plasma has no travelling wave to describe, and is given
    the values of vacuum.
    """
    density = np.where(is_opaque(density, angle), 0.0, density)
    index = np.sqrt(1 - density)
    return index, np.sqrt(np.cos(angle) ** 2 - density) / index


def plasma_frequency_squared(case: Case, where: Mapping[str, np.ndarray]) -> np.ndarray:
    """Σ (q²/m) ∫ f ∂v/∂p dp of the initial f, for a push across x, at points given as flat coordinates."""
    points = {axis: values[:, None] for axis, values in within_nodes(case, where).items()}
    total = np.zeros(len(where["x"]))
    width = max(_VALUES_AT_ONCE // max(len(total), 1), 1)
    for species in case.species.values():
        grid, formula = MomentumGrid(species), on_grid(case, species, species.f)
        for first in range(0, grid.size, width):
            p = grid.momenta(slice(first, first + width))
            gamma_squared = 1 + case.physics.inverse_c2 * np.sum(p**2, axis=0)
            beta_squared_across = case.physics.inverse_c2 * np.mean(p[1:] ** 2, axis=0) / gamma_squared
            mobility = (1 - beta_squared_across) / np.sqrt(gamma_squared)
            f = formula(**points, **dict(zip(MOMENTUM_AXES, p, strict=False)))
            total += species.charge**2 / species.mass * grid.cell_volume * np.sum(f * mobility, axis=-1)
    return total


def within_nodes(case: Case, where: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The points, moved to lie between the first and last nodes, beyond which a table may have no data."""
    mesh, moved = Mesh(case), {}
    for axis, (name, nodes) in enumerate(zip(SPACE_AXES, mesh.axes, strict=False)):
        is_periodic = axis > 0 or not mesh.has_walls
        moved[name] = np.clip(
            where[name] % mesh.length[axis] if is_periodic else where[name], *nodes[[0, -1]]
        )
    return moved


def points_across(case: Case, count: int) -> dict[str, np.ndarray]:
    """The flat y and z of an even grid over a plane of constant x, with `count` points along each axis."""
    axes = [(np.arange(count) + 0.5) * length / count for length in case.space.length[1:]]
    return dict(zip(SPACE_AXES[1:], map(np.ravel, np.meshgrid(*axes)), strict=False))


def on_planes(x: np.ndarray, across: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The flat coordinates of the points `across`, repeated on the plane at each `x` in turn."""
    count = len(across["y"]) if across else 1
    return {"x": np.repeat(x, count)} | {axis: np.tile(values, len(x)) for axis, values in across.items()}
