"""Warnings while a simulation runs."""

import re

import faults
import pytest

from rvm_hpc import load_case


def watched(name, overrides):
    return faults.watched(load_case(name, overrides))[1]


@pytest.mark.parametrize("name", ["shear", "two-stream", "driven-wave"])
def test_a_sound_run_gets_none(name):
    assert watched(name, {}) == []


def test_particles_pushed_out_of_the_box():
    edge, restored = watched("shear", {"external.Ex": 1, "time.end": 4.5})
    assert re.search(r"edge of its momentum box.*species\.electrons\.p_max", edge)
    assert re.search(r"restored_particles.*species\.electrons\.p_max", restored)
    # The centre moves at 1, and a Maxwellian is at 1e-3 of its peak 3.7 from its centre.
    assert 3.1 < float(re.match(r"At t = ([\d.]+),", edge)[1]) <= 3.5


@pytest.mark.parametrize(("name", "measure"), [("two-stream", "of its peak"), ("nonlinear-landau", "")])
def test_f_turning_negative(name, measure):
    (warning,) = watched(name, {"space.points": 8})
    assert re.search(rf"markedly negative.*{measure}.*space\.points", warning)


def test_a_drifting_energy_budget():
    grid = {"space.points": 4, "species.electrons.points": [48, 32], "species.electrons.p_max": [0.08, 0.3]}
    unstable = {**grid, "physics.c": 60, "time.end": 120, "scheme.interpolation": 5}
    (warning,) = watched("weibel", unstable)
    assert re.search(r"energy budget has drifted by \+1.*time\.step", warning)
    assert watched("weibel", {**unstable, "scheme.method": "coupled"}) == []


def test_gyration_that_outgrows_the_step():
    ramp = {"fields.Bz": 10, "external.Bz": "6*t"}
    (warning,) = watched("shear", ramp)
    assert re.search(r"At t = 2, time\.step .* 2\.2 radians", warning)
    assert watched("shear", {"fields.Bz": 25}) == []  # that was said before the run


@pytest.mark.long
@pytest.mark.mpi
def test_every_rank_gets_the_same_warnings(python):
    script = """
import rvm_hpc
from rvm_hpc.checks.during import Watch

changes = {"space.points": 2, "external.Bz": "30*(x > 1)", "species.electrons.p_max": [3, 3]}
simulation = rvm_hpc.Simulation(rvm_hpc.load_case("shear", changes))
watch = Watch(simulation)
simulation.step()
everyone = simulation.world.allgather(watch.look(simulation.record()))
assert everyone[0] == everyone[1] == everyone[2]
assert any("edge" in text for text in everyone[0]) and any("3 radians" in text for text in everyone[0])
"""
    result = python(script, ranks=3)
    assert result.returncode == 0, result.stderr
