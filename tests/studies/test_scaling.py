import csv
import json

import click
import numpy as np
import pytest
from runs import contents
from runs import one_thread as one_thread

import rvm_hpc
from rvm_hpc import CaseError, RunError
from rvm_hpc.cli.scaling import command
from rvm_hpc.parallel.world import World
from rvm_hpc.stages import RUN_STAGES, STEP_STAGES
from rvm_hpc.studies.scaling import launch, report
from rvm_hpc.studies.scaling.measure import measure
from rvm_hpc.studies.scaling.study import Layout, create_study, open_study

SMALL = {"space.points": [8], "species.electrons.points": [32, 16], "time.end": 1}
SETTINGS = [word for key, value in SMALL.items() for word in ("--set", f"{key}={value}")]
AWKWARD = '=1+1, "$(touch oops)" $\\nonsense{ 100%\n#SBATCH --time=1'


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def without_figure(monkeypatch):
    """For tests of the numbers alone, since drawing takes nearly all the time."""
    monkeypatch.setattr(report, "draw", lambda *_: None)
    monkeypatch.setattr(report.sheet, "save", lambda *_: None)


def scaling(*arguments):
    """`rvm-hpc scaling`, in this process."""
    command.main(arguments, standalone_mode=False)


def study_of(kind, directory, layouts, overwrite=False, **settings):
    case = rvm_hpc.load_case("landau", {**SMALL, **settings})
    return create_study(kind, case, [Layout(*layout) for layout in layouts], directory, overwrite)


def record(study, layout, seconds):
    stages = dict.fromkeys(RUN_STAGES, seconds / len(RUN_STAGES))
    timings = {"steps": 10, "stages": stages}
    (study.folder(Layout(*layout)) / "timings.json").write_text(json.dumps(timings))


def table(directory):
    with (directory / "scaling.csv").open() as file:
        return [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(file)]


@pytest.mark.mpi
@pytest.mark.long
def test_a_strong_study_starts_its_ranks_and_times_their_stages(cli, tmp_path):
    result = cli("scaling", "strong", "landau", *SETTINGS, "--ranks", "2", "-o", "-study")
    assert result.returncode == 0, result.stderr
    study = tmp_path / "-study"
    (two,) = table(study)
    assert (two["ranks"], two["points"], two["steps"], two["halo"]) == (2, 4096, 10, 0)
    assert all(two[stage] > 0 for stage in (*STEP_STAGES, "output"))
    assert sum(two[stage] for stage in RUN_STAGES) == pytest.approx(two["seconds"])
    assert "2 ranks" in (study / "2x1" / "run" / "run.log").read_text()
    assert (study / "scaling.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.long
def test_weak_scaling_repeats_the_same_physics_in_a_longer_box(tmp_path):
    scaling("weak", "landau", *SETTINGS, "--ranks", "1", "--threads", "1,2")
    study = tmp_path / "runs" / "landau-weak"
    short, long = (rvm_hpc.open_history(study / name / "run") for name in ("1x1", "1x2"))
    np.testing.assert_allclose(long.Ex, np.tile(short.Ex, 2), atol=1e-12, equal_nan=False)
    assert [row["points"] for row in table(study)] == [4096, 8192]


def test_weak_scaling_grows_the_box_by_whole_multiples(tmp_path):
    study = study_of("weak", tmp_path, [(6, 1), (2, 2)])
    spaces = [rvm_hpc.load_case(study.folder(layout) / "case.toml").space for layout in study.layouts]
    assert [space.points for space in spaces] == [(16,), (24,)]
    assert [space.length[0] for space in spaces] == pytest.approx([10 * np.pi, 15 * np.pi])


@pytest.mark.usefixtures("without_figure")
@pytest.mark.parametrize(("kind", "seconds", "speedup"), [("strong", 2.5, 3.2), ("weak", 10.0, 3.2)])
def test_speedup_and_efficiency_are_relative_to_the_fewest_cores(tmp_path, kind, seconds, speedup):
    study = study_of(kind, tmp_path, [(4, 2), (2, 1)])
    record(study, (2, 1), 8.0)
    record(study, (4, 2), seconds)
    report.gather(open_study(tmp_path))
    first, second = table(tmp_path)
    assert (first["speedup"], first["efficiency"]) == (1, 1)
    assert (second["speedup"], second["efficiency"]) == pytest.approx((speedup, 0.8))


@pytest.mark.usefixtures("without_figure")
def test_gathering_says_which_jobs_have_not_ended(tmp_path, caplog):
    study = study_of("strong", tmp_path, [(1, 1), (2, 1)])
    with pytest.raises(RunError, match="timed yet"):
        report.gather(study)
    record(study, (2, 1), 1.0)
    assert [row["ranks"] for row in report.gather(study)] == [2]
    assert "left out: 1x1" in caplog.text


def test_a_title_stays_text(tmp_path):
    plain, awkward = (study_of("strong", tmp_path / name, [(1, 1)], title=name) for name in ("a", AWKWARD))
    for study in (plain, awkward):
        launch.write_jobs(study)
    record(awkward, (1, 1), 1.0)
    report.gather(open_study(awkward.directory))  # drawing it as a formula would fail
    assert table(awkward.directory)[0]["seconds"] == pytest.approx(1)  # every cell is a number
    for name in ("submit.sh", "1x1/job.slurm"):
        assert (awkward.directory / name).read_text() == (plain.directory / name).read_text()


def test_a_study_is_replaced_only_on_request_and_spares_other_files(tmp_path):
    study = study_of("strong", tmp_path, [(1, 1), (2, 1)])
    launch.write_jobs(study)
    measure(tmp_path / "1x1", World())
    for own in ("4x1/notes.txt", "2x1/notes.txt", "scaling.csv"):
        (tmp_path / own).parent.mkdir(exist_ok=True)
        (tmp_path / own).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(CaseError, match="--overwrite"):
        study_of("weak", tmp_path, [(1, 1)])
    with pytest.raises(CaseError, match="4x1 is in the way"):
        study_of("weak", tmp_path, [(4, 1)], overwrite=True)
    assert contents(tmp_path) == before
    study_of("weak", tmp_path, [(1, 1)], overwrite=True)
    assert {str(path.relative_to(tmp_path)) for path in tmp_path.rglob("[!.]*") if path.is_file()} == {
        "study.json",
        "1x1/case.toml",
        "4x1/notes.txt",
        "set-aside-1/2x1/notes.txt",
        "set-aside-1/scaling.csv",
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["strong", "landau", "--ranks", "1,0"], "whole numbers above 0"),
        (["strong", "landau", "--ranks", "1,2"], "need an mpiexec"),
        (["strong", "landau", "--ranks", "1", *SETTINGS, "--set", "fields.Ex=sin(k*x)"], "Gauss"),
        (["gather", "."], "no readable scaling study"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(tmp_path, monkeypatch, arguments, message):
    monkeypatch.setenv("MPIEXEC", "absent-mpiexec")
    with pytest.raises((CaseError, click.UsageError), match=message):
        scaling(*arguments)
    assert not list(tmp_path.iterdir())
