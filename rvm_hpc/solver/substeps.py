"""A scheme's substeps, regrouped so that each runs from one kick to the next.

The streaming that ends one substep and the streaming that starts the next are then a single pass over f.
"""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from rvm_hpc.case import Scheme
from rvm_hpc.numerics.maxwell import FieldUpdate
from rvm_hpc.numerics.schemes import Kick, substeps


@dataclass(frozen=True, eq=False)
class JoinedSubstep:
    """A kick, `offset` after the start of its step, and the two updates that lead on to the next kick.

    Modes of one frequency share their matrices. So `kick.impulse` and each update's `matrix` have an entry
    for each distinct frequency, and `entries` tells that of each mode.
    """

    kick: Kick
    offset: float
    updates: tuple[FieldUpdate, FieldUpdate]
    damps: bool  # whether the field energy that the updates lose is lost on purpose
    ends_step: bool  # if so, the whole step lies between the two updates
    entries: np.ndarray


class Substeps:
    """Those of a scheme, for modes whose light has the frequencies `omega`."""

    def __init__(self, scheme: Scheme, omega: np.ndarray) -> None:
        self._distinct, self._entries = np.unique(omega, return_inverse=True)
        self._step = cache(partial(substeps, scheme, omega=self._distinct))

    def joined(self, dt: float, next_dt: float) -> list[JoinedSubstep]:
        """A step of `dt` that leads on into one of `next_dt`.

        With a `dt` of 0 it is the opening of a run, which has no kick and only leads to the first one.
        """
        next_step, entries, count = self._step(next_dt), self._entries, len(self._distinct)
        onward = next_step[0].before
        if dt == 0:
            no_kick = Kick(0.0, 0.0, impulse=np.zeros((count, 3, 2)), magnetostatic=np.zeros(len(entries)))
            unchanged = np.tile(np.eye(2), (count, 1, 1))
            no_update = FieldUpdate(0.0, times=(), averaged=onward.averaged, matrix=unchanged, weights=())
            updates, damps = (no_update, onward), next_step[0].damps
            return [JoinedSubstep(no_kick, 0.0, updates, damps=damps, ends_step=True, entries=entries)]

        step, joined, elapsed = self._step(dt), [], 0.0
        for this, following in zip(step, [*step[1:], next_step[0]], strict=True):
            joined.append(
                JoinedSubstep(
                    kick=replace(this.kick, magnetostatic=this.kick.magnetostatic[entries]),
                    offset=elapsed + this.before.length,
                    updates=(this.after, following.before),
                    damps=this.damps,
                    ends_step=this is step[-1],
                    entries=entries,
                )
            )
            elapsed += this.kick.length
        return joined


def steady_substeps(scheme: Scheme, dt: float) -> list[JoinedSubstep]:
    """Those of a run whose step stays `dt`, for their lengths and times alone."""
    return Substeps(scheme, omega=np.zeros(1)).joined(dt, dt)
