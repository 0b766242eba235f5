"""Diagnostics in whole runs: what they write, that they change nothing, and changing them at a resume."""

import h5py
import numpy as np
import pytest
import xarray as xr
from diagnosed import MOMENTS, SPECTRUM, VIEWS, everything, probes
from runs import IONS, assert_same_data, assert_same_run, checkpoint, contents, saved, small_case
from runs import copy_of_run as copy_of_run
from runs import one_thread as one_thread
from snapshots import assert_valid

from rvm_hpc import load_case, open_history, run
from rvm_hpc.checks import disk
from rvm_hpc.storage.history.reader import recorded, time_axes
from rvm_hpc.storage.history.writer import HistoryWriter
from rvm_hpc.storage.snapshots import list_snapshots, read_snapshot

LOCAL = {"scheme.streaming": "local"}
THINNED = {"output.fields_stride": 2}
KINDS = {"moments": MOMENTS, "spectrum": SPECTRUM, "probes": probes(1), "views": VIEWS}


def case_with(*changes, space=(6,)):
    return small_case({key: value for one in changes for key, value in one.items()}, space)


@pytest.fixture
def resumed(copy_of_run):
    def history_of(first, then):
        """A run in the folder "broken", which changes its output at t = 0.5."""
        directory = copy_of_run(case_with(first, {"time.end": 0.5}), "broken")
        return open_history(run(case_with(then), directory, resume=True).directory)

    return history_of


@pytest.fixture
def unbroken(copy_of_run):
    return lambda name, changes: open_history(copy_of_run(case_with(changes), name))


@pytest.mark.parametrize(
    "more", [IONS, LOCAL, {"boundary.x": "reflecting"}], ids=["spectral", "local", "walls"]
)
def test_no_diagnostic_changes_a_bit_of_the_result(tmp_path, more):
    run(case_with(more, {"output.every": 100}), tmp_path / "quiet")
    run(case_with(more, everything(1), THINNED), tmp_path / "busy")
    assert_same_data(checkpoint(tmp_path / "busy", 11), checkpoint(tmp_path / "quiet", 11))


@pytest.mark.parametrize("streaming", [{}, LOCAL], ids=["spectral", "local"])
@pytest.mark.parametrize("kind", KINDS)
def test_each_can_be_switched_on_at_a_resume(tmp_path, resumed, unbroken, kind, streaming):
    found = resumed(streaming, streaming | KINDS[kind])
    expected, plain = unbroken("whole", streaming | KINDS[kind]), unbroken("plain", streaming)
    assert set(found) == set(expected)
    later = {axis: slice(0.45, None) for axis in ("field_time", "probe_time") if axis in expected.dims}
    xr.testing.assert_equal(found.sel(later), expected.sel(later))
    xr.testing.assert_equal(found[list(plain)], plain)
    for name in set(found) - set(plain):
        assert "field_time" not in found[name].dims or found[name][:5].isnull().all()
    for path in list_snapshots(tmp_path / "whole")[3:]:
        assert_same_data(tmp_path / "broken" / "snapshots" / path.name, path)
    assert not list(tmp_path.rglob("set-aside-*"))


def test_what_is_switched_off_keeps_its_records_and_the_run_still_ends(tmp_path, resumed, unbroken):
    found, expected = (
        resumed(everything(1), {}),
        unbroken("whole", everything(1)),
    )
    early = {"field_time": slice(5), "probe_time": slice(5)}
    xr.testing.assert_equal(found.isel(early), expected.isel(early))
    assert found.sizes["probe_time"] == 5 and found.energy_spectrum[5:].isnull().all()
    before = contents(tmp_path / "broken")
    run(case_with(), tmp_path / "broken", resume=True)
    assert contents(tmp_path / "broken") == before


def test_a_probe_can_be_added_at_a_resume(tmp_path, resumed, unbroken):
    found = resumed({"output.probes": 1}, probes(1)).probe_Ey
    expected = unbroken("whole", probes(1)).probe_Ey
    expected[:5, 0] = np.nan
    xr.testing.assert_equal(found, expected)
    assert not list(tmp_path.rglob("set-aside-*"))


@pytest.mark.parametrize(
    ("first", "then", "name", "early"),
    [
        ({}, THINNED, "Ex", "kept"),
        (THINNED, {}, "Ex", "absent"),
        ({"output.probes": 3}, probes(1), "probe_Ex", "nan"),
        (SPECTRUM, {"output.energy_spectrum": True}, "energy_spectrum", "nan"),
        (SPECTRUM, {"output.energy_spectrum": {"bins": 12, "scale": "log"}}, "energy_spectrum", "nan"),
    ],
)
def test_records_that_do_not_fit_are_set_aside(tmp_path, resumed, unbroken, first, then, name, early):
    found, expected = resumed(first, then)[name], unbroken("whole", then)[name]
    if early == "nan":
        expected[:5] = np.nan
    xr.testing.assert_equal(found, expected[5:] if early == "absent" else expected)
    (copy,) = tmp_path.glob("broken/set-aside-*/history.h5")
    xr.testing.assert_equal(open_history(copy)[name], unbroken("first", first)[name][:6])


def test_fields_are_thinned_as_they_are_copied_in_pieces(tmp_path):
    run(case_with(space=(6, 4)), tmp_path)
    before, keep = open_history(tmp_path), {"time": np.arange(12), "field_time": np.array([0, 2])}
    HistoryWriter(
        tmp_path / "history.h5", case_with(THINNED, space=(6, 4)), keep=keep, in_blocks=True
    ).close()
    xr.testing.assert_equal(open_history(tmp_path), before.isel(field_time=[0, 2]).thin(x=2, y=2))


def test_a_checkpoint_from_before_the_work_was_counted_resumes(tmp_path, unbroken):
    of_its_time = LOCAL | {"scheme.method": "coupled"}
    run(case_with(of_its_time, {"time.end": 0.5}), tmp_path / "old")
    with h5py.File(checkpoint(tmp_path / "old", 5), "r+") as file:
        del file["placed/advection/rows_before_kick"]
    run(case_with(of_its_time), tmp_path / "old", resume=True)
    xr.testing.assert_equal(open_history(tmp_path / "old").Ex, unbroken("whole", of_its_time).Ex)


def test_thinned_fields_and_probes_are_the_fields_at_their_nodes(tmp_path):
    run(case_with(MOMENTS, space=(6, 4)), tmp_path / "all")
    changes = {"output.fields_stride": [3, 2], "output.fields_every": 0.5}
    run(case_with(MOMENTS, changes, probes(2), space=(6, 4)), tmp_path / "few")
    every, few = open_history(tmp_path / "all"), open_history(tmp_path / "few")
    xr.testing.assert_equal(few[list(every)], every.thin(x=3, y=2).sel(field_time=few.field_time))
    np.testing.assert_allclose([few.probe_x, few.probe_y], [[5 * np.pi / 3, np.pi / 3], [0, 0]])
    for name in ("Ex", "Ey", "Bz"):
        np.testing.assert_array_equal(few[f"probe_{name}"], every[name].values[:, [5, 1], 0])


def test_views_of_a_region_are_parts_of_f(tmp_path):
    region = {"x": [1, 4], "y": [3, 7]}
    views = [
        {"region": region},
        {"axes": "py", "region": region},
        {"axes": ["y", "px"], "region": {"x": [2, 2]}},
    ]
    output = {"output.snapshot_every": 2}
    run(case_with(output, space=(6, 4)), tmp_path / "all")
    run(case_with(output, {"output.snapshot_views": views}, space=(6, 4)), tmp_path / "parts")
    assert_valid(tmp_path / "parts")
    f = read_snapshot(list_snapshots(tmp_path / "all")[-1]).meshes["electrons_f"]
    meshes = read_snapshot(list_snapshots(tmp_path / "parts")[-1]).meshes
    dx, dy, dpx, dpy = (nodes[1] - nodes[0] for nodes in f.axes.values())
    part = meshes["electrons_f_region1"]
    np.testing.assert_array_equal(part.values, f.values[1:4, 2:])
    np.testing.assert_allclose(part.axes["x"], f.axes["x"][1:4])
    assert part.region == "1 <= x < 4, 3 <= y < 7"
    for name, expected in [
        ("electrons_f_py_region1", part.values.sum(axis=(0, 1, 2)) * dx * dy * dpx),
        ("electrons_f_y_px_region2", f.values[2].sum(axis=2) * dx * dpy),
    ]:
        np.testing.assert_allclose(meshes[name].values, expected, atol=1e-14)


def test_the_estimate_of_the_disk_counts_every_diagnostic(tmp_path):
    case = case_with(IONS, everything(2), THINNED, {"output.fields_every": 0.3}, space=(6, 4))
    run(case, tmp_path)
    with h5py.File(tmp_path / "history.h5") as file:
        written = sum(one.nbytes for axis in time_axes(file) for one in recorded(file, axis).values())
    assert sum(disk.history_bytes(case)) == written
    paths = list_snapshots(tmp_path)
    size = sum(mesh.values.nbytes for mesh in read_snapshot(paths[0]).meshes.values())
    assert disk.snapshots(case) == (len(paths), size)


@pytest.mark.mpi
@pytest.mark.long
@pytest.mark.parametrize(
    ("streaming", "space"),
    [({}, (6, 4)), (LOCAL, (6, 4)), (LOCAL, (36, 32))],
)
def test_ranks_and_threads_record_the_same(cli, tmp_path, streaming, space):
    case = load_case(case_with(streaming, everything(2), THINNED, space=space), {"time.end": 0.6})
    run(case, tmp_path / "alone")
    path = saved(case, tmp_path / "case.toml")
    for ranks, threads, end in ((3, 1, 0.2), (2, 2, 0.6)):
        arguments = ("run", path, "-o", "shared", "--resume", "--set", f"time.end={end}")
        done = cli(*arguments, ranks=ranks, env={"NUMBA_NUM_THREADS": threads, "OMP_NUM_THREADS": threads})
        assert done.returncode == 0, done.stderr
    assert_same_run(tmp_path / "shared", tmp_path / "alone", 1e-10)
