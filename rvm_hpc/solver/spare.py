"""Memory that one stage of a step lends to another."""

from math import prod

import numpy as np
from numpy.typing import DTypeLike


class Spare:
    """It deals out the memory of some contiguous arrays. Whoever takes a part must write it first."""

    def __init__(self, *arrays: np.ndarray) -> None:
        self._left = [array.reshape(-1).view(float) for array in arrays]

    def take(self, shape: tuple[int, ...], dtype: DTypeLike = float) -> np.ndarray:
        """An array that overlaps no other that was taken. It is a new one if there is no room left."""
        count = prod(shape) * np.dtype(dtype).itemsize // np.dtype(float).itemsize
        for index, left in enumerate(self._left):
            if count <= len(left):
                self._left[index] = left[count + count % 2 :]  # complex numbers stay aligned
                return left[:count].view(dtype).reshape(shape)
        return np.zeros(shape, dtype)
