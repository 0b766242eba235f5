"""Everything but f that a simulation carries from one step to the next, as named parts.

Whoever needs an array to outlive a restart asks for it here, and checkpoints then hold it.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from rvm_hpc.numerics.mesh import Rows


class Placement(NamedTuple):
    """Which `rows` of `total` this rank holds. Where ranks hold the same, only one `writes`."""

    rows: Rows
    total: int
    writes: bool = True


class State:
    """`parts` are the same on every rank, and `placed` are shared out among them along their first axis.

    Kernels are bound to the arrays, so they are only ever changed in place.
    """

    def __init__(self) -> None:
        self.parts: dict[str, np.ndarray] = {}
        self.placed: dict[str, tuple[np.ndarray, Placement]] = {}

    def zeros(
        self, name: str, shape: int | tuple[int, ...], dtype: DTypeLike = float, over: Placement | None = None
    ) -> np.ndarray:
        if over is None:
            return self.adopt(name, np.zeros(shape, dtype))
        self.placed[name] = np.zeros(shape, dtype), over
        return self.placed[name][0]

    def adopt(self, name: str, array: np.ndarray) -> np.ndarray:
        assert name not in self.parts, f"two parts of the state are called {name}"
        self.parts[name] = array
        return array

    def load(self, saved: Mapping[str, np.ndarray]) -> None:
        """A part that is newer than the checkpoint stays as it was made."""
        for name, array in self.parts.items():
            if name in saved:
                array[...] = saved[name]
