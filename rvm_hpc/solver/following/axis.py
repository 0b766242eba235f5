"""One axis of a momentum grid, and the rules by which it follows f.

A pair of momenta is an array (low, high). New faces always lie on faces of the old cells, so that rounding,
which differs with the number of ranks, cannot change them.
"""

from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np

OUTWARD = np.array([-1.0, 1.0])

OCCUPIED = 1e-5  # of the peak of f. The box holds all that is higher: a Maxwellian to 4.8 thermal widths
_EMPTY = 1e-7  # and may drop all that is lower
_SLACK = 0.15  # of the occupied length, which a face that moves leaves free
_STEPS_AHEAD = 16  # for which it leaves room besides, up to a quarter of that length
_WORTH_DROPPING = 0.15  # of a box
_CELL_RATIO = 1.5  # by which cells are refined or coarsened


class Axis(NamedTuple):
    low: float
    high: float
    points: int

    @classmethod
    def divided(cls, faces: np.ndarray, cell: float) -> "Axis":
        """Between these faces, in the fewest cells that are no wider than `cell`."""
        low, high = faces.tolist()
        return cls(low, high, points=ceil((high - low) / cell - 1e-6))

    @property
    def faces(self) -> np.ndarray:
        return np.array([self.low, self.high])

    @property
    def cell(self) -> float:
        return (self.high - self.low) / self.points

    def between(self, faces: np.ndarray) -> "Axis":
        return self._replace(low=float(faces[0]), high=float(faces[1]))

    def room(self, reach: np.ndarray) -> np.ndarray:
        """From a pair of momenta out to the outermost nodes."""
        return OUTWARD * (self.faces - reach) - self.cell / 2

    def reach(self, profile: np.ndarray, level: float) -> np.ndarray:
        """The outermost momenta at which a `profile` whose peak is 1 has fallen to `level`."""
        depths = []
        for inward in (profile, profile[::-1]):
            node = int(np.argmax(inward > level))
            if node == 0:  # it may go on beyond the face
                depths.append(0.0)
            else:
                outer, inner = np.log(np.maximum(inward[node - 1 : node + 1], level * 1e-3))
                depths.append(node + 0.5 - (inner - np.log(level)) / (inner - outer))
        return self.faces - OUTWARD * self.cell * np.array(depths)


class Extent(NamedTuple):
    """Where f lies along one axis, and how that changes."""

    profile: np.ndarray  # the highest f on each plane of nodes, over its peak
    occupied: np.ndarray  # the pair of momenta between which that is above OCCUPIED
    travel: np.ndarray  # how far outward each of them may move in a step
    has_pushed: np.ndarray  # whether f has made each face move outward before
    is_rough: bool  # whether f has structure as fine as the cells
    has_narrowed: bool  # whether it spans fewer cells than at first
    has_spread: bool  # whether it spans many more, and coarser ones would lose nothing


@dataclass(frozen=True)
class Freedom:
    """What may change along one axis."""

    movable: np.ndarray  # whether each face may move
    points: bool  # whether their number may change
    is_symmetric: bool  # as a reflecting wall needs
    fed: np.ndarray | None  # the pair of momenta between which particles may be added
    axes: int = 1  # of the grid. Their spare room multiplies, so each takes only its share

    def enclosing(self, wanted: np.ndarray) -> np.ndarray:
        """The `wanted` pair, widened by what the box must hold wherever f is."""
        if self.fed is not None:
            wanted = _outermost(wanted, self.fed)
        return _outermost(wanted, -wanted[::-1]) if self.is_symmetric else wanted

    def faces(self, old: Axis, wanted: np.ndarray) -> np.ndarray:
        """The nearest faces of the old cells that enclose the `wanted` pair, as far as they may move."""
        cells = np.ceil(OUTWARD * (self.enclosing(wanted) - old.faces) / old.cell - 1e-6)
        return old.faces + OUTWARD * old.cell * cells * self.movable


def _outermost(pair: np.ndarray, other: np.ndarray) -> np.ndarray:
    return OUTWARD * np.maximum(OUTWARD * pair, OUTWARD * other)


def _needed(axis: Axis, extent: Extent) -> np.ndarray:
    """What the box must hold through the coming kick, with a factor of 2 to spare."""
    return extent.occupied + OUTWARD * (2 * extent.travel + axis.cell / 2)


def _held(axis: Axis, extent: Extent) -> np.ndarray:
    """What a box that is drawn in must go on holding."""
    filled = np.clip(axis.reach(extent.profile, _EMPTY) + OUTWARD * axis.cell / 2, axis.low, axis.high)
    return _outermost(filled, _needed(axis, extent))


def _is_worth_dropping_to(faces: np.ndarray, wider: np.ndarray) -> bool:
    return bool(np.ptp(faces) < (1 - _WORTH_DROPPING) * np.ptp(wider))


def grown(axis: Axis, extent: Extent, freedom: Freedom) -> Axis:
    """The axis with room ahead of f, wherever that is about to reach a face."""
    is_short = (axis.room(extent.occupied) < 2 * extent.travel) & freedom.movable
    if not is_short.any():
        return axis
    length = np.ptp(extent.occupied)
    needed, held = _needed(axis, extent), _held(axis, extent)
    if not freedom.points:
        for behind in (held, needed):
            tight = freedom.faces(axis, np.where(is_short, needed, behind))
            if (spare := axis.points - round(np.ptp(tight) / axis.cell)) >= 0:
                return axis.between(tight + OUTWARD * axis.cell * spare * is_short / is_short.sum())
        return axis.between(freedom.faces(axis, needed + OUTWARD * _SLACK * length * is_short))  # wider cells
    room = _SLACK * length + np.minimum(_STEPS_AHEAD * extent.travel, length / 4)
    ahead = needed + OUTWARD * room / freedom.axes
    # A face that f has pushed before stays, or an f that swings would move the box to and fro.
    faces = freedom.faces(axis, np.where(is_short, ahead, axis.faces))
    moved = freedom.faces(axis, np.where(is_short, ahead, np.where(extent.has_pushed, axis.faces, held)))
    return Axis.divided(moved if _is_worth_dropping_to(moved, faces) else faces, axis.cell)


def after_cooling(axis: Axis, extent: Extent, freedom: Freedom) -> Axis:
    """If f has narrowed, the axis drawn in around it, in finer cells."""
    if not extent.has_narrowed:
        return axis
    faces = freedom.faces(axis, _held(axis, extent))
    if freedom.points:
        return Axis.divided(faces, axis.cell / _CELL_RATIO)
    return axis.between(faces) if _is_worth_dropping_to(faces, axis.faces) else axis


def after_heating(axis: Axis, extent: Extent, freedom: Freedom) -> Axis:
    """If f has spread, the axis in wider cells. Particles that are yet to be added may need the old ones."""
    coarsens = extent.has_spread and freedom.points and freedom.fed is None
    return Axis.divided(axis.faces, axis.cell * _CELL_RATIO) if coarsens else axis


def for_filaments(axis: Axis, extent: Extent, freedom: Freedom) -> Axis:
    """The axis in finer cells, if f has structure at their scale."""
    return Axis.divided(axis.faces, axis.cell / _CELL_RATIO) if extent.is_rough and freedom.points else axis
