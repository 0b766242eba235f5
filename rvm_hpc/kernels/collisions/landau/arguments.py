"""What Landau's operator is given, and the room that it works in."""

from math import prod
from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.collisions.equilibrium import SHAPE
from rvm_hpc.kernels.collisions.lines import Lines, whole_vectors
from rvm_hpc.kernels.runtime.compile import inline
from rvm_hpc.kernels.simd.lanes import Pointer
from rvm_hpc.kernels.simd.memory import aligned_zeros, kept_apart
from rvm_hpc.kernels.simd.numbers import LANES
from rvm_hpc.kernels.simd.operations import advance, pointer

# A worker's rows. The first are at corners: D as aa, bb, cc, ab, ac and bc, then a, and then the diffusion of
# the modes that no gradient sees.
DIFFUSION, DRAG, CHECKERBOARD = 0, 6, 9
# The others are at nodes. Once the first ∂f/∂t is known, the step takes over those of f and its reference.
OLD_F, REFERENCE, FIRST_RATE, ROWS = 10, 11, 12, 13
# A worker's planes: four of fluxes for its nodes, four that it hands on, and three of the reference's flux.
# Then come the highest rate of decay at each corner, and the cycles that it needs.
HANDED_ON, EXACT_FLUX, STIFFNESS, PACE, _PLANES = 4, 8, 11, 12, 13
CORES = 4  # arrays of modes that `potentials` needs

# A worker's notes on the row at hand. Its reference is HEIGHT · exp(OFFSET + SLOPES · (p, K)).
OFFSET, SLOPES, HEIGHT = 0, 1, 5
DRIFT, THETA = 6, 9  # the reference's u and T/m
CENTRE = 10  # ⟨p⟩
SHARE = 13  # of the reference, that is split from f where this species is the partner
FLOOR = 14  # the lowest value of f, or 0 if none is negative
GAINED, WANTED, MISSING, _NOTES = 16, 24, 32, 40  # invariants: a cycle's gain, its target, and what it missed

AT_NODES, AT_CORNERS = range(2)
Numbers = tuple[float, float, float]  # one for each axis
WITHIN, BACKGROUND, BETWEEN = range(3)  # a species collides with itself, with a background, or with another


class Corners(NamedTuple):
    """Of one species' grid. An axis that it lacks has one corner, at p = 0."""

    p: np.ndarray  # as `Lines.p`
    inside: np.ndarray  # 1 at the corners that lie between nodes. Each axis ends in a 0, or has one node
    spacing: np.ndarray  # of each axis, or 0
    strides: np.ndarray  # from a node to the next on each axis, or 0
    plane: int  # the numbers in a plane of one pa
    size: int  # and in a row


class Room(NamedTuple):
    """Each worker's room for one species. All of that species' collisions share it."""

    scratch: np.ndarray  # that of `equilibrium`, whose shape lies in the rows that follow it
    row_stride: int
    planes: np.ndarray  # (workers, _PLANES, zeros and then a plane)
    notes: np.ndarray  # (workers, _NOTES)
    # For γ = 1 the reference is a product over the axes: (workers, AT_NODES or AT_CORNERS, axes, a line).
    factors: np.ndarray


class Matrices(NamedTuple):
    """One for each axis. Those of a and b are (…, to, from), and that of c is (…, from, to)."""

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray


class Potentials(NamedTuple):
    """How a partner's deviation becomes potentials at a species' corners, as in `numerics.landau`."""

    project: Matrices
    couple: Matrices  # for each Gaussian
    expand: Matrices  # for each derivative
    cores: np.ndarray  # (workers, CORES, modes)


class Side(NamedTuple):
    """One of the two species."""

    lines: Lines
    corners: Corners
    room: Room
    potentials: Potentials
    factors: np.ndarray  # (workers, Gaussians, axes and then weights, a line): of the partner's reference
    moments: np.ndarray  # (rows, LOCAL_MOMENTS): they must be up to date, and are left so if asked
    mass: float
    cell_volume: float  # of momentum


class LandauWork(NamedTuple):
    kind: int  # WITHIN, BACKGROUND or BETWEEN. In the first two, both sides are the same
    rates: np.ndarray  # the first species' thermal ν at each row
    exponents: np.ndarray  # this and the next three are the `Gaussians` of `numerics.landau`
    tensor: np.ndarray
    drag: np.ndarray
    diffusion: np.ndarray
    updates_moments: bool


def describe_corners(lines: Lines) -> Corners:
    has_cells = lines.points > 1
    spacing = lines.p[:, 1] - lines.p[:, 0]
    p, inside = aligned_zeros(lines.p.shape), aligned_zeros(lines.p.shape)
    p[:] = lines.p + spacing[:, None] / 2
    inside[:] = np.arange(p.shape[1]) < (lines.points - has_cells)[:, None]
    line = whole_vectors(lines.points[2])
    plane = int(lines.points[1]) * line
    strides = has_cells * np.array([plane, line, 1])
    return Corners(p, inside, spacing, strides, plane, size=int(lines.points[0]) * plane)


def make_room(corners: Corners, workers: int) -> Room:
    """Rows end in zeros, and planes begin with them, for the neighbours of the outermost nodes."""
    row_stride = corners.size + whole_vectors(corners.strides.sum())
    return Room(
        scratch=kept_apart(workers, SHAPE + ROWS * row_stride),
        row_stride=row_stride,
        planes=kept_apart(workers, _PLANES, int(corners.strides[1]) + LANES + corners.plane),
        notes=kept_apart(workers, _NOTES),
        factors=aligned_zeros((workers, 2, *corners.p.shape)),
    )


def make_potentials(project: Matrices, couple: Matrices, expand: Matrices, workers: int) -> Potentials:
    """From matrices that are all (…, to, from)."""
    laid_out = [
        Matrices(np.ascontiguousarray(a), np.ascontiguousarray(b), _transposed_in_whole_vectors(c))
        for a, b, c in (project, couple, expand)
    ]
    a, b, c = laid_out[0]
    return Potentials._make([*laid_out, aligned_zeros((workers, CORES, prod((len(a), len(b), c.shape[1]))))])


def _transposed_in_whole_vectors(matrices: np.ndarray) -> np.ndarray:
    *leading, rows, columns = matrices.shape
    transposed = aligned_zeros((*leading, columns, whole_vectors(rows)))
    transposed[..., :rows] = matrices.swapaxes(-1, -2)
    return transposed


@inline
def row_of(room: Room, worker: int, which: int) -> Pointer:
    return advance(pointer(room.scratch[worker]), SHAPE + which * room.row_stride)


@inline
def present_axes(corners: Corners) -> Numbers:
    """1 for each axis that has cells, and 0 for the others."""
    a, b, c = corners.strides[0], corners.strides[1], corners.strides[2]
    return 1.0 if a else 0.0, 1.0 if b else 0.0, 1.0 if c else 0.0
