"""Everything but f that a simulation carries from one step to the next, as named parts.

Whoever needs an array to outlive a restart asks for it here, and checkpoints then hold it.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import DTypeLike


class State:
    """Kernels are bound to the parts, so they are only ever changed in place."""

    def __init__(self) -> None:
        self.parts: dict[str, np.ndarray] = {}

    def zeros(self, name: str, shape: int | tuple[int, ...], dtype: DTypeLike = float) -> np.ndarray:
        return self.adopt(name, np.zeros(shape, dtype))

    def adopt(self, name: str, array: np.ndarray) -> np.ndarray:
        assert name not in self.parts, f"two parts of the state are called {name}"
        self.parts[name] = array
        return array

    def load(self, saved: Mapping[str, np.ndarray]) -> None:
        """A part that is newer than the checkpoint stays as it was made."""
        for name, array in self.parts.items():
            if name in saved:
                array[...] = saved[name]
