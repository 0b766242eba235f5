"""Arrays that start on a cache line, so that no load of a whole register straddles two."""

from math import ceil, gcd, prod

import numpy as np
from numpy.typing import DTypeLike

from .numbers import NUMBER

_CACHE_LINE = 64  # bytes
CACHE_LINE_NUMBERS = _CACHE_LINE // NUMBER.itemsize
_WIDEST_VECTOR = 128  # bytes. A kernel may read one vector past the end of an array.
# How far prefetching may run ahead: in bytes if a loop goes straight on, and otherwise in its strides.
_LEAST_GAP, _STRIDES_AHEAD = 8192, 64


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = NUMBER) -> np.ndarray:
    size, itemsize = prod(shape), np.dtype(dtype).itemsize
    room = np.zeros(size + (_CACHE_LINE + _WIDEST_VECTOR) // itemsize, dtype)
    start = -room.ctypes.data % _CACHE_LINE // itemsize
    return room[start : start + size].reshape(shape)


def kept_apart(workers: int, *shape: int, dtype: DTypeLike = NUMBER, stride: int = 0) -> np.ndarray:
    """Zeros of this `shape` for each of the workers, with its first axis lengthened to keep them apart.

    A core prefetches beyond the end of what it uses. If another core writes there, the two keep taking those
    cache lines from each other, although neither touches a number of the other's. `stride` is the longest
    step, in numbers, by which a hot loop goes through the array.
    """
    itemsize = np.dtype(dtype).itemsize
    gap, entry = max(_LEAST_GAP, _STRIDES_AHEAD * stride * itemsize), max(prod(shape[1:]), 1) * itemsize
    unit = _CACHE_LINE // gcd(entry, _CACHE_LINE)  # entries, so that each part starts on a cache line
    length = ceil((shape[0] + (gap / entry if workers > 1 else 0)) / unit) * unit
    return aligned_zeros((workers, length, *shape[1:]), dtype)
