"""Files of release 3.0.0, which every later one must open and resume. Never make them again.

Each run has its whole history, but only the checkpoint and the snapshot from halfway.
"""

import shutil

import numpy as np
import pytest
from places import DATA
from runs import assert_same_data, checkpoint_steps, history
from snapshots import assert_valid

from rvm_hpc import open_history, run
from rvm_hpc.storage.snapshots import list_snapshots, read_snapshot

# Another CPU rounds otherwise.
TOLERANCES = {"following": 1e-9, "walls": 1e-9, "canonical": 1e-9, "single": 1e-5}


@pytest.mark.parametrize("name", ["following", "canonical", "single"])
def test_the_history_and_the_snapshot_open_and_agree(name):
    directory = DATA / f"format3-{name}"
    assert_valid(directory)
    snapshot = read_snapshot(list_snapshots(directory)[0])
    f, (low, high, points) = snapshot.meshes["e_f"], snapshot.grids["e"]
    assert f.values.dtype == (np.float32 if name == "single" else np.float64)
    assert f.is_canonical == (name == "canonical")
    cell = np.prod(np.subtract(high, low) / points)
    density = open_history(directory).density.sel(species="e").sel(field_time=snapshot.time, method="nearest")
    np.testing.assert_allclose(f.values.reshape(len(density), -1).sum(axis=1) * cell, density, rtol=1e-5)


@pytest.mark.long
@pytest.mark.parametrize(("name", "tolerance"), TOLERANCES.items())
def test_it_goes_on_from_halfway_as_it_did(tmp_path, name, tolerance):
    stored, calls = DATA / f"format3-{name}", []
    copy = shutil.copytree(stored, tmp_path / "copy", ignore=shutil.ignore_patterns("snapshot_*"))
    assert run(copy / "case.toml", copy, resume=True, progress=calls.append).finished
    assert calls[0].steps == checkpoint_steps(stored)[0] + 1 and not list(copy.rglob("set-aside-*"))
    for path in list_snapshots(stored):
        assert_same_data(copy / path.relative_to(stored), path, tolerance)
    found, measures = history(copy), len(history(stored)["measure_limit"])
    # Measures that came after the stored run stand last.
    found |= {key: found[key][..., :measures] for key in ("measure_limit", "resolution")}
    found["limiting_measure"][found["limiting_measure"] >= measures] = -1
    for key, values in history(stored).items():
        if values.dtype.kind == "f":
            np.testing.assert_allclose(found[key], values, rtol=tolerance, atol=tolerance, err_msg=key)
