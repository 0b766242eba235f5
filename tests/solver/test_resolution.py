"""The measures of resolution, against closed forms, and where their verdict goes."""

import logging
import shutil
import tracemalloc

import numpy as np
import pytest
from faults import fault, watched
from places import DATA
from plasmas import maxwellian, plasma, stirred

from rvm_hpc import load_case, open_history, run
from rvm_hpc.driver.started import StartedSolver
from rvm_hpc.numerics.measures import Measure, limiting
from rvm_hpc.solver.memory import bytes_per_rank


def at_start(case):
    return watched(load_case(case, {"time.end": 0})).verdict().worst


@pytest.mark.parametrize("streaming", ["spectral", "local"])
@pytest.mark.parametrize("axis", "xyz")
def test_the_share_of_a_wave_in_space(axis, streaming):
    """It has four points in a wavelength, of which the fourth difference passes a quarter."""
    f = f"{maxwellian(3)} * (1 + 0.2*cos(2*{axis}))"
    settings = {"scheme.streaming": streaming, "time.step": 1e-4}
    worst = at_start(plasma([8, 8, 8], [10, 10, 10], f, 5, [2 * np.pi] * 3, settings))
    for other in "xyz":
        expected = 0.2 / 4 / np.sqrt(2 + 0.2**2) * (other == axis)
        assert worst[f"e: grid scale along {other}"] == pytest.approx(expected, rel=0.15, abs=1e-4)


def test_the_share_and_the_faces_of_a_maxwellian_along_each_axis():
    widths, cell = {"px": 1.0, "py": 0.5, "pz": 1.5}, 0.5
    f = "*".join(f"gauss({axis}, {width})" for axis, width in widths.items())
    worst = at_start(plasma([1], [32, 32, 32], f, 8))
    angles = np.linspace(-np.pi, np.pi, 999)
    for axis, width in widths.items():
        spectrum = np.exp(-((angles * width / cell) ** 2))
        share = np.sqrt(np.average(np.sin(angles / 2) ** 8, weights=spectrum))
        assert worst[f"e: grid scale along {axis}"] == pytest.approx(share, rel=0.06)
        on_face = np.exp(-(7.75**2 - 0.25**2) / (2 * width**2))
        assert worst[f"e: faces along {axis}"] == pytest.approx(on_face, rel=1e-3, abs=1e-13)


def test_a_face_is_seen_where_only_one_point_of_space_reaches_it():
    f = "gauss(px + 4*(abs(x - 21) < 0.5), 1)"
    worst = at_start(plasma([65], [48], f, 6, [65], {"time.step": 1e-6}))
    assert worst["e: faces along px"] == pytest.approx(np.exp(-(1.875**2 - 0.125**2) / 2), rel=0.01)


def test_the_step_is_judged_against_the_present_frequencies():
    assert watched(fault("dense")).verdict().worst["plasma phase"] == pytest.approx(0.4 * 21**0.5, rel=0.01)
    ramp = load_case("shear", {"fields.Bz": 10, "external.Bz": "6*t*(x > 5)"})
    assert watched(ramp).verdict().worst["gyration phase"] == pytest.approx(0.1 * 28, rel=0.01)


@pytest.mark.parametrize(("end", "recurs"), [(12, False), (17, True)])
def test_a_recurrence_counts_only_once_the_wave_is_back(end, recurs):
    """That is at 2π/(k Δv) = 16.8."""
    assert watched(fault("walls-recurrence", {"time.end": end})).verdict().resolved != recurs


def test_the_first_to_fail_is_blamed_unless_it_is_a_symptom():
    found = [Measure("step", "", 1), Measure("grid", "", 1), Measure("face", "", 1, ("grid",))]
    assert limiting(found, [1, 0.9, 1], -1) == -1
    assert limiting(found, [2, 9, 0], -1) == 0 and limiting(found, [9, 2, 0], 1) == 1
    assert limiting(found, [0, 0.4, 2], -1) == 2 and limiting(found, [0, 0.6, 2], -1) == 1
    assert limiting(found, [9, 0.9, 2], 2) == 2 and limiting(found, [9, 1.1, 2], 2) == 1


def test_the_summary_the_result_and_the_history_agree(tmp_path, caplog):
    with caplog.at_level(logging.WARNING):
        result = run(fault("dense"), tmp_path)
    verdict, history = result.resolution, open_history(tmp_path)
    assert (verdict.resolved, verdict.key, verdict.failed) == (False, "time.step", ["plasma phase"])
    assert str(verdict) == "Not resolved. Shorten time.step: plasma phase reached 1.83 (limit 1.3)."
    assert str(verdict) in (tmp_path / "run.log").read_text(encoding="utf-8")
    assert history.verdict == str(verdict)
    assert verdict == watched(fault("dense")).verdict()
    assert verdict == run(fault("dense"), tmp_path, resume=True).resolution

    (warning,) = caplog.messages
    failed_at = history.time[history.resolution.sel(measure="plasma phase") > 1.3][0].item()
    assert warning.startswith(f"At t = {failed_at:g}: Not resolved. Shorten time.step")
    assert history.measure_key[int(history.limiting_measure[-1])] == "time.step"


def test_what_is_known_before_the_run_counts_in_its_verdict(tmp_path):
    assert run(fault("fast-driver"), tmp_path).resolution.failed == ["unresolved driving"]


@pytest.mark.parametrize("name", ["walls-recurrence", "walls-smeared"])
def test_neither_output_nor_a_restart_changes_the_verdict(name, tmp_path):
    case = fault(name, {"output.every": 0.7})
    run(load_case(case, {"time.end": 9.7}), tmp_path)
    assert run(case, tmp_path, resume=True).resolution == watched(fault(name)).verdict()


@pytest.mark.parametrize("name", ["format2", "format2-2d"])
def test_a_run_of_an_earlier_release_has_a_verdict_only_from_its_resume_on(name, tmp_path):
    old = shutil.copytree(DATA / name, tmp_path / "old")
    assert run(old / "case.toml", old, resume=True).resolution is None
    assert "verdict" not in open_history(old).attrs
    verdict = run(load_case(old / "case.toml", {"time.end": 0.8}), old, resume=True).resolution
    phases = open_history(old).resolution.sel(measure="plasma phase").values
    assert np.isnan(phases[0]) and phases[-1] == verdict.worst["plasma phase"] > 0


@pytest.mark.parametrize("streaming", ["spectral", "local"])
def test_watching_changes_no_result(streaming):
    case = load_case("two-stream", {"time.end": 10, "scheme.streaming": streaming})
    plain = StartedSolver(case)
    plain.step(case.time.steps)
    np.testing.assert_array_equal(plain.distribution("electrons"), watched(case).distribution("electrons"))
    assert "resolution" not in plain.record()


@pytest.mark.long
@pytest.mark.mpi
def test_ranks_and_threads_find_the_same(python):
    script = """
import numpy as np, rvm_hpc
from rvm_hpc.parallel.world import own_communicator

def worst(case, *comm, threads):
    simulation = rvm_hpc.Simulation(case, *comm, threads=threads)
    simulation.step(case.time.steps)
    return list(simulation.verdict().worst.values())

plane = {"space": {"length": ["2*pi/k"] * 2, "points": [18, 16]}, "species.electrons.points": [16, 16],
         "species.electrons.f": "juttner(1)*(1 + noise(1, 3)/9)", "external.Bz": "3*(x > 9)", "physics.c": 5}
for changes in ({"space.points": 2}, plane, plane | {"scheme.streaming": "local"}):
    case = rvm_hpc.load_case("shear", {"fields": {}, "time.end": 4, **changes})
    alone = worst(case, own_communicator(), threads=2)
    np.testing.assert_allclose(worst(case, threads=1), alone, 1e-6, 1e-12)
"""
    result = python(script, ranks=3)
    assert result.returncode == 0, result.stderr


def test_a_rank_with_few_rows_of_f_takes_the_memory_that_is_estimated():
    """Arrays over the whole momentum grid would each be half as large as this f."""

    def watched_start(points):
        case = stirred([2], [points] * 3)
        started = StartedSolver(case, threads=1)
        started.watch.start({})
        return case

    watched_start(8)  # which loads the kernels
    tracemalloc.start()
    case = watched_start(128)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert bytes_per_rank(case, 1, 1) == pytest.approx(peak, rel=0.15)
