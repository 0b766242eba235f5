"""The cases that release 1.0.0 got wrong without saying so, and what is said of a case now."""

import re

from places import DATA

from rvm_hpc import Simulation, load_case
from rvm_hpc.checks.before import case_warnings
from rvm_hpc.checks.during import Watch


def fault(name, overrides=None):
    return load_case(DATA / "faults" / f"{name}.toml", overrides)


def foreseen(case, words):
    """The warnings before a run that match."""
    return [warning for warning in case_warnings(case) if re.search(words, warning)]


def watched(case, every=5):
    """The simulation at its end, and the warnings on the way."""
    simulation = Simulation(case)
    watch = Watch(simulation)
    warnings = watch.look(simulation.record())
    while simulation.steps < case.time.steps:
        simulation.step(min(every, case.time.steps - simulation.steps))
        warnings += watch.look(simulation.record())
    return simulation, warnings


def cured(case, warning):
    """The case with the step that a warning advises."""
    return load_case(case, {"time.step": float(re.search(r"[Ss]et time\.step = ([\d.e-]*\d)", warning)[1])})
