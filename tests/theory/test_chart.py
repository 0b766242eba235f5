"""`theory --plot`, and the roots that other figures draw."""

import numpy as np
import pytest
from click.testing import CliRunner
from magnetised import BiMaxwellian, bimaxwellian_matrix, distance_to_a_root

from rvm_hpc import linear_modes, load_case, plot, run
from rvm_hpc.analysis.plots.dispersion import chart_figure
from rvm_hpc.cli.theory import command
from rvm_hpc.theory.chart import Chart


def test_a_branch_is_followed_and_a_box_that_misses_the_fastest_mode_is_named():
    chart = Chart(load_case("two-stream", {"parameters.k": 0.34}), k_max=0.4, points=6)
    for k in (chart.fastest.k - 0.005, chart.fastest.k + 0.005):
        beside = linear_modes(load_case("two-stream", {"parameters.k": k}))[0].growth_rate
        assert 0 < chart.fastest.rate - beside < 1e-3
    assert "The box misses it: at best, mode 1 grows" in chart.verdict()
    (growing,) = (branch for branch in chart.branches if any(mode.growth_rate > 0 for mode in branch))
    assert growing[5].k == pytest.approx(0.2) and growing[5].growth_rate == pytest.approx(0.2258, abs=1e-4)
    assert "holds it: mode 2" in Chart(load_case("two-stream", {"parameters.k": 0.12}), 1, 0.4, 4).verdict()


@pytest.mark.long
def test_growth_is_mapped_over_k_and_angle():
    chart = Chart(load_case("mirror"), k_max=0.12, points=6)
    rate, matrix = chart.rates[2, -1], bimaxwellian_matrix([BiMaxwellian(3, 1)], 0.1, 45, 0.06, 10)
    assert list(chart.angles) == [0, 45, 90] and rate == 0
    fastest = linear_modes(load_case("mirror", {"parameters.angle": "pi/4"}))[0]
    assert chart.rates[2, 1] == pytest.approx(fastest.growth_rate, rel=1e-6)
    assert distance_to_a_root(matrix, complex(fastest.frequency, fastest.growth_rate)) < 1e-5
    assert chart.fastest.angle < 5 and "misses it" in chart.verdict()  # the whistler along B is faster
    marks = {line.get_label(): line.get_xydata() for line in chart_figure(chart).axes[2].lines}
    assert marks["modes of the box"] == pytest.approx(np.array([[0.06, 60], [0.12, 60]]))


def test_the_command_writes_the_figure(tmp_path):
    arguments = ["two-stream", "--plot", "--points", "4", "--k-max", "0.4", "-o"]
    printed = CliRunner().invoke(command, [*arguments, str(tmp_path / "chart.pdf")]).output
    assert "The box holds it" in printed and (tmp_path / "chart.pdf").read_bytes().startswith(b"%PDF")
    assert CliRunner().invoke(command, [*arguments, str(tmp_path / "chart.txt")]).exit_code == 2


@pytest.mark.long
def test_bernstein_roots_lie_on_the_peaks_of_a_runs_spectrum(tmp_path):
    changes = {"parameters.k": 0.5, "space.points": 4, "species.electrons.points": [48, 48], "time.step": 0.2}
    changes["species.electrons.f"] = "juttner(1) * (1 + alpha*cos(k*x))"
    run(load_case("bernstein", changes), tmp_path)
    (marks,) = (line for line in plot.spectrum(tmp_path, "Ex").axes[0].lines if "theory" in line.get_label())
    for frequency in (0.68878, 1.21047, 1.58304):
        assert np.abs(marks.get_xydata() - [0.5, frequency]).max(axis=1).min() < 1e-4
    labels = [line.get_label() for line in plot.overview(tmp_path, "Ex").axes[2].lines]
    assert any(label.startswith("fit: ω = 1.21") for label in labels)
    assert any(label.startswith("theory: ω = 1.21") for label in labels)
