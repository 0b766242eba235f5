"""The step and the grids, for a case that leaves them out. docs/numerics.md gives the method.

keys.py       which keys are automatic, and how a case holds their starting values
shapes.py     finds f in momentum at one place, with no box to go by
spectra.py    the wavenumbers and frequencies in a formula
scales.py     from those two, the speeds, lengths and frequencies of the plasma
space.py, step.py, momentum.py    the limits on each key, of which the tightest wins
choice.py     puts them together
"""

from rvm_hpc.case.automatic.keys import starting_from

__all__ = ["starting_from"]
