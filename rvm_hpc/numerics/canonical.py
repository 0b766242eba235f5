"""The transverse vector potential A of a box with one axis, and f as a function of P = p⊥ + (q/m)A."""

from collections.abc import Callable
from math import prod

import numpy as np

from rvm_hpc.case import Case, Species
from rvm_hpc.case.names import MOMENTUM_AXES
from rvm_hpc.case.rules.canonical import COLD_NODES, cold_axes
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.mesh import Mesh, MomentumBox, MomentumGrid, Rows
from rvm_hpc.numerics.vectors import vector_at_points

Function = Callable[..., np.ndarray]

_STRAY_MEAN = 1e-3  # of the largest B
_MOST_COLD_DRIFT = 0.02  # thermal widths
_FEWEST_NODES_A_WIDTH = 0.7  # with which a sum over a Maxwellian is right to 1e-4
_VALUES_AT_ONCE = 2**16


class Series:
    """Transforms vectors across x, which between walls are odd about them. It needs no other rank.

    Values are (y or z, all points), and their modes (y or z, modes) are those of the fields.
    """

    def __init__(self, mesh: Mesh) -> None:
        self._points, self._period, self._has_walls = mesh.size, mesh.period_shape[0], mesh.has_walls
        self._k = 2 * np.pi * np.arange((self._period + 1) // 2) / (self._period * mesh.spacing[0])

    def to_modes(self, values: np.ndarray, parity: int = -1) -> np.ndarray:
        if self._has_walls:
            values = np.concatenate([values, parity * values[:, ::-1]], axis=1)
        return np.fft.rfft(values, norm="forward")[:, : len(self._k)]

    def to_points(self, modes: np.ndarray) -> np.ndarray:
        return np.fft.irfft(modes, self._period, norm="forward")[..., : self._points]

    def potential_of(self, magnetic: np.ndarray) -> np.ndarray:
        """The modes of the A whose curl is this By and Bz, less their means."""
        by, bz = self.to_modes(magnetic, parity=1)
        slopes, ik = np.array([bz, -by]), 1j * self._k
        return np.divide(slopes, ik, out=np.zeros_like(slopes), where=ik != 0)


def as_slice(rows: Rows) -> slice:
    """A block of a box with one axis."""
    return slice(int(rows[0]), int(rows[-1]) + 1) if len(rows) else slice(0, 0)


def initial_potential(case: Case) -> np.ndarray:
    """The modes (y or z, modes) of the A that the case's initial B has."""
    mesh = Mesh(case)
    magnetic = vector_at_points(case.fields, "B", mesh.coordinates())[1:]
    for name, values in zip(("By", "Bz"), magnetic, strict=True):
        if abs(values.mean()) > _STRAY_MEAN * np.abs(magnetic).max():
            raise CaseError(
                f"fields.{name}: its mean is {values.mean():.3g}, and the potential of a uniform B grows "
                'without end along x. Remove the mean, or set scheme.transverse = "kinetic".'
            )
    return Series(mesh).potential_of(magnetic)[: case.momentum_dims - 1]


def on_grid(case: Case, species: Species, formula: Function) -> Function:
    """A formula of the true momentum, such as the species' f, as a function of its grid's momenta at t = 0.

    Along a cold axis it is the mean over the box.
    """
    if not case.scheme.is_canonical:
        return formula
    shifted, axes = _of_canonical_momentum(case, species, formula), cold_axes(case.scheme, species)
    nodes = _finer_grid(species, axes).axes
    cold = [p.ravel() for p in np.meshgrid(*(nodes[axis] for axis in axes))]

    def averaged(**where: np.ndarray) -> np.ndarray:
        shape, count = np.broadcast_shapes(*map(np.shape, where.values())), len(cold[0])
        at_once, total = max(1, _VALUES_AT_ONCE // max(prod(shape), 1)), np.zeros(shape)
        where = {
            name: values if name == "t" else np.asarray(values)[..., None] for name, values in where.items()
        }
        for first in range(0, count, at_once):
            part = {
                MOMENTUM_AXES[axis]: p[first : first + at_once] for axis, p in zip(axes, cold, strict=True)
            }
            total += np.broadcast_to(shifted(**where | part), (*shape, min(at_once, count - first))).sum(
                axis=-1
            )
        return total / count

    return averaged if axes else shifted


def _of_canonical_momentum(case: Case, species: Species, formula: Function) -> Function:
    if not any(name[0] == "B" for name in case.fields):
        return formula
    mesh = Mesh(case)
    shifts = Series(mesh).to_points(initial_potential(case)) * species.charge / species.mass

    def shifted(**where: np.ndarray) -> np.ndarray:
        for axis, shift in zip(MOMENTUM_AXES[1:], shifts, strict=False):
            where[axis] = where[axis] - np.interp(where["x"], mesh.axes[0], shift)
        return formula(**where)

    return shifted


def _finer_grid(species: Species, cold: list[int]) -> MomentumGrid:
    points = tuple(COLD_NODES if axis in cold else count for axis, count in enumerate(species.points))
    return MomentumGrid(MomentumBox(species.p_min, species.p_max, points))


def require_cold_at_its_node(case: Case, name: str, x: float) -> None:
    """One node can stand for an axis only if the species' P is centred on it, as is tested at this x."""
    species, key = case.species[name], f"species.{name}"
    grid = _finer_grid(species, axes := cold_axes(case.scheme, species))
    momenta = dict(zip(MOMENTUM_AXES, np.ix_(*grid.axes), strict=False))
    f = np.abs(_of_canonical_momentum(case, species, species.f)(x=np.array(x), **momenta))
    for axis in axes:
        label, nodes, middle = MOMENTUM_AXES[axis], grid.axes[axis], grid.axes[axis].mean()
        weights = np.moveaxis(np.broadcast_to(f, grid.shape), axis, 0).reshape(COLD_NODES, -1).sum(axis=1)
        mean = np.average(nodes, weights=weights)
        width = np.sqrt(np.average((nodes - mean) ** 2, weights=weights))
        if width < _FEWEST_NODES_A_WIDTH * grid.spacing[axis]:
            raise CaseError(
                f"{key}.p_max: f is too narrow along {label} to be integrated from {grid.p_min[axis]:g} to "
                f"{grid.p_max[axis]:g}, as one point there asks for. Let the box reach 5 to 20 thermal "
                "widths to each side."
            )
        if abs(mean - middle) > _MOST_COLD_DRIFT * width:
            raise CaseError(
                f"{key}.points: with one point along {label}, all particles have the canonical momentum of "
                f"the box's middle, {middle:.3g}, but at x = {x:.3g} their mean is {mean:.3g}. Centre "
                f"{key}.p_min and p_max on it or, if it varies, give more points."
            )
