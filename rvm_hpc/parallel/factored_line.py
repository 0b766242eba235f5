"""How ranks share the Fourier transform of a box with one axis.

A period of N = N₁N₂… points is read as an array of that shape. Cooley and Tukey's transform takes its axes in
turn, and multiplies by twiddle factors between them. For each axis the ranks deal out the lines along it, so
each has an even share of the work, and trades with about as many ranks as that axis has points.

The values are real, so the first axis keeps only half of its modes. Entry (k₁, k₂, …) ends as the mode
k₁ + N₁k₂ + …, which beyond N/2 stands for its opposite.
"""

from dataclasses import dataclass, replace
from math import prod
from typing import NamedTuple

import numpy as np

from rvm_hpc.parallel.blocks import Blocks
from rvm_hpc.parallel.redistribution import Side

_MOST_RANKS_FOR_TWO = 2.5  # factors, over the cube root of the period


def factors_for(period: int, ranks: int) -> list[int]:
    """As equal as can be, the largest first. A third costs an exchange, but on many ranks saves messages."""
    factors, primes, divisor = [1] * (2 if ranks <= _MOST_RANKS_FOR_TWO * period ** (1 / 3) else 3), [], 2
    while period > 1:
        if period % divisor:
            divisor = divisor + 1 if divisor**2 < period else period
        else:
            primes.append(divisor)
            period //= divisor
    for prime in reversed(primes):
        factors[factors.index(min(factors))] *= prime
    return sorted((factor for factor in factors if factor > 1), reverse=True) or [1]


@dataclass(frozen=True)
class _Lines:
    """An array (before, length, after), whose lines along the middle axis are dealt out in their order."""

    before: int
    length: int
    after: int
    ranks: int

    def of(self, rank: int) -> tuple[np.ndarray, np.ndarray]:
        """Where each of a rank's lines is along the first axis and the last, as (lines, 1)."""
        first, end = (-(-one * self.before * self.after // self.ranks) for one in (rank, rank + 1))
        return np.divmod(np.arange(first, end)[:, None], self.after)

    def numbers(self, rank: int) -> np.ndarray:
        """Those of a rank's entries in the whole array, line after line."""
        before, after = self.of(rank)
        return ((before * self.length + np.arange(self.length)) * self.after + after).ravel()

    def owners(self, numbers: np.ndarray) -> np.ndarray:
        line = numbers // (self.length * self.after) * self.after + numbers % self.after
        return line * self.ranks // (self.before * self.after)


class Stage(NamedTuple):
    """An exchange, and the transform of the lines that it brings together."""

    forward: tuple[Side, Side]
    back: tuple[Side, Side]  # the same, except that images do not go back
    length: int
    twiddles: np.ndarray  # (lines, modes of a line): what multiplies them afterwards


class FactoredLine:
    """One rank's part in the transform of `blocks`. If the `period` is longer, the rest is their image.

    It needs no ranks to exist. The first stage takes a rank's points and then their images.
    """

    def __init__(self, blocks: Blocks, period: int, rank: int) -> None:
        ranks, factors = blocks.ranks.size, factors_for(period, blocks.ranks.size)
        lines = _Lines(1, factors[0], period // factors[0], ranks)
        forward, back = _from_blocks(blocks, lines, rank)
        self.stages: list[Stage] = []
        for axis, length in enumerate(factors):
            done = replace(lines, length=length if axis else length // 2 + 1)
            turns = lines.of(rank)[1] * np.arange(done.length) / (length * lines.after)
            self.stages.append(Stage(forward, back, length, np.exp(-2j * np.pi * turns)))
            if axis + 1 < len(factors):
                lines = _Lines(done.before * done.length, factors[axis + 1], prod(factors[axis + 2 :]), ranks)
                forward = back = _side(done, lines, rank), _side(lines, done, rank)

        digits = np.unravel_index(done.numbers(rank), (factors[0] // 2 + 1, *factors[1:]))
        k = np.ravel_multi_index(digits, factors, order="F")
        has_opposite = 2 * digits[0] % factors[0] == 0  # among the entries of some rank
        held = np.flatnonzero((2 * k < period) | ~has_opposite)
        numbers = np.minimum(k, period - k)
        self.entries = held[np.argsort(numbers[held])]
        """For each of the rank's modes, its place among the results of the last stage."""
        self.numbers = numbers[self.entries]
        self.is_opposite = (numbers != k)[self.entries]
        self.has_opposite = (has_opposite & (k > 0))[self.entries]


def _side(own: _Lines, other: _Lines, rank: int) -> Side:
    numbers = own.numbers(rank)
    return Side.of_points(numbers, other.owners(numbers), own.ranks)


def _from_blocks(blocks: Blocks, lines: _Lines, rank: int) -> tuple[tuple[Side, Side], tuple[Side, Side]]:
    """The first exchange, with the images and without."""
    points, period, ranks = blocks.shape[0], lines.length * lines.after, lines.ranks
    own, in_lines = blocks.rows_of(rank), lines.numbers(rank)
    with_images = np.concatenate([own, period - 1 - own]) if period > points else own
    originals = np.where(in_lines < points, in_lines, period - 1 - in_lines)
    owners = blocks.ranks[np.searchsorted([part.stop for part in blocks.parts(0)], originals, side="right")]
    return (
        (
            Side.of_points(with_images, lines.owners(with_images), ranks),
            Side.of_points(in_lines, owners, ranks),
        ),
        (
            Side.of_points(own, lines.owners(own), ranks),
            Side.of_points(in_lines, np.where(in_lines < points, owners, -1), ranks),
        ),
    )
