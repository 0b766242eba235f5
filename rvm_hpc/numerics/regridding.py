"""From values on one uniform grid to values on another, along one axis. Each way keeps the integral."""

from collections.abc import Callable
from functools import cache
from math import ceil
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from scipy import fft, sparse

Resampling = Callable[[np.ndarray], np.ndarray]  # from (old nodes, n) to (new nodes, n)

_REACH = 5  # of Lagrange interpolation of degree 9, in cells
# 1 − δ²/24 + 3δ⁴/640 − 5δ⁶/7168 takes the means over cells to the values at their centres.
_MEANS_TO_VALUES = np.array([-75, 954, -7621, 121004, -7621, 954, -75]) / 107520


def along(axis: int, resampling: Resampling | None, values: np.ndarray) -> np.ndarray:
    """Resample `values` along one of their axes. A resampling of None leaves them as they are."""
    if resampling is None:
        return values
    lines = np.moveaxis(values, axis, 0)
    result = resampling(lines.reshape(len(lines), lines[0].size))
    return np.moveaxis(result.reshape(len(result), *lines.shape[1:]), 0, axis)


def by_fourier_series(points: int, lines: np.ndarray) -> np.ndarray:
    """Onto so many `points` of a periodic box. Nyquist modes are dropped."""
    held = (min(len(lines), points) + 1) // 2
    return fft.irfft(fft.rfft(lines, axis=0, norm="forward")[:held], points, axis=0, norm="forward")


def by_sines_or_cosines(points: int, parity: int, lines: np.ndarray) -> np.ndarray:
    """Onto so many `points` between walls, by cosines for an even `parity` and by sines for an odd one."""
    forward, back = (fft.dct, fft.idct) if parity > 0 else (fft.dst, fft.idst)
    return back(forward(lines, axis=0, norm="forward"), n=points, axis=0, norm="forward")


class CellMap:
    """A local map of order 8, onto `points` cells of a `width` whose first `edge` is given.

    Lengths are in old cells, from the first old node. The interpolant is integrated over each new cell, which
    conserves it and smooths what coarser cells cannot hold. Differences of fluxes then turn those means into
    values at the nodes: the means themselves would add to the temperature.
    """

    def __init__(self, edge: float, width: float, points: int) -> None:
        misalignment = abs(width - 1) * points + abs(edge + 0.5 - round(edge + 0.5))
        if misalignment < 1e-5:  # the new cells are old ones
            self._weights, first = sparse.identity(points, format="coo"), round(edge + 0.5)
        else:
            margin = len(_MEANS_TO_VALUES) // 2
            edges = edge + width * np.arange(-margin, points + margin + 1)[:, None]
            nodes = np.floor(edges[:-1]).astype(int) + np.arange(-_REACH, _REACH + ceil(width) + 1)
            shares = (_primitive(edges[1:] - nodes) - _primitive(edges[:-1] - nodes)) / width
            cells, first = np.indices(nodes.shape)[0], nodes.min()
            means = sparse.csr_matrix((shares.ravel(), (cells.ravel(), nodes.ravel() - first)))
            to_values = sparse.diags(_MEANS_TO_VALUES, range(2 * margin + 1), (points, len(nodes)))
            self._weights = (to_values @ means).tocoo()
        self.nodes = self._weights.col + first
        """The old node that each weight applies to, which may lie beyond the old grid."""

    def reading(self, nodes: np.ndarray, count: int, wanted: np.ndarray | bool = True) -> Resampling:
        """The resampling of a grid of `count` old nodes, given what lies beyond its ends.

        Each weight reads its entry of `nodes`, in the place of that of `self.nodes`, or nothing if not
        `wanted`.
        """
        weights, kept = self._weights, np.broadcast_to(wanted, nodes.shape)
        entries = weights.data[kept], (weights.row[kept], nodes[kept])
        return sparse.csr_matrix(entries, (weights.shape[0], count)).dot


def _primitive(x: np.ndarray) -> np.ndarray:
    """The integral up to x of the interpolant that is 1 at node 0, and 0 at the other nodes."""
    x = np.clip(x, -_REACH, _REACH)
    cell = np.minimum(np.floor(x), _REACH - 1)
    return np.polynomial.polynomial.polyval(x - cell, _pieces()[:, cell.astype(int) + _REACH], tensor=False)


@cache
def _pieces() -> np.ndarray:
    """The coefficients (power, cell) of that integral, in the distance from each cell's first node."""
    pieces: list[Any] = []
    for cell in range(-_REACH, _REACH):
        basis = Polynomial.fromroots([node for node in range(1 - _REACH, _REACH + 1) if node != -cell])
        pieces.append((basis / basis(-cell)).integ(k=pieces[-1](1) if pieces else 0))
    return np.array([piece.coef for piece in pieces]).T
