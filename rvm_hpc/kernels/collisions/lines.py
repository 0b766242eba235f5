"""A row of f as lines along its last axis of momentum, read and written in place, a vector at a time.

There are always three axes, a, b and c. Those that a species lacks come first, and have the one node p = 0.
The vectors of a row are numbered line after line. A line's last vector may be part full, and any vector may
lie across two tiles.
"""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.collisions.vectors import load_lanes, store_lanes
from rvm_hpc.kernels.runtime.compile import inline
from rvm_hpc.kernels.simd.lanes import Pointer, Vector
from rvm_hpc.kernels.simd.memory import CACHE_LINE_NUMBERS, aligned_zeros
from rvm_hpc.kernels.simd.numbers import LANES
from rvm_hpc.kernels.simd.operations import advance, load, pointer, prefetch, store

# Of a vector: where it starts in row 0 of f, its nodes that are in that tile, and all its nodes.
_PLACE, _IN_TILE, _IN_LINE = range(3)
_AHEAD = 512 // LANES  # vectors by which a prefetch leads


class Lines(NamedTuple):
    f: np.ndarray  # (tiles, rows, columns of a tile)
    places: np.ndarray  # (vectors, _PLACE or _IN_TILE or _IN_LINE)
    points: np.ndarray  # the number of nodes on each axis
    p: np.ndarray  # (axes, whole vectors): the nodes, filled up with the last of them
    inside: np.ndarray  # (axes, whole vectors): 1 at the nodes, and 0 beyond
    kinetic: np.ndarray  # K of every vector; empty if γ = 1 in several dimensions, where K is a sum over axes
    inverse_c2: float
    dims: int


def describe_lines(tiles: np.ndarray, axes: list[np.ndarray], inverse_c2: float) -> Lines:
    """For the tiles of an f whose grid has these nodes along each of its axes."""
    nodes = [np.zeros(1)] * (3 - len(axes)) + list(axes)
    points = np.array([len(axis) for axis in nodes], np.int64)
    p, inside = (aligned_zeros((3, whole_vectors(points.max()))) for _ in range(2))
    for axis, values in enumerate(nodes):
        p[axis], inside[axis, : len(values)] = np.pad(values, (0, p.shape[1] - len(values)), "edge"), 1

    _, rows, width = tiles.shape
    lines, starts = np.arange(points[0] * points[1])[:, None], np.arange(0, points[2], LANES)
    tile, offset = np.divmod(lines * points[2] + starts, width)
    in_line = np.broadcast_to(np.minimum(points[2] - starts, LANES), tile.shape)
    places = np.stack([tile * rows * width + offset, np.minimum(in_line, width - offset), in_line], axis=-1)

    tabulated = inverse_c2 or len(axes) == 1
    kinetic = aligned_zeros((tile.size * LANES if tabulated else 0,))
    if tabulated:
        square = np.add.outer(np.add.outer(nodes[0] ** 2, nodes[1] ** 2), p[2, : len(starts) * LANES] ** 2)
        kinetic[:] = (square / (1 + np.sqrt(1 + inverse_c2 * square))).ravel()
    return Lines(
        f=tiles,
        places=np.ascontiguousarray(places.reshape(-1, 3), np.int64),
        points=points,
        p=p,
        inside=inside,
        kinetic=kinetic,
        inverse_c2=float(inverse_c2),
        dims=len(axes),
    )


def whole_vectors(count: int) -> int:
    """`count`, rounded up to a multiple of `LANES`."""
    return -(-int(count) // LANES) * LANES


@inline
def vectors_in_line(lines: Lines) -> int:
    return (lines.points[2] + LANES - 1) // LANES


@inline
def _address(lines: Lines, row: int, vector: int) -> Pointer:
    """Of a vector in f. An unsigned index spares Numba's test for a negative one."""
    return advance(pointer(lines.f), row * lines.f.shape[2] + lines.places[np.uint64(vector), _PLACE])


@inline
def _in_next_tile(lines: Lines, start: Pointer) -> Pointer:
    """The address from which the lanes of a vector that are past the end of its tile come right."""
    _, rows, width = lines.f.shape
    return advance(start, (rows - 1) * width)


@inline
def read_f(lines: Lines, row: int, vector: int) -> Vector:
    """One vector of a row, with zeros beyond the end of its line."""
    start, in_tile = _address(lines, row, vector), lines.places[np.uint64(vector), _IN_TILE]
    if in_tile == LANES:
        return load(start, 0)
    values, in_line = load_lanes(start, 0, in_tile, 0.0), lines.places[np.uint64(vector), _IN_LINE]
    if in_tile == in_line:
        return values
    return load_lanes(_in_next_tile(lines, start), in_tile, in_line, values)


@inline
def write_f(lines: Lines, row: int, vector: int, values: Vector) -> None:
    start, in_tile = _address(lines, row, vector), lines.places[np.uint64(vector), _IN_TILE]
    if in_tile == LANES:
        store(start, 0, values)
        return
    store_lanes(start, 0, in_tile, values)
    in_line = lines.places[np.uint64(vector), _IN_LINE]
    if in_tile < in_line:
        store_lanes(_in_next_tile(lines, start), in_tile, in_line, values)


@inline
def prefetch_f(lines: Lines, row: int, vector: int) -> None:
    """Ask for what follows a vector at some distance, since the CPU cannot foresee the next tile."""
    coming = vector + _AHEAD
    if coming >= len(lines.places):
        row, coming = row + 1, min(coming - len(lines.places), vector)
    for lane in range(0, LANES, CACHE_LINE_NUMBERS):
        prefetch(_address(lines, row, coming), lane)


@inline
def last_axis(lines: Lines, values: np.ndarray, k: int) -> Vector:
    """Vector `k` of the last axis, from `lines.p` or an array of its shape."""
    return load(pointer(values), 2 * lines.p.shape[1] + k * LANES)


@inline
def kinetic_at(lines: Lines, vector: int, pa: float, pb: float, pc: Vector) -> Vector:
    """K of a vector, whose momenta along the three axes are given too."""
    if lines.inverse_c2:
        return load(pointer(lines.kinetic), vector * LANES)
    return 0.5 * (pa * pa + pb * pb) + 0.5 * pc * pc
