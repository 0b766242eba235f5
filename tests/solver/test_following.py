"""A step and momentum grids that were left out follow the plasma."""

import numpy as np
import pytest
from followed import beam, eventful, to_end
from plasmas import all_fields, stirred
from runs import one_thread as one_thread
from walled import busy

from rvm_hpc import Simulation, load_case
from rvm_hpc.case.automatic import starting_from
from rvm_hpc.numerics.mesh import MomentumBox, MomentumGrid
from rvm_hpc.numerics.momentum_map import MomentumMap
from rvm_hpc.solver.following.axis import Axis, Extent, Freedom, grown
from rvm_hpc.solver.following.moving import move
from rvm_hpc.solver.solver import Solver

LOCAL = {"scheme.streaming": "local"}


@pytest.mark.parametrize(
    ("changes", "longest_box"),
    [
        ({}, 20),
        (LOCAL, 20),
        ({"species.e.points": 24}, 20),
        ({"species.e.p_min": -6}, 70),
        ({"external.Ex": "-20*(40 < t < 42.5)", "time.step": 0.5}, 40),  # ten thermal speeds in a kick
    ],
    ids=str,
)
def test_a_beam_driven_to_50_thermal_speeds_keeps_its_temperature(changes, longest_box):
    simulation = to_end(Simulation(beam(changes)))
    grid = simulation.species["e"].grid
    assert simulation.field("ux") == pytest.approx(50, abs=1e-3)
    assert simulation.field("Txx") == pytest.approx(1, abs=1e-3)
    f = simulation.distribution("e") / 1e-9
    assert np.abs(f - np.exp(-((grid.axes[0] - 50) ** 2) / 2) / (2 * np.pi) ** 0.5).max() < 4e-3
    assert simulation.verdict().resolved and grid.p_max[0] - grid.p_min[0] < longest_box
    assert all("nears a face" in change for change in simulation.changes)
    assert grid.size == changes.get("species.e.points", grid.size)
    assert grid.p_min[0] == changes.get("species.e.p_min", grid.p_min[0])


def test_a_beam_that_swings_soon_has_a_box_that_stays():
    simulation = to_end(Simulation(beam({"external.Ex": "-10*cos(t)"})))
    assert simulation.field("Txx") == pytest.approx(1, abs=1e-3)
    assert 0 < len(simulation.changes) < 8


def test_a_box_follows_the_exb_drift_along_two_axes():
    changes = {"external": {"Ey": 5, "Bz": 1}, "species.e.f": "1e-9*juttner(1)", "time.end": 10}
    simulation = to_end(Simulation(beam(changes | {"physics.momentum_axes": 2})))
    assert simulation.field("ux") == pytest.approx(5 * (1 - np.cos(10)), abs=0.01)
    assert simulation.field("uy") == pytest.approx(-5 * np.sin(10), abs=0.01)
    assert simulation.field("T_perpendicular") == pytest.approx(1, abs=1e-3)


def test_a_box_between_reflecting_walls_stays_symmetric():
    changes = {"boundary.x": "reflecting", "space": {"length": 40, "points": 64}, "time.end": 6}
    simulation = to_end(Simulation(beam(changes)))
    grid = simulation.species["e"].grid
    assert grid.p_max[0] == -grid.p_min[0] > 10
    assert simulation.record()["particles"] == pytest.approx(40e-9, rel=1e-6)


def test_a_species_that_is_heated_a_hundredfold_gets_wider_cells():
    bath = {"charge": 0, "f": "1000*gauss(px, 10)"}
    changes = {"species.bath": bath, "species.e.charge": 0, "species.e.f": "gauss(px, 1)", "external": {}}
    case = beam(changes | {"collisions.c": {"species": ["e", "bath"], "rate": 0.2}, "space.points": 1})
    narrow = {"species.e.p_min": [-6], "species.e.p_max": [6], "species.e.points": [60]}
    simulation = to_end(Simulation(load_case(case, starting_from(case, narrow))))
    assert simulation.field("Txx") == pytest.approx(100001 / 1001, rel=0.01)
    assert simulation.species["e"].grid.size < 200 and simulation.verdict().resolved


def test_filaments_get_finer_cells_up_to_a_limit():
    wave = {"species.e.f": "gauss(px, 1)*(1 + 0.9*cos(x))", "species.e.charge": 0, "external": {}}
    case = beam(wave | {"space.points": 8, "time.step": 0.1})
    simulation = Simulation(load_case(case, starting_from(case, {"species.e.points": [48]})))
    simulation.step(260)  # on the first grid, the wave would be back in full
    assert np.ptp(simulation.field("density")) < 0.01
    simulation.step(1000)
    assert 2 * 48 < simulation.species["e"].grid.size <= 4 * 48


def test_what_was_given_never_changes():
    given = {"time.step": 0.1, "species.e.p_max": 8, "species.e.points": 64}
    simulation = to_end(Simulation(eventful(given)))
    assert simulation.steps == 80 and simulation.species["e"].grid.box == ((-8,), (8,), (64,))
    assert simulation.species["cold"].grid.box == ((-5,), (5,), (64,))
    assert simulation.changes and all("the grid of hot" in change for change in simulation.changes)


def test_the_step_halves_in_a_dense_spell_and_doubles_after_it():
    source = "2*((2 < t < 12) - (20 < t < 30))*gauss(px, 1)"
    case = beam({"species.e.f": "gauss(px, 1)", "species.e.source": source, "external": {}, "time.end": 120})
    simulation, steps = Simulation(load_case(case, starting_from(case, {"time.step": 0.25}))), []
    while simulation.clock.steps_left:
        simulation.step()
        steps.append(simulation.clock.dt)
        assert simulation.time / steps[-1] == pytest.approx(round(simulation.time / steps[-1]))
    assert (steps[0], min(steps), steps[-1], max(steps)) == (0.25, 0.125, 0.25, 0.25)
    assert simulation.time == pytest.approx(120) and len(simulation.changes) == 2


def test_the_step_shortens_as_a_voltage_speeds_up_what_enters():
    """So few enter that they fall freely, and their flux is the same everywhere."""
    document = {
        "physics": {"c": "inf"},
        "space": {"length": 10, "points": 128},
        "boundary": {"x": ["reservoir", "absorbing"], "voltage": "200*minimum(t/5, 1)"},
        "species": {"e": {"charge": -1, "f": "0", "inflow": "1e-6*gauss(px - 4, 1)"}},
        "time": {"end": 10},
    }
    simulation = to_end(Simulation(document))
    p = np.linspace(0, 10, 1001)
    inflow = 1e-6 * p * np.exp(-((p - 4) ** 2) / 2) / (2 * np.pi) ** 0.5
    density = np.trapezoid(inflow / np.sqrt(p**2 + 40 * simulation.space.axes[0][:, None]), p)
    assert simulation.clock.dt < simulation.case.time.step
    assert simulation.field("density")[0, 16:] == pytest.approx(density[16:], rel=0.01)


def test_a_semi_implicit_step_halves_before_heating_makes_it_unstable():
    """A bath heats the electrons sixteenfold, in a box of 60 000 Debye lengths."""
    ripple = "(1 + 1e-3*cos(1e-4*x))"
    document = {
        "physics": {"c": "inf"},
        "space": {"length": "2e4*pi", "points": 8},
        "species": {
            "e": {"charge": -1, "f": f"gauss(px, 1)*{ripple}"},
            "i": {"charge": 1, "mass": 25, "f": f"gauss(px, 0.1)*{ripple}"},
            "bath": {"charge": 0, "f": "1e4*gauss(px, 4)"},
        },
        "collisions": {"c": {"species": ["e", "bath"], "rate": 5e-6}},
        "scheme": {"method": "semi-implicit"},
        "time": {"end": 3e5},
    }
    case = load_case(document)
    long_at_first, short = starting_from(case, {"time.step": 1500}), {"time.step": 125}
    followed, steady = (to_end(Simulation(load_case(case, one))) for one in (long_at_first, short))
    assert followed.clock.dt == 1500 / 4 and followed.verdict().resolved
    densities = [one.field("density")[1] - 1 for one in (followed, steady)]
    assert np.abs(densities[0] - densities[1]).max() < 0.01 * 1e-3


@pytest.mark.parametrize("changes", [{}, LOCAL], ids=str)
def test_looking_at_a_run_does_not_change_how_it_is_followed(changes):
    plain, watched = to_end(Simulation(eventful(changes))), Simulation(eventful(changes))
    while watched.clock.steps_left:
        watched.step()
        watched.record(), watched.field_record(), watched.distribution("e")
    assert plain.changes == watched.changes
    assert all(any(words in one for one in plain.changes) for words in ("shortens", "face", "narrowed"))
    assert np.array_equal(plain.distribution("e"), watched.distribution("e"))


@pytest.mark.parametrize(
    "case",
    [
        lambda: stirred([12], [48, 48]),
        lambda: stirred([12], [48, 48], {"scheme.method": "coupled", "scheme.order": 4}),
        lambda: stirred([12], [48, 48], LOCAL | {"species.e.source": "0.1*cos(x/2 + t)*juttner(1)"}),
        lambda: stirred([12], [48, 48], {"scheme.method": "semi-implicit"}),
        lambda: busy(("reflecting", "reflecting"), [24], [96]),
    ],
)
def test_a_run_goes_on_in_other_cells_as_it_would_have(case):
    """Any part of the state that was left in the units of the old cells would show."""
    old, unmoved = Simulation(case()), Simulation(case())
    old.step(5)
    low, high, points = old.species["e"].grid.box
    new = Solver(old.case, boxes={"e": MomentumBox(low, high, tuple(3 * n // 2 for n in points))})
    new.clock.load(old.clock.saved())
    move(old.stepper, new.stepper)
    new.step(3)
    unmoved.step(8)
    expected = all_fields(unmoved)
    assert np.abs(all_fields(new) - expected).max() < 1e-3 * np.abs(expected).max()
    record, expected = new.record(), unmoved.record()
    for name in ("particles", "kinetic_energy", "field_work", "l2_norm"):
        assert record[name] == pytest.approx(expected[name], rel=2e-3), name
    assert record["gauss_residual"] < 1e-12


def test_an_edge_stays_positive_in_new_cells():
    edge = {"species.e.f": "gauss(px, 1)*(px > 0.3)", "species.e.p_max": 6, "species.e.points": 24}
    lowest = []
    for positive in (True, False):
        old = Simulation(beam(edge | LOCAL | {"scheme.positive": positive}))
        new = Solver(old.case, boxes={"e": MomentumBox((-6,), (6,), (36,))})
        move(old.stepper, new.stepper)
        lowest.append(new.species["e"].f.tiles.min())
    assert lowest[0] == 0 and lowest[1] < -1e-3


@pytest.mark.parametrize("inverse_c2", [0, 0.25])
@pytest.mark.parametrize("stays_positive", [False, True])
def test_new_cells_keep_each_points_density_momentum_and_energy(inverse_c2, stays_positive):
    old = MomentumGrid(MomentumBox((-6, -5), (6, 5), (24, 20)))
    new = MomentumGrid(MomentumBox((-5, -5), (8, 5), (39, 30)))
    px, py = old.momenta(slice(None))
    bell = np.exp(-(px**2 + py**2) / 2)
    rows = np.array([bell, bell * (px > 0.3), 1e-30 * bell, 0 * bell])  # an edge rings
    moved = MomentumMap(old, new, inverse_c2, stays_positive)(rows)

    def invariants(f, grid):
        p = grid.momenta(slice(None))
        energy = (p**2).sum(axis=0) / (1 + np.sqrt(1 + inverse_c2 * (p**2).sum(axis=0)))
        return f @ np.array([energy**0, *(p + 1), energy]).T * grid.cell_volume

    np.testing.assert_allclose(invariants(moved, new), invariants(rows, old), rtol=1e-7)
    np.testing.assert_allclose(invariants(moved, new)[:, 0], invariants(rows, old)[:, 0], rtol=1e-14)
    assert (moved.min() >= 0) == stays_positive
    assert np.abs(moved[0] - np.exp(-(new.momenta(slice(None)) ** 2).sum(axis=0) / 2)).max() < 1e-3


def test_the_axes_of_a_grid_share_the_room_that_it_leaves_ahead_of_f():
    """With all of it on each of three axes, the nodes would grow fivefold."""
    axis, both = Axis(-10.0, 10.0, 200), np.ones(2, bool)
    extent = Extent(np.ones(200), np.array([-9.5, 9.5]), np.full(2, 0.3), both, False, False, False)
    one, three = (grown(axis, extent, Freedom(both, True, False, None, axes)).points / 200 for axes in (1, 3))
    assert three > 1.1 and three**3 < 1.2 * one
