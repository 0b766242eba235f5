"""Snapshots, fits, plots and scaling studies of a box with walls."""

import numpy as np
import pytest
from walled import between, busy

from rvm_hpc import fit_mode, load_case, open_history, plot, run
from rvm_hpc.storage.snapshots import list_snapshots, read_snapshot
from rvm_hpc.studies.scaling.study import repeated


def test_a_plasma_wave_between_mirrors_is_fitted_from_a_sine_or_a_cosine(tmp_path):
    changes = {"boundary.circuit": "floating", "physics.c": "inf", "time.end": 25}
    run(
        between(["reflecting"], [48], [96], "gauss(px, 1)*(1 + 1e-4*cos(x/2))", 7, [2 * np.pi], changes),
        tmp_path,
    )
    for field in ("Ex", "density"):
        fit = fit_mode(tmp_path, field, start=8, end=25)
        assert (fit.k, fit.frequency, fit.growth_rate) == pytest.approx((0.5, 1.41566, -0.15336), rel=0.01)


@pytest.fixture(scope="module")
def directory(tmp_path_factory):
    case = busy(("reservoir", "absorbing"), [6, 3], [10, 9], {"output.snapshot_every": 0.5})
    return run(case, tmp_path_factory.mktemp("walls")).directory


def test_profiles_and_snapshots_are_at_the_centres_of_cells(directory):
    history, centres = open_history(directory), (np.arange(6) + 0.5) * 4 * np.pi / 6
    assert history.x.values == pytest.approx(centres)
    f = read_snapshot(list_snapshots(directory)[-1]).meshes["e_f"]
    assert f.axes["x"] == pytest.approx(centres)
    assert f.values.sum(axis=(2, 3)) * (10 / 10 * 10 / 9) == pytest.approx(history.density[-1, 0].values)

    density, potential, magnetic, flow = plot.profiles(directory).axes
    last = history.isel(field_time=-1, species=0).mean("y")
    assert density.lines[0].get_ydata() == pytest.approx(last.density.values)
    assert potential.lines[0].get_ydata() == pytest.approx(last.potential.values)
    assert magnetic.lines[0].get_ydata() == pytest.approx(last.Bz.values)
    assert flow.lines[1].get_ydata() == pytest.approx(-(last.Jy / last.density).values)


@pytest.mark.long
def test_profiles_are_among_the_figures_of_a_box_with_walls(directory):
    names = {path.name for path in plot.save_all(directory, field="Ex")}
    assert {"profiles.png", "overview.png", "spectrum-Ex.png"} <= names


def test_a_weak_study_grows_along_the_walls_where_it_can():
    assert repeated(busy(["open"], [6, 3], [10, 9]), 4).space.points == (6, 12)
    assert repeated(load_case("sheath"), 2).space.length == (128,)
