"""Branching a `Simulation`, and writing it down."""

import copy
import gc

import combinations
import followed
import numpy as np
import pytest

from rvm_hpc import CaseError, RunError, Simulation, fit_mode, load_case, open_history, plot, run
from rvm_hpc.driver import live_history
from rvm_hpc.storage.snapshots import list_snapshots, read_snapshot

WAVE = {
    "physics": {"c": "inf"},
    "space": {"length": "4*pi", "points": 16},
    "species": {"e": {"charge": -1, "p_max": 6, "points": 64, "f": "gauss(px, 1)*(1 + 0.001*cos(x/2))"}},
    "time": {"step": 0.1, "end": 2},
}
WALLS = {"boundary.x": "absorbing", "output": {"fields_every": 0.3, "pressure": True, "probes": [1]}}


def assert_same(one, other):
    np.testing.assert_equal(one.record(), other.record())
    np.testing.assert_equal(one.field_record(), other.field_record())
    for name in one.species:
        np.testing.assert_array_equal(one.distribution(name), other.distribution(name))


def assert_branches(case, before, after, keep_f=True):
    original, unbroken = Simulation(case, history=before != 7), Simulation(case, history=True)
    original.step(before, keep_f=keep_f)
    twin = original.copy()
    unbroken.step(before + after)
    for one in (twin, original):
        one.step(after)
        assert_same(one, unbroken)
    assert open_history(twin).identical(open_history(unbroken))


@pytest.mark.parametrize(("changes", "before", "keep_f"), [({}, 0, True), ({}, 20, True), (WALLS, 7, False)])
def test_a_copy_and_its_original_both_go_on_bit_for_bit(changes, before, keep_f):
    assert_branches(load_case(WAVE, changes), before, 20, keep_f)


@pytest.mark.long
def test_a_copy_follows_the_plasma_as_its_original_does():
    assert_branches(followed.eventful(), 30, 30)


@pytest.mark.long
@pytest.mark.parametrize("seed", combinations.SEEDS[::4])
def test_a_copy_has_all_the_state_of_any_feature(seed):
    for case in combinations.runnable([seed]).values():
        assert_branches(case, 3, 3)


def test_a_branch_leaves_its_original_alone():
    original = Simulation(WAVE)
    f, branch = original.distribution("e"), copy.deepcopy(original)
    branch.set_distribution("e", 2 * f)
    branch.step(3)
    assert original.steps == 0 and not original.remarks and open_history(original).sizes["time"] == 1
    np.testing.assert_array_equal(original.distribution("e"), f)


@pytest.mark.parametrize("changes", [{}, WALLS])
def test_what_is_saved_is_what_a_run_writes_and_goes_on_as_one(changes, tmp_path):
    case = load_case(WAVE, changes)
    simulation = Simulation(case)
    simulation.step(20)
    saved = simulation.save(tmp_path / "saved")
    assert open_history(saved).identical(open_history(run(case, tmp_path / "run")))
    assert plot.phase_space(saved).axes

    later = load_case(case, {"time.end": 3})
    started = Simulation(load_case(later, {"start.run": str(saved)}))
    for one in (simulation, started):
        one.step(10)
    np.testing.assert_array_equal(started.distribution("e"), simulation.distribution("e"))
    resumed = open_history(run(later, saved, resume=True))
    np.testing.assert_array_equal(resumed.total_energy, open_history(simulation).total_energy)


def test_saving_destroys_nothing_of_the_users(tmp_path):
    simulation = Simulation(load_case(WAVE, {"checkpoint.keep": 0}))
    simulation.step(25)  # past the end
    (tmp_path / "case.toml").write_text("mine")
    (tmp_path / "notes.txt").write_text("mine")
    simulation.save(tmp_path)
    assert (tmp_path / "set-aside-1/case.toml").read_text() == (tmp_path / "notes.txt").read_text() == "mine"
    simulation.step()
    with pytest.raises(CaseError, match="overwrite=True"):
        simulation.save(tmp_path)
    with pytest.raises(CaseError, match="is a file"):
        simulation.save(tmp_path / "notes.txt")
    simulation.save(tmp_path, overwrite=True)
    assert len(list_snapshots(tmp_path)) == 1 and not (tmp_path / "set-aside-2").exists()

    started = Simulation(load_case(WAVE, {"start.run": str(tmp_path), "time.end": 5}))
    assert started.steps == 26
    with pytest.raises(CaseError, match="must leave as it is"):
        started.save(tmp_path, overwrite=True)


def test_a_save_that_cannot_be_made_leaves_the_old_one(tmp_path):
    simulation = Simulation(load_case(WAVE, {"scheme.streaming": "local"}))
    simulation.save(tmp_path)
    simulation.step(keep_f=False)
    with pytest.raises(RunError, match="keep_f"):
        simulation.save(tmp_path, overwrite=True)
    assert open_history(tmp_path).sizes["time"] == 1


def test_a_long_history_is_thinned_evenly_and_can_be_fitted(monkeypatch):
    monkeypatch.setattr(live_history, "MOST_RECORDS", 100)
    simulation = Simulation(WAVE)
    simulation.step(241)
    times = open_history(simulation).field_time
    np.testing.assert_allclose(times, [*np.arange(0, 24.1, 0.4), 24.1])
    fit = fit_mode(simulation, "Ex")
    assert (fit.frequency, fit.growth_rate) == pytest.approx((1.41566, -0.15336), abs=1e-3)


@pytest.mark.parametrize("changes", [{}, WALLS])
def test_a_script_records_nothing_until_it_needs_to_and_then_has_it_all(changes):
    case = load_case(WAVE, changes)
    late, early = Simulation(case), Simulation(case, history=True)
    for one in (late, early):
        one.step(20)
    assert early.watch.is_on and not late.watch.is_on
    assert late.verdict() == early.verdict()
    for one in (late, early):
        one.step(30)
    assert open_history(late).identical(open_history(early))
    assert_same(late, early)


def test_a_past_that_cannot_be_repeated_is_not_made_up(caplog):
    amplitude = 0.0
    simulation = Simulation(load_case(WAVE, {"external.Ex": lambda x, t: amplitude * np.sin(x / 2 - t)}))
    simulation.step(3)
    amplitude = 0.1
    simulation.step(2)
    assert open_history(simulation).time.values.tolist() == [0.5]
    assert "cannot be repeated" in caplog.text


def test_figures_get_the_start_and_each_look_and_leave_no_files():
    simulation = Simulation(WAVE)
    first = 2 * simulation.distribution("e")
    simulation.set_distribution("e", first)
    for _ in range(2):
        simulation.step(5)
        directory = simulation.as_directory()
    snapshots = [read_snapshot(path) for path in list_snapshots(directory)]
    assert [one.step for one in snapshots] == [0, 5, 10]
    np.testing.assert_allclose(snapshots[0].meshes["e_f"].values, first, atol=1e-14)
    assert open_history(simulation).particles[0].item() == pytest.approx(8 * np.pi)
    del simulation
    gc.collect()
    assert not directory.exists()
