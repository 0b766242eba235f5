"""A beam that E holds against v × B at a high γ."""

import numpy as np
import pytest
from faults import blamed, cured, fault, foreseen
from plasmas import recorded, watch

from rvm_hpc import Simulation, load_case, run

# γ = 5 along −y, and heavier.
ACROSS = {
    "species.e": {
        "charge": 2,
        "mass": 4,
        "p_min": [-0.6, -7.3],
        "p_max": [0.6, -2.5],
        "points": [96, 96],
        "f": "1e-9*juttner(0.008, vy=-sqrt(0.96))",
    },
    "external": {"Ex": "12*sqrt(0.96)", "Bz": 12},
}


def swing(case):
    energy = watch(case, case.time.end, recorded("kinetic_energy"), every=5)[1]
    return np.ptp(energy) / energy[0, 0]


@pytest.mark.parametrize("changes", [{}, ACROSS])
def test_its_energy_stays_constant(changes):
    case = fault("fast-beam", changes)
    assert swing(case) < 1e-3 and not foreseen(case, "false force")


def test_a_scheme_without_the_cure_says_so():
    case = fault("fast-beam", {"scheme.method": "ap-vm"})
    (warning,) = foreseen(case, "false force")
    assert blamed(case) == "time.step"
    assert swing(case) > 0.03 > 0.006 > swing(cured(case, warning))


def test_the_cure_outlives_a_resume_and_a_new_start(tmp_path):
    case = fault("fast-beam", {"time.end": 4, "species.e.points": [48, 96], "output.pressure": False})
    unbroken = Simulation(case)
    unbroken.step(case.time.steps)
    run(load_case(case, {"time.end": 2}), tmp_path)
    for changes, tolerance in (({}, 0), ({"scheme.interpolation": 9}, 1e-3)):
        continued = Simulation(load_case(case, {"start.run": str(tmp_path)} | changes))
        continued.step(20)
        expected = unbroken.record()["kinetic_energy"]
        assert continued.record()["kinetic_energy"] == pytest.approx(expected, rel=tolerance, abs=0)
