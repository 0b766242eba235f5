"""Making a row of f positive without changing its density, momentum or energy.

Each value is clipped to its *ceiling*, or to 0 if it is *faint*. The row is then multiplied by 1 + x·ψ, where
ψ = (1, p, K) is what those invariants are sums of, and x solves (Σ f ψψ) x = what the clip took. If that
factor is negative anywhere, the two steps are repeated.

So that a narrow beam far from p = 0 loses no digits, ψ is taken about the middle node of the grid: p in cells
from there, and K less its tangent there. A *system* is the lower half of the matrix, row after row, and then
the right-hand side, which becomes x. Even so it needs double precision, whatever f is stored in.
"""

from math import prod
from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.kick.limiter_sweeps import SYSTEM, Columns, Row, clip_and_weigh, multiply
from rvm_hpc.kernels.layout import share_of, tile_at
from rvm_hpc.kernels.momentum import FIRST_NODE, POINTS, SPACING
from rvm_hpc.kernels.occupancy import Span
from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.simd.lanes import Pointer
from rvm_hpc.kernels.simd.memory import aligned_zeros, kept_apart
from rvm_hpc.kernels.simd.numbers import LANES, STRIP
from rvm_hpc.kernels.simd.operations import absolute, advance, lane_sum, load, pointer, splat
from rvm_hpc.kernels.symmetric import eliminate, entry, substitute_back

_MOST_ROUNDS = 8
_NEGLIGIBLE = 1e-100  # a smaller f is always faint, or tails would sink to slow, denormal numbers
# In cells. The further a row's width falls below this, the less it gets back but its density.
_NARROWEST = 1 / 30
_ROUNDING = 1e-12  # of an entry on the diagonal: a smaller pivot may be all rounding


class Limiter(NamedTuple):
    shape: tuple[int, ...]  # of a row
    kinetic: np.ndarray  # K less its tangent, for each column
    least_variances: np.ndarray  # of each ψ, beyond what those before it explain
    systems: np.ndarray  # (workers, numbers)
    ceilings: np.ndarray  # (1, workers, columns), laid out like f
    faint: np.ndarray  # one number, which may change after binding


def limiter_numbers(shape: tuple[int, ...]) -> int:
    """What each worker needs, at most."""
    return 2 * (prod(shape) + 2 * STRIP)


def make_limiter(
    f: np.ndarray, box: np.ndarray, dims: int, inverse_c2: float, faint: np.ndarray, workers: int
) -> Limiter:
    shape, spacing = tuple(int(points) for points in box[POINTS, :dims]), box[SPACING, :dims]
    middle = box[FIRST_NODE, :dims] + spacing * (np.array(shape) // 2)
    offsets = np.ix_(*(step * (np.arange(n) - n // 2) for step, n in zip(spacing, shape, strict=True)))
    along = sum(p * offset for p, offset in zip(middle, offsets, strict=True))
    rise = 2 * along + sum(offset**2 for offset in offsets)  # of p²
    middle_gamma = np.sqrt(1 + middle @ middle * inverse_c2)
    gamma = np.sqrt(middle_gamma**2 + rise * inverse_c2)
    strip = STRIP * 8 // f.itemsize  # of the kick, which may have twice the lanes
    columns = -(-prod(shape) // strip) * strip
    kinetic = aligned_zeros((columns,))
    kinetic[: prod(shape)] = np.ravel(rise / (gamma + middle_gamma) - along / middle_gamma)
    least_curvature = spacing.min() ** 2 / gamma.max() ** 3  # the second difference of K
    return Limiter(
        shape=shape,
        kinetic=kinetic,
        least_variances=(_NARROWEST * np.array([0, *[1] * dims, least_curvature / 2])) ** 2,
        systems=kept_apart(workers, SYSTEM),
        ceilings=kept_apart(workers, columns, dtype=f.dtype)[None],
        faint=faint,
    )


@inline
def _solve(system: Pointer, unknowns: int, least_variances: np.ndarray) -> None:
    """In place. A pivot that has to be raised spoils only its own equation."""
    x, density = advance(system, entry(unknowns, 0)), system[0]
    for i in range(unknowns):
        pivot, diagonal = eliminate(system, x, i), system[entry(i, i)]
        system[entry(i, i)] = 1 / max(pivot, least_variances[i] * density, _ROUNDING * diagonal)
    substitute_back(system, x, unknowns)


@part
def limit(
    f: np.ndarray,
    row: int,
    span: Span,
    limiter: Limiter,
    worker: int,
    density: float,
    gain: float,
    has_ceilings: bool,
) -> float:
    """Make a row positive, with its invariants times 1 + `gain`, which makes its Σf the given `density`.

    Returns its Σf², or 0 if the clip leaves nothing. The ceilings, if it has any, are the worker's.
    The row must be empty outside the `span` of columns.
    """
    system, unknowns = pointer(limiter.systems[worker]), len(limiter.shape) + 2
    x = advance(system, entry(unknowns, 0))
    _, rows, width = f.shape
    columns = Columns(pointer(limiter.kinetic), span[0], span[1], width, limiter.shape)
    values = Row(advance(pointer(f), row * width), rows * width)
    ceilings = Row(pointer(limiter.ceilings[0, worker]), width)
    only_density = not abs(gain) < 1  # most of the row has left the box, so its invariants mean nothing
    squares, faint = 0.0, max(limiter.faint[0], _NEGLIGIBLE)
    for done in range(_MOST_ROUNDS):
        clip_and_weigh(columns, values, ceilings if has_ceilings and done == 0 else values, faint, system)
        if system[0] == 0:
            return 0.0
        if only_density:
            for i in range(unknowns):
                x[i] = 0.0
            x[0] = density / system[0] - 1
        else:
            for i in range(unknowns if done == 0 else 0):
                x[i] += gain * (system[entry(i, 0)] + x[i])
            _solve(system, unknowns, limiter.least_variances)
        sums = multiply(columns, values, x)
        squares, is_positive = lane_sum(sums.real), not lane_sum(sums.imag) < 0
        if only_density or (is_positive and abs(x[0]) < 1):  # or else large terms cancelled, and lost digits
            break
        only_density = is_positive or done == _MOST_ROUNDS - 2
    return squares


@WorkerKernel
def remove_negatives(worker: int, workers: int, f: np.ndarray, limiter: Limiter) -> None:
    """Limit each row that is negative in places. One whose very density is negative has to stay so."""
    first_row, end_row = share_of(worker, workers, f.shape[1])
    for row in range(first_row, end_row):
        density = twice_negative = splat(0.0)
        for first in range(0, len(limiter.kinetic), f.shape[2]):
            (tile, count), in_tile = tile_at(f, row, first, len(limiter.kinetic)), splat(0.0)
            for j in range(0, count, LANES):
                values = load(tile, j)
                in_tile, twice_negative = in_tile + values, twice_negative + (absolute(values) - values)
            density += in_tile
        if lane_sum(twice_negative) > 0 and lane_sum(density) > 0:
            limit(f, row, (0, len(limiter.kinetic)), limiter, worker, lane_sum(density), 0.0, False)
