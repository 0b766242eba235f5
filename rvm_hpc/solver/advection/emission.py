"""Walls that emit. In each pass of streaming, what enters is the yield times what arrives in that very pass.

Ghost cells cannot do that: they are filled before anything has arrived, and let in their f only as accurately
as they are interpolated. So the pass treats the wall as an open end, which keeps f smooth beside it. Whatever
that has let in, column by column, is then made up to the emitted flux.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.backend.emission import Deposit
from rvm_hpc.backend.local import RowMoments
from rvm_hpc.case import Formula
from rvm_hpc.numerics.emission import Yields, emitted_shares, require_valid_emission
from rvm_hpc.solver.advection.base import Tiles
from rvm_hpc.solver.budget import Counts, Entry
from rvm_hpc.solver.context import Context

EMITTED = [
    Entry(
        f"{side}_wall_emitted",
        f"particles that the {side} wall has emitted",
        Counts.PARTICLES,
        per_species=True,
    )
    for side in ("left", "right")
]

AtWall = tuple[int, int]  # a species' index, and the side


class _Process(NamedTuple):
    """One table at one wall."""

    incident: AtWall
    emitted: AtWall
    yields: Yields
    shares: np.ndarray | None  # of the emitted f in each column, for a unit of incident f. None if elastic
    mirrored: np.ndarray  # the column that an elastic wall returns into each


class EmissionCalls(NamedTuple):
    """For the passes of one substep."""

    of_deposits: list[tuple[Call, Call]]  # which add to the moments, and to f
    passes_whole_step: bool

    def add_to_f(self) -> None:
        for _, call in self.of_deposits:
            call()


class Emission:
    """`outgoing` is always each species' `Ghosts.outgoing`. Every method that takes it is collective."""

    def __init__(
        self,
        context: Context,
        species: Sequence[Distribution],
        block: Sequence[range],
        moments: RowMoments,
        whole_step: np.ndarray,
        before_kick: np.ndarray,
    ) -> None:
        case, mesh, names = context.case, context.mesh, list(context.grids)
        require_valid_emission(case)
        self._world, self._columns = context.world, [one.grid.size for one in species]
        self._processes = []
        for table in case.emission.values():
            incident, emitted = context.grids[table.incident], context.grids[table.emitted]
            for side in table.sides:
                shares = None
                if isinstance(table.spectrum, Formula):
                    shares = emitted_shares(table.spectrum, emitted, side, case.physics.inverse_c2)
                    shares *= incident.cell_volume / emitted.cell_volume
                self._processes.append(
                    _Process(
                        incident=(names.index(table.incident), side),
                        emitted=(names.index(table.emitted), side),
                        yields=Yields(case, table, incident, side),
                        shares=shares,
                        mirrored=emitted.columns_with_px_reversed(),
                    )
                )
        self._involved = sorted({at for one in self._processes for at in (one.incident, one.emitted)})
        self._deposits = {
            (index, side): Deposit(mesh, species[index], index, side, moments, whole_step, before_kick)
            for index, side in sorted({one.emitted for one in self._processes})
        }
        self._wall_points = np.arange(mesh.size // mesh.shape[0]).reshape(mesh.shape[1:])
        self._own_points = self._wall_points[
            tuple(slice(part.start, part.stop) for part in block[1:])
        ].ravel()

        self._node_volumes = [one.grid.cell_volume * mesh.volume / mesh.size for one in species]
        self._booked = [context.state.parts[f"budget/running/{entry.name}"] for entry in EMITTED]
        self._ahead = context.state.zeros("emission/since_whole_step", (2, len(species)))
        self._at_whole_step: dict[AtWall, np.ndarray] | None = None

    def plan(self, lengths: tuple[float, float], passes_whole_step: bool) -> EmissionCalls:
        calls = [one.bind(lengths, passes_whole_step) for one in self._deposits.values()]
        return EmissionCalls(calls, passes_whole_step)

    def add_to_moments(self, calls: EmissionCalls, outgoing: Sequence[np.ndarray], time: float) -> None:
        """After a pass that has taken moments, whose middle is at `time`. It also books what was emitted."""
        for (index, side), emitted in self.balance(outgoing, time).items():
            by_middle, by_end = emitted.tolist()
            by_whole_step = by_middle * calls.passes_whole_step
            self._booked[side][index] += self._ahead[side, index] + by_whole_step * self._node_volumes[index]
            self._ahead[side, index] = (by_end - by_whole_step) * self._node_volumes[index]
        for call, _ in calls.of_deposits:
            call()
        self._at_whole_step = {at: one.amounts[0] for at, one in self._deposits.items()}

    def balance(self, outgoing: Sequence[np.ndarray], time: float) -> dict[AtWall, np.ndarray]:
        """Find what the pass has failed to let in. Returns the emitted Σf, by its middle and by its end."""
        crossed = {at: self._on_whole_wall(outgoing, *at) for at in self._involved}
        for at, deposit in self._deposits.items():
            np.multiply(crossed[at], deposit.enters, out=deposit.amounts)  # which cancels what has entered
        totals = {at: np.zeros(2) for at in self._deposits}
        for one in self._processes:
            freed, amounts = crossed[one.incident] * one.yields.at(time), self._deposits[one.emitted].amounts
            if one.shares is None:
                emitted = freed[:, :, one.mirrored]
            else:
                emitted = freed.sum(axis=2, keepdims=True) * one.shares
            amounts += emitted
            totals[one.emitted] += emitted.sum(axis=(1, 2))
        return totals

    @property
    def knows_whole_step(self) -> bool:
        return self._at_whole_step is not None

    def forget_whole_step(self) -> None:
        self._at_whole_step = None

    def recover_whole_step(self, outgoing: Sequence[np.ndarray], time: float) -> None:
        """After passes that have ended at the whole step."""
        self.balance(outgoing, time)
        self._at_whole_step = {at: one.amounts[1].copy() for at, one in self._deposits.items()}

    def added_to_copy(self, index: int, tiles: Tiles, length: float) -> Tiles:
        """A species' tiles that have streamed for this time to the whole step, with what it has gained."""
        assert self._at_whole_step is not None
        own = [(self._deposits[at], amount) for at, amount in self._at_whole_step.items() if at[0] == index]
        for first_column, tile in tiles:
            for deposit, amount in own:
                deposit.add_to_copy(tile, first_column, amount, length)
            yield first_column, tile

    def _on_whole_wall(self, outgoing: Sequence[np.ndarray], index: int, side: int) -> np.ndarray:
        own = outgoing[index][:, side, :, : self._columns[index]]
        if self._world.size == 1:
            return own
        whole = np.zeros((2, self._wall_points.size, own.shape[2]))
        whole[:, self._own_points] = own
        self._world.sum_in_place(whole)
        return whole
