"""A checksum that ranks can make in parts, in any order, and add up.

Each number is scrambled together with its place by SplitMix64, and the results are summed modulo 2⁶⁴. The
scrambling is one to one, so any change of a single number changes the sum.
"""

import math
from collections.abc import Iterator

import h5py
import numpy as np

# SplitMix64: its increment, the shift and factor of each round, and its last shift.
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_ROUNDS = ((np.uint64(30), np.uint64(0xBF58476D1CE4E5B9)), (np.uint64(27), np.uint64(0x94D049BB133111EB)))
_LAST_SHIFT = np.uint64(31)

_VALUES_IN_CACHE = 2**14
VALUES_READ_AT_ONCE = 2**17

CHECKSUMS = "checksums"
"""The name of the dataset or group that holds a file's checksums."""
CHECKSUM_INDEX = "checksum_index"
"""In a snapshot, the attribute of an array that says which of the checksums is its own."""


def checksums(lines: np.ndarray, first_places: np.ndarray | int) -> np.ndarray:
    """One checksum for each line of a matrix. The places of line i count up from `first_places[i]`."""
    firsts = np.broadcast_to(np.asarray(first_places, np.uint64), len(lines))
    sums = np.zeros(len(lines), np.uint64)
    for down, across in rectangles(len(lines), lines.shape[1], _VALUES_IN_CACHE):
        # bits + (place + 1) × increment
        mixed = firsts[down, None] + np.arange(across.start + 1, across.stop + 1, dtype=np.uint64)
        mixed *= _INCREMENT
        mixed += np.ascontiguousarray(lines[down, across], "<f8").view("<u8")
        for shift, factor in _ROUNDS:
            mixed ^= mixed >> shift
            mixed *= factor
        mixed ^= mixed >> _LAST_SHIFT
        sums[down] += mixed.sum(axis=1)
    return sums


def rectangles(height: int, width: int, size: int) -> Iterator[tuple[slice, slice]]:
    """Cut a matrix into pieces of at most `size` values, in C order: several whole lines, or part of one."""
    lines = max(size // width, 1)
    for top in range(0, height, lines):
        for left in range(0, width, size):
            yield slice(top, min(top + lines, height)), slice(left, min(left + size, width))


def pieces_of(dataset: h5py.Dataset, *index: int) -> Iterator[tuple[int, np.ndarray]]:
    """Read `dataset[index]` in C order, in pieces that take little memory.

    Yields the place of each piece's first value in the flattened whole, and the piece as a (1, n) matrix.
    """
    shape = dataset.shape[len(index) :]
    if not shape:
        yield 0, np.reshape(dataset[index], (1, 1))
        return
    slab_size = math.prod(shape[1:])  # a slab is all that has the same first index
    if slab_size > VALUES_READ_AT_ONCE:
        for slab in range(shape[0]):
            for place_in_slab, line in pieces_of(dataset, *index, slab):
                yield slab * slab_size + place_in_slab, line
    else:
        for slabs, _ in rectangles(shape[0], slab_size, VALUES_READ_AT_ONCE):
            yield slabs.start * slab_size, dataset[*index, slabs].reshape(1, -1)
