"""A run that its step or a grid spoils gets a verdict with the right key, and a sound run gets none."""

from contextlib import suppress

import numpy as np
import pytest
from faults import blamed, fault, watched
from plasmas import plasma, recorded, watch
from stable_plasmas import e_foldings, stable_plasma

from rvm_hpc import RunError, Simulation, examples, fit_mode, load_case, run

STEP, SPACE = "time.step", "space.points"
POINTS, BOX = "species.electrons.points", "species.electrons.p_max"
long = pytest.mark.long


def cure(case, key, factor):
    """The case with only that key refined."""
    old = case.flat()[key]
    return load_case(case, {key: old / factor if key == STEP else [factor * points for points in old]})


def frequency(case, directory):
    return fit_mode(run(case, directory).directory, "Ex", start=case.time.end / 2).frequency


def last_temperature(case, directory):
    return watched(case).field("Txx")[0].item()


def late_amplitude(case, directory):
    """The largest Ex in the last half of the run, over the first."""
    time, energy = watch(case, case.time.end, recorded("electric_energy"), every=2)
    return np.sqrt(energy[time > case.time.end / 2].max() / energy[0])


@pytest.mark.parametrize(
    ("name", "key", "factor", "result", "right"),
    [
        ("dense", STEP, 4, frequency, pytest.approx(4.67, rel=0.01)),
        ("cooling", "species.e.points", 4, last_temperature, pytest.approx(0.01485, rel=0.01)),
        ("walls-recurrence", "species.e.points", 4, late_amplitude, pytest.approx(0, abs=1e-3)),
        # The undamped wave takes 1 − 2k² of a ripple of density.
        ("walls-smeared", SPACE, 4, late_amplitude, pytest.approx(0.98, abs=0.005)),
    ],
)
def test_the_key_that_is_named_gives_the_right_value(name, key, factor, result, right, tmp_path):
    case = fault(name)
    assert blamed(case) == key and result(case, tmp_path / "coarse") != right
    finer = cure(case, key, factor)
    assert not blamed(finer) and result(finer, tmp_path / "fine") == right


@pytest.mark.parametrize(
    ("name", "key", "factor"),
    [
        ("source-density", STEP, 2),
        ("hot", "species.e.points", 8),
        ("fast-driver", STEP, 10),
        ("short-pulse", STEP, 20),
        ("thin-lens", STEP, 8),
        ("sharp-slab", SPACE, 8),
        ("fast-plasma", STEP, 5),
        pytest.param("maser", STEP, 4, marks=long),
        pytest.param("bernstein", POINTS, 2, marks=long),
    ],
)
def test_the_key_that_is_named_clears_the_verdict(name, key, factor):
    assert blamed(fault(name)) == key
    assert not blamed(cure(fault(name), key, factor))


@pytest.mark.parametrize(
    ("name", "changes", "key"),
    [
        ("pulse", {"time.end": 1}, SPACE),
        ("sheared-field", {"time.end": 1}, STEP),
        ("warm-gyration", {"scheme.method": "coupled"}, STEP),
        ("bernstein", {}, POINTS),
        pytest.param("wake", {}, SPACE, marks=long),
    ],
)
def test_other_faults(name, changes, key):
    assert blamed(fault(name, changes)) == key


def narrower(name, species, share):
    """The settings that cut a momentum box down, and keep its cells."""
    one, key = load_case(name).species[species], f"species.{species}"
    return {
        f"{key}.p_max": [share * p for p in one.p_max],
        f"{key}.p_min": [share * p for p in one.p_min],
        f"{key}.points": [round(share * points) for points in one.points],
    }


@pytest.mark.parametrize(
    ("name", "changes", "key"),
    [
        ("two-stream", {STEP: 2, "scheme.method": "corrected"}, STEP),
        ("two-stream", {POINTS: 16}, POINTS),
        ("two-stream", narrower("two-stream", "electrons", 0.5), BOX),
        ("nonlinear-landau", {SPACE: 8}, SPACE),
        ("ion-acoustic", {"species.ions.points": 16}, "species.ions.points"),
        ("sheath", {SPACE: 64}, SPACE),
        ("sheath", {POINTS: 12}, POINTS),
        ("sheath", narrower("sheath", "ions", 0.4375), "species.ions.p_max"),
        ("laser-slab", {POINTS: [8, 1]}, POINTS),
        ("shear", {"external.Ex": 1, "time.end": 4.5}, BOX),
        ("shear", {"external.Ex": 6, "time.end": 1.1, POINTS: [32, 32]}, BOX),
        ("shear", {"fields.Bz": 10, "external.Bz": "6*t"}, STEP),
        ("shear", {"fields.Ey": "1e-3*cos(5*k*x)", "physics.c": 1}, SPACE),
        ("weibel", {SPACE: 4, POINTS: [48, 32], BOX: [0.08, 0.3], "physics.c": 60, "time.end": 120}, STEP),
    ],
    ids=str,
)
def test_an_example_that_one_key_spoils(name, changes, key):
    assert blamed(load_case(name, changes)) == key


def grows_unresolved(case):
    """Whether the watch sees that, before the run ends or blows up."""
    simulation = Simulation(case, history=True)
    with suppress(RunError):
        simulation.step(case.time.steps)
    return "phase of growing waves" in simulation.verdict().failed


@pytest.mark.parametrize(
    ("family", "seed"),
    [
        ("spectral", 7),
        ("local", 5),
        *(
            pytest.param(*drawn, marks=long)
            for drawn in [("spectral", 13), ("walls", 0), ("collisions", 9), ("schemes", 14)]
        ),
    ],
)
def test_a_stable_plasma_that_the_step_makes_grow(family, seed):
    case = stable_plasma(family, seed)
    assert e_foldings(case) > 5 and grows_unresolved(case)


@pytest.mark.parametrize(
    ("method", "dt", "turn", "is_stable"),
    [
        ("coupled", 0.8, 1, True),
        ("coupled", 2.1, 0, False),
        ("corrected", 1.2, 1, True),
        ("corrected", 1.7, 0, True),
        ("corrected", 2.0, 0, False),
        ("ap-vm", 0.3, 0, False),
    ],
)
def test_a_cold_plasma_is_stable_where_the_manual_says(method, dt, turn, is_stable):
    """Its modes have c k dt from 0.475 to 7.1. Where it is not, the step is blamed."""
    f = "gauss(px, 1e-4) * gauss(py, 1e-4) * (1 + 1e-9*noise(1, 15)*(1e-4 + 1e4*py))"
    changes = {
        "species.electrons": {"charge": -1, "p_max": [7e-4, 7e-4], "points": [36, 36], "f": f},
        "space.points": 32,
        "scheme": {"method": method},
        "physics.c": 0.475 / (0.4 * dt),
        "time": {"step": dt, "end": (400 if is_stable else 100) * dt},
        "fields": {"Bz": turn / dt},
    }
    case = load_case("shear", changes)
    assert (e_foldings(case) < 1) == is_stable
    assert is_stable or blamed(load_case(case, {"time.end": (100 if dt < 1 else 10) * dt})) == STEP


@pytest.mark.parametrize(
    ("changes", "share"),
    [
        ({}, 0.45 / 0.6),
        # The temperature rises from 1 to 5, and the shortest wave has k dt = 0.45.
        ({"species.e.source": "(t > 1800)*gauss(px, 3)*gauss(py, 1)/1200"}, 0.45 * 5**0.5 / 0.6),
        ({"external.Bz": "0.04*(t/3000)^60", "space.points": 1}, 1.2),
    ],
)
def test_a_semi_implicit_run_is_judged_by_transits_and_gyration(changes, share):
    """Its ω_p dt is 30."""
    settings = {"physics.c": "inf", "scheme.method": "semi-implicit", "time": {"step": 30, "end": 3000}}
    case = plasma([3], [96, 96], "gauss(px, 1)*gauss(py, 1)", 18, [2 * np.pi / 0.015], settings | changes)
    verdict = watched(case).verdict()
    assert verdict.key == (STEP if share > 1 else None) and verdict.worst["plasma phase"] == 0
    assert verdict.worst["step over the semi-implicit limit"] == pytest.approx(share, rel=0.01)


def example(name):
    case = load_case(name)
    if name == "weibel":  # whose own grid takes minutes
        case = load_case(case, {SPACE: 16, POINTS: [128, 96]})
    return pytest.param(case, id=name)


@pytest.mark.long
@pytest.mark.parametrize("case", [example(name) for name in examples.names()])
def test_every_example_is_resolved(case):
    verdict = watched(case).verdict()
    assert verdict.resolved, str(verdict)


@pytest.mark.parametrize(("cells", "key"), [(24, SPACE), (32, None)])
def test_a_semi_implicit_sheath_on_too_few_cells_is_not_resolved(cells, key):
    """By the example's end, its fluxes are 5% low on 24 cells, and 3% on 32."""
    assert watched(load_case("wide-sheath", {SPACE: cells, "time.end": "100 ns"})).verdict().key == key
