"""What an end of x does to one species: where the f that enters comes from.

A new kind is a `Wall` and an entry in `WALLS`. For the fields, every wall is a conductor: see
`fields.terms.conductors`.
"""

from collections.abc import Mapping
from enum import Enum, auto
from typing import ClassVar

import numpy as np

from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.canonical import on_grid
from rvm_hpc.solver.context import Context

LEFT, RIGHT = range(2)
_CLEARLY_NEGATIVE = 1e-3  # of the largest inflow


class Incoming(Enum):
    """Where the particles that enter through a wall come from."""

    NONE = auto()
    GIVEN = auto()  # by `Wall.give`
    COPIED = auto()  # from the cell next to the wall
    MIRRORED = auto()  # from those that arrive, with px reversed


class Wall:
    incoming: ClassVar[Incoming]
    varies = False  # whether `give` is to be asked anew for each pass

    def __init__(self, context: Context, species: Distribution, side: int) -> None:
        self.context, self.species, self.side = context, species, side

    def give(self, where: Mapping[str, np.ndarray], time: float) -> np.ndarray:
        """f just outside the wall, in the pass whose middle is at `time`. Only its inward half is used.

        `where` has the y, z, px, py and pz that exist, as arrays that broadcast together. Its points reach
        into the halos of this rank's block.
        """
        raise NotImplementedError


class Absorbing(Wall):
    incoming = Incoming.NONE


class Reflecting(Wall):
    incoming = Incoming.MIRRORED


class Open(Wall):
    """As if the plasma went on unchanged."""

    incoming = Incoming.COPIED


class Emitting(Wall):
    """Streaming takes it for an open end. `emission.py` then makes up what has entered to the yield."""

    incoming = Incoming.COPIED


class Reservoir(Wall):
    """It lets in the species' `inflow`, or else the initial f of the cell next to it."""

    incoming = Incoming.GIVEN

    def __init__(self, context: Context, species: Distribution, side: int) -> None:
        super().__init__(context, species, side)
        mesh, inflow = context.mesh, species.description.inflow
        if inflow is None:
            self._formula, self._x = species.description.f, mesh.axes[0][0 if side == LEFT else -1]
        else:
            self._formula, self._x = inflow, 0.0 if side == LEFT else mesh.length[0]
        self.varies = "t" in self._formula.variables
        self._on_grid = on_grid(context.case, species.description, self._formula)

    def give(self, where: Mapping[str, np.ndarray], time: float) -> np.ndarray:
        values = self._on_grid(x=self._x, t=time, **where)
        if values.min() < -_CLEARLY_NEGATIVE * values.max():
            raise CaseError(
                f"{self._formula.key} is negative at x = {self._x:g}, down to {values.min():.3g}. "
                "Check its sign."
            )
        return values


WALLS: dict[str, type[Wall]] = {
    "absorbing": Absorbing,
    "reflecting": Reflecting,
    "reservoir": Reservoir,
    "open": Open,
}


def walls_of(context: Context, species: Distribution) -> list[Wall]:
    """The left wall and the right, or none in a periodic box."""
    kinds = context.case.ends_of(species.name)
    tables = context.case.emission.values()
    emitting = {side for table in tables if table.emitted == species.name for side in table.sides}
    return [
        (Emitting if side in emitting else WALLS[kind])(context, species, side)
        for side, kind in enumerate(kinds)
    ]
