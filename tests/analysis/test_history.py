"""Opening a history: finished, still being written, cut short, or not one at all."""

import shutil
import subprocess
import time

import h5py
import numpy as np
import psutil
import pytest
import xarray as xr
from launch import command, environment

import rvm_hpc
from rvm_hpc import CaseError, RunError, open_history

SMALL = {"species.electrons.points": [24, 24], "time.end": 1.1, "output.fields_every": 0.5}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return rvm_hpc.run(rvm_hpc.load_case("shear", SMALL), tmp_path_factory.mktemp("shear")).directory


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copy(finished / "history.h5", tmp_path)


def test_holds_what_xarray_reads_and_leaves_the_file_closed(finished):
    history = open_history(finished)
    assert not [file for file in psutil.Process().open_files() if file.path.endswith("history.h5")]
    with xr.open_dataset(finished / "history.h5", engine="h5netcdf") as direct:
        xr.testing.assert_equal(history, direct.set_coords(["measure_key", "measure_limit"]))
        assert history["Bz"].attrs == direct["Bz"].attrs
    assert history["field_time"].values == pytest.approx([0, 0.5, 1, 1.1])
    assert history["density"].sel(species="electrons").dims == ("field_time", "x")
    xr.testing.assert_identical(history, open_history(str(finished / "history.h5")))


def test_incomplete_records_are_cut(copy, finished):
    with h5py.File(copy, "r+") as file:
        file["Bz"].resize(2, axis=0)
        for dataset in file.values():
            if (
                isinstance(dataset, h5py.Dataset) and len(dataset) == 12
            ):  # grown by a record that was never filled
                dataset.resize(13, axis=0)
    xr.testing.assert_equal(open_history(copy), open_history(finished).isel(field_time=slice(2)))


def test_newer_format_is_refused(copy):
    with h5py.File(copy, "r+") as file:
        file.attrs["format_version"] += 1
    with pytest.raises(CaseError, match="newer rvm-hpc"):
        open_history(copy)


def test_what_is_not_a_run(finished, tmp_path):
    with pytest.raises(CaseError, match="does not exist"):
        open_history(tmp_path / "nowhere")
    with pytest.raises(CaseError, match=r"holds no history\.h5\. Give"):
        open_history(tmp_path)
    shutil.copytree(finished, tmp_path / "member")
    with pytest.raises(CaseError, match=r"such as .*member"):
        open_history(tmp_path)
    with pytest.raises(RunError, match="damaged, or not a history"):
        open_history(finished / "case.toml")


@pytest.mark.long
def test_run_that_is_being_written_gives_its_beginning(tmp_path):
    settings = ["--set", "species.electrons.points=[24,24]", "--set", "time.end=1e5"]
    readings = {}
    with subprocess.Popen(command("run", "shear", "-o", tmp_path, *settings), env=environment()) as writer:
        try:
            while len(readings) < 3 and writer.poll() is None:
                if (tmp_path / "history.h5").exists() and len((history := open_history(tmp_path))["time"]):
                    readings[len(history["time"])] = history
                time.sleep(0.1)
        finally:
            writer.kill()
    final = open_history(tmp_path)
    assert len(readings) == 3
    for history in readings.values():
        assert np.isfinite(history["Bz"]).all()
        xr.testing.assert_equal(history, final.sel(time=history["time"], field_time=history["field_time"]))
