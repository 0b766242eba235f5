"""`rate = "coulomb"`, against the numbers of the NRL formulary and Drude's absorption."""

import numpy as np
import pytest
from click.testing import CliRunner
from collisional import fluid
from lit import absorber, detected
from plasmas import plasma
from scipy.constants import e, epsilon_0, m_e

from rvm_hpc import CaseError, Simulation, load_case
from rvm_hpc.checks.collisions import scatterings
from rvm_hpc.checks.probe import validated_survey
from rvm_hpc.cli.check import command

PROTON = 1836.15267
OMEGA_P = np.sqrt(1e26 * e**2 / (epsilon_0 * m_e))


def hydrogen(collisions, changes=None):
    """At 10²⁰ cm⁻³, with electrons of 100 eV and ions of 50 eV."""
    ions = {"charge": 1, "mass": "1 m_p", "p_max": 0.12, "points": 64, "f": "juttner(0.5)"}
    document = {
        "units": {"density": "1e20 cm^-3", "velocity": "100 eV"},
        "physics": {"c": "inf"},
        "space": {"length": 1, "points": 1},
        "species": {"electrons": {"charge": -1, "p_max": 7, "points": 96, "f": "juttner(1)"}, "ions": ions},
        "collisions": {"one": {"rate": "coulomb", **collisions}},
        "time": {"step": 0.1, "end": 1},
    }
    return load_case(document, changes)


def per_second(case):
    return scatterings(validated_survey(case))[0].rates.item() * OMEGA_P


AMONG_ELECTRONS = 23.5 - np.log(1e10 / 100**1.25) - (np.log(100) - 2) / 4
AMONG_IONS = 23 - np.log(np.sqrt(2e20 / 50) / 50)
ON_IONS = 2.91e-6 * 1e20 / 100**1.5


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"species": "electrons", "background": True}, ON_IONS * (24 - np.log(1e10 / 100))),
        ({"species": ["electrons", "ions"], "coulomb_logarithm": 10}, ON_IONS * 10),
        ({"species": ["ions", "electrons"], "coulomb_logarithm": 10}, ON_IONS * 10 / PROTON),
        ({"species": "electrons"}, ON_IONS / np.sqrt(2) * AMONG_ELECTRONS),
        ({"species": "ions"}, 4.80e-8 * 1e20 / 50**1.5 * AMONG_IONS),
        ({"species": "electrons", "background": True, "ion_charge": 5}, 5 * ON_IONS * (23 - np.log(5e7))),
        ({"species": "ions", "rate": "3e12 /s"}, 3e12),
    ],
)
def test_rates_are_those_of_the_formulary(keys, expected):
    assert per_second(hydrogen(keys)) == pytest.approx(expected, rel=4e-3)


def test_the_logarithm_of_electrons_that_are_slower_than_the_ions():
    """Ions of twice a proton's mass and 1 MeV then set both the screening and the speed of an encounter."""
    hot = {"species.ions.f": "juttner(1e4)", "species.ions.p_max": 18, "species.ions.mass": 2 * 1836.152673}
    own, given = (
        per_second(hydrogen({"species": ["electrons", "ions"]} | keys, hot))
        for keys in ({}, {"coulomb_logarithm": 1})
    )
    assert own / given == pytest.approx(16 - np.log(2 * 1e10 / 1e6**1.5), rel=1e-6)


def slowing_rate(case):
    """At first: later the slow electrons have lost their share."""
    drifting = {"species.electrons.f": "juttner(1, vx=0.02)", "time.step": 0.002}
    simulation = Simulation(load_case(case, drifting), threads=1)
    simulation.step(5)
    return -np.log(fluid(simulation, "electrons").velocity.item() / 0.02) / simulation.time * OMEGA_P


def test_ions_of_charge_three_scatter_nine_times_as_fast():
    keys = {"species": "electrons", "background": True, "coulomb_logarithm": 10, "ion_density": "5e19 cm^-3"}
    single, triple = (slowing_rate(hydrogen(keys | {"ion_charge": charge})) for charge in (1, 3))
    assert single == pytest.approx(ON_IONS * 10 / 2, rel=0.005)
    assert triple / single == pytest.approx(9, rel=1e-3)
    pair = hydrogen({"species": ["electrons", "ions"], "coulomb_logarithm": 10}, {"species.ions.charge": 3})
    assert slowing_rate(pair) == pytest.approx(9 * ON_IONS * 10, rel=0.005)


def test_a_saved_case_keeps_the_word_and_can_be_checked(tmp_path):
    case = hydrogen({"species": "ions", "rate": " Coulomb", "coulomb_logarithm": 5})
    (tmp_path / "case.toml").write_text(case.to_toml(), "utf-8")
    assert per_second(load_case(tmp_path / "case.toml", {"time.end": 2})) == per_second(case)
    report = CliRunner().invoke(command, [str(tmp_path / "case.toml")], catch_exceptions=False).output
    assert f"ν = {per_second(case) / OMEGA_P:.4g}" in report


@pytest.mark.parametrize(
    ("keys", "changes", "words"),
    [
        ({"rate": 0.1, "coulomb_logarithm": 10}, {}, "one.coulomb_logarithm: it serves only"),
        ({"ion_charge": 3}, {}, "one.ion_charge: .* with background = true"),
        ({}, {"species.electrons.charge": 0}, "one.rate: electrons have no charge"),
        ({"background": True, "ion_density": "x - 1"}, {}, "one.ion_density: it is negative"),
        ({"rate": "3 nm"}, {}, "one.rate: .* needs a rate"),
    ],
)
def test_refusals_name_their_key(keys, changes, words):
    with pytest.raises(CaseError, match=words):
        Simulation(hydrogen({"species": "electrons", **keys}, changes))


@pytest.mark.parametrize("operator", ["landau", "dougherty"])
def test_inverse_bremsstrahlung_absorbs_as_drude_says(operator):
    """Light at ω = 2 crosses a uniform plasma of 200 eV, between two planes 20 skin depths apart."""
    case = plasma(
        [192],
        [20, 20],
        "juttner(T)",
        0.11,
        length=[60],
        overrides={"physics": {"relativistic": False}, "scheme": {}},
        units={"density": "1e21 cm^-3"},
        parameters={"T": "200 eV"},
        time={"step": 0.1, "end": 0},
        collisions={"ei": {"species": "e", "background": True, "rate": "coulomb", "ion_charge": 4}},
        laser={"one": {"frequency": 2, "a0": 1e-4, "position": 15}},
        absorber=absorber(60, 10, 1.5),
        detector={"x": [25, 45]},
    )
    case = load_case(case, {"collisions.ei.operator": operator})
    nu = 2.91e-6 * 4e21 * (24 - np.log(1e21**0.5 / 200)) / 200**1.5 / (OMEGA_P * np.sqrt(10))
    _, light = detected(case, 2000, 314)
    before, after = light["forward_power"].mean(axis=0)
    drude = np.sqrt(4 - 2 / (2 + 1j * nu))
    assert np.log(before / after) / 20 == pytest.approx(2 * drude.imag, rel=0.02)
