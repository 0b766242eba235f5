"""An f in single precision: what it keeps, what it refuses, and how near it stays to double."""

import ast
from pathlib import Path

import h5py
import numpy as np
import pytest
from passes import check_kick, check_stream, noisy_species
from plasmas import plasma
from runs import assert_same_run

from rvm_hpc import CaseError, Simulation, kernels, load_case, open_history, run
from rvm_hpc.checks import disk
from rvm_hpc.checks.refusals import refuse_unsuitable
from rvm_hpc.solver.memory import bytes_per_rank
from rvm_hpc.solver.traffic import bytes_sent

SINGLE = {"scheme.precision": "single"}
long = pytest.mark.long


def wave(seed, overrides=SINGLE, points=(16, 64)):
    f = f"gauss(px, 1) * (1 + {seed}*cos(0.5*x))"
    return plasma([points[0]], [points[1]], f, overrides={"physics.c": "inf"} | overrides)


def test_the_hot_kernels_import_nothing_of_double_precision_by_mistake():
    root, allowed = Path(kernels.__file__).parent, ("runtime", "sums", "kick.limiter", "occupancy")
    for path in root.glob("*/*.py"):
        if path.parent.name in ("kick", "spectral", "local", "simd") and not path.name.startswith("limiter"):
            imports = [
                one for one in ast.walk(ast.parse(path.read_text())) if isinstance(one, ast.ImportFrom)
            ]
            absolute = [one.module for one in imports if not one.level and "kernels" in one.module]
            assert all(name.removeprefix("rvm_hpc.kernels.").startswith(allowed) for name in absolute), path


@pytest.mark.parametrize("space", [[15], [315], [24, 20], [6, 7, 10]])
@pytest.mark.parametrize("averaged", [False, True])
def test_spectral_streaming_agrees_with_numpy(space, averaged):
    check_stream(noisy_species(space, [7, 5, 3], precision="single"), averaged)


@pytest.mark.parametrize(
    ("momentum", "in_passes", "c"),
    [
        ([77], True, 2.0),
        *(pytest.param([70, 45], True, c, marks=long) for c in (2.0, 100.0, np.inf)),
        *(pytest.param([11, 9, 18], True, c, marks=long) for c in (2.0, 100.0, np.inf)),
    ],
)
def test_the_kick_agrees_with_numpy(momentum, in_passes, c):
    check_kick(noisy_species([12], momentum, c=c, in_passes=in_passes, precision="single"))


@pytest.mark.parametrize("seed", [1e-2, 1e-4, 5.1e-6])
def test_the_field_of_a_damped_wave_is_that_of_double_precision_and_a_little_noise(seed):
    single, double = Simulation(wave(seed)), Simulation(wave(seed, {}))
    errors = []
    for _ in range(20):
        single.step(10), double.step(10)
        errors.append(single.field("Ex") - double.field("Ex"))
    assert np.std(errors) < np.finfo(np.float32).eps / 0.5  # the E of a unit in the density's last place


@pytest.mark.long
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"species.e.p_max": [4.5], "species.e.points": [20], "space.points": [15]},
        {"scheme.streaming": "local"},
        {"collisions.ee": {"species": "e", "rate": 1e-6}},
        {"boundary.x": "reservoir"},
    ],
)
def test_particles_and_gausss_law_are_kept_for_1e5_steps(changes):
    simulation = Simulation(wave(0.05, SINGLE | changes))
    first = simulation.record()["particles"]
    for _ in range(100):
        simulation.step(1000)
        now = simulation.record()
        gone = now.get("left_wall_particles", 0) + now.get("right_wall_particles", 0)
        assert abs((now["particles"] + gone) / first - 1) < 1e-6
        assert now["gauss_residual"] < 1e-12


def test_free_streaming_lets_no_mode_grow():
    f = "gauss(px, 1) * (1 + 0.1*cos(0.5*x) + 0.1*cos(60*x))"
    simulation = Simulation(plasma([256], [32], f, overrides=SINGLE | {"species.e.charge": 0}))
    before = np.abs(np.fft.rfft(simulation.distribution("e"), axis=0))
    simulation.step(10_000)
    after = np.abs(np.fft.rfft(simulation.distribution("e"), axis=0))
    assert after[[1, 120]] == pytest.approx(before[[1, 120]], rel=5e-3)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        (
            {"species.electrons.f": "gauss(px, 1) * gauss(py, 1) * (1 + 1e-7*cos(k*x))", "fields": {}},
            "species.electrons.f",
        ),
        ({"species.electrons.f": "gauss(px, 1) * gauss(py, 1)", "fields.Bz": "1e-8*cos(k*x)"}, "fields.Bz"),
    ],
)
def test_a_seed_under_the_noise_is_refused_with_one_that_would_do(changes, key):
    refuse_unsuitable(load_case("landau", changes))
    with pytest.raises(CaseError, match=rf"{key}: .* times larger") as refusal:
        Simulation(load_case("landau", changes | SINGLE))
    factor = str(refusal.value).split("Make the seed ")[1].split()[0]
    larger = changes[key].replace("*cos", f"*{factor}*cos")
    refuse_unsuitable(load_case("landau", changes | SINGLE | {key: larger}))


def test_a_large_profile_along_one_axis_does_not_hide_a_lost_seed_along_another():
    f = "gauss(px, 1) * gauss(py, 1) * (1 + 0.5*cos(0.5*x) + 1e-8*cos(0.5*y))"
    with pytest.raises(CaseError, match="seed along y"):
        Simulation(plasma([8, 8], [16, 16], f, overrides=SINGLE))


@pytest.mark.parametrize(("alpha", "is_resolved"), [(1e-5, False), (1e-3, True)])
def test_a_slow_wave_that_rounding_spoils_is_not_resolved(alpha, is_resolved, tmp_path):
    grids = {"space.points": [8], "species.electrons.points": [436], "species.ions.points": [48]}
    case = load_case("ion-acoustic", grids | {"parameters.alpha": alpha, "time.end": 150})
    single, double = run(load_case(case, SINGLE), tmp_path / "single"), run(case, tmp_path / "double")
    ions = [open_history(one.directory).density.sel(species="ions") for one in (single, double)]
    assert (abs(ions[0] - ions[1]).max() < 0.02 * alpha) == is_resolved
    assert single.resolution.key == (None if is_resolved else "scheme.precision")


def test_a_seed_that_slow_ions_would_lose_is_refused():
    refuse_unsuitable(load_case("ion-sound", SINGLE | {"parameters.alpha": 1e-2}))
    with pytest.raises(CaseError, match="times larger"):
        refuse_unsuitable(load_case("ion-sound", SINGLE | {"parameters.alpha": 3e-5}))


@pytest.mark.parametrize("scale", [1e-20, 1e45])
def test_an_f_beyond_the_range_of_singles_is_refused(scale):
    neutral = {"species.e.charge": 0, "species.e.f": f"{scale} * gauss(px, 1)"}
    with pytest.raises(CaseError, match=r"species\.e\.f peaks at"):
        Simulation(wave(0, SINGLE | neutral))


def test_files_hold_singles_and_a_run_resumes_bit_for_bit(tmp_path):
    views = {"output.snapshot_every": 0.5, "output.snapshot_views": [["x", "px"], ["px"]]}
    case = wave(0.05, SINGLE | views | {"output.pressure": True})
    run(case, tmp_path / "whole")
    assert not run(case, tmp_path / "parts", wall_time=0).finished
    run(case, tmp_path / "parts", resume=True)
    assert_same_run(tmp_path / "parts", tmp_path / "whole")
    with h5py.File(max((tmp_path / "whole/checkpoints").glob("*.h5"))) as checkpoint:
        assert checkpoint["species/0/f"].dtype == np.float32
    with h5py.File(max((tmp_path / "whole/snapshots").glob("*.h5"))) as snapshot:
        meshes = snapshot["data/10/meshes"]
        assert (meshes["e_f_x_px"].dtype, meshes["E/x"].dtype) == (np.float32, np.float64)
    with pytest.raises(CaseError, match=r"scheme\.precision"):
        run(wave(0.05, views | {"output.pressure": True, "time.end": 2}), tmp_path / "whole", resume=True)


def test_the_estimate_of_the_disk_counts_singles(tmp_path):
    output = {
        "output.snapshot_every": 0.5,
        "output.snapshot_views": [["x", "px"]],
        "output.correlation": True,
    }
    case = wave(0.05, SINGLE | output, points=(512, 512))
    run(case, tmp_path)
    with h5py.File(max((tmp_path / "snapshots").glob("*.h5"))) as snapshot:
        parts = []
        snapshot["data"].visititems(lambda _, part: parts.append(getattr(part, "nbytes", 0)))
    assert disk.snapshots(case).bytes_each == sum(parts)
    checkpoint = max((tmp_path / "checkpoints").glob("*.h5"))
    assert disk.checkpoints(case).bytes_each == pytest.approx(checkpoint.stat().st_size, rel=0.1)


@pytest.mark.parametrize("saved", [{}, {"checkpoint.keep": 0, "output.snapshot_every": 1}])
@pytest.mark.parametrize(("first", "second"), [(SINGLE, {}), ({}, SINGLE)])
def test_a_run_starts_from_one_of_the_other_precision(first, second, saved, tmp_path):
    run(wave(0.05, first | saved), tmp_path / "first")
    run(wave(0.05, second | {"start.run": str(tmp_path / "first"), "time.end": 3}), tmp_path / "second")
    run(wave(0.05, {"time.end": 3}), tmp_path / "straight")
    went_on, straight = open_history(tmp_path / "second"), open_history(tmp_path / "straight")
    assert abs(went_on.Ex[-1] - straight.Ex[-1]).max() < 1e-5 * abs(straight.Ex).max()
    assert went_on.gauss_residual.max() < 1e-12


@pytest.mark.parametrize("streaming", ["spectral", "local"])
def test_the_estimates_of_memory_and_messages_halve(streaming):
    changes = {"scheme.streaming": streaming}
    single, double = (
        plasma([32, 32], [32] * 3, "gauss(px, 1)*gauss(py, 1)*gauss(pz, 1)", overrides=changes | precision)
        for precision in (SINGLE, {})
    )
    assert 0.5 <= bytes_per_rank(single, 2, 1) / bytes_per_rank(double, 2, 1) < 0.55
    assert 0.5 <= sum(bytes_sent(single, 2)) / sum(bytes_sent(double, 2)) < 0.52
