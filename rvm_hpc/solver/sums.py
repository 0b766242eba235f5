"""What the passes over f add up for each species, and how that is gathered from threads and ranks."""

import numpy as np

from rvm_hpc.kernels.simd.memory import aligned_zeros
from rvm_hpc.kernels.sums import EMPTIED, HELD, KINETIC, NEGATIVE, RESTORED, SQUARES, TOTALS
from rvm_hpc.solver.context import Context

_VACUUM = 1e-12  # of a species' mean density: a kick may empty points that held less than this in all


class Sums:
    """Sums over nodes. After the totals come `extra` numbers of the advection's own, to share one message.

    `kinetic`, `squares` and `negative` are those of the last substep; `restored` counts from t = 0.
    """

    def __init__(self, context: Context, extra: int = 0) -> None:
        self._context = context
        count, state = len(context.case.species), context.state
        self.by_worker = aligned_zeros((count, context.workers, TOTALS + extra))
        self.added = self.by_worker[:, 0] if context.workers == 1 else self.by_worker[:, 0].copy()
        self._totals = self.added[:, :TOTALS]
        self._restored_now = self._totals[:, RESTORED]
        self.restored = state.zeros("totals/restored", count)
        self.kinetic = state.adopt("totals/kinetic", self._totals[:, KINETIC])
        self.squares = state.adopt("totals/squares", self._totals[:, SQUARES])
        self.negative = state.adopt("totals/negative", self._totals[:, NEGATIVE])

    def clear(self) -> None:
        self.by_worker.fill(0.0)

    def add_up(self) -> None:
        """Collective. Threads are added in a fixed order, so equal layouts give equal bits."""
        context = self._context
        if context.workers > 1:
            np.add.reduce(self.by_worker, axis=1, out=self.added)
        if context.world.size > 1:
            context.stopwatch.lap("stream")
            context.world.sum_in_place(self.added)
            context.stopwatch.lap("allreduce")
        self.restored += self._restored_now

    def faults(self) -> tuple[bool, list[str]]:
        """Whether f is finite, and the species of which the last kick emptied a point that was no vacuum."""
        totals, points = self._totals.tolist(), self._context.mesh.size
        emptied = [
            name
            for name, own in zip(self._context.case.species, totals, strict=True)
            if own[EMPTIED] * points > _VACUUM * own[HELD]
        ]
        return sum(map(sum, totals)) * 0 == 0, emptied
