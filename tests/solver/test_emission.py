"""Walls that emit, ends that differ between species, and the spectra of what reaches a wall."""

import numpy as np
import pytest
from click.testing import CliRunner
from emitting import ABSORBING, PAST_THE_BOX, emitting, table
from plasmas import advance, watch
from runs import assert_same_run
from scipy.special import erf
from walled import FLOATING, between

from rvm_hpc import CaseError, Simulation, load_case, open_history, plot, run
from rvm_hpc.analysis.export import export
from rvm_hpc.cli.check import command as check


def gas(momentum=(48,), f="gauss(px, 1)", changes=None, ends=ABSORBING):
    """With no charge and no relativity, so that it only streams."""
    neutral = {"species.e.charge": 0, "physics.c": "inf"}
    return between(ends, [32], list(momentum), f, changes=neutral | (changes or {}))


def with_secondaries(yield_, changes=None, **grid):
    """Into an empty species on another grid. Its particles are too slow to reach the left wall."""
    other = {"charge": 0, "mass": 3, "p_max": [1.5], "points": [30], "f": 0} | grid
    added = {"species.s": other, "emission.see": table("gauss(px, 0.25)", yield_, "right", emitted="s")}
    return gas(changes=added | (changes or {}))


@pytest.mark.parametrize("changes", [{}, {"scheme.positive": False}, {"time.step": 0.5}])
def test_what_appears_in_the_box_is_the_yield_of_what_has_arrived_at_every_step(changes):
    case = with_secondaries(0.37, changes | {"species.e.f": "where(px > 0, gauss(px, 1), 0)"})
    simulation = Simulation(case)
    for _ in range(4):
        simulation.step()
        record = simulation.record()
        inside = simulation.distribution("s").sum() * 0.1 * simulation.space.spacing[0]
        expected = 0.37 * record["right_wall_particles"][0]
        assert expected > 0.01
        for found in (inside, record["particles"][1], record["right_wall_emitted"][1]):
            assert found == pytest.approx(expected, rel=1e-12)
        assert record["right_wall_particles"][1] == pytest.approx(-expected, rel=1e-12)


def test_the_emitted_f_has_the_shape_of_the_spectrum():
    changes = {"species.e.boundary": "reservoir", "space.length": 2, "space.points": 16}
    simulation = advance(with_secondaries(0.5, changes), 120)
    px = simulation.species["s"].grid.axes[0]
    half_flux = np.abs(simulation.species["e"].grid.axes[0]) @ simulation.distribution("e")[-1] * 0.25 / 2
    shape = np.exp(-8 * px**2) * (px < 0)
    # A reservoir's net flux is 0, but all that arrives counts.
    expected = 0.5 * half_flux * shape / (-px @ shape * 0.1)
    np.testing.assert_allclose(simulation.distribution("s")[8], expected, atol=2e-3 * expected.max())


def test_a_yield_of_energy_and_angle_is_averaged_over_the_flux():
    """The flux of a Maxwellian in a plane has a mean energy of 3T/2, and a mean cosine of π/4."""
    changes = {
        "species.e.mass": 2,
        "species.s": {"charge": 0, "p_max": [5, 5], "points": [16, 16], "f": 0},
        "emission.see": table("gauss(px, 1)*gauss(py, 1)", "energy*cos(angle)", emitted="s"),
    }
    record = advance(gas((48, 48), "gauss(px, 1)*gauss(py, 1)", changes), 0.3).record()
    for side in ("left", "right"):
        mean_yield = record[f"{side}_wall_emitted"][1] / record[f"{side}_wall_particles"][0]
        assert mean_yield == pytest.approx(3 * np.pi / 4, rel=5e-3)


def test_an_elastic_wall_that_returns_all_converges_to_a_mirror():
    f, gaps = "gauss(px - 1, 0.7) * exp(-(x - 8)^2/4)", []
    for points in (32, 64):
        changes = {"space.points": points, "time.step": 6.4 / points}
        elastic = advance(gas(f=f, changes=changes | {"emission.back": table("elastic", 1)}), 4)
        mirror = advance(gas(f=f, changes=changes, ends=("reflecting",) * 2), 4)
        gaps.append(np.abs(elastic.field("density") - mirror.field("density")).mean())
        for name in ("particles", "kinetic_energy"):
            assert elastic.record()[name] == pytest.approx(mirror.record()[name], rel=1e-12)
    assert gaps[1] < gaps[0] / 3 < 1e-3


@pytest.mark.parametrize(
    "case",
    [
        emitting([24], [40], FLOATING),
        emitting([24], [40], {"scheme.method": "semi-implicit"}),
        emitting([4], [70], PAST_THE_BOX),
        emitting([12, 5], [14, 12], {"scheme.order": 1}),
    ],
)
def test_moments_and_charge_agree_with_f_and_looking_changes_nothing(case):
    looked_at, unseen = Simulation(case), Simulation(case)
    for _ in range(5):
        looked_at.step()
        f, record, grid = looked_at.distribution("e"), looked_at.record(), looked_at.species["e"].grid
        density = f.reshape(*looked_at.space.shape, -1).sum(axis=-1) * grid.cell_volume
        np.testing.assert_allclose(looked_at.field("density")[0], density, atol=1e-12)
        assert abs(record["charge_error"]) < 1e-11
        assert record["gauss_residual"] < 1e-11
    unseen.step(5)
    np.testing.assert_array_equal(unseen.distribution("e"), f)
    np.testing.assert_equal(unseen.record(), record)


@pytest.mark.parametrize("step", [0.1, 0.3, 1])
def test_it_is_stable_and_keeps_f_positive_when_particles_cross_many_cells_in_a_step(step):
    changes = {"time.step": step, "emission.back": table("elastic", 1), "scheme.method": "coupled"}
    simulation = Simulation(gas(f="gauss(px - 1, 1) * exp(-(x - 8)^2/4)", changes=changes))
    highest = simulation.distribution("e").max()
    for count in [1] * 30 + [2000]:
        simulation.step(count)
        f = simulation.distribution("e")
        assert -1e-3 * highest < f.min() < f.max() < 1.05 * highest


def test_the_energy_that_is_emitted_is_booked():
    record = advance(with_secondaries("energy"), 3).record()
    assert record["kinetic_energy"][1] > 0.01
    assert abs(record["energy_error"]) < 1e-12


def floating(yield_, refinement):
    """The wall's late potential, and the lowest in the box."""
    changes = {f"species.{name}.points": 48 * refinement for name in ("electrons", "ions")}
    changes |= {"space.points": 24 * refinement, "time.step": 0.2 / refinement}
    changes["emission.see"] = table("gauss(px, 0.5)", yield_, "right", "electrons", "electrons")
    simulation, seen = advance(load_case("floating-wall", changes), 450), []
    for _ in range(50):
        simulation.step(5 * refinement)
        seen.append([simulation.record()["voltage"], simulation.field("potential").min()])
    return np.mean(seen, axis=0)


@pytest.mark.slow
def test_the_floating_potential_rises_with_the_yield_until_a_virtual_cathode_forms():
    for yield_ in (0, 0.1, 0.2):
        coarse, fine = (floating(yield_, refinement)[0] for refinement in (1, 2))
        assert fine == pytest.approx(-np.log(5 * (1 - yield_)), rel=5e-3)
        assert coarse == pytest.approx(fine, rel=3e-3)
    # Only exp(−depth/T) of the secondaries pass the dip. The rest return, and free more in their turn.
    wall, dip = floating(0.6, 2)
    assert dip < wall - 0.1
    passing = np.exp((dip - wall) / 0.25)
    net_yield = 0.6 * passing / (1 - 0.6 * (1 - passing))
    assert dip == pytest.approx(-np.log(5 * (1 - net_yield)), rel=0.03)


@pytest.mark.long
def test_the_steady_sheath_keeps_its_ions_and_is_shallower_with_emission():
    plain, emits = (
        advance(load_case("emitting-sheath", {"parameters.delta": d}), 1000).record() for d in (0, 0.3)
    )
    assert emits["particles"][1] == pytest.approx(32, rel=1e-5)
    assert [emits["voltage"], plain["voltage"]] == pytest.approx([-1.55, -1.86], abs=0.01)
    assert emits["voltage"] - plain["voltage"] == pytest.approx(-np.log(0.7), abs=0.05)


def test_each_species_has_its_own_ends():
    f = "gauss(px - 0.5, 1) * (2 + cos(x/3))"
    other = {"charge": 0, "p_max": 6, "points": 48, "f": f, "boundary": ["reservoir", "reflecting"]}
    both = advance(gas(f=f, changes={"species.other": other}), 2)
    for name, ends in (("e", ABSORBING), ("other", other["boundary"])):
        alone = advance(gas(f=f, ends=ends), 2)
        np.testing.assert_allclose(both.distribution(name), alone.distribution("e"), atol=1e-14)


def test_the_spectrum_at_a_wall_is_that_of_the_flux(tmp_path):
    """In a plane, dN = √K exp(−K) cos θ dK dθ / √π, for each particle that arrives."""
    options = {"bins": 6, "max": 6, "angles": 6}
    changes = {"output.wall_spectrum": options, "species.e.mass": 4, "species.e.p_max": [3, 3]}
    case = gas((64, 64), "gauss(px, 0.5)*gauss(py, 0.5)", changes, ("absorbing", "reflecting"))
    history = open_history(run(case, tmp_path / "run").directory)
    edges = np.arange(7)
    np.testing.assert_allclose(history["wall_energy_edges"][0], edges)
    by_energy = np.diff(erf(edges**0.5) - 2 * (edges / np.pi) ** 0.5 * np.exp(-edges))
    expected = np.outer(by_energy, np.diff(np.sin(edges * np.pi / 12))) * 0.5 / np.sqrt(2 * np.pi)
    np.testing.assert_allclose(history["left_wall_spectrum"][-1, 0], expected, atol=0.01 * expected.max())
    assert not history["right_wall_spectrum"].any()

    assert len(plot.wall_spectrum(history).axes[1].patches) == 1
    end = float(history["field_time"][-1])
    whole, late = (plot.wall_spectrum(history, start=at).axes[0].patches[0] for at in (None, 0.6 * end))
    np.testing.assert_allclose(late.get_data().values, 0.4 * whole.get_data().values, rtol=0.02)
    with pytest.raises(CaseError, match="earlier record"):
        plot.wall_spectrum(history, start=end)
    (path,) = export(tmp_path / "run", ["left_wall_spectrum"], time=1)
    assert len(path.read_text().splitlines()) == 1 + 36


def test_what_has_arrived_less_what_was_emitted_is_what_has_crossed():
    def gap(simulation):
        record, arrived = simulation.record(), simulation.field("right_wall_spectrum")[0].sum()
        return arrived, record["right_wall_emitted"][0] + record["right_wall_particles"][0]

    arrived, crossed = watch(emitting([12], [14, 12]), 0.5, gap)[1].T
    assert arrived[-1] > 0.1
    np.testing.assert_allclose(arrived, crossed, atol=1e-13)


def test_a_resume_is_bit_for_bit_and_may_change_the_bins(tmp_path):
    case = emitting([6, 3], [14, 12], FLOATING | {"output.snapshot_every": 0.2})
    run(case, tmp_path / "whole")
    run(load_case(case, {"time.end": 0.4}), tmp_path / "broken")
    run(case, tmp_path / "broken", resume=True)
    assert_same_run(tmp_path / "broken", tmp_path / "whole")

    run(
        load_case(case, {"time.end": 1.2, "output.wall_spectrum": {"bins": 3}}),
        tmp_path / "whole",
        resume=True,
    )
    counts = open_history(tmp_path / "whole")["left_wall_spectrum"]
    assert counts[5].isnull().all()
    assert counts[-1].sum() > 0


def test_a_run_that_starts_from_another_loses_nothing_that_was_emitted(tmp_path):
    case = emitting([16], [40], FLOATING)
    first = open_history(run(case, tmp_path / "first").directory).isel(time=-1)
    later = load_case(case, {"start.run": tmp_path / "first", "time.end": 1.2, "space.points": 24})
    second = open_history(run(later, tmp_path / "second").directory).isel(time=0)
    for name in ("particles", "left_wall_emitted"):
        np.testing.assert_allclose(second[name], first[name], rtol=1e-10)


def test_grids_that_are_left_out_hold_the_secondaries_and_follow_them():
    species = {
        "e": {"charge": -1, "f": "gauss(px, 1)", "boundary": "reservoir"},
        "s": {"charge": -1, "f": 0},
    }
    document = {
        "physics": {"c": "inf"},
        "space": {"length": 6},
        "boundary": {"x": "absorbing", "voltage": "-t^2/10"},
        "species": species,
        "emission": {"see": table("gauss(px, 0.2)", 0.1, "right", emitted="s")},
        "time": {"end": 5},
        "output": {"wall_spectrum": True},
    }
    case = load_case(document)
    simulation = Simulation(case)
    while simulation.time < 9:  # by then the voltage is three times what the grids were chosen for
        simulation.step(10)
    record = simulation.record()
    assert any("the grid of s" in change for change in simulation.changes)
    arrived = simulation.field("right_wall_spectrum")[0].sum()
    assert record["right_wall_emitted"][1] == pytest.approx(0.1 * arrived, rel=1e-12)
    assert abs(record["charge_error"]) < 1e-10


def test_laboratory_units():
    changes = {"units.density": "1e18 m^-3", "units.velocity": "0.01 c", "parameters.E0": "102.19979 eV"}
    in_units, plain = (
        advance(with_secondaries(*given), 0.3).record()["right_wall_emitted"]
        for given in (("energy/E0", changes), ("energy/2",))
    )
    np.testing.assert_allclose(in_units, plain, rtol=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"emission.see.incident": "electron"}, "emission.see.incident: there is no species 'electron'"),
        ({"emission.see.emitted": "z"}, "emission.see.emitted: there is no species"),
        ({"emission.see.yield": -0.1}, "emission.see.yield: the yield is negative"),
        ({"emission.see.yield": "1 - energy"}, "emission.see.yield: the yield is negative"),
        ({"emission.see.yield": "cos(angle)", "parameters.angle": 1}, "emission.see.yield: angle is"),
        ({"emission.see.spectrum": "gauss(px, 1)"}, "emission.see.spectrum: .* outside the grid of s"),
        ({"emission.see.spectrum": "gauss(px, 0.03)"}, "emission.see.spectrum: it is narrower"),
        ({"emission.see.spectrum": "where(px > 0, 1, 0)"}, "emission.see.spectrum: it is 0 at every node"),
        ({"emission.see.spectrum": "px"}, "emission.see.spectrum: it is negative"),
        ({"emission.see.spectrum": "gauss(py, 1)"}, "emission.see.spectrum: "),
        ({"emission.see.spectrum": "elastic"}, 'emission.see.emitted: an "elastic" wall'),
        ({"emission.see": table("elastic", 1.5)}, "emission.see.yield: the yield reaches 1.5"),
        ({"emission.see": table("elastic"), "species.e.p_min": -5}, "emission.see.spectrum: .* symmetric"),
        ({"species.s.boundary": "open"}, 'emission.see.emitted: the right end of s is "open"'),
        ({"species.e.boundary": "reflecting"}, "emission.see.incident: the right end of e"),
        ({"boundary": None}, "emission.see.wall: the box is periodic"),
        ({"boundary": None, "species.e.boundary": "open"}, "species.e.boundary: the box is periodic"),
        ({"boundary": None, "output.wall_spectrum": True}, "output.wall_spectrum: the box is periodic"),
        ({"species.e.inflow": 1, "species.e.boundary": "absorbing"}, "Make an end of species.e.boundary"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(CaseError, match=message):
        Simulation(load_case(with_secondaries(0.3), changes))


def test_canonical_momentum_takes_ends_of_a_species_and_refuses_the_rest():
    def canonical(ends, changes):
        changes = {"scheme.transverse": "canonical"} | changes
        return between(ends, [16], [24, 12], "gauss(px - 0.5, 1)*gauss(py, 1)", changes=changes)

    ends = ["reservoir", "reflecting"]
    own, shared = (
        advance(canonical(ABSORBING, {"species.e.boundary": ends}), 1),
        advance(canonical(ends, {}), 1),
    )
    np.testing.assert_array_equal(own.distribution("e"), shared.distribution("e"))
    for key, value in (
        ("emission.back", table("elastic")),
        ("output.wall_spectrum", True),
        ("boundary.Ey", 1),
    ):
        with pytest.raises(CaseError, match=f"{key}: .*canonical"):
            canonical(ABSORBING, {key: value})
    with pytest.raises(CaseError, match="a tangential E must vanish"):
        Simulation(canonical(("open", "open"), {"fields.Ey": 0.1}))


def test_check_describes_emission_and_refuses_what_a_run_would(tmp_path):
    path = tmp_path / "case.toml"
    path.write_text(emitting([12], [14, 12]).to_toml())
    output = CliRunner().invoke(check, [str(path)]).output
    assert "at the right wall, ions to e, with a yield of 0.2" in output
    assert "but for ions, reflecting and reservoir" in output
    refused = CliRunner().invoke(check, [str(path), "--set", "emission.impact.spectrum=gauss(px, 4)"])
    assert "emission.impact.spectrum" in refused.output + str(refused.exception)


@pytest.mark.mpi
@pytest.mark.slow
@pytest.mark.parametrize(("ranks", "threads"), [(2, 2), pytest.param(6, 1, marks=pytest.mark.long)])
def test_ranks_agree(python, ranks, threads):
    script = f"import local_layouts, emitting; local_layouts.assert_ranks_agree(emitting.CASES, {threads})"
    done = python(script, ranks=ranks, env={"NUMBA_NUM_THREADS": threads})
    assert done.returncode == 0, done.stderr
