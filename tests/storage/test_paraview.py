"""snapshots.pmd, opened in the way of ParaView's openPMD reader."""

import numpy as np
import openpmd_api

from rvm_hpc import load_case, open_history, run

CASE = {
    "physics": {"c": "inf"},
    "space": {"length": "4*pi", "points": 8},
    "species": {"e": {"charge": -1, "p_max": 6, "points": 48, "f": "gauss(px, 1)*(1 + 0.01*cos(x/2))"}},
    "time": {"step": 0.1, "end": 0.4},
    "output": {"snapshot_every": 0.2, "correlation": True},
}


def series_of(index):
    """The reader drops the first line's last character, and puts the file's folder before it."""
    with index.open() as file:
        return openpmd_api.Series(f"{index.parent}/{file.readline()[:-1]}", openpmd_api.Access.read_only)


def test_it_leads_to_every_snapshot_even_after_a_move_and_a_resume(tmp_path):
    run(CASE, tmp_path / "first")
    moved = (tmp_path / "first").rename(tmp_path / "moved")
    history = open_history(run(load_case(CASE, {"time.end": 0.6}), moved, resume=True))
    series = series_of(moved / "snapshots.pmd")
    assert list(series.iterations) == [0, 2, 4, 6] and not (moved / "set-aside-1").exists()
    for step, iteration in series.iterations.items():
        # It looks for each mesh at every time.
        assert set(iteration.meshes) == {"E", "e_density", "e_J", "e_f", "e_C"}
        field = iteration.meshes["E"]["x"].load_chunk([0], [8])
        series.flush()
        np.testing.assert_array_equal(field, history.Ex[step])
    series.close()


def test_it_goes_with_its_run_and_a_file_of_the_users_is_kept(tmp_path, caplog):
    index, without = tmp_path / "snapshots.pmd", load_case(CASE, {"output": {}})
    run(CASE, tmp_path)
    run(without, tmp_path, overwrite=True)
    assert not index.exists() and not (tmp_path / "set-aside-1").exists()

    index.write_text("mine\n")
    run(without, tmp_path, overwrite=True)
    assert index.read_text() == "mine\n"
    run(CASE, tmp_path, overwrite=True)
    assert (tmp_path / "set-aside-1/snapshots.pmd").read_text() == "mine\n" and "set aside" in caplog.text
    assert len(series_of(index).iterations) == 3
