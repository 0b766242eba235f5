"""Roots with collisions, against known ones, the fluid limit and runs."""

import numpy as np
import pytest
from magnetised import roots

from rvm_hpc import CaseError, fit_mode, linear_modes, load_case, run


@pytest.mark.parametrize(
    ("operator", "nu", "root"),
    [
        ("dougherty", 0.1, 1.38873 - 0.10537j),
        ("dougherty", 0.01, 1.41271 - 0.14640j),
        ("bgk", 0.1, 1.40193 - 0.13270j),
        ("dougherty", 1e-9, 1.415662 - 0.153359j),
        ("bgk", 1e4, 1.75**0.5),  # a fluid of adiabatic index 3
    ],
)
def test_the_plasma_wave(operator, nu, root):
    case = load_case("collisional-landau", {"parameters.nu": nu, "collisions.ee.operator": operator})
    assert np.abs(roots(case) - root).min() < 3e-5


@pytest.mark.parametrize("operator", ["dougherty", "bgk"])
def test_light_on_a_background_has_drudes_absorption(operator):
    cold = {"charge": -1, "p_max": [6e-3] * 2, "points": [32] * 2, "f": "gauss(px, 1e-3)*gauss(py, 1e-3)"}
    changes = {"species.electrons": cold, "physics.c": 4, "physics.relativistic": False, "parameters.nu": 0.3}
    changes |= {"collisions.ee.background": True, "collisions.ee.operator": operator}
    light = max(np.roots([1, 0.3j, -5, -1.2j]), key=lambda root: root.real)  # ω² = k²c² + ω/(ω + iν)
    assert np.abs(roots(load_case("collisional-landau", changes)) - light).min() < 1e-5


@pytest.mark.long
@pytest.mark.parametrize("operator", ["dougherty", "bgk"])
def test_two_species_damp_a_wave_as_in_a_run(operator, tmp_path):
    changes = {
        "species.ions": {"charge": 1, "mass": 4, "p_max": 3.5, "points": 64, "f": "gauss(px, 0.5)"},
        "collisions.ei": {"species": ["electrons", "ions"], "operator": operator, "rate": 0.1},
    }
    case = load_case("collisional-landau", changes)
    fit = fit_mode(run(case, tmp_path).directory, "Ex", start=10, end=30, near=1.5)
    found = roots(case)
    root = found[np.abs(found - fit.frequency).argmin()]
    assert (fit.frequency, fit.growth_rate) == pytest.approx((root.real, root.imag), rel=0.01)


@pytest.mark.parametrize(
    ("case", "overrides", "words"),
    [
        ("collisional-landau", {"species.electrons.f": "(1 + px^2) * gauss(px, 1)"}, "no Maxwellian"),
        ("collisional-landau", {"collisions.ee.rate": "0.1*(1 + cos(x/2))"}, "varies with x"),
        ("collisional-landau", {"physics.c": 30, "physics.relativistic": True}, "needs γ = 1"),
        ("two-temperatures", {"space.points": 4}, "collisions change"),
    ],
)
def test_refusals(case, overrides, words):
    with pytest.raises(CaseError, match=words):
        linear_modes(load_case(case, overrides))
