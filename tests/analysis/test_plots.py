"""Figures: that they show the run's own numbers, in the right places."""

import shutil
from dataclasses import replace
from math import pi

import numpy as np
import pytest
import xarray as xr
from PIL import Image
from reference_modes import ROOTS

import rvm_hpc
from rvm_hpc import CaseError, plot
from rvm_hpc.analysis.fit.prediction import Theory
from rvm_hpc.analysis.fourier import strongest_modes
from rvm_hpc.analysis.plots.sheet import render

TITLE = r"Costs $\frac{5 or $6, 100% naïve"
NAME = "_e$/^$"
LANDAU = {
    "title": TITLE,
    "physics": {"c": "inf"},
    "space": {"length": 4 * pi, "points": 8},
    "species": {NAME: {"charge": -1, "p_max": 6, "points": 64, "f": "gauss(px, 1) * (1 + 1e-4*cos(x/2))"}},
    "time": {"step": 0.1, "end": 30},
    "output": {"snapshot_every": 10},
}


def box(dimensions, **output):
    """A short run with a different size and a different ripple along each axis."""
    f = "gauss(px - 0.5, 1) * gauss(py, 1) * (1 + 0.1*cos(x) + 0.02*sin(2*y))"
    species = {"charge": -1, "p_max": [5] * dimensions, "points": [14, 12, 10][:dimensions]}
    return {
        "physics": {"c": 20, "relativistic": False},
        "space": {"length": [2 * pi, pi, 1][:dimensions], "points": [6, 5, 3][:dimensions]},
        "species": {"e": species | {"f": f + " * gauss(pz, 1)" * (dimensions - 2)}},
        "fields": {"Bz": 0.5},
        "time": {"step": 0.1, "end": 0.9},
        "output": {"snapshot_every": 0.9, **output},
    }


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    root = tmp_path_factory.mktemp("runs")
    cases = {
        "landau": LANDAU,
        "finer": rvm_hpc.load_case(LANDAU, {"time.step": 0.05}),
        "plane": box(2),
        "views": box(2, snapshot_views=[["x", "px"], ["py"]]),
        "cube": box(3),
    }
    return {name: rvm_hpc.run(case, root / name).directory for name, case in cases.items()}


def lines_of(panel):
    return {line.get_label().strip(): line for line in panel.lines}


def map_of(panel):
    """The cell centres across and up, and the values[up, across]."""
    (mesh,) = panel.collections
    corners = mesh.get_coordinates()
    centres = (corners[1:, 1:] + corners[:-1, :-1]) / 2
    return centres[0, :, 0], centres[:, 0, 1], np.asarray(mesh.get_array()).reshape(centres.shape[:2])


def test_overview_shows_the_energies_the_fit_and_the_theory(runs):
    figure = plot.overview(runs["landau"])
    energies, errors, modes, _ = map(lines_of, figure.axes)
    history = rvm_hpc.open_history(runs["landau"])
    np.testing.assert_array_equal(energies["electric"].get_ydata(), history["electric_energy"])
    assert "Gauss's law" in errors
    assert modes["mode 1"].get_ydata()[0] == pytest.approx(1e-4 / 0.5)
    for kind in ("fit", "theory"):
        (line,) = (line for label, line in modes.items() if label.startswith(kind))
        slope = np.diff(np.log(line.get_ydata())) / np.diff(line.get_xdata())
        assert slope == pytest.approx(ROOTS["landau-k0.5"]["omega"][1], rel=2e-3)
    assert all(panel.get_xlabel() and panel.get_ylabel() for panel in figure.axes)


def test_titles_and_names_stay_text(runs):
    figure = plot.overview(runs["landau"])
    render(figure)  # as a formula, the title would not parse
    assert figure.texts[0].get_text().replace(r"\$", "$") == TITLE
    assert rf"kinetic, {NAME}" in [
        t.get_text().replace(r"\$", "$") for t in figure.axes[0].get_legend().texts
    ]


def test_fields_over_space_and_time_and_as_maps(runs):
    history = rvm_hpc.open_history(runs["landau"])
    x, t, values = map_of(plot.field(history, "Ex").axes[0])
    np.testing.assert_allclose(x[::12], history["x"], atol=1e-12)  # the rest are between the nodes
    np.testing.assert_allclose(t, history["field_time"], atol=1e-12)
    np.testing.assert_allclose(values[:, ::12], history["Ex"], rtol=0, atol=1e-18)
    np.testing.assert_allclose(values[0], -2e-4 * np.sin(x / 2), atol=1e-11)

    x, y, values = map_of(plot.field(runs["plane"], "density", time=0).axes[0])
    np.testing.assert_allclose(values, 0.1 * np.cos(x) + 0.02 * np.sin(2 * y[:, None]), atol=1e-5)

    planes = plot.field(runs["cube"], "Bz").axes[:3]
    assert [panel.get_xlabel() + panel.get_ylabel() for panel in planes] == ["$x$$y$", "$x$$z$", "$y$$z$"]
    assert np.abs(map_of(planes[0])[2]).max() < 1e-3  # the guide field is left out


def test_spectrum_puts_a_forward_wave_at_positive_k():
    t, x = np.arange(200) * pi / 10, np.arange(16) * pi / 4
    waves = 3 * np.cos(1.5 * x - 2 * t[:, None]) + np.cos(0.5 * x + t[:, None])
    history = xr.Dataset({"Ey": (("field_time", "x"), waves)}, {"field_time": t, "x": x})
    k, omega, amplitude = map_of(plot.spectrum(history, "Ey").axes[0])
    for wavenumber, frequency, height in [(1.5, 2, 3), (-0.5, 1, 1), (-1.5, 2, 0), (0.5, 1, 0)]:
        found = amplitude[np.abs(omega - frequency).argmin(), np.abs(k - wavenumber).argmin()]
        assert found == pytest.approx(height, abs=1e-3)


def test_spectrum_of_an_oblique_wave_is_taken_along_it():
    t, x = np.arange(100) * pi / 10, np.arange(12) * pi / 6
    wave = 3 * np.cos(2 * x[:, None] - 4 * x - 2 * t[:, None, None])
    history = xr.Dataset({"Bz": (("field_time", "x", "y"), wave)}, {"field_time": t, "x": x, "y": x})
    panel, _ = plot.spectrum(history, "Bz").axes
    k, omega, amplitude = map_of(panel)
    up, across = np.unravel_index(amplitude.argmax(), amplitude.shape)
    assert (k[across], omega[up], amplitude.max()) == pytest.approx((np.hypot(2, 4), 2, 3), rel=1e-3)
    assert panel.get_xlabel() == "$k$ along mode 1,-2"


@pytest.mark.parametrize("name", ["plane", "views"])
def test_phase_space_from_whole_f_and_from_views(runs, name):
    x, px, values = map_of(plot.phase_space(runs[name], view=("x", "px"), time=0).axes[0])
    expected = pi * np.exp(-((px[:, None] - 0.5) ** 2) / 2) / np.sqrt(2 * pi) * (1 + 0.1 * np.cos(x))
    np.testing.assert_allclose(values, expected, rtol=1e-5, equal_nan=False)


def test_view_that_the_snapshots_lack_is_refused(runs):
    with pytest.raises(CaseError, match=r"hold f\(py\) and f\(x, px\)"):
        plot.phase_space(runs["views"], view=("px", "py"))


def test_animation_has_a_frame_for_each_snapshot(runs, tmp_path):
    with Image.open(plot.animate(runs["views"], tmp_path / "f.gif")) as animation:
        assert animation.n_frames == 2


def test_comparison_labels_runs_by_what_differs(runs):
    electric = lines_of(plot.compare([runs["landau"], runs["finer"]]).axes[0])
    assert {label: len(line.get_xdata()) for label, line in electric.items()} == {
        "time.step = 0.1": 301,
        "time.step = 0.05": 601,
    }
    assert list(lines_of(plot.compare([runs["landau"], runs["cube"]]).axes[0])) == ["landau", "cube"]


def test_run_that_has_only_its_first_record(tmp_path):
    assert not rvm_hpc.run(
        rvm_hpc.load_case(LANDAU, {"output.snapshot_every": None}), tmp_path, wall_time=0
    ).finished
    assert [path.name for path in plot.save_all(tmp_path)] == ["overview.png", "field-Ex.png", "work.png"]
    with pytest.raises(CaseError, match=r"output\.snapshot_every"):
        plot.phase_space(tmp_path)


@pytest.mark.parametrize(
    "choice", [{"field": "Bz"}, {"mode": 9}, {"species": "x"}, {"view": ["y"]}, {"only": ["pie"]}]
)
def test_bad_choice_writes_nothing(runs, tmp_path, choice):
    with pytest.raises(CaseError):
        plot.save_all(runs["landau"], tmp_path / "plots", **choice)
    assert not list(tmp_path.iterdir())


@pytest.mark.long
def test_command_writes_what_applies_and_prints_the_paths(cli, runs, tmp_path):
    for name in ("landau", "finer"):
        shutil.copytree(runs[name], tmp_path / name)
    result = cli("plot", "landau", env={"MPLBACKEND": "TkAgg", "DISPLAY": None})
    names = ["overview.png", "change-e.png", "field-Ex.png", "phase-space-e.gif", "phase-space-e.png"]
    names += ["spectrum-Ex.png", "work.png"]
    assert (result.stdout.split(), result.stderr) == ([f"landau/plots/{name}" for name in names], "")
    assert all(Image.open(tmp_path / path).width > 500 for path in result.stdout.split())
    assert cli("plot", "landau", "finer").stdout.strip() == str(tmp_path / "plots/comparison.png")


def test_a_wave_faster_than_the_records_is_matched_to_its_root_with_a_warning(tmp_path, caplog):
    grid = {"space.points": 4, "species.electrons.points": [96, 48], "species.electrons.p_max": [0.09, 0.3]}
    case = rvm_hpc.load_case("weibel", grid | {"physics.c": 3, "time.step": 0.05, "time.end": 60})
    rvm_hpc.run(case, tmp_path)
    fit = rvm_hpc.fit_mode(tmp_path, "Ey")
    root = Theory(case).beside(fit)
    assert root.frequency == pytest.approx(np.hypot(3 * 1.25, 1), rel=1e-3)
    assert fit.frequency == pytest.approx(root.frequency, rel=0.01) and not caplog.text
    assert Theory(case).beside(replace(fit, frequency=2 * np.pi - fit.frequency)) == root
    assert "output.fields_every below 0.81" in caplog.text


def test_a_harmonic_that_overtakes_late_is_not_the_leading_mode():
    t, x = np.ix_(np.linspace(0, 10, 50), np.arange(16) * pi / 8)
    values = xr.DataArray(np.exp(t - 10) * np.cos(x) + 1.5 * np.exp(2 * (t - 10)) * np.cos(2 * x))
    assert strongest_modes(values, 2) == [(1,), (2,)]


@pytest.mark.long
def test_a_driven_harmonic_gets_no_line_of_theory(tmp_path):
    changes = {"space.points": [16], "species.electrons.points": [48, 32], "time.end": 60}
    figure = plot.overview(rvm_hpc.run(rvm_hpc.load_case("hot-weibel", changes), tmp_path))
    electric, magnetic = ([label.partition(":")[0] for label in lines_of(one)] for one in figure.axes[2:])
    assert electric[0] == "mode 2" and electric[-1] == "fit"
    assert magnetic[0] == "mode 1" and magnetic[-2:] == ["fit", "theory"]


def test_an_alias_of_a_wave_that_the_step_misses_asks_for_a_shorter_step(runs, caplog):
    fit = replace(rvm_hpc.fit_mode(runs["landau"], "Ex"), frequency=2 * pi / 3 - 1.4157)
    for step, keys in ((0.1, "output.fields_every"), (3, "time.step and output.fields_every")):
        changes = {"time.step": step, "output.every": 3, "output.snapshot_every": 30}
        Theory(rvm_hpc.load_case(LANDAU, changes)).beside(fit)
        assert f"Set {keys} below 2.2" in caplog.messages[-1]
