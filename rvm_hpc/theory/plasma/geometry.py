"""A mode's wavevector, and the axes along which it is solved."""

from collections.abc import Sequence

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.errors import CaseError

ALIGNED = 1e-9  # radians; a smaller angle is rounding


def wavevector(case: Case, mode: int | Sequence[int]) -> np.ndarray:
    """The three components of k, for so many wavelengths along each axis of the box."""
    numbers, lengths = np.atleast_1d(mode), case.space.length
    if numbers.ndim > 1 or numbers.dtype.kind not in "iu" or not numbers.any():
        raise CaseError(
            f"mode is {mode!r}. It counts wavelengths in the box, so give a whole number from 1 up, "
            "or one for each axis, not all 0."
        )
    if len(numbers) > len(lengths):
        raise CaseError(f"mode is {mode!r}, but space has only {len(lengths)} dimension(s). Give no more.")
    return np.pad(2 * np.pi * numbers / lengths[: len(numbers)], (0, 3 - len(numbers)))


def frame_along(direction: np.ndarray) -> np.ndarray:
    """Right-handed unit vectors, as rows. The first is along `direction` and the second is across z."""
    first = direction / np.linalg.norm(direction)
    second = np.cross([0, 0, 1], first) if first[:2].any() else np.array([1.0, 0, 0])
    second /= np.linalg.norm(second)
    return np.array([first, second, np.cross(first, second)])


def is_along(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two vectors are parallel or opposed, or one of them is 0."""
    size = np.linalg.norm(first) * np.linalg.norm(second)
    return bool(np.linalg.norm(np.cross(first, second)) <= ALIGNED * size)


def components(field: np.ndarray) -> str:
    """The names of the components of E that reach a tenth of the largest."""
    sizes = abs(field)
    return " and ".join(
        f"E{axis}" for axis, size in zip("xyz", sizes, strict=True) if size > sizes.max() / 10
    )
