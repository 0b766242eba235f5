"""Arrays that start on a cache line, so that no load of a whole register straddles two."""

from math import prod

import numpy as np
from numpy.typing import DTypeLike

from .numbers import NUMBER

_CACHE_LINE = 64  # bytes
CACHE_LINE_NUMBERS = _CACHE_LINE // NUMBER.itemsize
_WIDEST_VECTOR = 128  # bytes. A kernel may read one vector past the end of an array.


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = NUMBER) -> np.ndarray:
    size, itemsize = prod(shape), np.dtype(dtype).itemsize
    room = np.zeros(size + (_CACHE_LINE + _WIDEST_VECTOR) // itemsize, dtype)
    start = -room.ctypes.data % _CACHE_LINE // itemsize
    return room[start : start + size].reshape(shape)
