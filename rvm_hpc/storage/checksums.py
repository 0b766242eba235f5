"""A checksum that ranks can make in parts, in any order, and add up.

Each number is scrambled together with its place by SplitMix64, and the results are summed modulo 2⁶⁴. The
scrambling is one to one, so any change of a single number changes the sum.
"""

import math
from collections.abc import Iterator

import h5py
import numpy as np

_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)
_ROUNDS = ((np.uint64(30), np.uint64(0xBF58476D1CE4E5B9)), (np.uint64(27), np.uint64(0x94D049BB133111EB)))
_VALUES_IN_CACHE = 2**14

VALUES_READ_AT_ONCE = 2**17

# In a file: where its checksums are, and the attribute that says which of them is a dataset's.
CHECKSUMS = "checksums"
CHECKSUM_INDEX = "checksum_index"


def checksums(lines: np.ndarray, first_places: np.ndarray | int) -> np.ndarray:
    """One for each line of a matrix, whose numbers have consecutive places."""
    firsts = np.broadcast_to(np.asarray(first_places, np.uint64), len(lines))
    sums = np.zeros(len(lines), np.uint64)
    for down, across in rectangles(len(lines), lines.shape[1], _VALUES_IN_CACHE):
        mixed = firsts[down, None] + np.arange(across.start + 1, across.stop + 1, dtype=np.uint64)
        mixed *= _GOLDEN_RATIO
        mixed += np.ascontiguousarray(lines[down, across], "<f8").view("<u8")
        for shift, factor in _ROUNDS:
            mixed ^= mixed >> shift
            mixed *= factor
        mixed ^= mixed >> np.uint64(31)
        sums[down] += mixed.sum(axis=1)
    return sums


def rectangles(height: int, width: int, size: int) -> Iterator[tuple[slice, slice]]:
    """Cut a matrix into several lines at a time, or parts of one, of at most `size` values, in C order."""
    lines = max(size // width, 1)
    for top in range(0, height, lines):
        for left in range(0, width, size):
            yield slice(top, min(top + lines, height)), slice(left, min(left + size, width))


def pieces_of(dataset: h5py.Dataset, *index: int) -> Iterator[tuple[int, np.ndarray]]:
    """`dataset[index]` in C order and in little memory, as (the first value's place in it, a line)."""
    shape = dataset.shape[len(index) :]
    each = math.prod(shape[1:])
    if not shape:
        yield 0, np.reshape(dataset[index], (1, 1))
    elif each > VALUES_READ_AT_ONCE:
        for part in range(shape[0]):
            yield from ((part * each + first, line) for first, line in pieces_of(dataset, *index, part))
    else:
        for parts, _ in rectangles(shape[0], each, VALUES_READ_AT_ONCE):
            yield parts.start * each, dataset[*index, parts].reshape(1, -1)
