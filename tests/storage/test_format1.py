"""Files of format 1, which every later version must open and resume. Never make them again.

Version 1.0.0 wrote tests/data/format1 on one rank with `rvm-hpc run case.toml -o format1`, from the
case.toml that is there. Its run.log and its snapshot at t = 0 were then left out.
"""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from places import DATA
from runs import UNWATCHED, assert_same_data, checkpoint, contents, datasets, history
from snapshots import assert_valid

from rvm_hpc import CaseError, load_case, open_history, run
from rvm_hpc.storage.files import FORMAT_VERSION
from rvm_hpc.storage.migrations import CHECKPOINT_FORMAT
from rvm_hpc.storage.snapshots import read_snapshot

ORIGINAL = DATA / "format1"
SNAPSHOT = "snapshots/snapshot_0000000004.h5"


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(ORIGINAL, tmp_path / "old")


def longer(directory):
    return load_case(directory / "case.toml", {"time.end": 1})


def test_the_history_and_the_snapshot_open_and_agree(old):
    data = open_history(old)
    with xarray.open_dataset(old / "history.h5") as plain:
        xarray.testing.assert_equal(data, plain)
    np.testing.assert_allclose(data.time, [0, 0.2, 0.4])
    np.testing.assert_allclose(data.particles, 2 * np.pi, rtol=1e-6)
    np.testing.assert_allclose(data.Bz.mean("x"), 0.3)

    assert_valid(old)
    snapshot = read_snapshot(old / SNAPSHOT)
    f = snapshot.meshes["ions_f"]
    cell = np.prod([nodes[1] - nodes[0] for nodes in (f.axes["px"], f.axes["py"])])
    assert snapshot.time == data.field_time[-1]
    np.testing.assert_allclose(f.values.sum(axis=(1, 2)) * cell, data.density.sel(species="ions")[-1])


def test_the_run_is_known_to_be_finished(old):
    before = contents(old)
    assert run(old / "case.toml", old, resume=True).finished
    assert contents(old) == before


def test_the_checkpoint_gives_back_the_record_and_the_snapshot_of_its_time(old):
    (old / SNAPSHOT).unlink()
    run(longer(old), old, resume=True)
    assert_same_data(old / SNAPSHOT, ORIGINAL / SNAPSHOT, 1e-12)
    for name, values in datasets(ORIGINAL / "history.h5").items():
        if name != "species":
            found = history(old)[name][: len(values)]
            np.testing.assert_allclose(found, values, rtol=1e-12, atol=1e-12, err_msg=name)


@pytest.mark.parametrize(("name", "steps"), [("format1", 4), ("format1-2d", 3)])
def test_it_goes_on_like_an_unbroken_run(tmp_path, name, steps):
    old, calls = shutil.copytree(DATA / name, tmp_path / "old"), []
    run(longer(old), old, resume=True, progress=calls.append)
    assert calls[0].steps == steps + 1
    assert not list(old.rglob("set-aside-*"))
    run(longer(old), tmp_path / "new")
    assert_same_data(
        old / "history.h5", tmp_path / "new" / "history.h5", 1e-10, but=("field_work", *UNWATCHED)
    )
    assert_same_data(
        checkpoint(old, 10), checkpoint(tmp_path / "new", 10), 1e-10, but=("state/work/", *UNWATCHED)
    )

    # The work is counted from the resume, and is only of first order in the first step after it.
    work, unbroken = (
        open_history(path).field_work.sel(time=slice(steps / 10 - 0.01, None))
        for path in (old, tmp_path / "new")
    )
    assert open_history(old).field_work[0].isnull().all() and not work[0].any()
    np.testing.assert_allclose(work[1:].diff("time"), unbroken[1:].diff("time"), atol=1e-10)


@pytest.mark.parametrize("name", ["history.h5", checkpoint(Path(), 4), SNAPSHOT], ids=str)
def test_a_newer_format_is_refused_and_left_alone(old, name):
    newer = 1 + (CHECKPOINT_FORMAT if "checkpoint" in str(name) else FORMAT_VERSION)
    with h5py.File(old / name, "r+") as file:
        file.attrs["format_version"] = newer
    before = contents(old)
    with pytest.raises(CaseError, match=f"format version {newer}.*newer rvm-hpc"):
        read_snapshot(old / name) if name == SNAPSHOT else run(longer(old), old, resume=True)
    assert contents(old) == before
