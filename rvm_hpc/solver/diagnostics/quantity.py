"""One dataset of a history.

Units are those of the reference plasma (charge e, mass m, density n, frequency wp), with u the unit of
velocity and L = u/wp that of length.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rvm_hpc.case import Case
from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.solver.diagnostics.whole_step import WholeStep


@dataclass(frozen=True)
class Quantity:
    """`axes` start with `time`, `field_time`, `plane_time` or `probe_time`.

    `compute` gives one record. If that varies over space, its last axis is the rows of the basis.
    """

    name: str
    unit: str
    meaning: str
    axes: tuple[str, ...]
    compute: Callable[[WholeStep], Any]
    needs_f: bool = False  # whether it takes a pass over f, which only one on `field_time` may

    @property
    def is_over_space(self) -> bool:
        return SPACE_AXES[0] in self.axes


def over_space(case: Case, *axes: str) -> tuple[str, ...]:
    """The axes of a quantity that has these, and a value at every point of space."""
    return ("field_time", *axes, *SPACE_AXES[: case.space.dims])
