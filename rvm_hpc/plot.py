"""Figures of runs. Each function takes a run's directory and returns a matplotlib figure.

Those that need only the history also take what `open_history` returns.
"""

from rvm_hpc.analysis.plots.everything import save_all
from rvm_hpc.analysis.plots.fields import field, spectrum
from rvm_hpc.analysis.plots.light import light
from rvm_hpc.analysis.plots.phase_space import animate, phase_space
from rvm_hpc.analysis.plots.profiles import profiles
from rvm_hpc.analysis.plots.series import compare, overview

__all__ = [
    "animate",
    "compare",
    "field",
    "light",
    "overview",
    "phase_space",
    "profiles",
    "save_all",
    "spectrum",
]
