"""A table's numbers, as its file gave them."""

import io
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from math import prod
from pathlib import Path

import numpy as np

MAX_VALUES = 2**21
MAX_AXES = 4


@dataclass(frozen=True, eq=False)
class Samples:
    """Values on a grid whose `axes` rise. `units` are the file's, for each axis and then for the values."""

    axes: tuple[np.ndarray, ...]
    values: np.ndarray
    units: tuple[str, ...]

    @cached_property
    def checksum(self) -> str:
        """The same for the same numbers, however the file spells or orders them."""
        numbers = ((array + 0.0).astype("<f8").tobytes() for array in (*self.axes, self.values))
        return sha256(b"|".join([*numbers, *map(str.encode, self.units)])).hexdigest()[:16]

    def to_npz(self) -> bytes:
        content = io.BytesIO()
        np.savez(content, *self.axes, values=self.values, units=self.units)
        return content.getvalue()

    @classmethod
    def from_npz(cls, path: Path) -> "Samples":
        with path.open("rb") as file, np.load(file) as arrays:
            values = arrays["values"]
            axes = tuple(arrays[f"arr_{axis}"] for axis in range(values.ndim))
            return cls(axes, values, tuple(arrays["units"].tolist()))


def require_fitting_shape(shape: tuple[int, ...]) -> None:
    points = " × ".join(map(str, shape))
    if not 1 <= len(shape) <= MAX_AXES:
        raise ValueError(f"the table has {len(shape)} axes. Give one of 1 to {MAX_AXES}.")
    if prod(shape) > MAX_VALUES:
        raise ValueError(f"the table has {points} values, and the limit is {MAX_VALUES}. Thin it out.")
    if min(shape) < 2:
        raise ValueError(f"the table has {points} values. It needs at least two along each axis.")
