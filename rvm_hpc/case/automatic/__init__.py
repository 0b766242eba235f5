"""The step and the grids, for a case that leaves them out. docs/numerics.md gives the method.

keys.py           which keys are automatic, and how a case holds their starting values
completion.py     gives a document those values
shapes.py         finds f in momentum at one place, with no box to go by
spectra.py        the wavenumbers and frequencies in a formula
supplies.py       both, for one formula of a species
scales.py         from those, the speeds, lengths and frequencies of the plasma
waves.py, initial_light.py              what it may come to do
space.py, step.py, box.py, momentum.py  the limits on each key, of which the tightest wins
choice.py         puts them together
affordable.py     smaller grids, where those are too big for the machine
"""

from rvm_hpc.case.automatic.keys import starting_from

__all__ = ["starting_from"]
