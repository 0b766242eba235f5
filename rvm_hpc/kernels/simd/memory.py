"""Arrays that start on a cache line, so that no whole-vector load straddles two."""

from math import prod

import numpy as np


def aligned_zeros(shape: tuple[int, ...]) -> np.ndarray:
    size = prod(shape)
    spare = np.zeros(size + 8 + 16)  # a kernel may read one vector past the end
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + size].reshape(shape)
