"""[space] and [time]: the extent of a run, and how finely it is divided."""

from math import hypot, pi
from typing import Annotated

from rvm_hpc.case.schema.table import In, MayChange, Table
from rvm_hpc.case.values import PerAxis, Points, Positive, Real, require

Length = Annotated[Positive, require(lambda size: 1e-30 < size < 1e30, "1e-30 to 1e30")]


class Space(Table):
    length: Annotated[PerAxis[Length], In("length")]
    points: PerAxis[Points]

    @property
    def dims(self) -> int:
        return len(self.points)

    def mirrored(self) -> "Space":
        """This box and its image in a wall at the end of x, which together are periodic."""
        return self.model_copy(
            update={
                "length": (2 * self.length[0], *self.length[1:]),
                "points": (2 * self.points[0], *self.points[1:]),
            }
        )

    @property
    def highest_modes(self) -> tuple[int, ...]:
        """The highest mode number that each axis holds. The Nyquist mode is not held."""
        return tuple((points - 1) // 2 for points in self.points)

    @property
    def k_max(self) -> float:
        """The largest |k| that the grid holds."""
        modes_and_lengths = zip(self.highest_modes, self.length, strict=True)
        return 2 * pi * hypot(*(mode / length for mode, length in modes_and_lengths))


class Time(Table):
    step: Annotated[Positive, In("time")]
    end: Annotated[Real, require(lambda end: end >= 0, "a time of 0 or more"), In("time"), MayChange()]

    @property
    def steps(self) -> int:
        return round(self.end / self.step)
