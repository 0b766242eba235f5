"""The defaults that are chosen by looking at the plasma."""

import tomllib

import numpy as np
import pytest
from faults import blamed, fault
from plasmas import advance

from rvm_hpc import Simulation, load_case
from rvm_hpc.case.plasma.numerical_diffusion import expected_changes, gyrations
from rvm_hpc.case.plasma.sampling import nodes_of_the_box
from rvm_hpc.checks.probe import _stand_in
from rvm_hpc.checks.survey import Survey
from rvm_hpc.numerics.mesh import Mesh

F = "species.electrons.f"
UNEVEN = {F: "juttner(1) * (1 + 0.4*cos(k*x))"}
SLIGHTLY_UNEVEN = {F: "juttner(1) * (1 + 0.2*cos(k*x))", "physics.background": "matched"}
PLANE = {"space": {"length": ["2*pi/k", 100], "points": [64, 256]}}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, "remove"),
        ({F: "juttner(1) * (1 + 0.3*cos(k*x))"}, "remove"),
        ({F: "juttner(1 + 0.5*cos(k*x), vy=sin(k*x))"}, "remove"),  # only the density counts
        (UNEVEN, "steady"),
        (UNEVEN | {"physics.c": "inf", "fields": {}}, "remove"),
        (UNEVEN | {"boundary.x": "reflecting"}, "remove"),
        (UNEVEN | {"antenna.Jy": "sin(t)"}, "keep"),
        (UNEVEN | {"physics.mean_current": "remove"}, "remove"),
        ({F: "juttner(1) * (1 + 5*(7 < x < 7.01))", "space.points": 2048}, "steady"),
        (PLANE | {F: "juttner(1) * (1 + 2*exp(-(x - 8)^2 - (y - 30)^2))"}, "steady"),
        ({F: lambda x, px, py: np.exp(-(px**2) - py**2) * (x < 5)}, "steady"),
        ({"species.electrons.source": "juttner(1) * (x < 5)"}, "steady"),
        (SLIGHTLY_UNEVEN | {"fields": {"Ey": "sin(k*x)"}}, "steady"),
        (SLIGHTLY_UNEVEN | {"fields": {"Bz": 1}}, "remove"),
        ({"fields.Ey": "exp(-(x - 8)^2)"}, "steady"),
        ({"fields.Ey": "cos(k*x)"}, "remove"),
        ({F: "juttner(1) * sqrt(x - 5)"}, "remove"),  # a formula that fails is for the run to report
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_mean_current(changes, expected):
    assert load_case("shear", changes).physics.mean_current == expected


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, 11),
        ({"time.end": 4500}, 9),
        ({"time.end": 1000}, 7),
        ({"species.electrons.points": [40, 40]}, 7),
        ({"species.electrons.mass": 100, F: "juttner(100)"}, 7),
        ({"fields": {}}, 7),
        ({"fields": {}, "external.Bz": "(t > 10)/150"}, 11),
        ({"scheme.acceleration": "tensor"}, 7),
        ({"scheme.interpolation": 5}, 5),
        ({F: 0}, 7),
        ({F: "sqrt(px)"}, 7),
        ({"fields.Bz": 1e308}, 7),
    ],
    ids=str,
)
def test_the_degree(changes, expected):
    assert fault("slow-gyration-heats", changes).scheme.interpolation == expected


def measured_wear(case):
    first, last = Simulation(case), advance(case, case.time.end)
    energies = [one.record()["kinetic_energy"][0] for one in (first, last)]
    before, after = first.distribution("electrons"), last.distribution("electrons")
    return energies[1] / energies[0] - 1, np.abs(after - before).max() / before.max()


def test_slow_gyration_does_not_heat():
    case = fault("slow-gyration-heats")
    assert not blamed(case)
    assert abs(measured_wear(case)[0]) < 0.005


@pytest.mark.parametrize("degree", [7, 9])
def test_the_wear_that_is_foreseen_is_that_of_a_run(degree):
    case = fault("slow-gyration-heats", {"fields.Bz": 0.1, "time.end": 800, "scheme.interpolation": degree})
    heating, distortion = measured_wear(case)
    (gyration,) = gyrations(case)
    assert expected_changes(gyration, degree).heating == pytest.approx(heating, rel=0.5)
    assert expected_changes(gyration, degree).distortion == pytest.approx(distortion, rel=0.2)


def test_a_stored_case_repeats_its_choices_and_they_follow_an_override():
    case = fault("slow-gyration-heats")
    stored = tomllib.loads(case.to_toml())
    assert stored["scheme"]["interpolation"] == 11 and load_case(stored) == case
    assert load_case(stored).to_toml() == case.to_toml()
    assert load_case(stored, {"time.end": 100}).scheme.interpolation == 7
    stored["scheme"]["interpolation"] = 7
    assert load_case(stored).scheme.interpolation == 7

    stored = tomllib.loads(load_case("shear", UNEVEN).to_toml())
    assert load_case(stored).physics.mean_current == "steady"
    assert load_case(stored, {F: "juttner(1)"}).physics.mean_current == "remove"


def test_check_times_the_degree_that_was_chosen():
    assert _stand_in(Survey(fault("slow-gyration-heats"))).scheme.interpolation == 11


@pytest.mark.parametrize("walls", [{}, {"boundary.x": "reflecting"}])
def test_the_sample_is_of_the_nodes_that_the_solver_has(walls):
    case = load_case("shear", {"space": {"length": [3, 5], "points": [8, 6]}} | walls)
    for axis, positions in Mesh(case).coordinates().items():
        np.testing.assert_array_equal(nodes_of_the_box(case)[axis][:, 0], positions)
