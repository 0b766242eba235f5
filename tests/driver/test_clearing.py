"""What is in a run's way: the user's own files, another case's, and what will not be written again."""

import itertools
import shutil

import h5py
import pytest
from kills import run_until_killed
from runs import assert_same_run, checkpoint, contents, history, names, saved, small_case
from runs import copy_of_run as copy_of_run
from runs import one_thread as one_thread

from rvm_hpc import CaseError, load_case, open_history, run
from rvm_hpc.analysis.export import export
from rvm_hpc.checks import disk
from rvm_hpc.storage.snapshots import list_snapshots, read_snapshot

CASE = small_case({"output.snapshot_every": 0.3, "checkpoint.every": 0.4})
OTHER = load_case(CASE, {"physics.c": 5})


def snapshot_steps(directory):
    return [read_snapshot(path).step for path in list_snapshots(directory)]


@pytest.fixture
def whole(copy_of_run):
    return copy_of_run(CASE, "whole")


@pytest.fixture
def done(copy_of_run):
    """Checkpoints at steps 8 and 11."""
    return copy_of_run(CASE, "done")


@pytest.mark.parametrize("options", [{}, {"resume": True}, {"overwrite": True}], ids=str)
def test_the_users_case_and_log_are_set_aside_with_a_warning(tmp_path, caplog, options):
    text = small_case({"time.end": 0.1}).to_toml() + "# why I chose this\n"
    (tmp_path / "case.toml").write_text(text, encoding="utf-8")
    (tmp_path / "run.log").write_text("my diary")
    assert run(tmp_path / "case.toml", tmp_path, **options).finished
    assert (tmp_path / "set-aside-1" / "case.toml").read_text(encoding="utf-8") == text
    assert (tmp_path / "set-aside-1" / "run.log").read_text() == "my diary"
    assert caplog.text.count("is set aside as") == 2
    run(small_case({"time.end": 0.1, "physics.c": 5}), tmp_path, overwrite=True)
    assert [path.name for path in tmp_path.glob("set-aside-*")] == ["set-aside-1"]


@pytest.mark.parametrize("name", ["run.lock", "run.log", "case.toml", "history.h5", "snapshots"])
@pytest.mark.parametrize("target", ["nothing", "mine.txt"])
def test_a_link_in_the_way_is_set_aside_and_not_followed(tmp_path, name, target):
    (tmp_path / "mine.txt").write_text("mine")
    (tmp_path / name).symlink_to(tmp_path / target)
    assert run(load_case(CASE, {"time.end": 0}), tmp_path, resume=True).finished
    assert not (tmp_path / name).is_symlink()
    assert [path.readlink() for path in tmp_path.rglob("*") if path.is_symlink()] == [tmp_path / target]
    assert (tmp_path / "mine.txt").read_text() == "mine"
    assert not (tmp_path / "nothing").exists()


def test_snapshots_alone_are_enough_to_refuse_another_case(done, whole):
    shutil.rmtree(done / "checkpoints")
    (done / "history.h5").unlink()
    before = contents(done)
    with pytest.raises(CaseError, match=r"physics\.c was"):
        run(OTHER, done, resume=True)
    assert contents(done) == before
    run(CASE, done, resume=True)
    assert_same_run(done, whole)


def test_an_end_before_the_historys_sets_the_later_results_aside(done, whole):
    checkpoint(done, 11).unlink()
    run(load_case(CASE, {"time.end": 0.9}), done, resume=True)
    assert snapshot_steps(done) == [0, 3, 6, 9]
    assert names(done / "snapshots" / "set-aside-1") == ["snapshot_0000000011.h5"]
    assert (done / "set-aside-1" / "history.h5").read_bytes() == (whole / "history.h5").read_bytes()
    assert open_history(done).time[-1] == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("changes", "aside"),
    [
        ({}, []),
        ({"output.snapshot_every": None}, []),
        ({"output.every": 0.5}, ["history.h5"]),
        ({"output.snapshot_views": [["x"]]}, ["snapshot_0000000009.h5", "snapshot_0000000011.h5"]),
    ],
    ids=str,
)
def test_only_what_will_not_be_written_again_is_set_aside(done, changes, aside):
    checkpoint(done, 11).unlink()
    run(load_case(CASE, changes), done, resume=True)
    assert sorted(path.name for path in done.rglob("set-aside-*/*")) == aside
    assert snapshot_steps(done) == [0, 3, 6, 9, 11]


def test_another_cases_history_and_checkpoint_are_set_aside(done, tmp_path, caplog):
    other = run(load_case(OTHER, {"checkpoint.keep": 3}), tmp_path / "other").directory
    shutil.copy(other / "history.h5", done)
    shutil.copy(checkpoint(other, 4), done / "checkpoints")
    run(CASE, done, resume=True)
    assert caplog.text.count("belongs to another case") == 2
    assert history(done)["time"].tolist() == [1.1]
    assert len(history(done / "set-aside-1")["time"]) == 12
    assert names(done / "checkpoints" / "set-aside-1") == [checkpoint(done, 4).name]


def test_what_the_user_added_to_a_history_outlives_a_resume(done):
    with h5py.File(done / "history.h5", "r+") as file:
        file["my_fit"] = [1.5]
    assert open_history(done).sizes["time"] == 12
    run(load_case(CASE, {"time.end": 1.2}), done, resume=True)
    assert history(done / "set-aside-1")["my_fit"] == [1.5]


def test_the_end_has_a_snapshot_which_a_longer_run_keeps(done):
    assert snapshot_steps(done) == [0, 3, 6, 9, 11]
    assert disk.snapshots(CASE)[0] == 5
    run(load_case(CASE, {"time.end": 1.3}), done, resume=True)
    assert snapshot_steps(done) == [0, 3, 6, 9, 11, 12, 13]


def test_a_changed_parameter_is_refused_though_a_formula_squares_it(tmp_path):
    case = small_case({"parameters.a": 0.1, "external.Ex": "a²*sin(x - t)"})
    run(saved(case, tmp_path / "a.toml"), tmp_path / "run", wall_time=0)
    with pytest.raises(CaseError, match=r"parameters\.a was 0\.1"):
        run(load_case(case, {"parameters.a": 0.2}), tmp_path / "run", resume=True)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_an_overwrite_that_is_killed_leaves_the_old_run_whole_or_counting_for_nothing(whole, tmp_path):
    for calls in itertools.count():
        directory = shutil.copytree(whole, tmp_path / str(calls))
        assert run_until_killed(calls, OTHER, directory, overwrite=True)
        is_gone = not list(directory.rglob("*.h5"))
        if calls % 3 == 0 or is_gone:
            run(CASE, directory, resume=True)
            assert_same_run(directory, whole)
            assert not list(directory.rglob("set-aside-*"))
        if is_gone:
            break
    assert calls > 8


def test_what_was_made_from_an_overwritten_run_is_set_aside(done):
    export(done, output=done)
    export(done)
    (done / "plots").mkdir()
    (done / "plots" / "overview.png").write_text("of release 2.0.0, which listed no outputs")
    run(load_case(CASE, {"time.end": 1.2}), done, resume=True)
    assert not (done / "set-aside-1").exists()
    run(OTHER, done, overwrite=True)
    assert names(done / "set-aside-1") == ["export", "fields.csv", "plots", "totals.csv"]
    assert not set(names(done / "set-aside-1")) & set(names(done))


@pytest.mark.parametrize("name", ["run.lock", "run.overwriting"])
def test_a_users_file_is_taken_for_no_lock_or_mark(done, name):
    (done / name).write_text("mine")
    before = contents(done)
    with pytest.raises(CaseError, match=r"physics\.c was"):
        run(OTHER, done, resume=True)
    assert contents(done) == before
    run(OTHER, done, overwrite=True)
    assert (done / "set-aside-1" / name).read_text() == "mine"
