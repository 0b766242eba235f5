"""`rvm-hpc paper --quick`, against linear theory and the figures of an independent solver."""

import csv

import numpy as np
import pytest
from launch import command, finish
from PIL import Image

import rvm_hpc
from rvm_hpc.studies.paper import runs
from rvm_hpc.studies.paper.magnetic_limit import exact_shear_field, field_errors
from rvm_hpc.studies.paper.results import Results


def test_reference_field_of_the_shear_tends_to_its_closed_form():
    k, eps, c, t = 0.4, 1e-4, 1e4, 3
    closed_form = -1j * eps / (c**2 * k) * np.exp(-((k * t) ** 2) / 2)
    assert exact_shear_field(k, eps, c, t) == pytest.approx(closed_form, rel=1e-6, abs=0)


def test_full_runs_have_the_resolution_of_the_paper_and_names_of_their_own():
    settings = runs.every_setting()
    assert len({setting.name for setting in settings}) == len(settings)
    for setting in set(settings) - {*runs.STABLE_WEIBEL, *runs.SHEAR["radau3"], *runs.SHEAR["coupled"]}:
        case = setting.case(quick=False)
        assert (case.space.points, case.species["electrons"].points) == ((64,), (256, 256))
        assert case.scheme.interpolation == 3


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """One rank makes all runs but one. Two ranks then make the last one, and the report."""
    directory = tmp_path_factory.mktemp("paper")
    for setting in runs.every_setting():
        if setting != runs.TABLE[2]:
            rvm_hpc.run(setting.case(quick=True), setting.directory(directory, quick=True))
    written = {path: path.stat().st_mtime_ns for path in directory.glob("*/*/history.h5")}
    result = finish(command("paper", "--quick", "-o", directory, ranks=2))
    assert result.returncode == 0, result.stderr
    return directory, result.stdout, written


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.long
@pytest.mark.mpi
class TestQuickStudy:
    def test_reuses_finished_runs_and_writes_every_figure(self, study):
        directory, printed, written = study
        assert len(written) == len(runs.every_setting()) - 1
        assert written == {path: path.stat().st_mtime_ns for path in written}
        figures = list(directory.glob("*.png"))
        assert len(figures) == 10
        assert all(Image.open(path).width > 500 and printed.count(str(path)) == 1 for path in figures)

    def test_table(self, study):
        table = {float(row["c"]): row for row in rows_of(study[0] / "table.csv")}
        for c, expected in [(1, [3e-4, 3e-3, 8e-3]), (25, [9e-8, 3e-3, 5e-4])]:
            errors = [float(table[c][f"{name} error"]) for name in ("Ex", "Ey", "Bz")]
            assert errors == pytest.approx(expected, rel=0.25)
        # What is left at this c is the error of the 64² momentum grid.
        assert float(table[625]["Bz error"]) == pytest.approx(4e-12, rel=0.25, abs=0)
        assert float(table[3125]["f rate"]) == pytest.approx(-1, abs=0.1)

    def test_weibel_rates_are_those_of_the_discrete_schemes(self, study):
        results = Results(study[0], quick=True)
        settings = [*runs.RADAU_STEPS[:2], *runs.EULER_STEPS[:2], runs.WEIBEL[1]]
        rates = [results.weibel_fit(setting).growth_rate for setting in settings]
        assert rates == pytest.approx([0.0278545, 0.0278416, 0.0184286, 0.0229865, 0.0278441], rel=2e-3)

    def test_only_the_coupled_scheme_keeps_the_magnetic_field(self, study):
        results = Results(study[0], quick=True)
        ap_vm, coupled = (field_errors(results, settings) for settings in runs.SHEAR.values())
        assert [ap_vm[place] for place in (0, 2, 4, 7)] == pytest.approx([5e-5, 1e-2, 1.7, 1], rel=0.2)
        assert coupled and all(error < 3e-4 for error in coupled)

    def test_claims_are_printed_with_their_verdicts(self, study):
        claims = {row["claim"]: row for row in rows_of(study[0] / "claims.csv")}
        assert all(claim in study[1] and row["measured"] in study[1] for claim, row in claims.items())
        for claim, agrees in {
            "Crank-Nicolson misses the classical limit": True,
            "Radau IIA reaches the classical limit": True,
            "At c = 100 the Landau rate is -0.0661": True,
            "AP-VM is of second order": True,
            "At c = 5 there is no instability": True,
            "The growth rate is right only for a small step (with Euler)": True,
            "The growth rate is right only for a small step (with Radau)": False,
            "The error in f falls about as c^-2": False,
            "AP-VM is unconditionally stable": False,
        }.items():
            assert claims[claim]["agrees"] == str(agrees), claim
        assert claims["Growth stops at about c = 3"]["measured"] == "at c = 2.653"
