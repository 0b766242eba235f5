"""Figures of runs. Each function takes a run's directory and returns a matplotlib figure.

Those that need only the history also take what `open_history` returns.
"""

from rvm_hpc.analysis.plots.energy import energy_spectrum, work
from rvm_hpc.analysis.plots.everything import save_all
from rvm_hpc.analysis.plots.fields import field, spectrum
from rvm_hpc.analysis.plots.light import light
from rvm_hpc.analysis.plots.moments import moments
from rvm_hpc.analysis.plots.phase_space import animate, change, phase_space
from rvm_hpc.analysis.plots.probes import probes
from rvm_hpc.analysis.plots.profiles import profiles
from rvm_hpc.analysis.plots.series import compare, overview
from rvm_hpc.analysis.plots.walls import wall_spectrum

__all__ = [
    "animate",
    "change",
    "compare",
    "energy_spectrum",
    "field",
    "light",
    "moments",
    "overview",
    "phase_space",
    "probes",
    "profiles",
    "save_all",
    "spectrum",
    "wall_spectrum",
    "work",
]
