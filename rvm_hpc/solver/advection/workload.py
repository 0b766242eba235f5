"""Where in the box the work of a run will lie, foreseen from its case so that every rank finds the same.

A point costs most while particles occupy it. They do so from the start where the initial f is not faint, and
nearby once they have flown there. Nothing here may depend on `time.end`, or a run that is resumed with a
later one would have other cuts, and so other rounding, than an unbroken run.
"""

from contextlib import suppress
from math import prod

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.formulas.formula import acts
from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.case.plasma.population import population
from rvm_hpc.case.plasma.sampling import SAMPLES, scattered_nodes
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.solver.advection.peaks import FAINT

_EMPTY_COST = 0.15  # of a value of f that is found empty, over that of one that is stepped
_POINT_COST = 50  # of the moments and the fields at a point, in stepped values of f
_SPREAD = 0.25  # of the box: how far a plasma is taken to spread
_MOST_NODES, _MOST_MOMENTA = 2**13, 2**8  # at which a formula is looked at


def work_along(case: Case, mesh: Mesh, axis: int) -> np.ndarray:
    """The mean cost over the run of a point, at each index along an axis."""
    work = np.full(mesh.shape[axis], float(_POINT_COST))
    for name, species in case.species.items():
        occupied: np.ndarray | float = 1.0
        if not _is_fed(case, name):
            with np.errstate(all="ignore"), suppress(CaseError, ArithmeticError):  # the run reports those
                occupied = _occupied_share(case, mesh, name, axis)
        work += prod(species.points) * (_EMPTY_COST + (1 - _EMPTY_COST) * occupied)
    return work


def _is_fed(case: Case, name: str) -> bool:
    """If so, the species may come to fill any of the box."""
    is_emitted = any(table.emitted == name for table in case.emission.values())
    return is_emitted or acts(case.species[name].source) or "reservoir" in case.ends_of(name)


def _occupied_share(case: Case, mesh: Mesh, name: str, axis: int) -> np.ndarray:
    """Of a row of f, at each index along an axis."""
    points, across = mesh.shape[axis], SAMPLES if len(mesh.shape) > 1 else 1
    stride = -(-points * across // _MOST_NODES)
    along = mesh.axes[axis][::stride]
    nodes = {key: np.tile(places[:, 0], len(along)) for key, places in scattered_nodes(case, across).items()}
    nodes[SPACE_AXES[axis]] = np.repeat(along, across)
    found = population(case, name, case.species[name], nodes, _MOST_MOMENTA)
    density, along_px = found.density.reshape(-1, across).max(axis=1), found.profiles[0]
    at_first = np.repeat(density > FAINT * density.max(), stride)[:points]
    cells = _cells_from(at_first, is_periodic=axis > 0 or not mesh.has_walls)
    # A distant point is reached only late in the run, and only by the fastest particles.
    spread = (1 - np.minimum(cells / (_SPREAD * points), 1)) ** 2
    return spread * np.mean(along_px >= FAINT * along_px.max())


def _cells_from(origins: np.ndarray, is_periodic: bool) -> np.ndarray:
    """From each index to the nearest of the `origins`. With none, nothing is known, and it is 0."""
    points, indices, places = len(origins), np.arange(len(origins)), np.flatnonzero(origins)
    if not len(places):
        return np.zeros(points)
    below, above = (places[-1] - points, places[0] + points) if is_periodic else (-np.inf, np.inf)
    padded = np.concatenate([[below], places, [above]])
    following = np.searchsorted(padded, indices)
    return np.minimum(padded[following] - indices, indices - padded[following - 1])
