"""The ghost cells beyond the ends of x, for one species on one rank, filled as its walls say.

A plane is all points that have one x.
"""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.backend.local import ABOVE, BELOW, COPIED, FAR, LocalKernels, Walls
from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES
from rvm_hpc.parallel.blocks import Blocks, flat_indices
from rvm_hpc.parallel.halo import HaloExchange
from rvm_hpc.solver.advection.image_shift import ImageShift
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.walls import LEFT, RIGHT, Incoming, Wall

# The part of the state that holds the order of the last pass's ghosts. A checkpoint's f has yet to make that
# pass, and must make it as its moments did. It is 1 in those of release 2.0.0, which lack it.
GHOST_ORDER = "advection/ghost_order"


class _Plane(NamedTuple):
    """Where a plane, which may lie outside the box, gets its values."""

    source: int  # the plane in the box that it copies
    mirrored: bool  # in px, by a reflecting wall
    wall: int | None = None  # the side of the wall, if particles cross it, of which it then is a ghost
    distance: int = 0  # of such a ghost from that wall's end cell


class Ghosts:
    """`outside` holds a row of zeros, then a plane for each wall's incoming f, then the mirrored planes.

    In a periodic box there are no `walls`, and it is empty.
    """

    def __init__(
        self,
        context: Context,
        blocks: Blocks,
        species: Distribution,
        walls: Sequence[Wall],
        widest: np.ndarray,
    ) -> None:
        self._context, self._species, self._walls, self._widest = context, species, walls, widest
        self._block = block = blocks.of(context.world.rank)
        # Along y and z, the nodes of the block and its halos.
        self._across = [np.unique(self.sources(axis, block[axis], widest)) for axis in range(1, len(block))]
        self._plane_size = prod(map(len, self._across))

        # A halo that reaches past a reflecting wall and the whole box sees the other wall in a mirror.
        planes = self._planes(block[0], widest) if all(block) else []
        seen = {(plane.wall, plane.mirrored) for plane in planes if plane.wall is not None}
        fed = sorted((side, mirrored) for side, mirrored in seen if walls[side].incoming is Incoming.GIVEN)
        self._first_inflow_rows = {key: 1 + index * self._plane_size for index, key in enumerate(fed)}
        self._images = self._mirrored_sources(block[0]) if planes else np.zeros(0, int)
        self._first_image_row = 1 + len(fed) * self._plane_size
        rows = self._first_image_row + len(self._images) * self._plane_size if walls else 0
        tiles, _, width = species.f.tiles.shape
        self.outside = context.backend.matrix(rows, species.grid.size, width)

        self._inflow_time: float | None = None
        self._has_inflow = any(wall.incoming is Incoming.GIVEN for wall in walls)
        self._inflow_varies = any(wall.varies for wall in walls)
        points_on_wall = prod(map(len, block[1:])) if context.case.emission else 1
        # As `Walls.outgoing`, for the last pass. One that takes no moments leaves the middle's as it was.
        self.outgoing = context.backend.zeros(2, len(walls), points_on_wall, tiles * width)

        self._mirrors: list[tuple[np.ndarray, Call]] = []
        is_lopsided = not species.grid.is_symmetric_in_px
        self._shift_images = ImageShift(species.grid) if is_lopsided and len(self._images) else None
        if any(wall.incoming is Incoming.MIRRORED for wall in walls):
            self._exchange = HaloExchange(context.world, blocks, self._sources_of_images)
            self._bind_mirrors()

    def sources(self, axis: int, part: range, reach: np.ndarray) -> np.ndarray:
        """The indices along an axis from which a part of it and its halos get their values."""
        if axis == 0 and self._walls:
            return np.array([plane.source for plane in self._planes(part, reach)])
        padded = np.arange(part.start - reach[axis, BELOW], part.stop + reach[axis, ABOVE])
        return padded % self._context.mesh.shape[axis]

    def for_kernel(self, reach: np.ndarray, numbers: np.ndarray) -> Walls:
        """The walls as halos of this reach meet them. Mirrored planes in `numbers` are sent to `outside`."""
        own, planes = self._block[0], self._planes(self._block[0], reach)
        across = [self.sources(axis, self._block[axis], reach) for axis in range(1, len(self._block))]
        in_plane = flat_indices(
            list(map(np.searchsorted, self._across, across)), list(map(len, self._across))
        )
        is_open = np.array([wall.incoming is Incoming.COPIED for wall in self._walls], bool)
        to_end_cell = np.zeros(len(planes), np.int64)
        inflow_rows = np.zeros((reach[0].sum() if planes else 0, len(in_plane)), np.int32)
        for x, plane in enumerate(planes):
            if plane.mirrored:
                first = self._first_image_row + np.searchsorted(self._images, plane.source) * self._plane_size
                numbers[x] = -1 - (first + in_plane).reshape(numbers.shape[1:])
            if plane.wall is not None:
                is_below = x < reach[0, BELOW]
                to_end_cell[x] = plane.distance if is_below else -plane.distance
                rows = inflow_rows[x if is_below else x - len(own)]
                if first_row := self._first_inflow_rows.get((plane.wall, plane.mirrored)):
                    rows[:] = first_row + in_plane
                elif is_open[plane.wall]:
                    rows[:] = COPIED
        gaps = np.full(2, FAR)
        for wall in self._walls:
            if wall.incoming is not Incoming.MIRRORED or not self._species.grid.is_symmetric_in_px:
                gaps[wall.side] = own.start if wall.side == LEFT else self._context.mesh.shape[0] - own.stop
        half_stencil = (self._context.case.scheme.space_interpolation + 1) // 2
        return Walls(
            to_end_cell=to_end_cell,
            deepest=min(half_stencil, self._context.mesh.shape[0] - 1),
            is_open=is_open,
            order=self._context.state.parts[GHOST_ORDER],
            inflow=inflow_rows,
            gaps=gaps,
            outgoing=self.outgoing,
        )

    def update(self, time: float) -> None:
        """Make `outside` ready for a pass over f as it is now, whose middle is at `time`. Collective."""
        is_stale = self._inflow_time is None or (self._inflow_varies and time != self._inflow_time)
        if self._has_inflow and is_stale:
            with self._context.world.together():
                for (side, mirrored), first_row in self._first_inflow_rows.items():
                    self._fill_inflow(self._walls[side], mirrored, first_row, time)
            self._inflow_time = time
        for tile, mirror in self._mirrors:
            if self._context.world.size > 1:
                self._exchange.begin(tile, self._outbox, self._halo)
                self._exchange.finish()
            mirror()
        if self._shift_images:
            rows, columns = slice(self._first_image_row, None), slice(self._species.grid.size)
            self.outside.write(rows, columns, self._shift_images(self.outside.read(rows, columns)))

    def _planes(self, part: range, reach: np.ndarray) -> list[_Plane]:
        """Those of a part of x and its halos, between walls."""
        if not self._walls:
            return []
        return [self._plane(x) for x in range(part.start - reach[0, BELOW], part.stop + reach[0, ABOVE])]

    def _plane(self, x: int) -> _Plane:
        last, mirrored = self._context.mesh.shape[0] - 1, False
        while not 0 <= x <= last:
            side, end = (LEFT, 0) if x < 0 else (RIGHT, last)
            if self._walls[side].incoming is not Incoming.MIRRORED:
                return _Plane(end, mirrored, side, distance=abs(x - end))
            x, mirrored = (-1 - x if side == LEFT else 2 * last + 1 - x), not mirrored
        return _Plane(x, mirrored)

    def _mirrored_sources(self, part: range) -> np.ndarray:
        sources = [plane.source for plane in self._planes(part, self._widest) if plane.mirrored]
        return np.unique(sources).astype(int)

    def _sources_of_images(self, axis: int, part: range) -> np.ndarray:
        return self._mirrored_sources(part) if axis == 0 else self.sources(axis, part, self._widest)

    def _fill_inflow(self, wall: Wall, mirrored: bool, first_row: int, time: float) -> None:
        mesh, grid = self._context.mesh, self._species.grid
        across = [mesh.position(axis, indices) for axis, indices in enumerate(self._across, 1)]
        momenta = [-grid.axes[0] if mirrored else grid.axes[0], *grid.axes[1:]]
        names = (*SPACE_AXES[1 : len(mesh.shape)], *MOMENTUM_AXES)
        values = wall.give(dict(zip(names, np.ix_(*across, *momenta), strict=False)), time)
        values = np.broadcast_to(values, (*map(len, across), *grid.shape))
        rows = slice(first_row, first_row + self._plane_size)
        self.outside.write(rows, slice(None), values.reshape(self._plane_size, -1))

    def _bind_mirrors(self) -> None:
        species, exchange, backend = self._species, self._exchange, self._context.backend
        _, rows, width = self.outside.tiles.shape
        self._outbox = backend.zeros(len(exchange.sent_rows), width)
        self._halo = backend.zeros(exchange.rows, width)
        wanted = [self._images, *self._across]
        numbers = exchange.numbers(wanted).ravel() if len(self._images) else np.zeros(0, np.int64)
        # Where each column lands in the first mirrored row of `outside`, once its px is reversed.
        tile, within = np.divmod(species.grid.columns_with_px_reversed(), width)
        places, target = (
            (tile * rows + self._first_image_row) * width + within,
            self.outside.tiles.reshape(-1),
        )
        for index, own in enumerate(species.f.tiles):
            own_places = places[index * width : (index + 1) * width]
            self._mirrors.append(
                (own, LocalKernels.bind_mirror(own, self._halo, numbers, own_places, target))
            )
