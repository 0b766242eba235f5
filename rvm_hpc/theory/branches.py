"""Linking the roots at successive wavenumbers into branches ω(k)."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from rvm_hpc.theory.problems.problem import Mode

_LARGEST_JUMP = 0.15  # of a root from a branch's extrapolation, over the branch's largest |ω|


def follow(modes_by_k: list[list[Mode]]) -> list[list[Mode]]:
    """The branches, each a list of modes, from the modes at each of a rising series of k.

    A branch ends where no root is near to its extrapolation, and a root that extends none starts a new one.
    """
    branches: list[list[Mode]] = []
    open_branches: list[list[Mode]] = []
    for modes in modes_by_k:
        jumps = np.reshape(
            [[_jump(branch, mode) for mode in modes] for branch in open_branches],
            (len(open_branches), len(modes)),
        )
        pairs = zip(*linear_sum_assignment(np.minimum(jumps, _LARGEST_JUMP)), strict=True)
        branch_of = {
            mode: open_branches[branch] for branch, mode in pairs if jumps[branch, mode] < _LARGEST_JUMP
        }
        open_branches = [branch_of.get(index, []) for index in range(len(modes))]
        branches += [branch for branch in open_branches if not branch]
        for branch, mode in zip(open_branches, modes, strict=True):
            branch.append(mode)
    return branches


def _jump(branch: list[Mode], mode: Mode) -> float:
    """How far the mode is from the branch's extrapolation, over the largest |ω| of either."""
    last = branch[-1]
    if len(branch) > 1:
        slope = (last.omega - branch[-2].omega) / (last.k - branch[-2].k)
        expected = [last.omega + slope * (mode.k - last.k)]
    else:  # ω may go as 1, k or k²
        expected = [last.omega * (mode.k / last.k) ** power for power in range(3)]
    largest = max(abs(one.omega) for one in (*branch, mode))
    return min(abs(mode.omega - omega) for omega in expected) / (largest or 1)
