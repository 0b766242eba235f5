"""Light that the scheme damps or misplaces, whatever launched it."""

import numpy as np
import pytest
from faults import cured, fault, foreseen, watched
from plasmas import advance

from rvm_hpc import CaseError, Simulation, load_case
from rvm_hpc.checks.during import Watch

KEEP = r'physics\.mean_current = "keep"'


def amplitude(simulation):
    return abs(np.fft.rfft(simulation.field("Ey"))[1]) / 2


def test_driven_light_is_noticed_and_both_cures_work():
    case = fault("driven-light")
    simulation, (warning,) = watched(case)
    assert "has damped" in warning and 'scheme.maxwell = "radau5"' in warning
    assert amplitude(simulation) == pytest.approx(1.45e-3, rel=0.02)
    for better in (load_case(case, {"scheme.maxwell": "radau5"}), cured(case, warning)):
        simulation, warnings = watched(better)
        assert not warnings and amplitude(simulation) == pytest.approx(1.99e-3, rel=0.03)


@pytest.mark.parametrize(
    "launcher",
    [
        {"antenna.Jy": "1e-4*cos(x)*sin(10*t)", "scheme.maxwell": "radau3"},
        {"species.e.f": "gauss(px, .05)*gauss(py - 1e-3*cos(x), .05)"},
        {"external.Ey": "1e-3*sin(x)*sin(10*t)", "boundary.x": "reflecting", "space.points": 24},
    ],
    ids=["antenna", "current", "between walls"],
)
def test_other_light_is_noticed(launcher):
    assert any(
        "has damped" in text for text in watched(fault("driven-light", {"external": {}} | launcher))[1]
    )


def test_a_maser_that_the_step_stifles_is_noticed_and_grows_at_the_advised_step():
    case = fault("maser", {"space.points": 4})
    simulation, warnings = watched(case)
    (warning,) = (text for text in warnings if "light" in text)
    assert simulation.record()["electric_energy"] < 1e-11
    energy = advance(cured(case, warning), 30).record()["electric_energy"]
    assert energy == pytest.approx(3e-8, rel=0.5)


def test_a_maser_in_a_weaker_field_is_noticed_too():
    case = fault("maser", {"space.points": 4, "fields.Bz": 6, "parameters.k": 5.4, "time.step": 0.25})
    simulation, warnings = watched(case)
    (warning,) = (text for text in warnings if "light" in text)
    resolved = load_case(case, {"scheme.maxwell": "radau5", "time.step": 0.025})
    expected = advance(resolved, 30).record()["electric_energy"]
    assert simulation.record()["electric_energy"] < expected / 2
    assert advance(cured(case, warning), 30).record()["electric_energy"] == pytest.approx(expected, rel=0.5)


def test_light_is_noticed_when_the_step_grows_in_the_middle_of_a_run():
    case = fault("driven-light")
    simulation = Simulation(load_case(case, {"time.step": case.time.step / 10}))
    watch, warnings = Watch(simulation), []
    simulation.stepper.retime(case.time.step)
    while simulation.clock.steps_left:
        simulation.step()
        warnings += watch.look(simulation.record())
    (warning,) = warnings
    assert "has damped" in warning and f"c k dt = {10 * case.time.step:.2g}" in warning


def behind_the_slab(case):
    simulation = Simulation(case)
    energy, behind = simulation.field("Ey") ** 2, simulation.space.axes[0] > 60
    simulation.step(case.time.steps)
    return (simulation.field("Ey")[behind] ** 2).sum() / (2 * energy.sum())


def test_removing_the_mean_current_beside_a_slab_is_announced():
    case = fault("opaque-slab")
    assert foreseen(case, KEEP)
    assert not foreseen(load_case(case, {"physics.mean_current": "keep"}), KEEP)
    driver = {"fields": {}, "external.Ey": "0.01*exp(-((x - 44)/4)^2)*sin(x - t)"}
    assert foreseen(load_case(case, driver), KEEP)
    assert not foreseen(load_case(case, {"species.electrons.f": "0.1*juttner(T)"}), KEEP)


@pytest.mark.long
def test_keeping_the_mean_current_lets_no_light_through_an_opaque_slab():
    assert behind_the_slab(fault("opaque-slab", {"physics.mean_current": "keep"})) < 1e-5


@pytest.mark.parametrize("carrier", ["sin(x - x0)", "cos(x - x0)"])
def test_a_pulse_with_a_stray_mean_runs_and_is_advised_to_keep(carrier):
    pulse = f"a0*exp(-((x - x0)/w)^2)*{carrier}"
    case = fault("pulse", {"fields.Ey": pulse, "fields.Bz": pulse})
    assert foreseen(case, KEEP)
    assert np.abs(advance(case, 0.2).field("Ey")).max() == pytest.approx(0.21, rel=0.1)


def test_a_uniform_field_is_still_refused():
    with pytest.raises(CaseError, match=KEEP):
        Simulation(fault("coil", {"fields": {"Ey": "0.1 + cos(x/2)"}}))
