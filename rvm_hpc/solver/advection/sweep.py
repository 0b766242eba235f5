"""One species' passes of local advection: tile after tile, while the halos of the next one travel."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.backend.canonical import CanonicalStreaming
from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.backend.local import LocalKernels, Sampled, Shift, Surroundings, Walls
from rvm_hpc.parallel.halo import HaloExchange
from rvm_hpc.solver.advection.base import Tiles
from rvm_hpc.solver.advection.cutting import Cutting
from rvm_hpc.solver.advection.ghosts import Ghosts
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.walls import Wall

_PIECES = 4  # of a tile. Between them MPI gets the chance to move the next tile's halos


class _Halos(NamedTuple):
    """For halos of one reach: how they travel, and where the kernel then finds each point."""

    exchange: HaloExchange
    places: (
        tuple[np.ndarray, Walls] | None
    )  # `Surroundings.numbers`, and the walls. None if the block is empty


@dataclass(frozen=True)
class _Chunk:
    """One tile or, on a single rank, all of them."""

    exchange: HaloExchange
    tile: np.ndarray
    halo: np.ndarray
    pieces: list[Call]


Pass = list[_Chunk]


class Sweep:
    """For passes whose halos go no further than `widest`."""

    def __init__(
        self,
        context: Context,
        cutting: Cutting,
        kernels: LocalKernels | CanonicalStreaming,
        species: Distribution,
        walls: Sequence[Wall],
        widest: np.ndarray,
    ) -> None:
        self._context, self._cutting, self._kernels, self._species = context, cutting, kernels, species
        self._block = cutting.blocks.of(context.world.rank)
        self.ghosts = Ghosts(context, cutting.blocks, species, walls, widest)
        self._halos_by_reach: dict[bytes, _Halos] = {}
        exchange, width = self._halos(widest).exchange, species.f.tiles.shape[2]
        self._outbox = context.backend.zeros(len(exchange.sent_rows), width)
        self._inboxes = context.backend.zeros(2, exchange.rows, width)  # one fills while the other is read
        self._copy: np.ndarray | None = None
        self._copying_passes: dict[float, Pass] = {}

    def bind(self, shift: Shift, stores: bool, sampled: Sampled | None) -> Pass:
        """A pass that may store the streamed f in place, and may take its moments."""
        tiles = self._species.f.tiles
        together = 1 if self._context.world.size > 1 else len(tiles)
        return [
            self._bind_chunk(
                shift, first, together, tiles[first : first + together] if stores else None, sampled
            )
            for first in range(0, len(tiles), together)
        ]

    def run(self, chunks: Pass, time: float) -> None:
        """Collective. The middle of the pass is at `time`."""
        self.ghosts.update(time)
        self._run(chunks)

    def streamed_copy(self, shift: Shift, time: float) -> Tiles:
        """The tiles of f after a shift, which leaves f as it is. Collective."""
        tiles = self._species.f.tiles
        if self._copy is None:
            self._copy = self._context.backend.zeros(1, *tiles.shape[1:])
        if shift.to_end not in self._copying_passes:
            chunks = [self._bind_chunk(shift, tile, 1, self._copy, None) for tile in range(len(tiles))]
            self._copying_passes[shift.to_end] = chunks
        self.ghosts.update(time)
        for number, chunk in enumerate(self._copying_passes[shift.to_end]):
            self._run([chunk])
            yield number * tiles.shape[2], self._copy[0]

    def _run(self, chunks: Pass) -> None:
        if self._context.world.size == 1:
            for piece in chunks[0].pieces:
                piece()
            return
        lap = self._context.stopwatch.lap
        chunks[0].exchange.begin(chunks[0].tile, self._outbox, chunks[0].halo)
        for chunk, following in zip(chunks, [*chunks[1:], None], strict=True):
            chunk.exchange.finish()
            if following:
                following.exchange.begin(following.tile, self._outbox, following.halo)
            for piece in chunk.pieces:
                if following:
                    following.exchange.keep_moving()
                lap("halo")
                piece()
                lap("stream")

    def _bind_chunk(
        self, shift: Shift, first_tile: int, count: int, target: np.ndarray | None, sampled: Sampled | None
    ) -> _Chunk:
        species, chosen = self._species, slice(first_tile, first_tile + count)
        width = species.f.tiles.shape[2]
        columns = range(first_tile * width, min((first_tile + count) * width, species.grid.size))
        reach = self._cutting.reach(species.grid, (shift.to_middle, shift.to_end), columns)
        (exchange, places), halo = self._halos(reach), self._inboxes[first_tile % 2]
        chunk = _Chunk(exchange, species.f.tiles[first_tile], halo, pieces=[])
        if places:
            numbers, walls = places
            rows = Surroundings(
                own=species.f.tiles[chosen],
                halo=halo,
                outside=self.ghosts.outside.tiles[chosen],
                numbers=numbers,
                reach=reach,
                first_column=columns.start,
            )
            pieces = _PIECES if self._context.world.size > 1 else 1
            chunk.pieces.extend(
                self._kernels.bind_stream(species, rows, walls, len(columns), shift, target, sampled, pieces)
            )
        return chunk

    def _halos(self, reach: np.ndarray) -> _Halos:
        if (key := reach.tobytes()) not in self._halos_by_reach:
            wanted = partial(self.ghosts.sources, reach=reach)
            exchange, places = HaloExchange(self._context.world, self._cutting.blocks, wanted), None
            if all(self._block):
                numbers = exchange.numbers([wanted(axis, part) for axis, part in enumerate(self._block)])
                numbers = numbers.reshape(numbers.shape + (1,) * (3 - numbers.ndim)).astype(
                    np.int32, order="C"
                )
                places = numbers, self.ghosts.for_kernel(reach, numbers)
            self._halos_by_reach[key] = _Halos(exchange, places)
        return self._halos_by_reach[key]
