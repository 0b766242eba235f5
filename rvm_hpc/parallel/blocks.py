"""A box of points cut into a block for each rank."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, product
from math import prod

import numpy as np

from rvm_hpc.parallel.layout import even_part

Block = tuple[range, ...]  # of the indices along each axis


@dataclass(frozen=True)
class Blocks:
    """`cuts` parts along each axis, which differ by at most one point, and may be empty."""

    shape: tuple[int, ...]
    cuts: tuple[int, ...]

    def parts(self, axis: int) -> list[range]:
        return [even_part(self.shape[axis], self.cuts[axis], part) for part in range(self.cuts[axis])]

    @cached_property
    def ranks(self) -> np.ndarray:
        """The owner of each block, in Z order, so that a node's consecutive ranks lie close together."""
        ranks, spans = np.zeros(self.cuts, int), [1] * len(self.cuts)
        places = np.indices(self.cuts, sparse=True)
        while unfinished := [axis for axis, cuts in enumerate(self.cuts) if spans[axis] < cuts]:
            axis = min(reversed(unfinished), key=spans.__getitem__)
            factor = next(n for n in count(2) if self.cuts[axis] // spans[axis] % n == 0)
            ranks += prod(spans) * (places[axis] // spans[axis] % factor)
            spans[axis] *= factor
        return ranks

    def of(self, rank: int) -> Block:
        (place,) = np.argwhere(self.ranks == rank)
        return tuple(self.parts(axis)[part] for axis, part in enumerate(place))

    def rows_of(self, rank: int) -> np.ndarray:
        """The numbers, in the whole box, of a rank's points."""
        return flat_indices(self.of(rank), self.shape)

    def holders(self, wanted: Sequence[Sequence[np.ndarray]]) -> Iterator[tuple[int, list[np.ndarray]]]:
        """Given indices for each part of each axis, the ranks that have some on all axes, with theirs."""
        having = [[part for part, indices in enumerate(axis) if len(indices)] for axis in wanted]
        for parts in product(*having):
            rank = int(self.ranks[parts])
            yield rank, [axis[part] for axis, part in zip(wanted, parts, strict=True)]

    def owners_of(self, indices: Sequence[np.ndarray | range]) -> Iterator[tuple[int, list[np.ndarray]]]:
        """The ranks that own some of a product of indices, each with its share of them."""
        return self.holders(
            [[within(along, part) for part in self.parts(axis)] for axis, along in enumerate(indices)]
        )

    def halo_points(self, widths: Sequence[int]) -> int:
        """The points of other ranks that the largest block needs. A width counts both sides."""
        block = [len(part) for part in self.of(0)]
        return prod(
            min(n + width, all) for n, width, all in zip(block, widths, self.shape, strict=True)
        ) - prod(block)


def within(indices: np.ndarray | range, part: range) -> np.ndarray:
    indices = np.asarray(indices, int)
    return indices[(part.start <= indices) & (indices < part.stop)]


def flat_indices(indices: Sequence[np.ndarray | range], shape: Sequence[int]) -> np.ndarray:
    """The numbers, in C order, of a product of indices in an array of this shape."""
    flat = np.zeros(1, int)
    for along, points in zip(indices, shape, strict=True):
        flat = (flat[:, None] * points + np.asarray(along, int)).ravel()
    return flat


def rows_in(block: Block, indices: Sequence[np.ndarray]) -> np.ndarray:
    """The same within a block, for indices that count from the corner of the whole box."""
    return flat_indices(
        [i - part.start for i, part in zip(indices, block, strict=True)], list(map(len, block))
    )


def with_small_halos(shape: tuple[int, ...], ranks: int, widths: Sequence[int]) -> Blocks:
    """The cuts that give the fullest rank the fewest points to step and to receive."""
    choices = (Blocks(shape, cuts) for cuts in _factorings(ranks, len(shape)))
    return min(choices, key=lambda blocks: _largest(blocks) + blocks.halo_points(widths))


def pencils(shape: tuple[int, ...], ranks: int, axis: int) -> Blocks:
    """The most even cuts that leave one axis whole."""
    choices = (Blocks(shape, cuts) for cuts in _factorings(ranks, len(shape)) if cuts[axis] == 1)
    return min(choices, key=_largest)


def _largest(blocks: Blocks) -> int:
    return prod(-(-points // cuts) for points, cuts in zip(blocks.shape, blocks.cuts, strict=True))


def _factorings(number: int, factors: int) -> Iterator[tuple[int, ...]]:
    """Those that cut the first axes most come first, since their blocks are the least scattered in a file."""
    if factors == 1:
        yield (number,)
        return
    for first in range(number, 0, -1):
        if number % first == 0:
            yield from ((first, *rest) for rest in _factorings(number // first, factors - 1))
