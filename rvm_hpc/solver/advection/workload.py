"""Where in the box the work of a run will lie, foreseen from its case so that every rank finds the same.

A point costs most while particles occupy it. They do so from the start where the initial f is not faint, and
elsewhere once they have had time to fly there.
"""

from contextlib import suppress

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.case.plasma.population import population
from rvm_hpc.case.plasma.sampling import SAMPLES, scattered_nodes
from rvm_hpc.case.rules.combined import acts
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.mesh import Mesh, MomentumGrid

FAINT = 1e-24  # of a species' highest Σf. A row of a million such values is still far below its rounding
_EMPTY_COST = 0.15  # of a value of f that is found empty, over that of one that is stepped
_POINT_COST = 50  # of the moments and the fields at a point, in stepped values of f
_MOST_NODES, _MOST_MOMENTA = 2**13, 2**8  # at which a formula is looked at


def work_along(case: Case, mesh: Mesh, axis: int) -> np.ndarray:
    """The mean cost over the run of a point, at each index along an axis."""
    work = np.full(mesh.shape[axis], float(_POINT_COST))
    for name, species in case.species.items():
        grid = MomentumGrid(species)
        p = np.abs(grid.axes[axis]).max()
        flight = case.time.end * p / np.sqrt(1 + p**2 * case.physics.inverse_c2) / mesh.spacing[axis]
        origins, share_of_px = _origins(case, mesh, name, axis)
        cells = _cells_from(origins, is_periodic=axis > 0 or not mesh.has_walls)
        # A distant point is reached only late in the run, and only by the fastest particles.
        occupied = share_of_px * (1 - np.minimum(cells / max(flight, 1.0), 1)) ** 2
        work += grid.size * (_EMPTY_COST + (1 - _EMPTY_COST) * occupied)
    return work


def _origins(case: Case, mesh: Mesh, name: str, axis: int) -> tuple[np.ndarray, float]:
    """Whether a species starts or enters at each index along an axis, and how much of px it then fills."""
    species, points = case.species[name], mesh.shape[axis]
    is_emitted = any(table.emitted == name for table in case.emission.values())
    fed = [is_emitted or end == "reservoir" for end in case.ends_of(name)]
    origins, share_of_px = np.ones(points, bool), 1.0
    if not (acts(species.source) or (any(fed) and axis > 0)):
        with np.errstate(all="ignore"), suppress(CaseError, ArithmeticError):  # the run reports those
            origins, share_of_px = _initially_occupied(case, mesh, name, axis)
    if any(fed):
        origins[[0, -1]] |= fed
    return origins, share_of_px


def _initially_occupied(case: Case, mesh: Mesh, name: str, axis: int) -> tuple[np.ndarray, float]:
    across = SAMPLES if len(mesh.shape) > 1 else 1
    stride = -(-mesh.shape[axis] * across // _MOST_NODES)
    along = mesh.axes[axis][::stride]
    nodes = {key: np.tile(places[:, 0], len(along)) for key, places in scattered_nodes(case, across).items()}
    nodes[SPACE_AXES[axis]] = np.repeat(along, across)
    found = population(case, name, case.species[name], nodes, _MOST_MOMENTA)
    density, along_px = found.density.reshape(-1, across).max(axis=1), found.profiles[0]
    is_occupied = np.repeat(density > FAINT * density.max(), stride)[: mesh.shape[axis]]
    return is_occupied, float(np.mean(along_px >= FAINT * along_px.max()))


def _cells_from(origins: np.ndarray, is_periodic: bool) -> np.ndarray:
    """From each index to the nearest of the `origins`. With none, nothing is known, and it is 0."""
    points, indices, places = len(origins), np.arange(len(origins)), np.flatnonzero(origins)
    if not len(places):
        return np.zeros(points)
    below, above = (places[-1] - points, places[0] + points) if is_periodic else (-np.inf, np.inf)
    padded = np.concatenate([[below], places, [above]])
    following = np.searchsorted(padded, indices)
    return np.minimum(padded[following] - indices, indices - padded[following - 1])
