"""Light that the scheme damps or misplaces, whatever launched it."""

import numpy as np
import pytest
from faults import blamed, fault, foreseen, watched
from plasmas import advance, watch

from rvm_hpc import CaseError, Simulation, fit_mode, load_case, run

STEADY = r'physics\.mean_current = "steady"'
COUPLED, REMOVE = {"scheme.method": "coupled"}, {"physics.mean_current": "remove"}


def amplitude(simulation):
    return abs(np.fft.rfft(simulation.field("Ey"))[1]) / 2


def test_free_light_keeps_its_energy():
    case = fault("light")
    simulation = watched(case)
    assert simulation.verdict().resolved
    # Electrons hold ω_p²/ω² = 2e-4 of the wave's energy.
    energies = [one.record() for one in (Simulation(case), simulation)]
    first, last = (record["electric_energy"] + record["magnetic_energy"] for record in energies)
    assert last == pytest.approx(first, rel=5e-4)


def test_driven_light_grows_as_it_should():
    simulation = watched(fault("driven-light"))
    assert simulation.verdict().resolved and amplitude(simulation) == pytest.approx(1.99e-3, rel=0.01)


def test_driven_light_that_coupled_damps_is_noticed_and_both_cures_work():
    case = fault("driven-light", COUPLED)
    simulation = watched(case)
    assert simulation.verdict().measure == "lost light"
    assert amplitude(simulation) == pytest.approx(1.45e-3, rel=0.02)
    for cure in ({"scheme.maxwell": "radau5"}, {"time.step": 0.025}):
        simulation = watched(load_case(case, cure))
        assert simulation.verdict().resolved and amplitude(simulation) == pytest.approx(1.99e-3, rel=0.03)


def test_the_light_that_is_said_to_be_lost_is_what_a_vacuum_loses():
    case = fault("driven-light", COUPLED | {"external": {}, "species.e.f": 0, "fields.Ey": "cos(x)"})
    case = load_case(case, {"time.step": 0.025})
    simulation = watched(case)
    lost = 1 - simulation.record()["total_energy"] / Simulation(case).record()["total_energy"]
    assert 0.01 < lost == pytest.approx(simulation.verdict().worst["lost light"], rel=0.1)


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
    case = fault("driven-light", {"external": {}} | COUPLED | launcher)
    verdict = watched(case).verdict()
    assert verdict.key == "time.step" and "lost light" in verdict.failed


@pytest.mark.parametrize(
    "wave",
    [
        {"fields.Ey": "1e-3*sin(3*x)", "boundary.x": "reflecting"},
        {"fields.Bz": "1e-3*sin(3*x)", "species.e.f": 0},
    ],
    ids=["between walls", "B alone"],
)
def test_light_that_is_removed_at_once_is_noticed(wave):
    case = fault("driven-light", wave | {"external": {}, "space.points": 24, "time.end": 1})
    verdict = watched(case).verdict()
    assert verdict.key == "time.step" and verdict.worst["lost light"] > 0.99
    assert not blamed(load_case(case, {"time.step": 0.025}))


def test_light_that_a_start_with_a_longer_step_removes_is_noticed(tmp_path):
    run(fault("driven-light", {"time.end": 3}), tmp_path)
    case = fault("driven-light", {"start.run": tmp_path, "time.step": 0.3, "time.end": 6})
    assert "lost light" in watched(case).verdict().failed


@pytest.mark.parametrize(("method", "most"), [("coupled", 1e-11), ("corrected", 1e-8)])
def test_a_maser_that_the_step_stifles_is_noticed_and_grows_at_a_shorter_step(method, most):
    case = fault("maser", {"space.points": 4, "scheme.method": method})
    simulation = watched(case)
    assert simulation.verdict().key == "time.step" and simulation.record()["electric_energy"] < most
    simulation = watched(load_case(case, {"time.step": 0.02}))
    assert simulation.verdict().resolved
    assert simulation.record()["electric_energy"] == pytest.approx(3e-8, rel=0.5)


def test_a_maser_in_a_weaker_field_is_noticed_too():
    case = fault("maser", {"space.points": 4, "fields.Bz": 6, "parameters.k": 5.4, "time.step": 0.25})
    simulation, resolved = watched(case), load_case(case, {"scheme.maxwell": "radau5", "time.step": 0.025})
    assert simulation.record()["electric_energy"] < advance(resolved, 30).record()["electric_energy"] / 2
    assert simulation.verdict().key == "time.step"


def test_light_is_noticed_when_the_step_grows_in_the_middle_of_a_run():
    case = fault("driven-light", COUPLED)
    simulation = Simulation(load_case(case, {"time.step": case.time.step / 10}), history=True)
    simulation.stepper.retime(case.time.step)
    while simulation.clock.steps_left:
        simulation.step()
    assert simulation.verdict().measure == "lost light"


def behind_the_slab(case):
    simulation = Simulation(case)
    energy, behind = simulation.field("Ey") ** 2, simulation.space.axes[0] > 60
    simulation.step(case.time.steps)
    return (simulation.field("Ey")[behind] ** 2).sum() / (2 * energy.sum())


def test_removing_the_mean_current_beside_a_slab_is_announced():
    case = fault("opaque-slab", REMOVE)
    assert foreseen(case, STEADY)
    assert not foreseen(fault("opaque-slab"), STEADY)
    driver = {"fields": {}, "external.Ey": "0.01*exp(-((x - 44)/4)^2)*sin(x - t)"}
    assert foreseen(load_case(case, driver), STEADY)
    assert not foreseen(load_case(case, {"species.electrons.f": "0.1*juttner(T)"}), STEADY)


@pytest.mark.long
def test_no_light_passes_an_opaque_slab():
    assert behind_the_slab(fault("opaque-slab")) < 1e-5


def test_no_field_appears_behind_a_slab_before_light_could_get_there():
    def field_behind(case):
        """The largest by t = 18 at x = 56, which is then still 4.5 of its widths ahead of the pulse."""
        return watch(case, 18, lambda now: abs(now.field("Ey")[112]) / 0.003, every=6)[1].max()

    assert field_behind(fault("pulse-on-a-slab")) < 1e-5
    assert field_behind(fault("pulse-on-a-slab", REMOVE)) > 0.01


@pytest.mark.parametrize("carrier", ["sin(x - x0)", "cos(x - x0)"])
def test_a_pulse_with_a_stray_mean_runs_where_that_is_removed_and_is_warned_of(carrier):
    pulse = f"a0*exp(-((x - x0)/w)^2)*{carrier}"
    case = fault("pulse", {"fields.Ey": pulse, "fields.Bz": pulse} | REMOVE)
    assert foreseen(case, STEADY)
    assert np.abs(advance(case, 0.2).field("Ey")).max() == pytest.approx(0.21, rel=0.1)


def test_a_uniform_field_oscillates_unless_the_mean_current_is_removed():
    case = fault("coil", {"fields": {"Ey": "1e-3*(0.1 + cos(x/2))"}, "physics.relativistic": False})
    assert advance(case, 3).field("Ey").mean() == pytest.approx(1e-4 * np.cos(3), rel=1e-3)
    with pytest.raises(CaseError, match="E has a uniform part"):
        Simulation(load_case(case, REMOVE))


@pytest.mark.long
def test_a_slow_whistler_grows_at_the_rate_of_theory(tmp_path):
    run(fault("solar-wind-whistler"), tmp_path)
    assert fit_mode(tmp_path, "By").growth_rate == pytest.approx(3.45e-4, rel=0.01)
