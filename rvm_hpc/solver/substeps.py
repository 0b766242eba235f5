"""A scheme's substeps, regrouped so that each runs from one kick to the next.

The streaming that ends one substep and the streaming that starts the next are then a single pass over f.
"""

from dataclasses import dataclass

import numpy as np

from rvm_hpc.case import Scheme
from rvm_hpc.numerics.maxwell import FieldUpdate
from rvm_hpc.numerics.schemes import Kick, substeps


@dataclass(frozen=True, eq=False)
class JoinedSubstep:
    """A kick, `offset` after the start of its step, and the two updates that lead on to the next kick."""

    kick: Kick
    offset: float
    updates: tuple[FieldUpdate, FieldUpdate]
    damps: bool  # whether the field energy that the updates lose is lost on purpose
    ends_step: bool  # if so, the whole step lies between the two updates


def joined_substeps(scheme: Scheme, dt: float, next_dt: float, omega: np.ndarray) -> list[JoinedSubstep]:
    """A step of `dt` that leads on into one of `next_dt`, for modes whose light has the frequencies `omega`.

    With a `dt` of 0 it is the opening of a run, which has no kick and only leads to the first one.
    """
    next_step = substeps(scheme, next_dt, omega)
    onward = next_step[0].before
    if dt == 0:
        no_kick = Kick(0.0, 0.0, impulse=np.zeros((len(omega), 3, 2)), magnetostatic=np.zeros(len(omega)))
        unchanged = np.tile(np.eye(2), (len(omega), 1, 1))
        no_update = FieldUpdate(length=0.0, times=(), averaged=onward.averaged, matrix=unchanged, weights=())
        return [JoinedSubstep(no_kick, 0.0, (no_update, onward), damps=next_step[0].damps, ends_step=True)]

    step = next_step if dt == next_dt else substeps(scheme, dt, omega)
    joined, elapsed = [], 0.0
    for this, following in zip(step, [*step[1:], next_step[0]], strict=True):
        joined.append(
            JoinedSubstep(
                kick=this.kick,
                offset=elapsed + this.before.length,
                updates=(this.after, following.before),
                damps=this.damps,
                ends_step=this is step[-1],
            )
        )
        elapsed += this.kick.length
    return joined


def steady_substeps(scheme: Scheme, dt: float) -> list[JoinedSubstep]:
    """Those of a run whose step stays `dt`, for their lengths and times alone."""
    return joined_substeps(scheme, dt, dt, omega=np.zeros(1))
