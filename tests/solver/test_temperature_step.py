"""A step of temperature between reflecting walls, thousands of Debye lengths apart."""

import numpy as np
import pytest

from rvm_hpc import load_case, open_history, run
from rvm_hpc.case.changes import forbidden_changes, with_defaults_of_run

STEP = {
    "physics": {"c": "inf"},
    "space": {"length": 20000},
    "boundary": {"x": "reflecting"},
    "species": {"e": {"charge": -1, "f": "juttner(1.35 - 0.35*tanh((x - 10000)/2500))"}},
    "collisions": {"ee": {"species": "e", "operator": "bgk", "rate": 0.02}},
    "scheme": {"method": "semi-implicit"},
    "time": {"end": 900},
    "output": {"moments": ["temperature", "heat_flux"]},
}


def test_by_default_it_conducts_as_chapman_and_enskog_say_and_e_holds_the_pressure(tmp_path):
    last = open_history(run(load_case(STEP), tmp_path / "run").directory).isel(species=0, field_time=-1)
    temperature = last["Txx"].values
    slope = np.gradient(temperature, last["x"], edge_order=2)
    slope -= np.diff(slope, 2, prepend=0, append=0) / 6  # of order 4
    assert last["Ex"].values == pytest.approx(-slope, abs=0.01 * abs(slope).max())
    fourier = -1.5 * temperature / 0.02 * slope
    assert last["qx"].values == pytest.approx(fourier, abs=0.02 * fourier.max())


@pytest.mark.parametrize(
    ("changes", "circuit"),
    [
        ({}, "floating"),
        ({"space.length": 20, "species.e.f": "juttner(1)"}, "grounded"),
        ({"boundary.voltage": 1}, "grounded"),
        ({"boundary.circuit": "grounded"}, "grounded"),
        ({"species.e.boundary": ["reflecting", "absorbing"]}, "grounded"),
        ({"species.e.charge": 0}, "grounded"),
        ({"species.e.f": "juttner(1) * (x < 15000)", "physics.background": "matched"}, "grounded"),
        ({"scheme.method": "corrected"}, "grounded"),
    ],
)
def test_only_walls_that_could_hold_no_sheath_float_and_a_saved_case_still_follows(
    changes, circuit, tmp_path
):
    (saved := tmp_path / "case.toml").write_text(load_case(STEP).to_toml(), "utf-8")
    assert load_case(STEP, changes).boundary.circuit == load_case(saved, changes).boundary.circuit == circuit


def test_a_run_that_began_grounded_stays_so():
    settings = load_case(STEP, {"boundary.circuit": "grounded"}).flat()
    case, kept = with_defaults_of_run(load_case(STEP), settings)
    assert kept == {"boundary.circuit": "grounded"}
    assert forbidden_changes(case, settings) == []
