"""What lies beyond the ends of x, for one species on one rank: mirror images, and particles that flow in."""

from math import prod
from typing import NamedTuple

import numpy as np

from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES
from rvm_hpc.errors import CaseError
from rvm_hpc.kernels.local.ring import ABOVE, BELOW
from rvm_hpc.kernels.local.walls import FAR, LEFT, RIGHT, Walls, mirror_rows
from rvm_hpc.kernels.simd.memory import aligned_zeros
from rvm_hpc.parallel.blocks import Blocks, flat_indices
from rvm_hpc.parallel.halo import HaloExchange
from rvm_hpc.parallel.layout import TiledMatrix
from rvm_hpc.solver.context import Call, Context
from rvm_hpc.solver.distribution import Distribution

_CLEARLY_NEGATIVE = 1e-3  # of the largest inflow


class _Ghost(NamedTuple):
    """Where a plane of x, which may be outside the box, gets its values."""

    source: int
    mirrored: bool  # in px
    side: int | None  # the absorbing end or reservoir that gives it its incoming particles


class Ends:
    """`outside` holds a row of zeros, then a plane for each inflow, then the mirrored planes."""

    def __init__(self, context: Context, blocks: Blocks, species: Distribution, widest: np.ndarray) -> None:
        boundary = context.case.boundary
        self._context, self._species, self._kinds = context, species, boundary.x if boundary else ()
        self._block, (tiles, _, width) = blocks.of(context.world.rank), species.f.tiles.shape
        self._across = [np.unique(self.sources(axis, part, widest)) for axis, part in enumerate(self._block)][
            1:
        ]
        self._plane = plane = prod(map(len, self._across))

        def mirrored(part: range) -> np.ndarray:
            return np.unique([ghost.source for ghost in self._ghosts(part, widest) if ghost.mirrored]).astype(
                int
            )

        ghosts = self._ghosts(self._block[0], widest) if all(self._block) else []
        sides = {(ghost.side, ghost.mirrored) for ghost in ghosts if ghost.side is not None}
        fed = sorted(key for key in sides if self._kinds[key[0]] == "reservoir")
        self._inflows = {key: 1 + index * plane for index, key in enumerate(fed)}
        self._images = mirrored(self._block[0]) if ghosts else np.zeros(0, int)
        self._first_image = 1 + len(fed) * plane
        rows = self._first_image + len(self._images) * plane if boundary else 0
        self.outside = TiledMatrix(aligned_zeros((tiles, rows, width)), species.grid.size)
        self._inflow_time: float | None = None
        inflow = species.description.inflow
        self._inflow_varies = inflow is not None and "t" in inflow.variables

        self._mirrors: list[tuple[np.ndarray, Call]] = []
        if "reflecting" in self._kinds:
            self._exchange = HaloExchange(
                context.world,
                blocks,
                lambda axis, part: self.sources(axis, part, widest) if axis else mirrored(part),
            )
            self._bind_mirrors()

    def _ghosts(self, part: range, reach: np.ndarray) -> list[_Ghost]:
        """For every plane of a block and its halos. A periodic box has none."""
        if not self._kinds:
            return []
        return [self._ghost(x) for x in range(part.start - reach[0, BELOW], part.stop + reach[0, ABOVE])]

    def _ghost(self, x: int) -> _Ghost:
        last, mirrored = self._context.mesh.shape[0] - 1, False
        while not 0 <= x <= last:
            side, end = (LEFT, 0) if x < 0 else (RIGHT, last)
            if self._kinds[side] != "reflecting":
                return _Ghost(end, mirrored, None if self._kinds[side] == "open" else side)
            x, mirrored = -1 - x if side == LEFT else 2 * last + 1 - x, not mirrored
        return _Ghost(x, mirrored, None)

    def sources(self, axis: int, part: range, reach: np.ndarray) -> np.ndarray:
        """The indices along an axis from which a block and its halos get their values."""
        if axis == 0 and self._kinds:
            return np.array([ghost.source for ghost in self._ghosts(part, reach)])
        padded = np.arange(part.start - reach[axis, BELOW], part.stop + reach[axis, ABOVE])
        return padded % self._context.mesh.shape[axis]

    def walls(self, reach: np.ndarray, numbers: np.ndarray) -> Walls:
        """What the kernel needs for halos of this reach. Points the mirrored planes of `numbers` outside."""
        own, ghosts = self._block[0], self._ghosts(self._block[0], reach)
        across = [self.sources(axis, part, reach) for axis, part in enumerate(self._block)][1:]
        in_plane = flat_indices(
            list(map(np.searchsorted, self._across, across)), list(map(len, self._across))
        )
        incoming, inflow = (
            np.zeros(len(ghosts)),
            np.zeros((reach[0].sum() if ghosts else 0, len(in_plane)), np.int32),
        )
        for x, ghost in enumerate(ghosts):
            if ghost.mirrored:
                first = self._first_image + np.searchsorted(self._images, ghost.source) * self._plane
                numbers[x] = -1 - (first + in_plane).reshape(numbers.shape[1:])
            if ghost.side is not None:
                incoming[x] = 1 if (ghost.side == LEFT) != ghost.mirrored else -1
                if first_row := self._inflows.get((ghost.side, ghost.mirrored)):
                    inflow[x if x < reach[0, BELOW] else x - len(own)] = first_row + in_plane
        gaps = np.array([own.start, self._context.mesh.shape[0] - own.stop])
        is_crossed = [kind != "reflecting" for kind in self._kinds or ("reflecting",) * 2]
        return Walls(incoming, inflow, np.where(is_crossed, gaps, FAR))

    def update(self, time: float) -> None:
        """Make `outside` ready for a pass over f as it is now, whose middle is at `time`. Collective."""
        if "reservoir" in self._kinds and (self._inflow_time is None or self._inflow_varies):
            with self._context.world.together():
                for (side, mirrored), first in self._inflows.items():
                    self._evaluate_inflow(side, mirrored, first, time)
            self._inflow_time = time
        for tile, mirror in self._mirrors:
            if self._context.world.size > 1:
                self._exchange.begin(tile, self._outbox, self._halo)
                self._exchange.finish()
            mirror()

    def _evaluate_inflow(self, side: int, mirrored: bool, first: int, time: float) -> None:
        mesh, one = self._context.mesh, self._species
        formula, x = one.description.inflow, side * mesh.length[0]
        if formula is None:
            formula, x = one.description.f, mesh.axes[0][-side]
        across = [mesh.position(axis, indices) for axis, indices in enumerate(self._across, 1)]
        momenta = [-one.grid.axes[0] if mirrored else one.grid.axes[0], *one.grid.axes[1:]]
        names = (*SPACE_AXES[1 : len(mesh.shape)], *MOMENTUM_AXES)
        values = formula(x=x, t=time, **dict(zip(names, np.ix_(*across, *momenta), strict=False)))
        if values.min() < -_CLEARLY_NEGATIVE * values.max():
            raise CaseError(
                f"{formula.key} is negative at x = {x:g}, down to {values.min():.3g}. Check its sign."
            )
        values = np.broadcast_to(values, (*map(len, across), *one.grid.shape))
        self.outside.write(slice(first, first + self._plane), slice(None), values.reshape(self._plane, -1))

    def _bind_mirrors(self) -> None:
        one, exchange = self._species, self._exchange
        _, rows, width = self.outside.tiles.shape
        self._outbox, self._halo = (
            np.zeros((count, width)) for count in (len(exchange.sent_rows), exchange.rows)
        )
        wanted = [self._images, *self._across]
        numbers = exchange.numbers(wanted).ravel() if len(self._images) else np.zeros(0, np.int64)
        tile, within = np.divmod(np.arange(one.grid.size).reshape(one.grid.shape)[::-1].ravel(), width)
        places, target = (tile * rows + self._first_image) * width + within, self.outside.tiles.reshape(-1)
        self._mirrors = [
            (own, mirror_rows.bind(own, self._halo, numbers, places[index * width :][:width], target))
            for index, own in enumerate(one.f.tiles)
        ]
