"""`rvm_hpc.run`: the directory, the history, and what is refused."""

import logging
import subprocess
import sys

import h5py
import numpy as np
import pytest
import xarray
from runs import IONS, assert_same_data, checkpoint, checkpoint_steps, contents, history, names, small_case
from runs import one_thread as one_thread

import rvm_hpc
from rvm_hpc import CaseError, RunError, Simulation, load_case, run

ENERGIES = "electric_energy magnetic_energy total_energy damped_energy external_work energy_error"
PER_SPECIES = "kinetic_energy particles restored_particles l2_norm negative_particles"


def test_the_directory_holds_what_is_promised(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run(small_case({"output.snapshot_every": 1}))
    directory = tmp_path / "runs" / "case"
    assert result.directory.resolve() == directory.resolve()
    assert names(directory) == [
        "case.toml",
        "checkpoints",
        "history.h5",
        "run.log",
        "snapshots",
        "snapshots.pmd",
    ]
    assert (result.finished, result.steps, result.time) == (True, 11, pytest.approx(1.1))
    assert result.energy_error == np.abs(history(directory)["energy_error"]).max() > 0
    assert result.gauss_residual == history(directory)["gauss_residual"].max()
    assert set(result.timings) == {"kick", "stream", "transpose", "allreduce", "fields", "watch", "output"}
    log = (directory / "run.log").read_text(encoding="utf-8")
    assert all(words in log for words in ["11 steps", "Finished", "energy error", "Gauss residual", "kick"])

    run(directory / "case.toml", tmp_path / "again")
    assert_same_data(tmp_path / "again" / "history.h5", directory / "history.h5")


def test_the_history_opens_in_xarray_with_its_axes_and_meanings(tmp_path):
    case = small_case(IONS | {"output.fields_every": 0.5, "output.pressure": True}, space=(5, 3))
    run(case, tmp_path)
    expected = dict.fromkeys([*ENERGIES.split(), "gauss_residual"], ("time",))
    expected |= dict.fromkeys(PER_SPECIES.split(), ("time", "species"))
    expected |= dict.fromkeys(["Ex", "Ey", "Bz"], ("field_time", "x", "y"))
    expected |= dict.fromkeys(
        ["density", "Jx", "Jy", "Pxx", "Pxy", "Pyy"], ("field_time", "species", "x", "y")
    )
    with xarray.open_dataset(tmp_path / "history.h5") as data:
        assert {name: data[name].dims for name in expected} == expected
        assert set(data.coords) == {"time", "field_time", "x", "y", "species", "measure"}
        assert list(data.species.values) == ["electrons", "ions"]
        np.testing.assert_allclose(data.y, np.arange(3) * 2 * np.pi / 3)
        assert all(item.attrs["long_name"] and "units" in item.attrs for item in data.variables.values())
        assert data.attrs["format_version"] == 2
        assert data.attrs["program_version"] == rvm_hpc.__version__
        assert data.attrs["case"] == (tmp_path / "case.toml").read_text(encoding="utf-8")


def test_records_are_at_zero_each_cadence_and_the_end_and_hold_the_simulation(tmp_path):
    case = small_case(IONS | {"output.every": 0.25, "output.fields_every": 0.5})
    run(case, tmp_path)
    records = history(tmp_path)
    np.testing.assert_allclose(records["time"], [0, 0.2, 0.4, 0.6, 0.8, 1, 1.1])
    np.testing.assert_allclose(records["field_time"], [0, 0.5, 1, 1.1])
    simulation = Simulation(case)
    simulation.step(10)
    for name, value in (simulation.record() | simulation.field_record()).items():
        np.testing.assert_array_equal(records[name][-2], value, err_msg=name)


def test_no_output_setting_changes_a_bit_of_the_result(tmp_path):
    run(small_case({"output.every": 100}), tmp_path / "quiet")
    busy = {"output.pressure": True, "output.snapshot_every": 0.2, "checkpoint.every": 0.3}
    run(small_case(busy), tmp_path / "busy")
    assert_same_data(checkpoint(tmp_path / "busy", 11), checkpoint(tmp_path / "quiet", 11))


def test_a_run_of_no_steps_has_one_record_and_can_go_on(tmp_path):
    run(small_case({"time.end": 0}), tmp_path / "short")
    assert history(tmp_path / "short")["time"].tolist() == [0]
    run(small_case(), tmp_path / "short", resume=True)
    run(small_case(), tmp_path / "whole")
    assert_same_data(tmp_path / "short" / "history.h5", tmp_path / "whole" / "history.h5")


@pytest.mark.parametrize(
    ("settings", "steps"),
    [
        ({}, [11]),
        ({"checkpoint.every": 0.3}, [9, 11]),
        ({"checkpoint.every": 0.3, "checkpoint.keep": 9}, [3, 6, 9, 11]),
        ({"checkpoint.minutes": 1e-9, "checkpoint.keep": 3}, [9, 10, 11]),
        ({"checkpoint.every": 0.3, "checkpoint.keep": 0}, []),
    ],
)
def test_checkpoints_follow_their_settings(tmp_path, settings, steps):
    run(small_case(settings), tmp_path)
    assert checkpoint_steps(tmp_path) == steps


def test_a_directory_with_a_run_is_refused_and_left_alone(tmp_path):
    run(small_case(), tmp_path)
    before = contents(tmp_path)
    with pytest.raises(CaseError, match=r"already holds a run.*--resume.*--overwrite"):
        run(small_case(), tmp_path)
    with pytest.raises(CaseError, match="only one"):
        run(small_case(), tmp_path, resume=True, overwrite=True)
    with pytest.raises(CaseError, match="is a file"):
        run(small_case(), tmp_path / "run.log" / "below")
    with pytest.raises(CaseError, match="wall_time"):
        run(small_case(), tmp_path, resume=True, wall_time="01:00:00")
    assert contents(tmp_path) == before


def test_a_case_that_fails_only_on_the_grid_writes_and_removes_nothing(tmp_path):
    bad = small_case({"species.electrons.f": "px * gauss(px, 1) * gauss(py, 1)"})
    with pytest.raises(CaseError, match=r"species\.electrons\.f"):
        run(bad, tmp_path / "new" / "run")
    assert names(tmp_path) == []
    run(small_case(), tmp_path)
    before = contents(tmp_path)
    with pytest.raises(CaseError, match=r"species\.electrons\.f"):
        run(bad, tmp_path, overwrite=True)
    assert contents(tmp_path) == before


def test_overwrite_removes_the_run_and_nothing_else(tmp_path):
    run(small_case({"output.snapshot_every": 0.5, "checkpoint.every": 0.5}), tmp_path)
    for name in ["notes.txt", "figure.h5", "snapshots/mine.h5", "checkpoints/checkpoint_0000000011.h5.bak"]:
        (tmp_path / name).write_text("mine")
    (tmp_path / "checkpoints" / "checkpoint_0000000012.h5.partial").touch()
    run(small_case({"time.end": 0.2}), tmp_path, overwrite=True)
    assert names(tmp_path / "snapshots") == ["mine.h5"]
    assert names(tmp_path / "checkpoints") == ["checkpoint_0000000002.h5", "checkpoint_0000000011.h5.bak"]
    assert (tmp_path / "notes.txt").read_text() == (tmp_path / "figure.h5").read_text() == "mine"
    assert len(history(tmp_path)["time"]) == 3
    assert (tmp_path / "run.log").read_text(encoding="utf-8").count("Finished") == 1


@pytest.mark.parametrize("field", ["where(t > 0.5, 1e300, 0)", "sqrt(0.52 - t) * 0.01"])
def test_a_run_that_goes_wrong_keeps_its_records_and_its_good_checkpoints(tmp_path, field):
    with pytest.raises(RunError, match=r"t = 0\.[56]"):
        run(small_case({"external.Ex": field, "checkpoint.every": 0.1}), tmp_path)
    records = history(tmp_path)
    assert len(records["time"]) == 6
    assert all(np.isfinite(values).all() for values in records.values() if values.dtype != object)
    assert checkpoint_steps(tmp_path) == [4, 5]
    assert "Error" in (tmp_path / "run.log").read_text(encoding="utf-8")
    assert not (tmp_path / "run.lock").exists()


def test_warnings_before_and_during_the_run_are_logged_once(tmp_path, caplog):
    case = small_case({"external.Ex": 4, "time.end": 1.06}, momentum=(24, 24))
    with caplog.at_level(logging.WARNING):
        run(case, tmp_path)
    assert len(set(caplog.messages)) == len(caplog.messages)
    assert any("time.end" in message for message in caplog.messages)
    assert any("p_max" in message for message in caplog.messages)
    log = (tmp_path / "run.log").read_text(encoding="utf-8")
    assert all(f"Warning: {message.splitlines()[0]}" in log for message in caplog.messages)


def test_titles_and_species_names_stay_text(tmp_path):
    title, name = 'Ünïcode "%s" {0} $(date) \\ \n ../x', "../e⁻ [hot]/1"
    document = small_case().document
    document = {**document, "title": title, "species": {name: document["species"]["electrons"]}}
    directory = tmp_path / "a [b] %d"
    run(load_case(document, {"time.end": 0.2, "output.snapshot_every": 0.2}), directory)
    run(load_case(directory / "case.toml", {"time.end": 0.4}), directory, resume=True)
    with h5py.File(directory / "history.h5") as file:
        assert file.attrs["title"] == title
        assert file["species"].asstr()[:].tolist() == [name]
    assert names(tmp_path) == [directory.name]
    assert len(names(directory / "snapshots")) == 3


def test_progress_ends_at_the_last_step(tmp_path):
    calls = []
    run(small_case(), tmp_path, progress=calls.append)
    assert (calls[0].steps, calls[-1].steps, calls[-1].total_steps) == (1, 11, 11)


def test_a_rank_that_only_runs_loads_no_analysis_library():
    script = "import sys, rvm_hpc.cli.main, rvm_hpc.cli.run, rvm_hpc.cli.progress; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert "rvm_hpc.driver.loop" in loaded.stdout.split()
    assert not {"matplotlib", "xarray", "scipy.special", "scipy.fft"} & set(loaded.stdout.split())
