"""A box of points cut into a block for each rank."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, product
from math import prod

import numpy as np

from rvm_hpc.parallel.layout import even_part

Block = tuple[range, ...]
"""The indices of a block's points along each axis, counted from the corner of the whole box."""


@dataclass(frozen=True)
class Blocks:
    """A box of this `shape`, with axis i cut into `cuts[i]` parts. Each block is a product of parts.

    The parts of an axis differ by at most one point, and may be empty.
    """

    shape: tuple[int, ...]
    cuts: tuple[int, ...]

    def parts(self, axis: int) -> list[range]:
        return [even_part(self.shape[axis], self.cuts[axis], part) for part in range(self.cuts[axis])]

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
        block = [len(part) for part in self.of(0)]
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
