"""Everything but f and the clock that a simulation carries from one step to the next, as named arrays.

Whoever needs an array to outlive a restart asks for it here, and checkpoints then hold it. The names are
part of the format of a checkpoint.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from rvm_hpc.numerics.mesh import MomentumBox, MomentumGrid, Rows


class Placement(NamedTuple):
    """Which `rows` of an array of `total` rows this rank holds. If ranks hold the same, only one `writes`."""

    rows: Rows
    total: int
    writes: bool = True


class State:
    """`parts` are the same on every rank. `placed` are shared out among the ranks along their first axis.

    Kernels are bound to these arrays, so they are only ever changed in place.
    """

    def __init__(self) -> None:
        self.parts: dict[str, np.ndarray] = {}
        self.placed: dict[str, tuple[np.ndarray, Placement]] = {}

    def zeros(
        self, name: str, shape: int | tuple[int, ...], dtype: DTypeLike = float, over: Placement | None = None
    ) -> np.ndarray:
        """A new array of the state, which is placed if it is shared out `over` the ranks."""
        if over is None:
            return self.adopt(name, np.zeros(shape, dtype))
        self.placed[name] = np.zeros(shape, dtype), over
        return self.placed[name][0]

    def zeros_across_x(self, name: str, axes: int, count: int, over: Placement | None) -> np.ndarray:
        """New amplitudes (y or z, `count` modes), of which each component is placed by itself."""
        assert over is not None
        array = np.zeros((axes, count), complex)
        self.placed |= {f"{name}_{axis}": (part, over) for axis, part in zip("yz", array, strict=False)}
        return array

    def adopt(self, name: str, array: np.ndarray) -> np.ndarray:
        """Make an array that already exists a part of the state."""
        assert name not in self.parts, f"two parts of the state are called {name}"
        self.parts[name] = array
        return array

    def arrays(self) -> dict[str, np.ndarray]:
        """All of them, placed or not."""
        return self.parts | {name: array for name, (array, _) in self.placed.items()}

    def adopt_grids(self, grids: Mapping[str, MomentumGrid]) -> None:
        for index, grid in enumerate(grids.values()):
            self.adopt(f"grids/{index}", np.array(grid.box, float))

    def load(self, saved: Mapping[str, np.ndarray]) -> None:
        """A part that the checkpoint lacks, because it is newer, stays as it was made. So does a measure."""
        for name, array in self.parts.items():
            if name == "resolution/worst" and name in saved:
                # The bare case that holds a state for `start.run` has fewer measures than the run had.
                count = min(len(array), len(saved[name]))
                array[:count] = saved[name][:count]
            elif name in saved:
                array[...] = saved[name]


def saved_boxes(species: Iterable[str], saved: Mapping[str, np.ndarray]) -> dict[str, MomentumBox]:
    """The momentum grids that a saved state names. That of release 2.0.0 names none."""
    boxes = {}
    for index, name in enumerate(species):
        if f"grids/{index}" in saved:
            p_min, p_max, points = saved[f"grids/{index}"][...].tolist()
            boxes[name] = MomentumBox(tuple(p_min), tuple(p_max), tuple(map(int, points)))
    return boxes
