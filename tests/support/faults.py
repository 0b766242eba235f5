"""The cases that earlier releases got wrong without saying so, and what is said of a case now."""

import re

from places import DATA

from rvm_hpc import Simulation, load_case
from rvm_hpc.checks import before


def fault(name, overrides=None):
    return load_case(DATA / "faults" / f"{name}.toml", overrides)


def case_warnings(case):
    return before.foreseen(case).warnings


def foreseen(case, words):
    """The warnings before a run that match."""
    return [warning for warning in case_warnings(case) if re.search(words, warning)]


def watched(case):
    """The simulation at its end, with a verdict."""
    simulation = Simulation(case, history=True)
    simulation.step(simulation.clock.steps_left)
    return simulation


def blamed(case):
    """The key that the verdict names, or None."""
    return watched(case).verdict().key


def cured(case, warning):
    """The case with the step that a warning advises."""
    return load_case(case, {"time.step": float(re.search(r"[Ss]et time\.step = ([\d.e-]*\d)", warning)[1])})
