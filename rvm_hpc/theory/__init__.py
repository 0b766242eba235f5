"""Linear theory: the waves and instabilities of a case's own equilibrium."""

from rvm_hpc.theory.modes import linear_modes
from rvm_hpc.theory.problems.problem import Mode

__all__ = ["Mode", "linear_modes"]
