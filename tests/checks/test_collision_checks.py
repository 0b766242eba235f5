"""What is refused, warned of and reported in a case with collisions or sources."""

import numpy as np
import pytest
from click.testing import CliRunner
from faults import blamed, case_warnings
from plasmas import watch

from rvm_hpc import CaseError, Simulation, fit_mode, load_case, open_history, run
from rvm_hpc.analysis.fit.prediction import Theory
from rvm_hpc.cli.check import command

EXAMPLE, RATE, ELECTRONS = "collisional-landau", "collisions.ee.rate", "species.electrons"
UNIFORM = {f"{ELECTRONS}.f": "gauss(px, 1)"}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"collisions.ee.species": "electron"},
            r"collisions\.ee\.species: there is no species.*mean electrons",
        ),
        ({"collisions.ee.species": []}, r"collisions\.ee\.species: there are 0 names"),
        ({"collisions.ee.operator": "boltzmann"}, r"collisions\.ee\.operator: .*landau, dougherty, bgk"),
        ({RATE: "-nu"}, r"collisions\.ee\.rate: the rate is negative"),
        ({RATE: "cos(k*x)"}, r"collisions\.ee\.rate: the rate is negative, .* at x = "),
        ({RATE: "px"}, r"collisions\.ee\.rate: this formula cannot depend on px"),
        ({RATE: "Coulomb"}, r"collisions\.ee\.rate: .* needs laboratory units"),
        ({f"{ELECTRONS}.relaxation": -1}, r"electrons\.relaxation: the rate is negative"),
        ({"scheme.order": 4}, r"scheme\.order: .*collisions\.ee\.rate"),
        (
            {"scheme.order": 4, RATE: 0, f"{ELECTRONS}.relaxation": 1},
            r"scheme\.order: .*electrons\.relaxation",
        ),
        (
            {"collisions.ee.species": ["electrons", "ions"], "collisions.ee.background": True},
            r"ee\.background: ",
        ),
    ],
)
def test_refusals_name_their_key(changes, words):
    with pytest.raises(CaseError, match=words):
        Simulation(load_case(EXAMPLE, changes))


def test_a_parameter_keeps_its_meaning_in_a_rate():
    rate = load_case(EXAMPLE, {"parameters.T": 3, RATE: "T * temperature * n"}).collisions["ee"].rate
    assert rate.variables == {"temperature", "n"}
    assert rate(temperature=2.0, n=5.0, T=2.0) == 30


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({RATE: 2}, "ν dt up to 0.2"),
        ({RATE: "2 * n / T"}, "ν dt up to 0.2"),
        ({RATE: "1 - t/10"}, "will stop before its end"),
        (UNIFORM | {RATE: 50}, "Nothing seeds"),
        (UNIFORM | {f"{ELECTRONS}.source": "0.01 * gauss(px, 1)"}, "Nothing seeds"),
        (UNIFORM | {f"{ELECTRONS}.source": "0.01 * t * cos(k*x) * gauss(px, 1)"}, None),
        (
            {f"{ELECTRONS}.f": "gauss(px - 1, 1)", RATE: "0.1 * (x < 3)", "collisions.ee.background": True},
            None,
        ),
        ({f"{ELECTRONS}.source": "0.01 * gauss(px - 6, 1)"}, "source is cut off"),
    ],
)
def test_a_collisional_case_gets_the_warning_that_it_deserves(changes, words):
    warnings = case_warnings(load_case(EXAMPLE, {"time.step": 0.1} | changes))
    assert [words in warning for warning in warnings] == [True] * bool(words), warnings


@pytest.mark.parametrize(("nu", "recurs"), [(1e-3, True), (4e-3, False)])
def test_a_recurrence_is_blamed_unless_collisions_have_damped_it(nu, recurs):
    case = load_case(EXAMPLE, {"parameters.nu": nu, f"{ELECTRONS}.charge": 0, "time.end": 100})
    time, wave = watch(case, 100, lambda simulation: np.fft.rfft(simulation.field("density")[0])[1], every=2)
    assert (abs(wave[time > 40]).max() > 0.02 * abs(wave[0])) == recurs
    assert blamed(case) == (f"{ELECTRONS}.points" if recurs else None)


def test_check_reports_the_rate_and_the_mean_free_path():
    settings = [f"--set={RATE}=0.25*density", f"--set={ELECTRONS}.source=0.5*gauss(px, 1)"]
    output = (
        CliRunner()
        .invoke(command, [EXAMPLE, "--set=time.step=0.1", *settings], catch_exceptions=False)
        .stdout
    )
    assert "dougherty, ν = 0.25, ν dt = 0.025, mean free path 4" in output
    assert "a density of 0.5 in unit time" in output


def test_the_root_beside_a_collisional_run_is_the_collisional_one(tmp_path):
    case = load_case(EXAMPLE)
    run(case, tmp_path)
    fit = fit_mode(open_history(tmp_path), "Ex")
    assert Theory(case).beside(fit).growth_rate == pytest.approx(-0.10537, abs=1e-4)
    assert Theory(load_case(case, {"physics.c": 30, "physics.relativistic": True})).beside(fit) is None
