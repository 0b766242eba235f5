"""A pass's feet as a polynomial in the indices of the nodes, where that is cheaper than solving for each.

While γ varies little over the box, the feet are nearly linear, and their Chebyshev series falls off fast. So
for each row and pass they are solved for only at `terms` Chebyshev points along each axis. The series through
those is used without its last two degrees, an odd one and an even one. The sum of their |coefficients| bounds
what leaving them out changes, and far exceeds all higher degrees. Unless it is within the tolerance of the
feet, every foot of that pass is solved for instead.

Coefficients are laid out by their degree across (slabs, lines, places within a line). With two dimensions of
momentum, all lines count as one slab.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from rvm_hpc.kernels.runtime.compile import inline, shared

from ..momentum import FIRST_NODE, POINTS, SPACING
from ..simd.lanes import Pointer
from ..simd.memory import aligned_zeros, kept_apart
from ..simd.numbers import EPSILON, LANES
from ..simd.operations import absolute, advance, if_less, lane_numbers, lane_sum, load, pointer, splat, store
from .cascade import FIRST, LAST, MIDDLE, TOLERANCE, Cascade
from .pass_feet import Group, find_exact_feet
from .products import INNER_LENGTHS, Matrix, multiply
from .slabs import Slabs, index_tables, indices_in, round_up
from .stored_feet import Feet, load_feet
from .turning import WIDE

_LEFT_OUT = 2  # degrees
_FINER = 1e-3  # Newton's tolerance at the Chebyshev points, over its usual one
_ROUNDING = 32 * EPSILON  # of the samples, as it adds up in the degrees left out, over the largest foot
_FEWEST_NODES_A_SAMPLE = 16  # or else solving for every foot is as cheap


class Series(NamedTuple):
    """The tables for one momentum grid, and each worker's scratch."""

    terms: int  # along each axis. 0 where a series would not pay
    sampled_slabs: np.ndarray  # the Chebyshev points, as fractional indices
    sampled: np.ndarray  # the `index_tables` of those within one slab
    to_terms: np.ndarray  # the matrix from samples to coefficients, and its transpose
    at_slabs: np.ndarray  # (slabs, terms): the Chebyshev polynomials at each slab
    at_lines: np.ndarray  # (lines, terms)
    at_places: np.ndarray  # (terms, places)
    fitting: np.ndarray  # (workers, 5, numbers)
    # The series, with its sum over the degrees of the places taken. The second has that of the slabs too.
    of_row: np.ndarray  # (workers, passes, degree across slabs, degree across lines × places)
    of_slab: np.ndarray  # (workers, passes, degree across lines × places)


def terms_for(box: np.ndarray, dims: int, inverse_c2: float) -> int:
    """How many terms to try along each axis, or 0. It decides only the speed, since every series is checked.

    Coefficients fall by a factor ρ with each degree, if the nearest singularity lies on the Bernstein ellipse
    of size ρ around the box. Here that is where γ = 0, at p = ±ic.
    """
    points, spacing = box[POINTS, :dims], box[SPACING, :dims]
    if not inverse_c2 or points.min() <= INNER_LENGTHS[0]:
        return 0
    half = (points - 1) * spacing / 2
    centre = box[FIRST_NODE, :dims] + half
    fall = np.arccosh((1j / math.sqrt(inverse_c2) - centre) / half).real.min()  # ln ρ
    cells = np.linalg.norm(np.abs(centre) + half) / spacing.min()  # that a radian moves a foot, at most
    for terms in INNER_LENGTHS[1:]:
        if fall * (terms - _LEFT_OUT - 1) > math.log(cells / TOLERANCE):  # the factor p adds a degree
            return terms if terms**dims * _FEWEST_NODES_A_SAMPLE <= points.prod() else 0
    return 0


def plan_series(shape: tuple[int, ...], slabs: Slabs, terms: int, workers: int) -> Series:
    def polynomials(x: np.ndarray) -> np.ndarray:
        return chebvander(x, terms)[:, :terms]

    points = np.cos(np.pi * (np.arange(terms) + 0.5) / terms)
    on_slabs, on_lines, on_places = ((points + 1) / 2 * (n - 1) for n in (shape[0], *shape[-2:]))
    sampled_slabs, samples = on_slabs if len(shape) == 3 else np.zeros(1), round_up(terms * terms, 2 * WIDE)
    to_terms = aligned_zeros((2, terms, round_up(terms, LANES)))
    to_terms[1, :, :terms] = polynomials(points) * np.where(np.arange(terms), 2, 1) / terms
    to_terms[0, :, :terms] = to_terms[1, :, :terms].T
    at_slabs, at_lines = (aligned_zeros((n, terms)) for n in (shape[0], shape[-2]))
    at_places = aligned_zeros((terms, slabs.pitch))
    for table, n in ((at_slabs, shape[0]), (at_lines, shape[-2]), (at_places.T, shape[-1])):
        table[:] = polynomials(np.arange(len(table)) * 2 / max(n - 1, 1) - 1)
    kept = max(terms - _LEFT_OUT, 0)
    return Series(
        terms=terms,
        sampled_slabs=sampled_slabs,
        sampled=index_tables(
            *(np.resize(x, samples) for x in np.meshgrid(on_lines, on_places, indexing="ij"))
        ),
        to_terms=to_terms,
        at_slabs=at_slabs,
        at_lines=at_lines,
        at_places=at_places,
        fitting=kept_apart(workers, 5, max(samples, len(sampled_slabs) * to_terms[0].size)),
        of_row=kept_apart(workers, 3, min(kept, len(sampled_slabs)), kept * slabs.pitch),
        of_slab=kept_apart(workers, 3, kept * slabs.pitch),
    )


@inline
def _matrix(array: np.ndarray) -> Matrix:
    return Matrix(pointer(array), array.shape[1])


@inline
def _has_converged(coefficients: Pointer, slabs: int, terms: int, pitch: int, angle: float) -> bool:
    kept, left_out, total = terms - _LEFT_OUT, splat(0.0), splat(0.0)
    for slab in range(slabs):
        for line in range(terms):
            kept_places = float(kept if max(slab, line) < kept else 0)
            for j in range(0, pitch, LANES):
                size = absolute(load(coefficients, (slab * terms + line) * pitch + j))
                size = if_less(lane_numbers() + j, float(terms), size, 0.0)
                left_out, total = left_out + if_less(lane_numbers() + j, kept_places, 0.0, size), total + size
    return lane_sum(left_out) <= TOLERANCE * angle + _ROUNDING * lane_sum(total)


@shared
def _fit(series: Series, worker: int, cascade: Cascade, axis: int, shape: tuple[int, ...]) -> bool:
    """Find the series of the pass along `axis`, and return whether it holds."""
    terms, slabs, room = series.terms, len(series.sampled_slabs), series.fitting[worker]
    to_terms, transposed = _matrix(series.to_terms[0]), _matrix(series.to_terms[1])
    pitch, size, kept = to_terms.pitch, terms * to_terms.pitch, terms - _LEFT_OUT
    feet, cells = Feet(pointer(room[0]), pointer(room[1])), pointer(room[2])
    of_slabs, coefficients = pointer(room[3]), pointer(room[4])

    for slab in range(slabs):
        group = Group(series.sampled_slabs[slab], 0, terms * terms, indices_in(series.sampled), feet, cells)
        find_exact_feet(cascade, axis, group, shape, _FINER)
        for j in range(0, terms * terms, LANES):
            store(cells, j, load_feet(feet, j))
        of_lines = Matrix(coefficients, pitch)  # which is free until all slabs are done
        multiply(of_lines, Matrix(cells, terms), transposed, terms, terms, terms)
        multiply(Matrix(advance(of_slabs, slab * size), pitch), to_terms, of_lines, terms, terms, terms)
    if len(shape) == 3:
        multiply(Matrix(coefficients, size), to_terms, Matrix(of_slabs, size), terms, terms, size)
    else:
        coefficients = of_slabs
    if not _has_converged(coefficients, slabs, terms, pitch, cascade.angle):
        return False

    of_row, at_places = series.of_row[worker, axis], _matrix(series.at_places)
    for slab in range(len(of_row)):
        product, left = (
            Matrix(pointer(of_row[slab]), at_places.pitch),
            Matrix(advance(coefficients, slab * size), pitch),
        )
        multiply(product, left, at_places, kept, kept, at_places.pitch)
    return True


@inline
def fit_series(
    series: Series, worker: int, cascade: Cascade, shape: tuple[int, ...]
) -> tuple[bool, bool, bool]:
    """Find a row's series. Returns whether they hold, for the FIRST, the MIDDLE and the LAST axis."""
    if not (series.terms and cascade.inverse_c):
        return False, False, False
    middle = len(shape) == 3 and _fit(series, worker, cascade, MIDDLE, shape)
    return _fit(series, worker, cascade, FIRST, shape), middle, _fit(series, worker, cascade, LAST, shape)


@inline
def sum_series(series: Series, worker: int, axis: int, group: Group, shape: tuple[int, ...]) -> None:
    """Fill `group.feet`. The groups of a slab must come in order."""
    kept, pitch, of_row = (
        series.terms - _LEFT_OUT,
        series.at_places.shape[1],
        _matrix(series.of_row[worker, axis]),
    )
    of_slab, first_line = Matrix(of_row.start, pitch), int(group.first_index)
    if len(shape) == 3:
        of_slab, first_line = Matrix(pointer(series.of_slab[worker, axis]), pitch), group.middle_index
        if first_line == 0:
            multiply(
                of_slab, _matrix(series.at_slabs[int(group.first_index) :]), of_row, 1, kept, kept * pitch
            )
    at_lines = _matrix(series.at_lines[first_line:])
    multiply(Matrix(group.feet, pitch), at_lines, of_slab, group.points // pitch, kept, pitch)
