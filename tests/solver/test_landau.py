"""What Landau's operator keeps at any rate, and how it works with the rest of a run."""

import numpy as np
import pytest
from click.testing import CliRunner
from collisional import box, entropy, everything, f_of, fluid
from coulomb_plasmas import conductivity, landau, mean, nodes
from faults import fault
from followed import eventful
from runs import assert_same_run

from rvm_hpc import CaseError, Simulation, linear_modes, load_case, open_history, run
from rvm_hpc.cli.check import command
from rvm_hpc.solver.operators.landau import Schedule
from rvm_hpc.solver.state import State

POINTS = {1: [70], 2: [26, 21], 3: [18, 15, 17]}
LUMPY = "juttner(0.5, vx=1) + 0.5*juttner(0.3, vx=-1.2) * (px < -1)"
KINDS = ("within", "background", "between")


def lumpy(kind, axes, step, c="inf"):
    """With a jump in f, and in three axes on a grid that is too coarse for it."""
    species = {"e": box(POINTS[axes], 6, LUMPY)}
    if kind == "between":
        species["i"] = box(POINTS[axes][::-1], 3, "0.7*juttner(1.5, vx=-0.3)", mass=5)
    return landau(species, step, c=c, background=kind == "background")


def invariants(simulation):
    fluids = [fluid(simulation, name) for name in simulation.species]
    counts = [one.density.item() for one in fluids]
    return counts, sum(one.momentum[0] for one in fluids), sum(one.energy.item() for one in fluids)


@pytest.mark.parametrize("c", ["inf", 4])
@pytest.mark.parametrize("axes", [1, 2, 3])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("step", [0.02, 3, 1e12])
def test_invariants_and_positivity_are_kept(kind, axes, c, step):
    simulation = lumpy(kind, axes, step, c)
    (counts, momentum, energy), before = invariants(simulation), entropy(simulation)
    for _ in range(1 if step > 10 else 3):
        simulation.step()
        assert min(f_of(simulation, name).min() for name in simulation.species) >= 0
    after = invariants(simulation)
    assert after[0] == pytest.approx(counts, rel=1e-13)
    assert after[2] == pytest.approx(energy, rel=1e-13)
    if kind != "background":
        assert after[1] == pytest.approx(momentum, abs=1e-13)
    assert entropy(simulation) > before + 0.01


@pytest.mark.parametrize("c", ["inf", 4])
@pytest.mark.parametrize("points", [[64], [32, 32], [26, 26, 26]])
@pytest.mark.parametrize("kind", KINDS)
def test_entropy_does_not_fall(kind, points, c):
    species = {"e": box(points, 5.5, "juttner(0.5, vx=1) + 0.5*juttner(0.3, vx=-1.2)")}
    if kind == "between":
        species["i"] = box(points, 2.8, "0.7*juttner(1.5, vx=-0.3)", mass=5)
    simulation = landau(species, 0.7, c=c, background=kind == "background")
    entropies = [entropy(simulation)]
    for _ in range(10):
        simulation.step()
        entropies.append(entropy(simulation))
    assert np.diff(entropies).min() > 0


@pytest.mark.parametrize("axes", [1, 2, 3])
@pytest.mark.parametrize("kind", ["within", "between"])
def test_frequent_collisions_end_in_one_equilibrium(kind, axes):
    simulation = lumpy(kind, axes, 1e6)
    simulation.step(2 if kind == "within" else 3)
    one, other = (fluid(simulation, name) for name in ("e", list(simulation.species)[-1]))
    assert other.temperature == pytest.approx(one.temperature, rel=1e-3)
    assert other.velocity == pytest.approx(one.velocity, abs=1e-4)
    f = f_of(simulation, "e").ravel()
    shape = np.exp(-((nodes(simulation).T - one.velocity) ** 2).sum(axis=1) / (2 * one.temperature))
    assert np.abs(f - shape * f.sum() / shape.sum()).max() < 1e-4 * f.max()


@pytest.mark.parametrize("c", ["inf", 2.5])
@pytest.mark.parametrize("axes", [1, 2, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_an_equilibrium_stays_still(kind, axes, c):
    drift = 0 if kind == "background" else 0.4
    species = {"e": box(POINTS[axes], 6, f"juttner(0.7, vx={drift})")}
    if kind == "between":
        species["i"] = box(POINTS[axes], 2.5, f"2*juttner(0.7, vx={drift})", mass=5)
    simulation = landau(species, 2, c=c, background=kind == "background")
    before = [f_of(simulation, name).copy() for name in species]
    simulation.step(3)
    for name, f in zip(species, before, strict=True):
        assert np.abs(f_of(simulation, name) - f).max() < 1e-9 * f.max()


@pytest.mark.parametrize("c", ["inf", 3])
def test_a_background_changes_no_particles_energy(c):
    """A beam becomes a shell, and keeps its spread of speeds."""
    beam = "gauss(px - 2, 0.4) * gauss(py - 1.5, 0.4) * gauss(pz - 1, 0.4)"
    simulation = landau({"e": box([48] * 3, 4.6, beam)}, 2.5, c=c, background=True, rate="1/T^1.5")
    p = nodes(simulation)
    speed = np.sqrt((p**2).sum(axis=0))
    bands = np.exp(-(((speed - np.arange(1, 5, 0.25)[:, None]) / 0.3) ** 2))
    before = mean(simulation, bands)
    simulation.step(10)
    assert np.abs(mean(simulation, p)).max() < 0.1
    assert np.abs(mean(simulation, bands) - before).max() < 0.02 * before.max()


def test_a_mirror_symmetry_is_kept():
    """Or collisions would seed the modes that break it."""
    simulation = landau({"e": box([20, 18, 21], 5, "juttner(0.5, vx=1) + juttner(0.4, vx=-1)")}, 0.3)
    simulation.step(3)
    f = f_of(simulation, "e").reshape(20, 18, 21)
    assert max(np.abs(f - np.flip(f, axis)).max() for axis in (1, 2)) < 1e-13 * f.max()


def test_the_thinnest_beam_slows_as_a_thicker_one_does():
    """What the plasma gains from it is far below the plasma's own rounding errors."""
    found = []
    for density in (1e-6, 1e-40):
        beam = box([80], 8, f"{density} * juttner(0.3, vx=4)")
        simulation = landau({"beam": beam, "e": box([40], 6, "juttner(1)")}, 0.5)
        simulation.step(4)
        found.append(fluid(simulation, "beam"))
    assert found[0].velocity.item() < 3.8
    assert found[1].velocity == pytest.approx(found[0].velocity, rel=1e-5)
    assert found[1].temperature == pytest.approx(found[0].temperature, rel=1e-4)


def test_windows_hold_all_the_time_and_favour_no_phase():
    schedule, lengths, times = Schedule(State(), "one"), np.repeat([1.0, 0.3, 2.0], [5001, 5002, 5997]), []
    for length in lengths:
        if schedule.needs_window:
            schedule.choose_window(1e-4)
        times.append(schedule.time_to_collide(length))
    assert sum(times) == pytest.approx(lengths.sum(), rel=1e-12)
    assert np.count_nonzero(times[1600:]) == pytest.approx(len(times[1600:]) / 16, abs=2)
    assert np.abs(np.cumsum(times - lengths) / np.cumsum(lengths)).max() < 0.02
    assert np.abs(np.fft.rfft(times / lengths)[1:]).max() < 0.12 * len(times)


def test_rare_collisions_give_the_same_conductivity():
    rare, frequent = (conductivity(1, [40], 6, step, 12) for step in (1e-3, 0.02))
    assert rare == pytest.approx(frequent, rel=0.01)


def landau_everywhere(overrides=None):
    """The ions' own collisions are so rare that they soon come in windows."""
    operators = {f"collisions.{name}.operator": "landau" for name in ("own", "ions", "both")}
    return everything(operators | {"collisions.ions.rate": "0.02 * (1 + cos(x))"} | (overrides or {}))


def test_a_run_that_is_resumed_within_a_window_has_the_same_bits(tmp_path):
    case = landau_everywhere({"time": {"step": 0.01, "end": 1.2}})
    run(case, tmp_path / "whole")
    run(load_case(case, {"time.end": 1.09}), tmp_path / "broken")
    run(case, tmp_path / "broken", resume=True)
    assert_same_run(tmp_path / "broken", tmp_path / "whole")


def test_it_goes_on_as_the_grids_and_the_step_change(tmp_path):
    """Against a fixed grid that holds it all, with the same steps."""
    changes = {"collisions.cooling.operator": "landau", "collisions.cooling.rate": 1}
    case = eventful(changes)
    history = open_history(run(case, tmp_path / "whole").directory)
    assert len(np.unique(history["momentum_nodes"].sel(species="hot"))) > 1
    assert len(np.unique(history["time_step"])) > 1
    wide = {"species.hot.p_max": 7, "species.hot.points": 112}
    fixed = open_history(run(eventful(changes | wide), tmp_path / "fixed").directory)
    found, expected = (one["kinetic_energy"].sel(species="hot").values for one in (history, fixed))
    assert expected[-1] < 0.7 * expected[0]
    assert found == pytest.approx(expected, rel=0.01)


@pytest.mark.mpi
def test_ranks_and_threads_change_nothing(python):
    """On one point of space, one rank and one thread have no rows."""
    script = (
        "import numpy as np, plasmas, collisional\n"
        "from rvm_hpc.parallel.world import own_communicator\n"
        "changes = {f'collisions.{name}.operator': 'landau' for name in ('own', 'ions', 'both')}\n"
        "changes |= {'collisions.ions.rate': '0.6 * (1 + cos(x))', 'time.step': 0.01}\n"
        "for kind, points in [('spectral', 1), ('local', 16)]:\n"
        "    case = collisional.everything(changes | {'scheme.streaming': kind, 'space.points': points})\n"
        "    shared = plasmas.advance(case, 0.7, threads=2)\n"
        "    alone = plasmas.advance(case, 0.7, comm=own_communicator(), threads=1)\n"
        "    for name, value in shared.record().items():\n"
        "        assert np.abs(alone.record()[name] - value).max() < 1e-10, (kind, name)"
    )
    done = python(script, ranks=2)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("method", ["corrected", "semi-implicit", "coupled", "ap-vm", "h-split"])
def test_every_method_keeps_its_energy_budget(method):
    errors = []
    for case in (landau_everywhere, everything):
        simulation = Simulation(case({"scheme": {"method": method}, "time.step": 0.02}), threads=1)
        simulation.step(10)
        errors.append(abs(simulation.record()["energy_error"]))
    assert errors[0] < 2 * errors[1]


def test_with_a_positive_scheme_f_stays_positive_at_the_edge_of_a_vacuum():
    changes = {
        "scheme": {"streaming": "local", "positive": True},
        "space.points": 24,
        "species.e.f": "juttner(0.5) * (abs(x - 6) < 2)",
        "collisions.ei": {"species": "e", "operator": "landau", "background": True, "rate": "n/T^1.5"},
    }
    simulation = landau({"e": box([32, 24], 5, "0", charge=-1)}, 0.1, changes)
    simulation.step(20)
    assert simulation.species["e"].f.tiles.min() >= 0
    assert abs(simulation.record()["energy_error"]) < 1e-3 * simulation.record()["total_energy"]


def test_it_is_the_default_only_with_the_coulomb_rate():
    operators = [
        fault("isotropise", changes).collisions["self"].operator
        for changes in ({}, {"collisions.self": {"species": "electrons", "rate": 1}})
    ]
    assert operators == ["landau", "dougherty"]


def test_a_run_that_had_dougherty_keeps_it_when_its_case_names_no_operator(tmp_path):
    old = {"collisions.stopping.operator": "dougherty", "time.end": 2}
    run(fault("fast-beam-stopping", old), tmp_path / "whole")
    run(fault("fast-beam-stopping", old | {"time.end": 1}), tmp_path / "broken")
    run(fault("fast-beam-stopping", {"time.end": 2}), tmp_path / "broken", resume=True)
    assert_same_run(tmp_path / "broken", tmp_path / "whole")


def test_theory_does_not_give_another_operators_roots():
    with pytest.raises(CaseError, match=r"collisions\.ee\.operator: linear theory does not have Landau"):
        linear_modes(load_case("collisional-landau", {"collisions.ee.operator": "landau"}))


def test_check_says_what_absent_axes_cost():
    def report(*arguments):
        return " ".join(CliRunner().invoke(command, arguments, catch_exceptions=False).output.split())

    assert "68% of Spitzer's" in report("collisional-landau", "--set", "collisions.ee.operator=landau")
    assert "Spitzer's" not in report("collisional-landau")
    assert "of Spitzer's" not in report("spitzer")
