"""A table's numbers, as its file gave them."""

import io
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from math import prod
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rvm_hpc.case.names import VARIABLES

MAX_VALUES = 2**21
MAX_AXES = 4


class Origin(NamedTuple):
    """Where in its file a table was found, in words for `check` and for messages."""

    data: str  # such as "8 rows in lines 2 to 9"
    labels: tuple[str, ...]  # of each axis and then of the values, such as "column 1 'x'"
    header: str = ""  # where the units were looked for, such as "line 1"
    stray_unit: str = ""  # where there is a unit that might be that of values which have none


@dataclass(frozen=True, eq=False)
class Samples:
    """Values on a grid whose `axes` rise.

    `units` are the file's, for each axis and then for the values, and are empty where it states none.
    `axis_names` are those that the file gave to its axes, in lower case, unless the case chose their order.
    """

    axes: tuple[np.ndarray, ...]
    values: np.ndarray
    units: tuple[str, ...]
    origin: Origin
    axis_names: tuple[str, ...] = ()

    @cached_property
    def has_unusual_order(self) -> bool:
        """Whether axes that are named like variables come in another order than x, y, z, t, px, py, pz."""
        places = [VARIABLES.index(name) for name in self.axis_names if name in VARIABLES]
        return places != sorted(places)

    @cached_property
    def checksum(self) -> str:
        """A digest of the numbers and units, which does not depend on how the file spells or orders them."""
        numbers = ((array + 0.0).astype("<f8").tobytes() for array in (*self.axes, self.values))  # −0 is 0
        names = self.axis_names if self.has_unusual_order else ()  # only then can they reorder a call
        return sha256(b"|".join([*numbers, *map(str.encode, (*self.units, *names))])).hexdigest()[:16]

    def to_npz(self) -> bytes:
        """The content of a run's own copy."""
        content = io.BytesIO()
        names = {"axis_names": self.axis_names} if self.axis_names else {}
        np.savez(content, *self.axes, values=self.values, units=self.units, **names)  # type: ignore[arg-type]
        return content.getvalue()

    @classmethod
    def from_npz(cls, path: Path) -> "Samples":
        with path.open("rb") as file, np.load(file) as arrays:
            values = arrays["values"]
            labels = (*(f"coordinate {axis + 1}" for axis in range(values.ndim)), "the values")
            return cls(
                axes=tuple(arrays[f"arr_{axis}"] for axis in range(values.ndim)),
                values=values,
                units=tuple(arrays["units"].tolist()),
                origin=Origin("the run's own copy", labels),
                axis_names=tuple(arrays["axis_names"].tolist()) if "axis_names" in arrays else (),
            )


def require_fitting_shape(shape: tuple[int, ...]) -> None:
    points = " × ".join(map(str, shape))
    if not 1 <= len(shape) <= MAX_AXES:
        raise ValueError(f"the table has {len(shape)} axes. Give one of 1 to {MAX_AXES}.")
    if prod(shape) > MAX_VALUES:
        raise ValueError(f"the table has {points} values, and the limit is {MAX_VALUES}. Thin it out.")
    if min(shape) < 2:
        raise ValueError(f"the table has {points} values. It needs at least two along each axis.")
