"""A box of points cut into a block for each rank."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import count, pairwise, product
from math import prod

import numpy as np

from rvm_hpc.parallel.balance import balanced_edges
from rvm_hpc.parallel.layout import even_part

Block = tuple[range, ...]
"""The indices of a block's points along each axis, counted from the corner of the whole box."""

MOST_GROWTH = 1.5  # of a block that is cut by work, over an even one
_LEAST_GAIN = 1.1  # for which an axis is cut unevenly


@dataclass(frozen=True)
class Blocks:
    """A box of this `shape`, with axis i cut into `cuts[i]` parts. Each block is a product of parts.

    Unless an axis has `edges`, its parts differ by at most one point, and may be empty.
    """

    shape: tuple[int, ...]
    cuts: tuple[int, ...]
    edges: tuple[
        tuple[int, ...], ...
    ] = ()  # for each axis: where its parts start and the last ends, or nothing

    def parts(self, axis: int) -> list[range]:
        if self.edges and self.edges[axis]:
            return [range(*ends) for ends in pairwise(self.edges[axis])]
        return [even_part(self.shape[axis], self.cuts[axis], part) for part in range(self.cuts[axis])]

    @cached_property
    def largest(self) -> tuple[int, ...]:
        """The shape of the largest block."""
        return tuple(max(map(len, self.parts(axis))) for axis in range(len(self.shape)))

    @cached_property
    def ranks(self) -> np.ndarray:
        """The rank that owns each block, as an array of shape `cuts`.

        The blocks are numbered in Z (Morton) order, so that the consecutive ranks of a node lie close
        together. A group of numbered blocks grows from one block to the whole box. Each round repeats the
        group a prime number of times along its shortest axis that can still grow, the last if several tie.
        """
        ranks = np.zeros(self.cuts, int)
        places = np.indices(self.cuts, sparse=True)
        group = [1] * len(self.cuts)  # its length along each axis, in blocks
        while can_grow := [axis for axis, cuts in enumerate(self.cuts) if group[axis] < cuts]:
            axis = min(reversed(can_grow), key=lambda axis: group[axis])
            repeats = _smallest_prime_factor(self.cuts[axis] // group[axis])
            which_repeat = places[axis] // group[axis] % repeats
            ranks += prod(group) * which_repeat
            group[axis] *= repeats
        return ranks

    def of(self, rank: int) -> Block:
        """The block that a rank owns."""
        (place,) = np.argwhere(self.ranks == rank)
        return tuple(self.parts(axis)[part] for axis, part in enumerate(place))

    def rows_of(self, rank: int) -> np.ndarray:
        """The numbers, in the whole box, of a rank's points."""
        return flat_indices(self.of(rank), self.shape)

    def ranks_with(self, indices: Sequence[Sequence[np.ndarray]]) -> Iterator[tuple[int, list[np.ndarray]]]:
        """The ranks whose parts have some `indices[axis][part]` on every axis, each with those indices."""
        parts_with_some = [[part for part, its in enumerate(by_part) if len(its)] for by_part in indices]
        for parts in product(*parts_with_some):
            yield int(self.ranks[parts]), [indices[axis][part] for axis, part in enumerate(parts)]

    def owners_of(self, indices: Sequence[np.ndarray | range]) -> Iterator[tuple[int, list[np.ndarray]]]:
        """The ranks that own any point in the product of `indices[axis]`, each with its share of them."""
        return self.ranks_with(
            [[within(along, part) for part in self.parts(axis)] for axis, along in enumerate(indices)]
        )

    def halo_points(self, widths: Sequence[int]) -> int:
        """How many points of other ranks the largest block reads. An axis' width counts both sides."""
        block = self.largest
        with_halo = [min(own + width, box) for own, width, box in zip(block, widths, self.shape, strict=True)]
        return prod(with_halo) - prod(block)


def within(indices: np.ndarray | range, part: range) -> np.ndarray:
    """Those of the indices that lie in `part`."""
    indices = np.asarray(indices, int)
    return indices[(part.start <= indices) & (indices < part.stop)]


def flat_indices(indices: Sequence[np.ndarray | range], shape: Sequence[int]) -> np.ndarray:
    """The numbers, in C order, of the points in the product of `indices[axis]`, in an array of this shape."""
    flat = np.zeros(1, int)
    for along, points in zip(indices, shape, strict=True):
        flat = (flat[:, None] * points + np.asarray(along, int)).ravel()
    return flat


def rows_in(block: Block, indices: Sequence[np.ndarray]) -> np.ndarray:
    """The block's own rows for the points in the product of `indices[axis]`, which count in the whole box."""
    from_own_corner = [along - part.start for along, part in zip(indices, block, strict=True)]
    return flat_indices(from_own_corner, [len(part) for part in block])


def with_small_halos(shape: tuple[int, ...], ranks: int, widths: Sequence[int]) -> Blocks:
    """The cuts that give the fullest rank the fewest points to step and to receive."""
    choices = (Blocks(shape, cuts) for cuts in _factorings(ranks, len(shape)))
    return min(choices, key=lambda blocks: _points_in_largest(blocks) + blocks.halo_points(widths))


def by_work(work: Sequence[np.ndarray], ranks: int, widths: Sequence[int]) -> Blocks:
    """As `with_small_halos`, given the `work` of a point at each index along each axis.

    A block's work is taken to be the product of its shares along the axes.
    """
    shape = tuple(map(len, work))
    uneven = [axis for axis, along in enumerate(work) if along.max() > _LEAST_GAIN * along.mean()]
    if not uneven:
        return with_small_halos(shape, ranks, widths)

    @cache
    def cut(axis: int, parts: int, growth: float) -> tuple[tuple[int, ...], float]:
        """The edges, and the work of the fullest part in mean points."""
        along, points = work[axis] / work[axis].mean(), shape[axis]
        even = [even_part(points, parts, part).start for part in range(parts)]
        most = np.diff(np.append(0, np.cumsum(along))[[*even, points]]).max()
        if axis in uneven and 1 < parts < points:
            # A part that is thinner than its halos would spend its time on them.
            shortest, longest = min(max(widths[axis], 1), points // parts), int(growth * points / parts)
            edges = balanced_edges(along, parts, shortest, max(longest, -(-points // parts)))
            if (balanced := np.add.reduceat(along, edges[:-1]).max()) * _LEAST_GAIN < most:
                return edges, balanced
        return (), most

    def with_cost(cuts: tuple[int, ...]) -> tuple[Blocks, float]:
        growth = MOST_GROWTH ** (1 / max(1, sum(cuts[axis] > 1 for axis in uneven)))
        edges, loads = zip(*(cut(axis, parts, growth) for axis, parts in enumerate(cuts)), strict=True)
        blocks = Blocks(shape, cuts, edges if any(edges) else ())
        return blocks, prod(loads) + blocks.halo_points(widths)

    return min(map(with_cost, _factorings(ranks, len(shape))), key=lambda choice: choice[1])[0]


def pencils(shape: tuple[int, ...], ranks: int, axis: int) -> Blocks:
    """The most even cuts that leave one axis whole."""
    choices = (Blocks(shape, cuts) for cuts in _factorings(ranks, len(shape)) if cuts[axis] == 1)
    return min(choices, key=_points_in_largest)


def _points_in_largest(blocks: Blocks) -> int:
    return prod(
        len(even_part(points, cuts, 0)) for points, cuts in zip(blocks.shape, blocks.cuts, strict=True)
    )


def _smallest_prime_factor(number: int) -> int:
    return next(factor for factor in count(2) if number % factor == 0)


def _factorings(number: int, factors: int) -> Iterator[tuple[int, ...]]:
    """Every way to write `number` as a product of so many factors.

    Those with the largest first factors come first, and so win a tie: blocks that are cut along the first
    axes are the least scattered in a file.
    """
    if factors == 1:
        yield (number,)
        return
    for first in range(number, 0, -1):
        if number % first == 0:
            yield from ((first, *rest) for rest in _factorings(number // first, factors - 1))
