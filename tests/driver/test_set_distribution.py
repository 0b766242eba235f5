"""`Simulation.set_distribution`, against cases that had the new f all along, and against the unbroken run."""

import followed
import numpy as np
import pytest

from rvm_hpc import CaseError, RunError, Simulation, load_case

WAVE = {
    "physics": {"c": "inf"},
    "parameters": {"ripple": 0.05},
    "space": {"length": "4*pi", "points": 32},
    "species": {
        "e": {"charge": -1, "p_max": 7, "points": 64, "f": "gauss(px, 1)*(1 + ripple*cos(x/2))"},
        "i": {"charge": 1, "mass": 4, "p_max": 4, "points": 48, "f": "gauss(px, 0.5)"},
    },
    "time": {"step": 0.05, "end": 2},
}
LOCAL = {"scheme.streaming": "local"}
WALLS = {"boundary.x": ["absorbing", "reflecting"], "output.wall_spectrum": True, "output.average": 0.35}
LIGHT = {
    "physics.c": 3,
    "physics.relativistic": True,
    "species.e": {
        "charge": -1,
        "p_max": [6, 6],
        "points": [32, 32],
        "f": "juttner(0.4)*(1 + ripple*cos(x/2))",
    },
    "species.i": {"charge": 1, "mass": 4, "p_max": [3, 3], "points": [32, 32], "f": "juttner(0.8)"},
    "fields.Ey": "0.1*sin(x/2)",
}
KINDS = {
    "spectral": {"external.Ex": "0.1*sin(x/2 - t)"},
    "local": LOCAL,
    "floating walls": WALLS | {"boundary.circuit": "floating"},
    "walls at a voltage": WALLS | {"boundary.voltage": "0.3*sin(t)"},
    "semi-implicit": {"scheme.method": "semi-implicit"},
    "positive": WALLS | {"scheme.positive": True},
    "fourth order": {"scheme.order": 4},
    "light": LIGHT | {"fields.Bz": 0.3},
    "Darwin modes": LIGHT
    | {"physics.c": 300, "fields.Ey": 0, "species.e.f": "juttner(0.4, vy=0.1*cos(x/2))"},
    "canonical": LIGHT | {"scheme.transverse": "canonical"},
}
kinds = pytest.mark.parametrize(
    "kind",
    [
        pytest.param(
            kind,
            marks=[pytest.mark.long] * (kind in ("Darwin modes", "canonical", "fourth order", "positive")),
        )
        for kind in KINDS
    ],
)


def wave(kind="spectral", **parameters):
    return load_case(WAVE, KINDS[kind] | {f"parameters.{name}": value for name, value in parameters.items()})


def difference(one, other, names):
    return max(np.abs(one.field(name) - other.field(name)).max() for name in names)


@kinds
def test_giving_f_back_leaves_the_run_as_it_was(kind):
    unbroken = Simulation(wave(kind), history=True)
    unbroken.step(20)
    simulation, before = unbroken.copy(), unbroken.record()
    added = simulation.set_distribution("e", simulation.distribution("e"))
    after = simulation.record()
    assert abs(added) < 1e-3 * before["electric_energy"]
    assert (simulation.time, simulation.steps) == (unbroken.time, 20)
    for name in ("field_work", "external_work", "restored_particles"):
        np.testing.assert_array_equal(after[name], before[name])
    assert simulation.verdict() == unbroken.verdict()
    for one in (simulation, unbroken):
        one.step(20)
    names = [name for name in simulation.field_record() if name[0] in "EB" or name.startswith("mean_E")]
    size = max(np.abs(unbroken.field(name)).max() for name in names)
    assert difference(simulation, unbroken, names) < 1e-4 * size
    if simulation.case.boundary:
        arrived = [one.field("left_wall_spectrum").sum() for one in (simulation, unbroken)]
        assert arrived[0] == pytest.approx(arrived[1], rel=1e-3)


@kinds
def test_gauss_and_the_budgets_hold_when_charge_and_energy_are_added(kind):
    points = (
        64 if "boundary.x" in KINDS[kind] else 32
    )  # the error of energy at a wall goes as the cell squared
    simulation = Simulation(load_case(wave(kind), {"space.points": points}))
    simulation.step(11)
    before, f = simulation.record(), simulation.distribution("e")
    x = simulation.space.axes[0].reshape(-1, *[1] * (f.ndim - 1))
    f *= 1 + 0.1 * np.exp(-((x - 5) ** 2) / 2)
    added = simulation.set_distribution("e", f)
    after = simulation.record()
    np.testing.assert_allclose(simulation.distribution("e"), f, atol=1e-8)
    assert added == pytest.approx(after["total_energy"] - before["total_energy"]) and added > 0.05
    assert after["energy_error"] == pytest.approx(before["energy_error"], abs=1e-13)
    simulation.step(20)
    record = simulation.record()
    assert max(after["gauss_residual"], record["gauss_residual"]) < 1e-12
    assert abs(record["energy_error"] - before["energy_error"]) < 0.01 * added
    assert abs(record.get("charge_error", 0)) < 1e-12


@pytest.mark.parametrize("kind", ["spectral", "floating walls", "semi-implicit", "light"])
def test_at_the_start_it_equals_the_case_that_has_that_f(kind):
    wanted, simulation = Simulation(wave(kind, ripple=0.1)), Simulation(wave(kind))
    simulation.set_distribution("e", wanted.distribution("e"))
    for one in (wanted, simulation):
        one.step(20)
    assert difference(simulation, wanted, [*wanted.case.field_names, "density"]) < 1e-11


@pytest.mark.long
def test_single_precision_keeps_the_particles_that_were_added():
    simulation = Simulation(load_case(wave(), {"scheme.precision": "single"}))
    simulation.step(5)
    simulation.set_distribution("e", 2 * simulation.distribution("e"))
    twin = simulation.copy()
    for one in (simulation, twin):
        one.step(200)
    assert simulation.record()["particles"][0] == pytest.approx(8 * np.pi, rel=2e-6)
    np.testing.assert_array_equal(twin.distribution("e"), simulation.distribution("e"))


@pytest.mark.long
def test_particles_can_be_put_where_a_positive_f_was_empty():
    slab = "gauss(px, 1)*(abs(x - {}) < 1)/100".format
    changes = LOCAL | {"scheme.positive": True, "space.points": 128, "physics.background": "uniform"}
    wanted, simulation = (Simulation(load_case(WAVE, changes | {"species.e.f": slab(x)})) for x in (9, 3))
    simulation.set_distribution("e", wanted.distribution("e"))
    twin = simulation.copy()
    for one in (wanted, simulation, twin):
        one.step(10)
    assert difference(simulation, wanted, ["Ex", "density"]) < 1e-11
    np.testing.assert_array_equal(twin.distribution("e"), simulation.distribution("e"))


def test_the_field_is_that_of_the_new_charge():
    simulation = Simulation(wave(ripple=0))
    x, f = simulation.space.axes[0], simulation.distribution("e")
    simulation.set_distribution("e", f * (1 + 0.2 * np.cos(x))[:, None])
    np.testing.assert_allclose(simulation.field("Ex"), -0.2 * np.sin(x), atol=1e-10)


@pytest.mark.long
def test_a_step_and_grids_that_have_followed_the_run_stay():
    unbroken = Simulation(followed.eventful())
    while unbroken.time < 6:
        unbroken.step()
    simulation = unbroken.copy()
    assert simulation.clock.dt < simulation.case.time.step
    simulation.set_distribution("hot", simulation.distribution("hot"))
    assert (simulation.time, simulation.steps) == (unbroken.time, unbroken.steps)
    assert simulation.clock.dt == unbroken.clock.dt
    ends = [followed.to_end(one).record() for one in (simulation, unbroken)]
    assert ends[0]["time"] == ends[1]["time"]
    np.testing.assert_allclose(ends[0]["kinetic_energy"], ends[1]["kinetic_energy"], rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("ions", lambda f: f, "no species 'ions'; it has e, i"),
        ("e", lambda f: f[0], r"shape \(64,\).*\(32, 64\)"),
        ("e", lambda f: "gauss(px, 1)", "real numbers"),
        ("e", lambda f: [[1], [1, 2]], "real numbers"),
        ("e", lambda f: f * 1j, "real numbers"),
        ("e", lambda f: f * np.nan, "NaN"),
        ("e", lambda f: -f, "negative"),
        ("e", lambda f: f * 1e300, "overflows"),
    ],
)
def test_a_refused_f_changes_nothing(name, change, message):
    simulation = Simulation(wave())
    simulation.step(3)
    untouched = simulation.copy()
    with pytest.raises(CaseError, match=message), np.errstate(all="ignore"):
        simulation.set_distribution(name, change(simulation.distribution("e")))
    for one in (simulation, untouched):
        one.step(3)
    np.testing.assert_array_equal(simulation.distribution("e"), untouched.distribution("e"))


def test_it_needs_the_other_species_to_have_been_kept():
    simulation = Simulation(wave("local"))
    f = simulation.distribution("e")
    simulation.step(keep_f=False)
    with pytest.raises(RunError, match="keep_f"):
        simulation.set_distribution("e", f)


@pytest.mark.long
@pytest.mark.mpi
def test_ranks_agree_with_one_in_setting_copying_and_saving(python):
    plane = {"space": {"length": ["4*pi", 5], "points": [16, 12]}} | LIGHT | LOCAL
    script = f"""
import numpy as np, rvm_hpc
from mpi4py import MPI
for number, changes in enumerate({[KINDS["spectral"], KINDS["floating walls"], plane]!r}):
    case = rvm_hpc.load_case({WAVE!r}, changes)
    alone, shared = rvm_hpc.Simulation(case, MPI.COMM_SELF), rvm_hpc.Simulation(case)
    for one in (alone, shared):
        one.step(3)
    whole = shared.copy()
    f = 1.1 * alone.distribution("e")
    whole.set_distribution("e", f)
    alone.set_distribution("e", f)
    shared.set_distribution("e", 1.1 * shared.distribution("e"))
    twin = shared.copy()
    for one in (alone, shared, whole, twin):
        one.step(3)
    assert np.array_equal(twin.distribution("e"), shared.distribution("e"))
    for one in (shared, whole):
        assert np.allclose(one.field("Ex"), alone.field("Ex"), rtol=0, atol=1e-12)
    for run in (shared.save(f"saved-{{number}}"), shared):
        history = rvm_hpc.open_history(run)
        assert history.sizes["field_time"] == 7 and np.array_equal(history.Ex[-1], shared.field("Ex"))
    try:
        shared.set_distribution("e", f if shared.world.rank else None)
    except rvm_hpc.CaseError:
        continue
    raise AssertionError
"""
    done = python(script, ranks=2)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "changes", [{"physics.mean_current": "steady"}, {"fields.Bz": 1, "fields.Ey": 1.5}], ids=["return", "E×B"]
)
def test_at_the_start_a_new_drift_sets_the_return_current_and_the_kick(changes):
    at_rest = load_case(wave("light"), changes | {"time.step": 0.25})
    drifting = Simulation(load_case(at_rest, {"species.e.f": "juttner(0.4, vx=1.5)"}))
    simulation = Simulation(load_case(at_rest, {"species.e.f": "juttner(0.4)"}))
    simulation.set_distribution("e", drifting.distribution("e"))
    for one in (simulation, drifting):
        one.step(8)
    assert difference(simulation, drifting, ["Ex", "Ey", "Jx", "Jy"]) < 1e-9
