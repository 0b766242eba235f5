"""Collisions between two species and with a background, against the closed equations of their moments."""

import numpy as np
import pytest
from collisional import box, entropy, f_of, fluid, gas, order_in_time
from plasmas import advance
from scipy.integrate import solve_ivp

from rvm_hpc import Simulation, load_case

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("operator", ["dougherty", "bgk"])]


def pair(dims, points=48):
    return {
        "e": box([points] * dims, 9, "juttner(1, vx=0.8)"),
        "i": box([points - 6] * dims, 6, "0.5 * juttner(2, vx=-0.2)", mass=4),
    }


def state(simulation):
    """u₁, u₂, T₁ and T₂."""
    one, two = (fluid(simulation, name) for name in simulation.species)
    return np.array([one.velocity[0, 0], two.velocity[0, 0], one.temperature[0], two.temperature[0]])


def totals(simulation):
    fluids = [fluid(simulation, name) for name in simulation.species]
    return sum(np.append(one.momentum, one.energy) for one in fluids)


@pytest.mark.parametrize("dims", [1, 2, 3])
@pytest.mark.parametrize("power", [0, -1.5])
def test_two_species_follow_the_closed_equations(operator, dims, power):
    def slopes(_, y):
        (u1, u2, t1, t2), nu1 = y, 0.5 * y[2] ** power
        nu2, shared = nu1 / (4 * 0.5), (4 * t1 + t2 + 4 * (u1 - u2) ** 2 / dims) / 5
        return [nu1 * (u2 - u1), nu2 * (u1 - u2), 2 * nu1 * (shared - t1), 2 * nu2 * (shared - t2)]

    simulation = Simulation(gas(pair(dims), {"operator": operator, "rate": f"0.5 * T^({power})"}))
    start = totals(simulation)
    for exact in solve_ivp(slopes, (0, 3), [0.8, -0.2, 1, 2], t_eval=[1, 2, 3], rtol=1e-10, atol=1e-12).y.T:
        simulation.step(10)
        assert state(simulation) == pytest.approx(exact, abs=1e-4 if power else 1e-6)
    assert totals(simulation) == pytest.approx(start, abs=1e-13)


def test_the_example_ends_as_it_says(operator):
    simulation = advance(load_case("two-temperatures", {"collisions.ei.operator": operator}), 80)
    assert state(simulation) == pytest.approx([1 / 26, 1 / 26, 2.98, 2.98], rel=2e-3)


@pytest.mark.parametrize("rate", [200, 5000])
def test_hot_protons_and_cold_electrons_meet_half_way(operator, rate):
    species = {"e": box([192], 48, "juttner(1)"), "i": box([64], 1.5, "juttner(100)", mass=1836)}
    simulation = Simulation(gas(species, {"operator": operator, "rate": rate}))
    for _ in range(50_000 // rate):
        before = entropy(simulation)
        simulation.step()
        assert 1 < state(simulation)[2] < state(simulation)[3] < 100
        assert entropy(simulation) > before - 1e-9
    assert state(simulation)[2:] == pytest.approx([50.5, 50.5], rel=1e-3)


@pytest.mark.parametrize(("c", "dims"), [("inf", 1), ("inf", 2), (3, 1), (3, 2)])
def test_at_a_huge_rate_they_share_a_velocity_and_temperature_at_once(operator, c, dims):
    species = {name: one | {"p_max": [2 * one["p_max"][0]] * dims} for name, one in pair(dims, 80).items()}
    simulation = Simulation(gas(species, {"operator": operator, "rate": 5000}, c))
    start = totals(simulation)
    simulation.step(4)
    u1, u2, t1, t2 = settled = state(simulation)
    assert (u1, t1) == pytest.approx((u2, t2), rel=1e-4)
    simulation.step(20)
    assert state(simulation) == pytest.approx(settled, rel=1e-4)
    assert totals(simulation) == pytest.approx(start, abs=1e-12)


@pytest.mark.parametrize("rate", [3, 1e5])
def test_a_cold_relativistic_beam_comes_to_equilibrium_with_a_plasma(operator, rate):
    species = {
        "beam": box([128, 120], 9, "0.2 * gauss(px - 3, 0.2) * gauss(py, 0.2)"),
        "plasma": box([96, 96], 5, "juttner(0.1)", mass=2),
    }
    simulation = Simulation(gas(species, {"operator": operator, "rate": rate}, c=1))
    start = totals(simulation)
    for _ in range(100 if rate == 3 else 8):
        simulation.step()
        assert all((f := f_of(simulation, name)).min() > -1e-3 * f.max() for name in species)
    u1, u2, t1, t2 = state(simulation)
    assert (u1, t1) == pytest.approx((u2, t2), rel=2e-3)
    assert totals(simulation) == pytest.approx(start, abs=1e-12)


@pytest.mark.parametrize("c", ["inf", 1.5])
def test_the_exchanged_moments_are_of_second_order(operator, c):
    def moments(step):
        return state(advance(gas(pair(1, 320), {"operator": operator, "rate": "1/T"}, c, step), 0.4))

    assert order_in_time(moments, (0.0125, 0.00625, 0.003125)) == pytest.approx(2, abs=0.15)


def test_a_field_drives_the_drude_current_against_a_background(operator):
    species = {"e": box([96], 7, "1.5 * juttner(1)", charge=-2, mass=3)}
    case = gas(
        species, {"operator": operator, "rate": 0.8, "background": True}, overrides={"external.Ex": 0.01}
    )
    simulation = advance(case, 20)
    record = simulation.record()
    assert simulation.field("Jx").item() == pytest.approx(1.5 * 4 * 0.01 / (3 * 0.8), rel=1e-3)
    assert abs(record["energy_error"]) < 2e-3 * record["external_work"]


@pytest.mark.parametrize("c", ["inf", 2])
@pytest.mark.parametrize("rate", [5, 1e6])
def test_a_background_takes_momentum_and_no_energy(operator, c, rate):
    species = {"e": box([64, 60], 14, "juttner(0.5, 1, -0.5)")}
    simulation = Simulation(gas(species, {"operator": operator, "rate": rate, "background": True}, c))
    start = fluid(simulation, "e")
    simulation.step(40)
    assert np.abs(fluid(simulation, "e").momentum).max() < 1e-4
    assert fluid(simulation, "e").energy == pytest.approx(start.energy, rel=1e-13)
