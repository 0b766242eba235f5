"""One species' passes of local advection: tile after tile, while the halos of the next one travel."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from rvm_hpc.kernels.local.advection import LocalWork, Scratch, bind_local
from rvm_hpc.kernels.local.ring import Surroundings
from rvm_hpc.kernels.local.shift import dissipation_weights, lagrange_scales
from rvm_hpc.kernels.local.walls import Walls
from rvm_hpc.kernels.runtime.compile import STRIP
from rvm_hpc.kernels.simd.memory import aligned_zeros
from rvm_hpc.parallel.halo import HaloExchange
from rvm_hpc.solver.advection.base import Tiles
from rvm_hpc.solver.advection.cutting import Cutting
from rvm_hpc.solver.advection.ends import Ends
from rvm_hpc.solver.context import Call, Context
from rvm_hpc.solver.distribution import Distribution

_NOWHERE = np.zeros((0, 0, STRIP))
_PIECES = 4  # of a tile. Between them MPI gets the chance to move the next tile's halos


@dataclass(frozen=True)
class _Chunk:
    exchange: HaloExchange
    tile: np.ndarray
    halo: np.ndarray
    pieces: list[Call]


Pass = list[_Chunk]


class Sweep:
    """`frequency` holds the ω of the floor under the dissipation, and `sums` is (workers, …)."""

    def __init__(
        self,
        context: Context,
        cutting: Cutting,
        species: Distribution,
        frequency: np.ndarray,
        sums: np.ndarray,
        scratch: Scratch,
    ) -> None:
        self._context, self._cutting, self._species = context, cutting, species
        self._block = cutting.blocks.of(context.world.rank)
        self._scratch = scratch
        self._ends = Ends(context, cutting.blocks, species, cutting.widest[species.name])
        self._surround, self._copying = cache(self._find_surroundings), cache(self._bind_copying)
        widest, degree = cutting.widest[species.name], context.case.scheme.space_interpolation
        self._work = LocalWork(
            box=species.box,
            inverse_c2=species.inverse_c2,
            inverse_spacing=cutting.inverse_spacing,
            lengths=np.zeros(2),
            frequency=frequency,
            scales=lagrange_scales(degree),
            dissipation=dissipation_weights(degree),
            moments=np.zeros((context.workers, 0, 1)),
            sums=sums,
            whole_step=0,
        )
        exchange, width = self._surround(widest.tobytes())[0], species.f.tiles.shape[2]
        self._outbox = aligned_zeros((len(exchange.sent_rows), width))
        self._halos = aligned_zeros((2, exchange.rows, width))

    def bind(
        self, lengths: Sequence[float], stores: bool, moments: np.ndarray | None = None, whole_step: int = 0
    ) -> Pass:
        """A pass with the given times to its middle and end, which may store f and may take its moments."""
        work = self._work._replace(lengths=np.array(lengths, float), whole_step=whole_step)
        work = work if moments is None else work._replace(moments=moments)
        tiles = self._species.f.tiles
        together = 1 if self._context.world.size > 1 else len(tiles)
        return [
            self._bind_chunk(work, first, together, tiles[first : first + together] if stores else _NOWHERE)
            for first in range(0, len(tiles), together)
        ]

    def run(self, chunks: Pass, time: float) -> None:
        """Collective. The middle of the pass is at `time`."""
        self._ends.update(time)
        self._run(chunks)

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

    def streamed_copy(self, length: float, time: float) -> Tiles:
        """f streamed by `length`. f stays as it is. Collective."""
        self._ends.update(time)
        copy, chunks = self._copying(length)
        for number, chunk in enumerate(chunks):
            self._run([chunk])
            yield number * copy.shape[1], copy

    def _bind_copying(self, length: float) -> tuple[np.ndarray, Pass]:
        tiles, work = self._species.f.tiles, self._work._replace(lengths=np.array([0.0, length]))
        copy = aligned_zeros((1, *tiles.shape[1:]))
        return copy[0], [self._bind_chunk(work, tile, 1, copy) for tile in range(len(tiles))]

    def _bind_chunk(self, work: LocalWork, first_tile: int, count: int, target: np.ndarray) -> _Chunk:
        one = self._species
        tiles, width = one.f.tiles[first_tile : first_tile + count], one.f.tiles.shape[2]
        columns = range(first_tile * width, min((first_tile + count) * width, one.grid.size))
        reach = self._cutting.reach(one.description, work.lengths.tolist(), columns)
        exchange, numbers, walls = self._surround(reach.tobytes())
        halo, strips = self._halos[first_tile % 2], -(-len(columns) // STRIP)
        rows = Surroundings(
            tiles,
            halo,
            self._ends.outside.tiles[first_tile : first_tile + count],
            numbers,
            reach,
            columns.start,
        )
        workers = self._context.workers
        piece = strips if self._context.world.size == 1 else workers * -(-strips // (_PIECES * workers))
        pieces = [
            bind_local(rows, walls, target, work, self._scratch, range(first, min(first + piece, strips)))
            for first in range(0, strips if len(one.rows) else 0, piece)
        ]
        return _Chunk(exchange, tiles[0], halo, pieces)

    def _find_surroundings(self, packed_reach: bytes) -> tuple[HaloExchange, np.ndarray, Walls]:
        """The exchange for halos of one reach, and where the kernel then finds each point."""
        reach = np.frombuffer(packed_reach, np.int64).reshape(3, 2)
        wanted = partial(self._ends.sources, reach=reach)
        exchange = HaloExchange(self._context.world, self._cutting.blocks, wanted)
        if not all(self._block):
            return exchange, _NOWHERE, Walls(_NOWHERE, _NOWHERE, _NOWHERE)
        numbers = exchange.numbers([wanted(axis, part) for axis, part in enumerate(self._block)])
        numbers = numbers.reshape(numbers.shape + (1,) * (3 - numbers.ndim)).astype(np.int32, order="C")
        return exchange, numbers, self._ends.walls(reach, numbers)
