"""A scheme's substeps, regrouped from one kick to the next.

The streaming that ends one substep and the streaming that starts the next are then one pass over f.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.numerics.maxwell import FieldUpdate
from rvm_hpc.numerics.modes import Modes
from rvm_hpc.numerics.schemes import Kick, light_frequencies, substeps

_WHOLE = 1e-6  # of a step: a time that is nearer to a multiple of it counts as one


@dataclass(frozen=True, eq=False)
class JoinedSubstep:
    """A kick, `offset` after the start of the step, and the two updates that lead to the next kick."""

    kick: Kick
    offset: float
    updates: tuple[FieldUpdate, FieldUpdate]
    damps: bool
    ends_step: bool  # the whole step then lies between the two updates


def joined_substeps(case: Case, modes: Modes) -> tuple[JoinedSubstep, list[JoinedSubstep]]:
    """The opening, which leads from t = 0 to the first kick, and the substeps of every step."""
    scheme = substeps(case.scheme, case.time.step, light_frequencies(case, modes.wavenumber))
    first, count = scheme[0], len(modes)
    no_kick = Kick(0.0, 0.0, np.zeros((count, 3, 2)), np.zeros(count))
    no_update = FieldUpdate(0.0, (), first.before.averaged, np.tile(np.eye(2), (count, 1, 1)), ())
    opening = JoinedSubstep(no_kick, 0.0, (no_update, first.before), first.damps, ends_step=True)
    joined, elapsed = [], 0.0
    for this, following in zip(scheme, [*scheme[1:], first], strict=True):
        updates, offset = (this.after, following.before), elapsed + this.before.length
        joined.append(JoinedSubstep(this.kick, offset, updates, this.damps, ends_step=this is scheme[-1]))
        elapsed += this.kick.length
    return opening, joined


def first_step(case: Case, time: float) -> tuple[int, float]:
    """The first multiple of the step from `time` on, and the length of the short step to it, or 0."""
    step = ceil(time / case.time.step - _WHOLE)
    short = step * case.time.step - time
    return step, short if short > _WHOLE * case.time.step else 0.0
