"""Linking the roots at a row of wavenumbers into branches."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from rvm_hpc.theory.problems.problem import Mode

_LARGEST_JUMP = 0.15  # from where a branch is heading, over its size


def follow(rows: list[list[Mode]]) -> list[list[Mode]]:
    """`rows` holds the modes at each k, in order. A branch ends where no root is near where it is heading."""
    branches: list[list[Mode]] = []
    alive: list[list[Mode]] = []
    for row in rows:
        jumps = np.reshape(
            [[_jump(branch, mode) for mode in row] for branch in alive], (len(alive), len(row))
        )
        pairs = zip(*linear_sum_assignment(np.minimum(jumps, _LARGEST_JUMP)), strict=True)
        continued = {place: alive[branch] for branch, place in pairs if jumps[branch, place] < _LARGEST_JUMP}
        alive = [continued.get(place, []) for place in range(len(row))]
        branches += [branch for branch in alive if not branch]
        for branch, mode in zip(alive, row, strict=True):
            branch.append(mode)
    return branches


def _jump(branch: list[Mode], mode: Mode) -> float:
    *earlier, last, new = (complex(one.frequency, one.growth_rate) for one in (*branch, mode))
    if earlier:
        headings = [last + (last - earlier[-1]) * (mode.k - branch[-1].k) / (branch[-1].k - branch[-2].k)]
    else:
        headings = [last * (mode.k / branch[-1].k) ** power for power in range(3)]
    return min(abs(new - heading) for heading in headings) / (max(map(abs, (*earlier, last, new))) or 1)
