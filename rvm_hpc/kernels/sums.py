"""The layout of what a pass over one species adds up: a few totals, then moments for each sample and mode.

All are plain sums over nodes; the solver supplies the cell volumes.
"""

KINETIC, SQUARES, NEGATIVE, RESTORED, EMPTIED = range(5)
TOTALS = 8  # a whole cache line
MOMENTS = 4  # complex numbers: the modes of Σf, Σvx f, Σvy f and Σvz f
