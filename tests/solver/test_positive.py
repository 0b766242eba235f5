"""Whole runs with `scheme.positive`: f stays at 0 or above, and nothing that the grid resolves is changed."""

import h5py
import numpy as np
import pytest
from places import DATA
from plasmas import advance, first_mode, maxwellian, plasma, stirred, watch

from rvm_hpc import Simulation, examples, load_case, run
from rvm_hpc.numerics.energy_bins import energy_edges

LONG = pytest.mark.long
WITH_EDGES = [name for name in examples.names() if (case := load_case(name)).boundary or case.laser]


def looks(simulation, count, steps):
    """Step on, and make sure at each of `count` looks that nothing is negative which cannot be."""
    for _ in range(count):
        simulation.step(steps // count)
        assert all(simulation.distribution(name).min() >= 0 for name in simulation.species)
        for name, values in simulation.field_record().items():
            if name in ("density", "energy_spectrum", "Txx"):
                assert np.nanmin(values) >= 0, name
        yield simulation.record()


@pytest.mark.parametrize("points_stepped", [2e7, pytest.param(1.5e9, marks=LONG)])
@pytest.mark.parametrize("name", WITH_EDGES)
def test_an_example_with_walls_or_lasers_stays_positive(name, points_stepped):
    case = load_case(name)
    steps = max(5, min(case.time.steps, int(points_stepped / case.f_points)))
    assert not any(record["negative_particles"].any() for record in looks(Simulation(case), 5, steps))


@LONG
def test_a_biased_sheath_keeps_f_and_its_temperatures_positive():
    simulation = Simulation(DATA / "cases" / "biased-sheath.toml")
    for record in looks(simulation, 20, simulation.case.time.steps):
        assert np.nanmin(simulation.field("Txx")) > 0
        assert abs(record["charge_error"]) < 1e-11


def test_the_expansion_keeps_its_energy_and_follows_mora():
    """Mora's formulas are fits for Boltzmann electrons. Twice the points, with no limiter, lag by 2% too."""
    simulation = Simulation("expansion")
    energy = simulation.record()["total_energy"]
    for record in looks(simulation, 20, simulation.case.time.steps):
        assert abs(record["energy_error"]) < 0.0025 * energy
        assert np.nanmin(simulation.field("Txx")) > 0

    tau, x = 20 / np.sqrt(2 * np.e), simulation.space.axes[0]
    front = np.argmax(np.where(x > 100, simulation.field("Ex"), 0))
    speed = simulation.field("ux")[1, front] / simulation.case.parameters["cs"]
    travelled = 2 * np.sqrt(2 * np.e) * (tau * np.arcsinh(tau) - np.hypot(tau, 1) + 1)
    assert x[front] == pytest.approx(40 + travelled, rel=0.04)
    assert speed == pytest.approx(2 * np.arcsinh(tau), rel=0.055)

    edges = energy_edges(simulation.case)[1]
    counts, expected = (
        simulation.field("energy_spectrum")[1] * np.diff(edges),
        -np.diff(20 * np.exp(-np.sqrt(2 * edges))),
    )
    assert counts[1:12] == pytest.approx(expected[1:12], rel=0.15)  # to 6 keV
    assert counts[12:27] == pytest.approx(expected[12:27], rel=0.3)  # and on to the bump at the front
    assert counts[32:].sum() < 1e-4 * expected[32:].sum()  # beyond Mora's cut-off of 16 keV


@pytest.mark.parametrize(
    ("name", "field", "window", "changes"),
    [
        ("two-stream", "Ex", (15, 30), {}),
        ("bump-on-tail", "Ex", (15, 35), {}),
        ("hot-weibel", "Bz", (12, 24), {"space.points": 12}),
        ("nonlinear-landau", "Ex", (5, 30), {"parameters.alpha": 1e-4, "space.points": 16}),
        ("collisional-landau", "Ex", (5, 25), {"space.points": 16}),
    ],
)
def test_the_limiter_changes_no_rate_of_a_smooth_plasma(name, field, window, changes):
    """The mode itself is compared: to 0.1% of the e-folds that it has made, at every time."""
    (times, limited), (_, plain) = (
        watch(
            load_case(name, changes | {"scheme.streaming": "local", "scheme.positive": on}),
            window[1],
            first_mode(field),
        )
        for on in (True, False)
    )
    envelope = np.maximum.accumulate(abs(plain[::-1]))[::-1] if "landau" in name else abs(plain)
    first = np.searchsorted(times, window[0])
    last = len(times) - 1 - first * ("landau" in name) // 2
    e_folds = abs(np.log(envelope[last] / envelope[first]))
    assert e_folds > 1
    assert np.max((abs(limited - plain) / envelope)[first:last]) < 1e-3 * e_folds


def sharp(space, momentum, changes=None):
    """A ball with an edge in space and in momentum, in oblique fields."""
    inside = " + ".join(f"p{axis}^2" for axis in "xyz"[: len(momentum)]) + " < 4"
    where = " + ".join("xyz"[: len(space)])
    f = f"0.3 * {maxwellian(len(momentum))} * ({inside}) * (cos(0.5*({where})) > 0.3)"
    return stirred(space, momentum, {"species.e.f": f} | (changes or {}))


SOURCE = {"species.e.source": "0.1 * (x < 3) * (abs(px - 1) < 0.5) * gauss(py, 1)"}


@pytest.mark.parametrize(
    ("space", "momentum", "changes"),
    [
        ([12], [24], {"time.step": 0.9}),
        ([12], [20, 18], {"scheme.order": 4}),
        ([12], [20, 18], {"scheme.acceleration": "tensor"}),
        ([7, 9], [14, 12], {"scheme.space_interpolation": 3}),
        ([5, 4, 6], [8, 9, 8], {}),
        ([12], [20, 18], SOURCE),
        ([12], [20, 18], {"collisions.ee": {"species": "e", "operator": "dougherty", "rate": 0.3}}),
        ([12], [20, 18], {"collisions.ee": {"species": "e", "operator": "bgk", "rate": 0.3}}),
    ],
    ids=str,
)
def test_sharp_edges_stay_positive_and_keep_their_particles(space, momentum, changes):
    case = sharp(space, momentum, changes)
    assert advance(load_case(case, {"scheme.positive": False}), 1).distribution("e").min() < -1e-4
    simulation = Simulation(case)
    first = simulation.record()["particles"]
    for record in looks(simulation, 10, 30):
        assert record["particles"] == pytest.approx(first + record.get("source_particles", 0), rel=1e-13)


def test_what_collisions_and_a_sink_make_negative_is_put_right():
    """Both act after the kick's own limiter, and streaming only keeps positive what is so already."""
    drag = {"collisions.ei": {"species": "e", "operator": "dougherty", "rate": 1, "background": True}}
    sink = {"species.e.source": "-1e-5 * gauss(px, 2) * gauss(py, 2)"}
    for changes in (drag, sink):
        beam = "(abs(px - 2) < 1) * (abs(py) < 1) / 4"
        case = plasma([4], [20, 18], beam, overrides={"scheme.positive": True} | changes)
        assert advance(case, 0.3).distribution("e").min() >= 0


def test_a_narrow_pulse_moves_exactly_as_far_as_its_current_says():
    changes = {"species.e.charge": 0, "physics.c": "inf", "time.step": 0.37}
    simulation = advance(plasma([128], [8], "x == 64", 2, [128], changes), 18.5)
    f, x = simulation.distribution("e"), simulation.space.axes[0]
    assert x @ f == pytest.approx(64 + 18.5 * simulation.species["e"].grid.axes[0], abs=1e-11)


def test_snapshots_and_a_start_on_other_grids_are_positive(tmp_path):
    case = sharp([12], [20, 18], {"output.snapshot_every": 0.5, "physics.background": "matched"})
    run(case, tmp_path)
    for path in (tmp_path / "snapshots").glob("*.h5"):
        with h5py.File(path) as file:
            names = []
            file.visit(names.append)
            (f,) = (file[name][()] for name in names if getattr(file[name], "ndim", 0) == 3)
            assert f.min() >= 0

    old = advance(case, 1).record()
    changes = {"start.run": str(tmp_path), "space.points": 31, "species.e.points": [33, 25], "time.end": 2}
    limited, plain = (Simulation(load_case(case, changes | {"scheme.positive": on})) for on in (True, False))
    assert plain.distribution("e").min() < -1e-4
    assert limited.distribution("e").min() >= 0
    assert limited.record()["particles"] == pytest.approx(old["particles"], rel=1e-13)
    assert limited.record()["kinetic_energy"] == pytest.approx(old["kinetic_energy"], rel=1e-3)
    assert limited.field("Ex") == pytest.approx(plain.field("Ex"), abs=1e-12)


@pytest.mark.long
@pytest.mark.mpi
def test_ranks_agree_and_one_alone_may_look_at_a_plasma_that_never_asked_for_local_streaming(python):
    script = """
import numpy as np
from local_layouts import assert_ranks_agree
from plasmas import stirred
from rvm_hpc import Simulation
from rvm_hpc.parallel.world import own_communicator

ball = {"species.e.f": "0.05 * (px^2 + py^2 < 4) * (cos(0.5*x) > 0.3)", "time.step": 0.4}
line, plane = stirred([14], [20, 18], ball), stirred([7, 9], [14, 12], ball)
assert_ranks_agree({"line": line, "plane": plane}, threads=2)

shared = Simulation(line)
shared.step(100)
f = shared.distribution("e")
if shared.world.rank == 1:
    alone = Simulation(line, own_communicator())
    alone.step(100)
    np.testing.assert_allclose(f, alone.distribution("e")[shared.rows.start : shared.rows.stop], 0, 1e-10)
    for look in ("record", "field_record"):
        for name, value in getattr(shared, look)().items():
            np.testing.assert_allclose(value, getattr(alone, look)()[name], 0, 1e-10, err_msg=name)
"""
    done = python(script, ranks=3, timeout=120)
    assert done.returncode == 0, done.stderr
