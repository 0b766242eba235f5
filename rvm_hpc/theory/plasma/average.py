"""The mean of a formula over the box of space."""

import numpy as np

from rvm_hpc.case import Case, Formula, Species
from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES

# Along each axis, by the number of axes that a formula varies along. They are primes, so that no likely mode
# aliases to the mean.
_MOST_POINTS = (1, 1021, 61, 17)
_TEST_MOMENTA = 1024


def space_points(case: Case, formula: Formula) -> dict[str, np.ndarray]:
    """The flattened grid of space, or a coarser one, along the axes that `formula` depends on."""
    box = zip(SPACE_AXES, case.space.length, case.space.points, strict=False)
    varying = {name: (length, n) for name, length, n in box if name in formula.variables}
    most = _MOST_POINTS[len(varying)]
    axes = [np.linspace(0, length, min(n, most), endpoint=False) for length, n in varying.values()]
    return {name: grid.ravel() for name, grid in zip(varying, np.meshgrid(*axes), strict=True)}


def space_rule(case: Case, species: Species) -> list[tuple[dict[str, np.ndarray], float]]:
    """A few points of space, each with a weight, whose weighted sum is the mean of f at any momentum.

    As a matrix with a row for each point of space, f has a low rank: 2 for an equilibrium and one ripple. So
    a few rows span the rest. They are picked by their values at random momenta, and fitted to the mean row.
    """
    points = space_points(case, species.f)
    if not points:
        return [({}, 1.0)]
    momenta = np.random.default_rng(0).uniform(
        species.p_min, species.p_max, (_TEST_MOMENTA, case.momentum_dims)
    )
    places = {name: values[:, None] for name, values in points.items()}
    rows = species.f(**places, **dict(zip(MOMENTUM_AXES, momenta.T, strict=False)))
    rows = np.broadcast_to(rows, (len(next(iter(points.values()))), _TEST_MOMENTA))
    if not rows.any():
        return [({}, 1.0)]
    rows = rows / (abs(rows).max(axis=0) + 1e-6 * abs(rows).max())  # so that a faint beam counts
    chosen = _spanning_rows(rows)
    weights = np.linalg.lstsq(rows[chosen].T, rows.mean(axis=0), rcond=None)[0]
    return [
        ({name: values[row] for name, values in points.items()}, weight)
        for row, weight in zip(chosen, weights, strict=True)
    ]


def _spanning_rows(rows: np.ndarray) -> list[int]:
    """The indices of rows that span the mean row, by Gram–Schmidt on whichever row has most left."""
    remainder = rows.copy()
    allowed = 1e-11 * np.linalg.norm(abs(rows).mean(axis=0))
    chosen: list[int] = []
    while not chosen or np.linalg.norm(remainder.mean(axis=0)) > allowed:
        norms = np.linalg.norm(remainder, axis=1)
        chosen.append(int(norms.argmax()))
        direction = remainder[chosen[-1]] / norms.max()
        remainder -= np.outer(remainder @ direction, direction)
    return chosen
