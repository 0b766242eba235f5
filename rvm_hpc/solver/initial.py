"""The initial f and fields, and the laws that they must obey."""

from collections.abc import Iterator

import numpy as np

from rvm_hpc.case import Case, Formula
from rvm_hpc.case.names import MOMENTUM_AXES
from rvm_hpc.errors import CaseError
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.grids import SpaceGrid
from rvm_hpc.solver.species import SpeciesBlock

_PIECE = 2**15  # points of f evaluated at a time
_CLEARLY_NEGATIVE = 1e-3  # of the largest f
_ROUNDING = 1e-10  # of a field's largest value
_TOLERANCE = 1e-3  # on Gauss's law and on div B


def fill_distribution(case: Case, space: SpaceGrid, species: SpeciesBlock, world: World) -> float:
    """Evaluate this rank's rows of f, and return the mean 1/γ that the quiet kick needs. Collective."""
    inverse_c2, dims = case.physics.inverse_c2, case.momentum_dims
    lowest = highest = 0.0
    sums = np.zeros(2)
    with world.together():
        for rows, columns, values in _pieces(space, species):
            species.f.write(rows, columns, values)
            lowest, highest = min(lowest, values.min()), max(highest, values.max())
            if inverse_c2:
                excess = (species.grid.momenta(columns) ** 2).sum(axis=0) * inverse_c2  # γ² − 1
                weight = (1 - 2 / dims * excess / (1 + excess)) / (1 + excess)
                sums += (values.sum(axis=0) * weight).sum(), values.sum()
    lowest, highest = min(world.allgather(lowest)), max(world.allgather(highest))
    if lowest < -_CLEARLY_NEGATIVE * highest:
        raise CaseError(
            f"{species.description.f.key} is negative: it falls to {lowest:.3g}, where its largest value "
            f"is {highest:.3g}. Check its sign, and keep any perturbation smaller than what it perturbs."
        )
    world.sum_in_place(sums)
    return float(np.sqrt(max(sums[0] / sums[1], 0))) if sums[1] > 0 else 1.0


def _pieces(space: SpaceGrid, species: SpeciesBlock) -> Iterator[tuple[slice, slice, np.ndarray]]:
    """Many rows of a few planes of momentum, since a formula's factors in p then serve them all."""
    grid = species.grid
    plane = grid.size // grid.shape[0]
    row_step = max(1, min(_PIECE // plane, len(species.rows)))
    plane_step = max(1, _PIECE // (plane * row_step))
    for row in range(0, len(species.rows), row_step):
        rows = species.rows[row : row + row_step]
        where = {name: x.reshape(-1, *(1,) * len(grid.shape)) for name, x in space.coordinates(rows).items()}
        for first in range(0, grid.shape[0], plane_step):
            axes = [grid.axes[0][first : first + plane_step], *grid.axes[1:]]
            momenta = dict(zip(MOMENTUM_AXES, np.ix_(*axes), strict=False))
            values = np.broadcast_to(species.description.f(**where, **momenta), (len(rows), *map(len, axes)))
            columns = slice(first * plane, (first + len(axes[0])) * plane)
            yield slice(row, row + len(rows)), columns, values.reshape(len(rows), -1)


def vector_at_points(
    formulas: dict[str, Formula], letter: str, where: dict[str, np.ndarray], **more: float
) -> np.ndarray:
    """The field E or B, as (3, points)."""
    values = np.zeros((3, len(where["x"])))
    for component, axis in zip(values, "xyz", strict=True):
        if letter + axis in formulas:
            component[:] = formulas[letter + axis](**where, **more)
    return values


def background_charge(case: Case, charge: np.ndarray) -> np.ndarray:
    """The modes of the fixed charge, given those of the species' initial charge."""
    background = -charge
    if case.physics.background == "uniform":
        background[1:] = 0
    return background


def initial_fields(case: Case, space: SpaceGrid, net_charge: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The fields as `kernels.fields` holds them, and the guide field, given the modes of all charge."""
    electric, magnetic = _Parts(case, space, "E"), _Parts(case, space, "B")
    fields = np.zeros((len(space.k), 3, 2), complex)
    fields[1:, 0, 0] = -1j * net_charge[1:] / space.wavenumber[1:]
    _check_gauss(electric, fields[:, :, 0])
    _check_divergence(magnetic, space)
    if electric.mean.any() and case.physics.mean_current == "remove":
        raise CaseError(
            f"{electric.keys}: E has a uniform part of size {electric.size(electric.mean):.3g}, but "
            'physics.mean_current = "remove" holds the mean of E at zero. Give it under [external], or set '
            'physics.mean_current = "keep".'
        )
    if np.isinf(case.physics.c):
        for parts, what in ((electric, "a varying transverse E"), (magnetic, "a varying B")):
            if parts.across.any():
                raise CaseError(
                    f"{parts.keys}: {what} (of size {parts.size(parts.across):.3g}) cannot exist at "
                    "physics.c = inf, which leaves only Gauss's law. Put it in [external], or lower c."
                )
    else:  # H = i k̂ × cB
        fields[:, 1, 1] = -1j * case.physics.c * magnetic.across[:, 2]
        fields[:, 2, 1] = 1j * case.physics.c * magnetic.across[:, 1]
    fields[:, :, 0] += electric.mean + electric.across
    return fields, magnetic.mean[0].real


class _Parts:
    """A given field's mean, longitudinal and transverse parts, as (modes, direction), without rounding."""

    def __init__(self, case: Case, space: SpaceGrid, letter: str) -> None:
        self._space = space
        self.keys = ", ".join(formula.key for name, formula in case.fields.items() if name[0] == letter)
        values = vector_at_points(case.fields, letter, space.coordinates(range(space.size)))
        largest = np.abs(values).max()
        modes = space.in_frames(values)
        modes[np.abs(modes) < 1e-15 * largest] = 0  # c would magnify it
        self.mean, self.along, self.across = parts = np.zeros((3, *modes.shape), complex)
        self.mean[0], self.along[1:, 0], self.across[1:, 1:] = modes[0], modes[1:, 0], modes[1:, 1:]
        for part in parts:
            if part.any() and self.size(part) < _ROUNDING * largest:
                part[:] = 0

    def size(self, part: np.ndarray) -> float:
        """The largest value of any component."""
        components = np.einsum("md,mda->am", part, self._space.frames)
        return max(float(np.abs(self._space.to_points(modes)).max()) for modes in components)


def _check_gauss(electric: _Parts, from_gauss: np.ndarray) -> None:
    if not electric.along.any():
        return
    given, needed = electric.size(electric.along), electric.size(from_gauss)
    mismatch = electric.size(electric.along - from_gauss)
    if mismatch > _TOLERANCE * max(given, needed):
        raise CaseError(
            f"{electric.keys}: the longitudinal part of E breaks Gauss's law by {mismatch:.3g}. It reaches "
            f"{given:.3g}, and the field of the initial charge reaches {needed:.3g}. Leave it out, since it "
            "follows from f, or check its sign against the species' charge."
        )


def _check_divergence(magnetic: _Parts, space: SpaceGrid) -> None:
    k = space.wavenumber[:, None]
    divergence = np.linalg.norm(k * magnetic.along)
    scale = np.linalg.norm(k * (magnetic.along + magnetic.across))
    if divergence > _TOLERANCE * scale:
        raise CaseError(
            f"{magnetic.keys}: B breaks div B = 0: its divergence is {divergence / scale:.3g} of |k||B|, "
            f"and at most {_TOLERANCE:g} is projected out. Write B as the curl of a periodic potential."
        )
