"""Whole runs whose step and grids change: their files, their restarts and their ranks."""

import re
import shutil

import numpy as np
import pytest
from followed import beam, eventful
from launch import command, finish
from runs import assert_same_run, checkpoint, checkpoint_steps, history, names, saved
from runs import one_thread as one_thread
from scipy.special import ndtr

from rvm_hpc import Simulation, load_case, plot, run
from rvm_hpc.errors import RunError
from rvm_hpc.solver.following import moving
from rvm_hpc.solver.memory import bytes_per_rank
from rvm_hpc.storage.snapshots import list_snapshots, read_snapshot

EACH_STREAMING = pytest.mark.parametrize("streaming", ["spectral", "local"])
KEPT = {"checkpoint.every": 1.2, "checkpoint.keep": 100}


def logged_changes(directory):
    return re.findall(r"At t = .*", (directory / "run.log").read_text())


def back_to(step, directory, copy):
    """A copy of a run, as if it had no checkpoint after this step."""
    shutil.copytree(directory, copy)
    for later in checkpoint_steps(copy):
        if later > step:
            checkpoint(copy, later).unlink()
    return copy


def test_the_history_keeps_its_times_and_each_snapshot_has_its_grid(tmp_path):
    assert run(eventful(), tmp_path).steps == run(eventful(), tmp_path, resume=True).steps > 20
    found = history(tmp_path)
    for axis, every in [("time", 0.4), ("field_time", 0.8), ("probe_time", 0.4)]:
        assert found[axis] == pytest.approx(np.arange(0, 8.1, every))
    assert found["time_step"][0] == 0.4 and found["time_step"][-1] <= 0.2
    assert found["gauss_residual"].max() < 1e-12
    assert found["particles"][:, 1] == pytest.approx(4 * np.pi, rel=1e-7)
    assert np.ptp(found["particles"][:, 1]) < 1e-12
    assert np.abs(found["energy_error"]).max() < 1e-4 * found["total_energy"].max()

    snapshots = [read_snapshot(path) for path in list_snapshots(tmp_path)]
    assert [one.time for one in snapshots] == pytest.approx([0, 2, 4, 6, 8])
    for one, nodes in zip(snapshots, found["momentum_nodes"][::5], strict=True):
        ((low,), (high,), (points,)), f = one.grids["e"], one.meshes["e_f"]
        assert points == nodes[0] and f.axes["px"][0] == pytest.approx(low + (high - low) / points / 2)
        assert f.values.sum(axis=1) * (high - low) / points == pytest.approx(one.meshes["e_density"].values)
    assert snapshots[0].grids["e"] != snapshots[-1].grids["e"]

    simulation = Simulation(eventful())
    simulation.step(snapshots[-1].step)
    assert logged_changes(tmp_path) == simulation.changes != []


@pytest.mark.parametrize(
    "scheme",
    [{}, {"streaming": "local"}, pytest.param({"method": "semi-implicit"}, marks=pytest.mark.long)],
    ids=str,
)
def test_a_resume_across_changes_gives_the_same_bits(scheme, tmp_path):
    case, whole = eventful(KEPT | {"scheme": scheme, "space.points": 6}), tmp_path / "whole"
    run(case, whole)
    for step in checkpoint_steps(whole)[1:4:2]:
        copy = back_to(step, whole, tmp_path / str(step))
        run(case, copy, resume=True)
        assert_same_run(copy, whole)
        assert names(copy) == names(whole) and names(copy / "snapshots") == names(whole / "snapshots")


@pytest.mark.long
def test_a_run_that_is_stopped_after_every_step_gives_the_same_bits(tmp_path):
    """Those steps lie between the history's records once the step has halved."""
    case = eventful({"time.end": 4})
    run(case, tmp_path / "whole")
    while not run(case, tmp_path / "parts", resume=True, wall_time=0).finished:
        pass
    assert_same_run(tmp_path / "parts", tmp_path / "whole")


@pytest.mark.parametrize("streaming", ["spectral", pytest.param("local", marks=pytest.mark.long)])
def test_other_ranks_make_the_same_changes_before_and_after_a_resume(streaming, tmp_path):
    case, whole = eventful(KEPT | {"scheme.streaming": streaming}), tmp_path / "whole"
    run(case, whole)
    copy = back_to(checkpoint_steps(whole)[2], whole, tmp_path / "copy")
    (copy / "run.log").unlink()
    done = finish(command("run", saved(case, tmp_path / "case.toml"), "-o", copy, "--resume", ranks=2))
    assert done.returncode == 0, done.stderr
    later = logged_changes(copy)
    assert 0 < len(later) < len(logged_changes(whole)) and later == logged_changes(whole)[-len(later) :]
    assert_same_run(copy, whole, tolerance=1e-6)


@pytest.mark.long
def test_ranks_keep_their_blocks_when_a_beam_needs_wider_halos(tmp_path):
    changes = {
        "space": {"length": [16, 15], "points": [16, 15]},
        "species.e.f": "1e-9*juttner(1)*(1 + 0.2*cos(pi*x/8)*sin(2*pi*y/15))",
        "scheme.streaming": "local",
        "external.Ex": -4,
        "time": {"step": 0.5, "end": 3},
    }
    case = beam(changes)
    run(case, tmp_path / "one")
    done = finish(command("run", saved(case, tmp_path / "case.toml"), "-o", tmp_path / "two", ranks=2))
    assert done.returncode == 0, done.stderr
    for name in ("kinetic_energy", "density", "momentum_nodes"):
        assert history(tmp_path / "two")[name] == pytest.approx(history(tmp_path / "one")[name], rel=1e-9)


@pytest.mark.parametrize(
    ("source", "changes"),
    [("snapshots", {"space.points": 16}), ("checkpoints", {"species.e.points": 200})],
    ids=str,
)
def test_a_new_run_starts_on_the_grids_and_the_step_that_the_old_one_had(source, changes, tmp_path):
    run(eventful({"time.end": 6}), tmp_path / "old")
    run(eventful(), tmp_path / "whole")
    last = read_snapshot(list_snapshots(tmp_path / "old")[-1])
    state = max((tmp_path / "old" / source).glob("*.h5"))
    case = eventful(changes | {"start.run": state})
    simulation = Simulation(case)
    assert simulation.species["e"].grid.p_min == last.grids["e"].p_min < case.species["e"].p_min
    assert simulation.clock.dt == last.dt < 0.4
    run(case, tmp_path / "new")
    new, whole = history(tmp_path / "new"), history(tmp_path / "whole")
    assert new["kinetic_energy"][-1] == pytest.approx(whole["kinetic_energy"][-1], rel=1e-3)
    assert run(load_case(case, {"time.end": 8.8}), tmp_path / "new", resume=True).finished


@pytest.mark.parametrize("spectrum", [True, {"scale": "log"}, {"max": 100, "bins": 50}], ids=str)
def test_the_spectrum_holds_a_beam_that_has_left_its_first_box(tmp_path, spectrum):
    """It is a Maxwellian of unit width, at p = 8."""
    run(beam({"output.energy_spectrum": spectrum, "time.end": 8}), tmp_path)
    found = history(tmp_path)
    edges, particles = found["energy_edges"][0], found["particles"][-1, 0]
    slower = np.cumsum(found["energy_spectrum"][-1, 0] * np.diff(edges)) / particles
    np.testing.assert_allclose(slower, ndtr(np.sqrt(2 * edges[1:]) - 8), atol=2e-3)
    assert 70 < plot.energy_spectrum(tmp_path).axes[0].get_xlim()[1] < 300


def test_plots_show_a_run_whose_box_has_moved(tmp_path):
    run(beam({"output.snapshot_every": 25}), tmp_path)
    (line,) = plot.change(tmp_path, view=["px"]).axes[0].lines
    p, change = line.get_data()
    bells = np.exp(-((p - 50) ** 2) / 2) - np.exp(-(p**2) / 2)
    assert change / 1e-9 == pytest.approx(bells * (2 * np.pi) ** 0.5, abs=0.03)
    assert plot.phase_space(tmp_path).axes[0].get_ylim()[0] > 30
    assert plot.animate(tmp_path, tmp_path / "f.gif").stat().st_size


@EACH_STREAMING
def test_growth_beyond_the_memory_leaves_a_checkpoint_to_go_on_from(streaming, tmp_path, monkeypatch):
    case = beam({"species.e.p_min": -6, "external.Ex": "-(t > 10)", "scheme.streaming": streaming})
    run(case, tmp_path / "whole")
    with monkeypatch.context() as patch:
        patch.setattr(moving, "node_memory", lambda: 2 * bytes_per_rank(case, 1, 1))
        with pytest.raises(
            RunError, match=r"(?s)At t = .* the grid of e becomes .* GB more memory .*--resume"
        ):
            run(case, tmp_path / "stopped")
    assert checkpoint_steps(tmp_path / "stopped")[-1] > 0
    run(case, tmp_path / "stopped", resume=True)
    assert_same_run(tmp_path / "stopped", tmp_path / "whole")
