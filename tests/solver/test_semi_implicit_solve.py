"""The solve for E: its iterations, its failure, and its results over ranks and restarts."""

import numpy as np
import pytest
from dense_combinations import dense, runnable
from long_steps import classical, relative_gaps
from plasmas import advance, plasma
from runs import assert_same_run, checkpoint_steps
from runs import one_thread as one_thread
from true_parameters import ASKED, harris_sheets, sound_with_gyration

from rvm_hpc import RunError, Simulation, load_case, open_history, run
from rvm_hpc.solver.fields import dielectric
from rvm_hpc.solver.fields.dielectric import Profile
from rvm_hpc.solver.solver import Solver

STEP = 100


def solved(points, c, profile, changes=None):
    """The error of a solve from nothing for a random E, and its iterations. The box is 2π long."""
    changes = ASKED | {"time": {"step": STEP, "end": STEP}} | (changes or {})
    case = plasma(points, [2, 2], 0, 1, [2 * np.pi] * len(points), changes, physics=classical(c))
    stepper = Solver(case).stepper
    basis, is_unknown = stepper.fields.basis, stepper.fields.is_free
    modes, where = basis.modes, stepper.context.mesh.coordinates(basis.rows)
    density = profile(where["x"], where.get("y", 0))

    noise = np.random.default_rng(0).normal(size=(len(basis.rows), 3))
    spectrum = is_unknown / (1 + modes.wavenumber[:, None] ** 2)
    exact = modes.to_frames(basis.to_modes(noise, (1, 1, 1))) * spectrum
    at_points = basis.to_points(modes.from_frames(exact))
    polarisation = modes.to_frames(basis.to_modes(density[:, None] * at_points, (1, 1, 1)))
    if c < np.inf:
        polarisation[:, 1:] += (c * modes.wavenumber[:, None]) ** 2 * exact[:, 1:]

    solver, found = stepper.field_model.dielectric, np.zeros_like(exact)
    assert solver.solve(
        found,
        exact + STEP**2 / 2 * polarisation,
        past=0 * exact,
        weight=1 / 2,
        step=STEP,
        plasma_phase_squared=Profile.of(STEP**2 * density, basis),
    )
    return np.linalg.norm(found - exact) / np.linalg.norm(exact), solver.iterations


PROFILES = {
    "smooth": lambda contrast: lambda x, y: contrast ** ((np.cos(x) * np.cos(y) - 1) / 2),
    "sheet": lambda contrast: lambda x, y: 1 / contrast + np.cosh(4 * (x - np.pi)) ** -2,
    "slab": lambda contrast: lambda x, y: 1 / contrast + (1 - np.tanh(10 * (abs(x - np.pi) - 1))) / 2,
}


@pytest.mark.parametrize("c", [0.01, 0.1, 1, np.inf])
@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize(
    ("points", "contrast", "most"),
    [([256], 1e4, 30), ([256], 1e12, 30), ([48, 48], 100, 50), ([48, 48], 1e4, 250)],
    ids=str,
)
def test_iterations(points, contrast, most, profile, c):
    error, iterations = solved(points, c, PROFILES[profile](contrast))
    assert error < 1e-5 and iterations <= most


@pytest.mark.parametrize("streaming", ["spectral", "local"])
def test_a_uniform_plasma_takes_one_iteration(streaming):
    error, iterations = solved([12, 10], 0.3, lambda x, y: 1 + 0 * x, {"scheme.streaming": streaming})
    assert error < 1e-12 and iterations == 1


@pytest.mark.parametrize("streaming", ["spectral", "local"])
def test_a_solve_that_does_not_converge_stops_the_run_with_a_checkpoint(streaming, tmp_path, monkeypatch):
    case = harris_sheets(53, {"time.end": 530, "scheme.streaming": streaming})
    with monkeypatch.context() as patch, pytest.raises(RunError, match="not converged after 2 iterations"):
        patch.setattr(dielectric, "MOST_ITERATIONS", 2)
        run(case, tmp_path)
    assert checkpoint_steps(tmp_path)[-1] == 1
    assert run(case, tmp_path, resume=True).finished


@pytest.mark.long
@pytest.mark.parametrize("seed", list(runnable(dense))[::2])
def test_a_drawn_case_keeps_its_charge_and_resumes_bit_for_bit(seed, tmp_path):
    case = load_case(dense(seed))
    history = open_history(run(case, tmp_path / "whole").directory)
    charge = abs(case.species["e"].charge)
    assert history.gauss_residual.max() < 1e-13 * charge
    assert np.abs(history.get("charge_error", 0)).max() < 1e-13 * charge * history.particles.max()
    assert not run(case, tmp_path / "parts", wall_time=0).finished
    run(case, tmp_path / "parts", resume=True)
    assert_same_run(tmp_path / "parts", tmp_path / "whole")


@pytest.mark.long
@pytest.mark.mpi
@pytest.mark.parametrize(("ranks", "threads"), [(2, 1), (3, 2)])
def test_ranks_and_threads_agree(python, ranks, threads):
    script = f"from dense_combinations import *; assert_ranks_agree({threads})"
    done = python(script, ranks=ranks, timeout=900, env={"NUMBA_NUM_THREADS": threads})
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("source", [{}, {"start.time": 800}], ids=["checkpoint", "snapshot"])
@pytest.mark.parametrize("changes", [{"space.points": 20}, {"time.step": 10}], ids=str)
def test_a_run_goes_on_from_another_on_a_new_grid_or_step(source, changes, tmp_path):
    run(sound_with_gyration(20, {"time.end": 1200, "output.snapshot_every": 800}), tmp_path)
    later = Simulation(sound_with_gyration(20, {"start.run": tmp_path} | source | changes))
    later.step(later.case.steps_to_take)
    whole = advance(sound_with_gyration(20, changes), 2400)
    gaps = relative_gaps(*([one.field(name) for name in ("Ex", "Ey", "Jy")] for one in (later, whole)))
    assert gaps.max() < 3e-3
