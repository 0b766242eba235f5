"""Figures of runs. Each function returns a matplotlib figure, which shows itself in Jupyter.

A run is a `Simulation`, the result of `run`, a directory, or a history, in SI or not. A time is a number, or
text such as "2 ps". `units` is "laboratory", if the case has them, or "code". `style` is "screen", or "print"
or "print-wide" for one or two columns of a journal.
"""

from rvm_hpc.analysis.plots.comparison import compare
from rvm_hpc.analysis.plots.correlation import correlation
from rvm_hpc.analysis.plots.energy import energy_spectrum, work
from rvm_hpc.analysis.plots.everything import save_all
from rvm_hpc.analysis.plots.fields import field
from rvm_hpc.analysis.plots.light import light
from rvm_hpc.analysis.plots.moments import moments
from rvm_hpc.analysis.plots.phase_space import animate, change, phase_space
from rvm_hpc.analysis.plots.probes import probes
from rvm_hpc.analysis.plots.profiles import profiles
from rvm_hpc.analysis.plots.series import overview
from rvm_hpc.analysis.plots.spectrum import spectrum
from rvm_hpc.analysis.plots.walls import wall_spectrum

__all__ = [
    "animate",
    "change",
    "compare",
    "correlation",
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
