"""Linear theory: the waves and instabilities of a case's own equilibrium."""

from rvm_hpc.theory.modes import Mode, linear_modes

__all__ = ["Mode", "linear_modes"]
