"""One species on one rank: its share of f, and the two passes over it."""

from collections.abc import Callable, Iterator
from time import perf_counter

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.kernels.kick import KickWork, bind_kick, kick_scratch
from rvm_hpc.kernels.memory import aligned_zeros
from rvm_hpc.kernels.momentum import describe_box
from rvm_hpc.kernels.stream import Columns, StreamWork, bind_stream
from rvm_hpc.parallel.layout import Layout, TiledMatrix
from rvm_hpc.parallel.transpose import Transpose
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.fourier import Fourier
from rvm_hpc.solver.grids import MomentumGrid
from rvm_hpc.solver.passes import Legs

Call = Callable[[], None]
Chunk = tuple[np.ndarray, Call]  # some tiles, and the call that streams this rank's part of them

_ALL = slice(None)


class SpeciesBlock:
    """`sums` is (workers, …): what the passes add up, laid out as in `kernels.sums`."""

    def __init__(self, case: Case, name: str, world: World, fourier: Fourier, sums: np.ndarray) -> None:
        self.name, self.description = name, case.species[name]
        self.grid = MomentumGrid(self.description)
        self.layout = layout = Layout(fourier.plan.points, self.grid.size, world.size)
        self.rows = layout.rows_of(world.rank)
        self.f = TiledMatrix(aligned_zeros((layout.tiles, len(self.rows), layout.tile_width)), self.grid.size)
        self._case, self._world, self._fourier, self._sums = case, world, fourier, sums
        self._box = describe_box(self.grid.axes, self.grid.spacing)
        self._others = aligned_zeros((layout.rows if world.size > 1 else 0, layout.tile_width))
        self._transpose = Transpose(world, layout, self._others)

    def bind_kick(self, impulses: np.ndarray, drift_gain: np.ndarray) -> list[Call]:
        """The calls that kick f by `impulses` (all points, 9), as they and `drift_gain` then stand."""
        degree = self._case.scheme.interpolation
        work = KickWork(
            f=self.f.tiles,
            box=self._box,
            inverse_c2=float(self._case.physics.inverse_c2),
            impulses=impulses[self.rows.start : self.rows.stop],
            charge_to_mass=self.description.charge / self.description.mass,
            drift_gain=drift_gain,
            scratch=kick_scratch(self.grid.shape, degree, len(self._sums)),
            sums=self._sums,
        )
        return bind_kick(work, self.grid.shape, degree)

    def bind_stream(self, legs: Legs) -> list[Chunk]:
        tiles = self._world.size if self._world.size > 1 else self.layout.tiles
        return [
            self._bind_chunk(
                self.f.tiles[first : first + tiles], first * self.layout.tile_width, legs, self._sums
            )
            for first in range(0, self.layout.tiles, tiles)
        ]

    def stream(self, chunks: list[Chunk]) -> float:
        """Stream the chunks, and return the seconds spent in the transpose. Collective."""
        if self._world.size == 1:
            for _, call in chunks:
                call()
            return 0.0
        seconds = 0.0
        for tiles, call in chunks:
            seconds -= perf_counter()
            self._transpose.to_columns(tiles)
            seconds += perf_counter()
            call()
            seconds -= perf_counter()
            self._transpose.to_rows(tiles)
            seconds += perf_counter()
        return seconds

    def streamed_copy(self, length: float) -> Iterator[tuple[slice, np.ndarray]]:
        """f streamed by `length`, as (columns, this rank's rows of them). f stays as it is. Collective."""
        width, unwanted_sums = self.layout.width_to_look_at, np.zeros_like(self._sums)
        for first in range(0, self.grid.size, width * self._world.size):
            columns = slice(first, min(first + width * self._world.size, self.grid.size))
            count = columns.stop - first
            copy = TiledMatrix(aligned_zeros((-(-count // width), len(self.rows), width)), count)
            copy.write(_ALL, _ALL, self.f.read(_ALL, columns))
            self.stream([self._bind_chunk(copy.tiles, first, Legs((length,), False), unwanted_sums)])
            yield columns, copy.read(_ALL, _ALL)

    def _bind_chunk(self, tiles: np.ndarray, first_column: int, legs: Legs, sums: np.ndarray) -> Chunk:
        rank = self._world.rank
        own = tiles[rank : rank + 1] if self._world.size > 1 else tiles
        columns = Columns(own, self._others, self.rows.start, first_column + rank * tiles.shape[2])
        inverse_c2 = float(self._case.physics.inverse_c2)
        lengths = np.array(legs.lengths, float)
        work = StreamWork(self._box, inverse_c2, lengths, legs.averaged, self._fourier.scratch, sums)
        return tiles, bind_stream(columns, work, self._fourier.plan, self._fourier.modes)
