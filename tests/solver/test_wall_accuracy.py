"""The order of walls that particles cross, open ends under a drift, and mirrors on lopsided grids."""

import numpy as np
import pytest
from places import DATA
from plasmas import advance, maxwellian, recorded, watch
from walled import between

from rvm_hpc import RunError, Simulation, load_case

CENTRAL_DENSITY = 0.245905  # of the thermal diode
RATE = np.sqrt(CENTRAL_DENSITY / 2)


def diode_errors(simulation):
    """The largest relative errors of the density and of Ex."""
    phase = RATE * (simulation.space.axes[0] - 3)
    density, field = CENTRAL_DENSITY / np.cos(phase) ** 2, -2 * RATE * np.tan(phase)
    return (
        np.abs(simulation.field("density")[0] / density - 1).max(),
        np.abs(simulation.field("Ex") - field).max() / field.max(),
    )


def test_the_thermal_diode_converges_to_its_closed_form():
    errors = np.array(
        [
            diode_errors(advance(load_case("thermal-diode", {"space.points": n, "time.step": 6.4 / n}), 48))
            for n in (32, 64, 128)
        ]
    )
    assert errors[1].max() < 1e-3
    assert np.log2(errors[:-1] / errors[1:]).min() > 1.5


def test_the_thermal_diode_holds_its_energy_for_long():
    """With ghosts that copy the end cell, the error is 0.62 of the energy."""
    simulation = advance(load_case("thermal-diode", {"space.points": 64, "time.step": 0.1}), 1000)
    record = simulation.record()
    assert abs(record["energy_error"]) < 0.062 * record["total_energy"]
    assert max(diode_errors(simulation)) < 1e-3


def test_the_floating_potential_converges():
    errors = []
    for points in (12, 24, 48):
        changes = {"space.points": points, "time.step": 4.8 / points}
        changes |= {f"species.{name}.points": 2 * points for name in ("electrons", "ions")}
        times, voltage = watch(load_case("floating-wall", changes), 600, recorded("voltage"), points)
        errors.append(abs(voltage[times > 400].mean() / -np.log(5) - 1))
    assert errors[0] > 4 * errors[1] > 4 * errors[2]
    assert errors[2] < 2e-3


@pytest.mark.parametrize("background", ["none", "uniform"])
def test_the_field_of_a_charge_that_reaches_the_walls_is_of_high_order(background):
    errors = []
    for points in (16, 32):
        changes = {"physics.background": background, "physics.c": "inf"}
        case = between(("open", "open"), [points], [32], "exp(x) * gauss(px, 1)", 8, [1], changes)
        simulation = Simulation(case, threads=1)
        x = simulation.space.axes[0]
        exact = np.e - 1 - np.exp(x) + (np.e - 1) * (x - 0.5) * (background == "uniform")
        errors.append(np.abs(simulation.field("Ex") - exact).max())
    assert errors[1] < 2e-4
    assert np.log2(errors[0] / errors[1]) > 1.9


def test_the_field_of_a_charge_that_varies_along_the_walls_is_of_second_order():
    """Between grounded walls, ρ = −cos y has φ = (cosh(x − 1)/cosh 1 − 1) cos y."""
    errors = []
    for points in (16, 32):
        f = maxwellian(2) + "*(2 + cos(y))"
        case = between(("open", "open"), [points, 16], [24, 24], f, 7, [2, 2 * np.pi], {"physics.c": "inf"})
        simulation = Simulation(case, threads=1)
        x, y = np.ix_(*simulation.space.axes)
        errors.append(np.abs(simulation.field("Ex") + np.sinh(x - 1) / np.cosh(1) * np.cos(y)).max())
    assert errors[1] < 3e-4
    assert np.log2(errors[0] / errors[1]) > 1.9


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"species.e.f": "gauss(px + 3, 1) * (1 + 1e-4*cos(2*pi*x/64))"},
        {"species.e.f": "gauss(px - 1, 1) * (1 + 1e-4*cos(2*pi*x/64))", "space.points": 24},
        {"time.step": 0.5, "space.points": 128},
    ],
    ids=["as given", "leftwards", "slow and coarse", "many cells a step"],
)
def test_a_drift_through_open_ends_grows_no_wave(changes):
    case = load_case(DATA / "faults" / "open-drift.toml", changes)
    times, energy = watch(case, 300, recorded("electric_energy"), 10)
    assert energy.max() == energy[0] < 2e-5
    assert energy[times > 200].max() < 3e-6


@pytest.mark.parametrize("end", ["open", "reflecting", "reservoir"])
def test_cells_of_a_hundred_debye_lengths_grow_no_wave(end):
    changes = {"physics.c": "inf", "time.step": 0.5}
    case = between((end, end), [16], [32], "gauss(px, 1) * (1 + 1e-5*exp(-x/200))", 6, [1600], changes)
    _, energy = watch(case, 1000, recorded("electric_energy"), 20)
    assert energy.max() < 1.1 * energy[0]


def cloud(grid, f, end=4):
    gas = {"charge": 0, "f": f, **grid}
    changes = {"species.e": gas, "physics.c": "inf"}
    return advance(between(("reflecting", "reflecting"), [64], [8], "0", length=[16], changes=changes), end)


def test_a_species_that_reaches_no_mirror_may_have_any_grid():
    simulation = cloud({"p_min": 0.5, "p_max": 1.5, "points": 10}, "gauss(x - 6, 0.7) * gauss(px - 1, 0.1)")
    x, density = simulation.space.axes[0], simulation.field("density")[0]
    assert x @ density / density.sum() == pytest.approx(10, rel=1e-4)


@pytest.mark.parametrize(
    ("p_min", "tolerance"), [(-3, 1e-9), (-3.07, 1e-4)], ids=["on nodes", "between them"]
)
def test_a_lopsided_grid_reflects_what_it_holds(p_min, tolerance):
    """The cloud and its image in the right wall stream freely."""
    grid = {"p_min": p_min, "p_max": p_min + 8, "points": 80}
    simulation = cloud(grid, "gauss(x - 13, 0.7) * gauss(px - 0.75, 0.25)")
    x, variance = simulation.space.axes[0], 0.7**2 + 1
    exact = 2 * np.exp(-((x - 16) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
    assert np.abs(simulation.field("density")[0] - exact).max() < 2e-4
    assert abs(simulation.record()["right_wall_particles"][0]) < tolerance


def test_a_run_stops_once_a_lopsided_grid_loses_what_is_reflected():
    with pytest.raises(RunError, match=r"right wall .* species.e.p_min and p_max run from -2 to 2"):
        cloud({"p_min": -0.5, "p_max": 2, "points": 25}, "gauss(x - 13, 0.7) * gauss(px - 0.75, 0.25)")
