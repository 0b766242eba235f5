"""Scans: their table against theory, their orders, and what they do about failures."""

import csv
from types import SimpleNamespace

import pytest
from click.testing import CliRunner
from lit import vacuum
from reference_modes import ROOTS
from runs import without_figures

import rvm_hpc
from rvm_hpc import CaseError, open_history
from rvm_hpc.analysis.convergence import observed_order
from rvm_hpc.analysis.history import settings_of
from rvm_hpc.cli.main import group
from rvm_hpc.cli.scan import command
from rvm_hpc.studies.scan import parse_variation, plan
from rvm_hpc.studies.scan_figure import scan_figure
from rvm_hpc.studies.scan_outcome import Outcome

CASE = """
parameters = { k = 0.5, alpha = 1e-6 }
physics.c = "inf"
space = { length = "2*pi/k", points = 5 }
species.e = { charge = -1, p_max = 7, points = 96, f = "gauss(px, 1) * (1 + alpha*cos(k*x))" }
time = { step = 0.1, end = 24 }
"""


@pytest.fixture
def case_file(tmp_path):
    (tmp_path / "case.toml").write_text(CASE)
    return tmp_path / "case.toml"


@pytest.fixture
def scan(case_file, tmp_path, monkeypatch):
    """Scan in this process, and return what is printed."""

    def call(*arguments, draws=False):
        arguments = ["scan", str(case_file), "-o", str(tmp_path / "scan"), *arguments]
        with monkeypatch.context() as patch:
            if not draws:
                without_figures(patch)
            return CliRunner().invoke(group, arguments, catch_exceptions=False).stdout

    return call


def table_in(directory):
    with (directory / "scan/scan.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_rates_beside_theory_and_a_second_scan_that_reuses_the_first(scan, tmp_path):
    scan("--vary", "parameters.k=0.5")
    first = tmp_path / "scan/parameters.k=0.5/history.h5"
    written = first.stat().st_mtime_ns
    printed = scan("--vary", "parameters.k=0.4,0.5", draws=True)
    assert first.stat().st_mtime_ns == written
    for row, name in zip(table_in(tmp_path), ["landau-k0.4", "landau-k0.5"], strict=True):
        frequency, rate = ROOTS[name]["omega"]
        assert (float(row["frequency"]), float(row["growth_rate"])) == pytest.approx(
            (frequency, rate), rel=5e-3
        )
        assert float(row["theory_growth_rate"]) == pytest.approx(rate, rel=1e-5)
        assert f"{float(row['growth_rate']):.7g}" in printed
    assert (tmp_path / "scan/scan.png").stat().st_size


@pytest.mark.long
def test_order_in_the_step_for_each_value_of_another_key(scan, tmp_path):
    printed = scan("--vary", "scheme.order=2,4", "--vary", "time.step=0.1,0.3,0.2", "--set", "time.end=12")
    orders = {row["scheme.order"]: float(row["order"]) for row in table_in(tmp_path) if row["order"]}
    assert orders == pytest.approx({"2": 2, "4": 4}, abs=0.15)
    assert f"in time.step (scheme.order = 4): {orders['4']:.2f}" in printed


def test_by_default_a_rate_is_of_order_four_in_the_step_but_the_field_of_order_two(scan, tmp_path):
    scan("--vary", "time.step=0.6,0.3,0.15", "--set", "parameters.k=0.4", "--set", "time.end=30")
    rows = table_in(tmp_path)
    coarse, middle, fine = (float(row["frequency"]) for row in rows)
    assert (coarse - middle) / (middle - fine) == pytest.approx(2**4, rel=0.2)
    assert 1.85 < float(rows[-1]["order"]) < 3


def test_runs_share_the_defaults_that_would_follow_the_varied_key(scan, tmp_path):
    def stored(key):
        return {settings_of(open_history(path.parent))[key] for path in tmp_path.glob("scan/*/history.h5")}

    plasma = 'species.e={charge=-1, p_max=[6,6], points=[24,24], f="juttner(1)*(1 + alpha*cos(k*x))"}'
    settings = ["--set", plasma, "--set", "physics.c=10", "--set", "time.end=0.4"]
    scan("--vary", "parameters.alpha=0.01,0.5", *settings)
    assert stored("physics.mean_current") == {"steady"}
    # Runs that are added later follow those which are kept.
    scan("--vary", "parameters.alpha=0.01,0.02", *settings)
    assert stored("physics.mean_current") == {"steady"}
    assert not any(row["status"].startswith("failed") for row in table_in(tmp_path))
    scan("--vary", "parameters.alpha=0.01,0.02", *settings, "--overwrite")
    assert stored("physics.mean_current") == {"steady", "remove"}


def test_order_in_the_momentum_grid_is_that_of_the_interpolation(scan, tmp_path):
    settings = ["--set", "scheme.interpolation=3", "--set", "parameters.alpha=0.1", "--set", "time.end=3"]
    scan("--vary", "species.e.points=[64],[128],[256]", *settings)
    assert float(table_in(tmp_path)[-1]["order"]) == pytest.approx(3, abs=0.3)


def test_grids_of_space_are_compared_mode_by_mode(scan, tmp_path):
    settings = ["--set", "scheme.interpolation=7", "--set", "parameters.alpha=0.01", "--set", "time.end=3"]
    scan("--vary", "space.points=5,9,16", *settings, draws=True)
    _, coarse, fine = (float(row["change"] or 0) for row in table_in(tmp_path))
    assert fine < 1e-2 * coarse < 1e-5  # each harmonic is smaller than the last by about alpha


@pytest.mark.long
@pytest.mark.mpi
def test_two_ranks_go_on_past_members_that_fail(cli, case_file, tmp_path):
    formulas = "gauss(px, 1)*(1 + alpha*cos(k*x)),-gauss(px, 1),=1+"
    result = cli("scan", case_file, "-o", "scan", "--vary", f"species.e.f={formulas}", ranks=2)
    assert result.returncode == 1
    assert result.stderr.count("2 of the 3 runs failed") == result.stdout.count("growth_rate  fit_error") == 1
    good, negative, malformed = table_in(tmp_path)
    assert float(good["growth_rate"]) == pytest.approx(ROOTS["landau-k0.5"]["omega"][1], rel=5e-3)
    assert negative["status"].startswith("failed: species.e.f")
    assert malformed["species.e.f"] == "'=1+"  # or a spreadsheet would run it


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--vary", "physics.speed=1,2"], "physics.speed"),
        (["--vary", "physics.c"], "KEY=A,B,C"),
        (["--vary", "physics.c=1,,2"], "KEY=A,B,C"),
        (["--vary", "space.points=[4,[8]"], "KEY=A,B,C"),
        (["--vary", "physics.c=1,1"], "twice"),
        (["--vary", "physics.c=1", "--vary", "physics.c=2"], "twice"),
        (["--vary", "physics.c=1,2", "--field", "Bz"], "It has Ex"),
    ],
)
def test_bad_input_writes_nothing(scan, tmp_path, arguments, message):
    with pytest.raises(CaseError, match=message):
        scan(*arguments)
    assert not (tmp_path / "scan").exists()


def test_commas_inside_a_value_stay_there():
    assert parse_variation('k = [1, 2], gauss(px, 1), "a,b", 3') == (
        "k",
        ["[1, 2]", "gauss(px, 1)", '"a,b"', "3"],
    )


def test_every_member_has_its_own_directory_inside_the_scan(tmp_path):
    titles = ["a/b", "a b", "a_b", "../..", "x" * 300, "x" * 301]
    members = plan(rvm_hpc.load_case("shear"), ["title=" + ",".join(titles)], tmp_path)
    assert len({member.directory for member in members}) == len(titles)
    assert all(m.directory.parent == tmp_path and len(m.directory.name) < 200 for m in members)


@pytest.mark.parametrize("order", [-1, 0.5, 2, 7])
def test_order_from_uneven_refinement(order):
    coarse, middle, fine = (h**order for h in (0.5, 0.3, 0.06))
    assert observed_order([0.5, 0.3, 0.06], abs(coarse - middle), abs(middle - fine)) == pytest.approx(order)


@pytest.mark.long
def test_a_scan_with_a_detector_gives_reflectivity_and_transmission(tmp_path):
    """A mirror of overdense plasma is put into the beam, and so is a vacuum."""
    f = "n*gauss(px, 0.05)*gauss(py, 0.05)*exp(-((x - 39)/3)^4)"
    changes = {"parameters.n": 0, "physics.background": "matched", "time.end": 150}
    changes |= {
        "laser.one.position": 14,
        "laser.one.envelope": "exp(-((t - 40)/12)^2)",
        "detector.x": [20, 47],
    }
    (name,) = (box := vacuum({"a0": 1e-3}, space=(160,))).species
    electrons = {f"species.{name}": {"charge": -1, "p_max": [0.3, 0.3], "points": [16, 16], "f": f}}
    (tmp_path / "lit.toml").write_text(rvm_hpc.load_case(box, changes | electrons).to_toml())
    arguments = ["scan", str(tmp_path / "lit.toml"), "-o", str(tmp_path), "--vary", "parameters.n=1e-9,3"]
    CliRunner().invoke(group, [*arguments, "--format", "pdf"], catch_exceptions=False)
    with (tmp_path / "scan.csv").open() as file:
        shares = [float(row[key]) for row in csv.DictReader(file) for key in ("reflectivity", "transmission")]
    assert shares == pytest.approx([0, 1, 1, 0], abs=0.02)
    assert (tmp_path / "scan.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(("clean", "count"), [(False, 1), (True, 3)])
def test_the_figure_of_a_lit_scan_has_rates_only_if_one_could_be_fitted(tmp_path, clean, count):
    members = plan(rvm_hpc.load_case("laser-slab"), ["laser.probe.intensity=1e12 W/cm²,2e12 W/cm²"], tmp_path)
    fit = SimpleNamespace(clean=clean, growth_rate=0.1, frequency=1.0, error=0.01)
    outcomes = [Outcome(one, fit=fit, light={"reflectivity": 0.3, "transmission": 0.7}) for one in members]
    panels = scan_figure(outcomes, "laser.probe.intensity", "").axes
    assert len(panels) == count
    assert [line.get_ydata()[0] for line in panels[-1].lines] == [0.3, 0.7]


def test_measures_are_formulas_of_the_history_and_need_no_new_runs(scan, tmp_path):
    """A uniform source adds particles at a known rate."""
    ions = {"species.i.charge": 0, "species.i.f": "3*gauss(px, 1)", "species.i.source": "gauss(px, 1)/8"}
    ions |= {"species.i.p_max": 7, "species.i.points": 24}
    options = [f"--set={key}={value}" for key, value in ions.items()] + ["--vary", "parameters.k=0.5,0.25"]
    measures = ["--measure", "n = particles(i)*k/(2*pi), density(i)", "--measure", "gain=maximum(n, 0) - 3"]
    assert "gain" in scan(*options, *measures, "--format", "pdf", draws=True)
    for row in table_in(tmp_path):
        assert [float(row[name]) for name in ("n", "density(i)", "gain")] == pytest.approx([6, 6, 3])
    assert (tmp_path / "scan/measures.pdf").read_bytes().startswith(b"%PDF")

    for start, densities in (("8", [5, 5]), ("4/k", [5, 5.5])):
        scan(*options, "--measure", "n=particles(i)*k/(2*pi)", "--mean-from", start)
        assert [float(row["n"]) for row in table_in(tmp_path)] == pytest.approx(densities)

    for window in ((), ("--mean-from", "8")):
        scan(*options, "--measure", "fed=rate(particles(i))*k/(2*pi), rate( density(i) )", *window)
        for row in table_in(tmp_path):
            assert [float(row["fed"]), float(row["rate( density(i) )"])] == pytest.approx([1 / 8, 1 / 8])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--measure", "T=Txx"], "Txx is no parameter.*output.moments"),
        (["--measure", "electric_enrgy"], "electric_energy"),
        (["--measure", "particles(ions)"], "no species 'ions'"),
        (["--measure", "particles", "--set", "species.n={charge=0, f='juttner(1)'}"], r"particles\(e\)"),
        (["--measure", "rate(electric_energy(e))"], "not recorded for each species"),
        (["--measure", "a=2*(k"], "NAME=FORMULA"),
        (["--measure", "a=2k"], "--measure a: "),
        (["--measure", "status=k"], "a name of its own"),
        (["--measure", "k", "--mean-from", "25"], "after the run's end"),
        (["--measure", "k", "--mean-from", "k/q"], "--mean-from: .*q"),
        (["--measure", "k", "--mean-from", "1 ms"], r"no \[units\]"),
        (["--mean-from", "1"], "Give --measure"),
    ],
)
def test_a_faulty_measure_is_refused_before_any_run(case_file, tmp_path, options, message):
    arguments = [str(case_file), "-o", str(tmp_path / "scan"), "--vary", "parameters.k=0.5", *options]
    with pytest.raises(CaseError, match=message):
        CliRunner().invoke(command, arguments, catch_exceptions=False)
    assert not (tmp_path / "scan").exists()


def test_a_scan_of_measures_shows_no_rates_unless_one_could_be_fitted(scan, tmp_path):
    options = ["--vary", "time.end=0.2,0.3", "--measure", "particles"]
    printed = scan(*options, "--vary", "parameters.alpha=0", draws=True)
    assert "growth_rate" not in printed and "Mode 1" not in printed
    assert [row["status"] for row in table_in(tmp_path)] == ["ok", "ok"]
    assert [path.name for path in (tmp_path / "scan").glob("*.png")] == ["measures.png"]


def test_a_run_that_is_not_resolved_is_named_even_if_it_was_kept(scan):
    for _ in range(2):
        printed = scan("--vary", "species.e.p_max=2,7", "--set", "time.end=8")
        assert "p_max = 2: Not resolved" in printed and printed.count("Not resolved") == 1
