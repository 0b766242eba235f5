"""Files of release 2.0.0, which every later one must open and resume. Never make them again."""

import shutil

import numpy as np
import pytest
from lit import light_of_release_2
from places import DATA
from runs import UNWATCHED, assert_same_data, checkpoint, contents
from snapshots import assert_valid
from walled import walls_of_release_2

from rvm_hpc import Simulation, load_case, open_history, run
from rvm_hpc.storage.snapshots import list_snapshots, read_snapshot


def test_the_history_and_the_snapshot_open_and_agree():
    history = open_history(DATA / "format2", si=True)
    assert history.sizes["plane_time"] == history.sizes["probe_time"] == 5
    assert history.time[-1] == pytest.approx(0.4 / 5.6415e14, rel=1e-4)
    counts = (history.energy_spectrum * history.energy_edges.diff("edge").values).sum("bin")
    np.testing.assert_allclose(counts, history.particles, rtol=1e-9)

    assert_valid(DATA / "format2")
    meshes = read_snapshot(list_snapshots(DATA / "format2")[-1]).meshes
    density = meshes["ions_f_x_px_py"].values.sum(axis=(1, 2)) * (5 / 8) ** 2
    np.testing.assert_allclose(density, history.density.sel(species="ions")[-1] / 1e26)
    assert meshes["ions_f_px_region1"].region == "0 <= x < 3"


@pytest.mark.parametrize(("name", "steps"), [("format2", 4), ("format2-2d", 2)])
def test_it_is_finished_and_goes_on_like_an_unbroken_run(tmp_path, monkeypatch, name, steps):
    old, calls = shutil.copytree(DATA / name, tmp_path / "old"), []
    before = contents(old)
    assert run(old / "case.toml", old, resume=True).finished and contents(old) == before
    longer = load_case(old / "case.toml", {"time.end": 0.8})
    run(longer, old, resume=True, progress=calls.append)
    assert calls[0].steps == steps + 1 and not list(old.rglob("set-aside-*"))
    with monkeypatch.context() as patch:
        light_of_release_2(patch)
        if longer.boundary:
            walls_of_release_2(patch)
        run(load_case(longer, {"time.end": steps * longer.time.step}), tmp_path / "new")
    run(longer, tmp_path / "new", resume=True)
    for file in ("history.h5", checkpoint(old, 8).relative_to(old)):
        assert_same_data(old / file, tmp_path / "new" / file, 1e-10, but=UNWATCHED)
    assert open_history(old).gauss_residual.max() < 1e-12


def test_a_new_run_starts_from_its_checkpoint():
    changes = {"start.run": str(DATA / "format2"), "space.points": 12, "time.end": 1}
    particles = Simulation(load_case(DATA / "format2" / "case.toml", changes)).record()["particles"]
    np.testing.assert_allclose(particles, open_history(DATA / "format2").particles[-1], rtol=1e-12)


def test_records_of_a_plane_are_never_passed_off_as_those_of_the_next_node(tmp_path):
    """Releases convert units alike only to rounding, which decides where a plane between two nodes goes."""
    for x, end in ((np.pi - 1e-14, 0.2), (np.pi + 1e-14, 0.4)):
        case = load_case(DATA / "format2" / "case.toml", {"detector.x": [2, x], "time.end": end})
        run(case, tmp_path, resume=True)
    found, earlier = open_history(tmp_path), open_history(tmp_path / "set-aside-1")
    assert earlier.plane[1] < np.pi < found.plane[1]
    np.testing.assert_array_equal(found.forward_Ey[:2, 0], earlier.forward_Ey[:2, 0])
    assert found.forward_Ey[:2, 1].isnull().all() and found.forward_Ey[2:].notnull().all()
