"""Figures and CSV files of the diagnostics: that they hold the run's own numbers."""

import csv
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from diagnosed import MOMENTS, everything
from runs import small_case

import rvm_hpc
from rvm_hpc import CaseError, plot
from rvm_hpc.analysis.export import export
from rvm_hpc.cli.main import main
from rvm_hpc.storage.snapshots import list_snapshots, read_snapshot

NAMES = ["=1+1", 'α, "hot"']


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    case = small_case(everything(1))
    return rvm_hpc.run(case, tmp_path_factory.mktemp("line")).directory


@pytest.fixture(scope="module")
def laboratory(tmp_path_factory):
    """Two species with awkward names, in a plane."""
    one = {
        "p_max": [5, 5],
        "points": [12, 10],
        "f": "gauss(px, 1) * gauss(py - 0.2, 1) * (1 + 0.1*cos(x + y))",
    }
    case = {
        "units": {"density": "1e18 cm^-3", "velocity": "100 eV"},
        "space": {"length": ["2*pi", "2*pi"], "points": [6, 5]},
        "species": {NAMES[0]: one | {"charge": -1}, NAMES[1]: one | {"charge": 0.5, "mass": 4}},
        "time": {"step": 0.1, "end": 0.4},
    }
    return rvm_hpc.run(rvm_hpc.load_case(case, everything(2)), tmp_path_factory.mktemp("plane")).directory


def curves(panel):
    return {line.get_label(): line.get_ydata() for line in panel.lines}


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        headings, *rows = csv.reader(file)
    return dict(zip(headings, np.array(rows, float).T, strict=True))


def test_moments_are_profiles_and_means_over_the_particles(line):
    one = rvm_hpc.open_history(line).isel(species=0)
    panels = plot.moments(line, time=0.2).axes
    assert np.array_equal(curves(panels[1])["$T_{xy}$"], one["Txy"].sel(field_time=0.2, method="nearest"))
    assert np.allclose(
        curves(panels[4])["$u_{x}$"], (one["ux"] * one["density"]).sum("x") / one["density"].sum("x")
    )
    assert np.allclose(curves(panels[7])["$P_{yy}$"], one["Pyy"].mean("x"))


def test_the_work_the_spectrum_and_the_probes(line):
    history = rvm_hpc.open_history(line)
    one = history.isel(species=0)
    assert np.array_equal(curves(plot.work(line).axes[0])["J·E"], one["field_work"])
    spectrum = plot.energy_spectrum(line, time=0.3).axes[0]
    assert list(curves(spectrum)) == ["$t$ = 0", "$t$ = 0.3"] and spectrum.get_xscale() == "log"
    assert np.array_equal(curves(spectrum)["$t$ = 0"], one["energy_spectrum"][0])
    signals = curves(plot.probes(line, "ey").axes[0])
    assert np.array_equal(signals[f"$x$ = {float(history.probe_x[1]):.4g}"], history["probe_Ey"][:, 1])


def test_a_probes_spectrum_peaks_at_the_plasma_frequency(tmp_path):
    changes = {"output.probes": [15], "time.end": 100, "space.points": 8, "parameters.k": 0.1}
    cold = {"charge": -1, "p_max": 6, "points": 48, "f": "gauss(px, 1) * (1 + 1e-3*cos(k*x))"}
    case = {
        "species": {"e": cold},
        "space": {"length": "2*pi/k"},
        "time": {"step": 0.1},
        "physics": {"c": "inf"},
    }
    rvm_hpc.run(rvm_hpc.load_case(case, changes), tmp_path)
    omega, density = plot.probes(tmp_path).axes[1].lines[0].get_data()
    assert omega[np.nanargmax(density)] == pytest.approx(1.015, abs=0.04)


def test_f_less_its_initial_value_in_the_box_and_in_a_region(line):
    first, last = (read_snapshot(list_snapshots(line)[place]) for place in (0, -1))
    figure = plot.change(line, view=["x", "px"])
    whole, region = sorted(figure.axes[:2], key=lambda panel: len(panel.get_title()))
    name = next(name for name in last.meshes if name.endswith("_f_x_px"))
    drawn = whole.collections[0].get_array().reshape(-1, 5).T
    assert np.array_equal(drawn, last.meshes[name].values - first.meshes[name].values) and drawn.any()
    assert region.get_title() == "1 ≤ $x$ < 4, change since $t$ = 0"
    assert np.allclose(region.collections[0].get_array().reshape(-1, 3).T, drawn[1:4], rtol=0, atol=1e-14)


@pytest.mark.long
def test_diagnostics_that_begin_at_a_resume_are_drawn(tmp_path):
    rvm_hpc.run(small_case({"time.end": 0.3, "output.snapshot_every": 0.2}), tmp_path)
    rvm_hpc.run(small_case(everything(1) | {"time.end": 1.5}), tmp_path, resume=True)
    stems = {
        path.stem for path in plot.save_all(tmp_path, field="Txx", only=["fields", "spectrum", "change"])
    }
    assert {"field-Txx", "spectrum-Txx"} < stems
    assert plot.energy_spectrum(tmp_path).axes[0].lines[0].get_label() == "$t$ = 0.3"
    assert plot.moments(tmp_path, time=0).axes[0].get_title() == "$t$ = 0.3"


def test_a_moment_has_no_modes_where_there_is_vacuum(tmp_path):
    case = small_case(MOMENTS | {"time.end": 0.1})
    (name, *_) = case.species
    rvm_hpc.run(rvm_hpc.load_case(case, {f"species.{name}.f": "(x > 3)*gauss(px, 1)*gauss(py, 1)"}), tmp_path)
    with pytest.raises(CaseError, match="no value in a part of the box"):
        plot.overview(tmp_path, "ux", 1, name)
    assert plot.save_all(tmp_path, field="ux", species=name, only=["fields", "moments"])


@pytest.mark.parametrize("kind", ["moments", "energy-spectrum", "probes"])
def test_what_was_not_recorded_names_its_key(tmp_path, kind):
    rvm_hpc.run(small_case({"time.end": 0.1}), tmp_path)
    with pytest.raises(CaseError, match=f"output.{kind.replace('-', '_')}"):
        plot.save_all(tmp_path, only=[kind])


def test_moments_in_a_plane_are_maps(laboratory):
    history = rvm_hpc.open_history(laboratory)
    panel = plot.moments(history.drop_vars(["Pxx", "Pxy", "Pyy", "qx", "qy"]), NAMES[1], units="code").axes[1]
    assert np.array_equal(panel.collections[0].get_array().reshape(5, 6).T, history["uy"][-1, 1])


def test_vector_formats(laboratory, tmp_path, capsys):
    for format, kind in [("PDF", "change"), ("svg", "energy-spectrum")]:
        options = ["-o", str(tmp_path), "--format", format, "--species", NAMES[1], "--only", kind]
        with pytest.raises(SystemExit, match="0"):
            main(["plot", str(laboratory), *options])
    pdf, svg = (Path(path) for path in capsys.readouterr().out.split())
    assert sorted(tmp_path.glob("[!.]*")) == [pdf, svg]
    assert pdf.read_bytes().startswith(b"%PDF")
    assert ElementTree.parse(svg).getroot().tag.endswith("svg")
    assert "$K$ (keV)" in svg.read_text()


def test_export_writes_every_bit_with_its_unit(laboratory, tmp_path):
    history = rvm_hpc.open_history(laboratory)
    files = {path.stem: table(path) for path in export(laboratory, output=tmp_path)}
    assert list(files) == ["totals", "fields", "spectrum", "probes"]
    kinetic = files["totals"][f"kinetic_energy({NAMES[1]}) [m u^2 n L^2]"]
    assert np.array_equal(kinetic, history["kinetic_energy"][:, 1])
    fields = files["fields"]
    assert list(fields)[:3] == ["time [1/wp]", "x [L]", "y [L]"] and set(fields["time [1/wp]"]) == {0.4}
    assert np.array_equal(fields[f"Txy({NAMES[0]}) [m u^2]"].reshape(6, 5), history["Txy"][-1, 0])
    assert np.array_equal(fields["y [L]"][:5], history["y"])
    assert np.array_equal(
        files["spectrum"][f"energy_to({NAMES[1]}) [m u^2]"][:12], history.energy_edges[1, 1:]
    )
    (second,) = (column for name, column in files["probes"].items() if name.startswith("probe_Ex(1: x = "))
    assert np.array_equal(second, history["probe_Ex"][:, 1])
    # A spreadsheet takes a cell for a formula or a number by how it starts.
    assert all(heading[0].isalpha() for columns in files.values() for heading in columns)


def test_export_of_chosen_quantities_in_si(laboratory, tmp_path, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(
            ["export", str(laboratory), "ex,", "density", "--si", "--species", NAMES[0], "-o", str(tmp_path)]
        )
    columns = table(tmp_path / "fields.csv")
    assert list(columns) == ["time [s]", "x [m]", "y [m]", "Ex [V/m]", f"density({NAMES[0]}) [m^-3]"]
    assert columns[f"density({NAMES[0]}) [m^-3]"].mean() == pytest.approx(1e24, rel=1e-4)
    assert columns["time [s]"][-1] == pytest.approx(0.4 / 5.6415e13, rel=1e-4)
    (path,) = export(laboratory, ["Ex"], tmp_path, time=0.21, si=True)
    assert table(path)["time [s]"] == pytest.approx(0.2 / 5.6415e13, rel=1e-4)


def test_export_refuses_a_misspelt_name_and_writes_nothing(line, tmp_path):
    with pytest.raises(CaseError, match="Did you mean kinetic_energy"):
        export(line, ["Ex", "kinetic_enrgy"], tmp_path)
    assert not list(tmp_path.iterdir())
