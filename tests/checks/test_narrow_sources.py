"""A source that is narrow in momentum adds what it should, or the run is called not resolved."""

import pytest
from faults import foreseen, watched

from rvm_hpc import load_case

# Charge exchange with a cold gas, so slow that f stays broad. It should keep the density at 1.
EXCHANGE = {
    "physics": {"c": "inf"},
    "parameters": {"T_gas": 1e-3},
    "space": {"length": 1},
    "species": {
        "ions": {"charge": 1, "f": "juttner(1)", "loss": 0.05, "source": "lost(ions)*juttner(T_gas)"}
    },
    "time": {"end": 2},
}
POINTS = "species.ions.points"


@pytest.mark.parametrize("changes", [{}, {POINTS: 64, "parameters.T_gas": 0.04}])
def test_a_source_that_the_grid_holds_gives_back_every_particle(changes):
    case = load_case(EXCHANGE, changes)
    simulation = watched(case)
    assert simulation.record()["particles"] == pytest.approx(1, rel=1e-6)
    assert simulation.verdict().resolved and not foreseen(case, "source")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({POINTS: 64}, "narrower than a cell along px"),
        ({POINTS: 65}, "narrower than a cell along px"),
        ({POINTS: 64, "parameters.T_gas": 1e-6}, "0 at every node"),
    ],
)
def test_a_source_that_it_does_not_hold_is_foreseen_and_blamed(changes, words):
    case = load_case(EXCHANGE, changes)
    simulation = watched(case)
    assert simulation.record()["particles"] != pytest.approx(1, rel=0.05)
    assert foreseen(case, words) and simulation.verdict().key == POINTS


@pytest.mark.parametrize(
    "source", ["gauss(px, 1)*(px > 0)", "cos(2*pi*x)*gauss(px, 1)", "(t < 0.5)*juttner(1)"]
)
def test_an_edge_a_sink_or_a_pause_is_not_taken_for_narrowness(source):
    assert not foreseen(load_case(EXCHANGE, {POINTS: 64, "species.ions.source": source}), "source is")
