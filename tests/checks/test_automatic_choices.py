"""What the checks would warn of, or the run get wrong, the automatic numerics avoid."""

import numpy as np
import pytest
from faults import case_warnings

from rvm_hpc import Simulation, load_case

UNIFORM = {
    "physics": {"c": "inf"},
    "space": {"length": 40},
    "species": {"e": {"charge": -1, "f": "juttner(1)"}},
    "time": {"end": 30},
}
F, SOURCE = "species.e.f", "species.e.source"
LANDAU = {"collisions.ee": {"species": "e", "operator": "landau", "rate": 0.01}}
FLOW = "0.9 + 0.05*cos(2*pi*x/40)"
COLD = {"physics.c": 1, F: "juttner(1e-3)"}
FED = {SOURCE: "0.01 * density(e) * juttner(temperature(e))"}


@pytest.mark.parametrize(
    "changes",
    [
        {"external.Ex": "1e-3*cos(2*pi*x/40) * (sin(0.1*t) + 0.1*sin(8*t))"},
        {"boundary": {"x": "reflecting", "voltage": "sin(0.1*t) + 0.15*sin(8*t)"}},
        {"external.Ex": "0.3*cos(2*pi*x/40) + 0.5*exp(-(x - 20)^2/0.01)"},
        {"physics.c": 1, F: f"1e-6*juttner(0.01, vx={FLOW})", "external": {"Ey": FLOW, "Bz": 1}},
        COLD | FED | {"species.e.p_max": 0.2},
        LANDAU | {F: "gauss(px, 1)"},
        {F: "gauss(px, 1)*gauss(py, 2)", "fields.Bz": 0.1},
    ],
    ids=["fast ripple", "fast voltage", "narrow bump", "sheared drift", "fed source", "collides", "gyrates"],
)
def test_a_case_without_numerics_gets_no_warning(changes):
    assert case_warnings(load_case(UNIFORM, changes)) == []


def test_beams_without_a_seed_get_one_point_and_a_warning():
    case = load_case(UNIFORM, {F: "gauss(px - 3, 1) + gauss(px + 3, 1)"})
    (warning,) = case_warnings(case)
    assert case.space.points == (1,) and warning.startswith("Nothing seeds")


@pytest.mark.parametrize(
    ("changes", "axes"),
    [
        ({}, 3),
        ({F: "kappa(1, 6) * (1 + 0.01*px)", "species.e.loss": "0.01*abs(px)"}, 3),
        ({F: "gauss(px, 1)"}, 1),
        ({SOURCE: "0.01*gauss(px, 1)"}, 1),
        ({"physics.momentum_axes": 2}, 2),
        ({"collisions.ee.operator": "dougherty"}, 1),
    ],
)
def test_landau_collisions_get_three_axes_if_the_formulas_can_fill_them(changes, axes):
    assert load_case(UNIFORM, LANDAU | changes).momentum_dims == axes


def test_a_source_at_the_temperature_of_the_plasma_needs_no_other_grid():
    alone, fed = (load_case(UNIFORM, COLD | more).species["e"] for more in ({}, FED))
    assert fed.points == alone.points and fed.p_max == pytest.approx(alone.p_max, rel=0.05)


@pytest.mark.long
def test_a_guide_field_between_mirrors_makes_nothing_grow():
    """On the 32 cells that the walls alone ask for, the fields' energy grows more than tenfold."""
    changes = {
        "physics": {"c": 10, "relativistic": False},
        "space.length": 320,
        "boundary": {"x": "reflecting", "circuit": "grounded"},
        "fields.Bz": 0.4,
        F: "juttner(1) * (1 + 1e-4*cos(pi*x/320))",
        "species.e.points": [28, 28],
        "time.end": 600,
    }
    simulation, energy = Simulation(load_case(UNIFORM, changes)), []
    while simulation.clock.steps_left:
        simulation.step()
        record = simulation.record()
        energy.append(record["electric_energy"] + record["magnetic_energy"])
    first, *_, last = np.array_split(np.array(energy), 4)
    assert last.mean() < 1.2 * first.mean()
