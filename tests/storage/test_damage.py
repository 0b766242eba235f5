"""Damage to a file is noticed, and a file system's passing failure is not taken for it."""

import errno
import os
import random
import shutil

import h5py
import numpy as np
import pytest
import xarray
from places import DATA
from runs import assert_same_run, checkpoint, checkpoint_steps, contents, flip_bit, history, small_case
from runs import one_thread as one_thread

from rvm_hpc import CaseError, RunError, load_case, open_history, run
from rvm_hpc.storage import checksums, reading, shared
from rvm_hpc.storage.history.writer import HistoryWriter
from rvm_hpc.storage.snapshots import list_snapshots, read_snapshot

CASE = small_case({"output.snapshot_every": 0.4, "checkpoint.every": 0.4, "time.end": 0.8})
LONGER = load_case(CASE, {"time.end": 1.2})


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(reading, "PAUSES", (0, 0))
    monkeypatch.setattr("rvm_hpc.analysis.history.PAUSES", ())


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OMP_NUM_THREADS", "1")
        return run(CASE, tmp_path_factory.mktemp("original")).directory


@pytest.fixture
def done(original, tmp_path):
    """A copy of a finished run."""
    return shutil.copytree(original, tmp_path / "done")


def flip_record(path, name, record, bit):
    with h5py.File(path) as file:
        start = file[name].id.get_chunk_info(0).byte_offset + record * file[name][0].nbytes
    flip_bit(path, start + bit // 8, bit % 8)


def test_the_checksum_is_splitmix64_and_adds_up_in_any_parts():
    """Zeros give the generator's published first outputs from the seed 0."""
    assert checksums.checksums(np.zeros((2, 1)), np.arange(2)).tolist() == [
        0xE220A8397B1DCDAF,
        0x6E789E6AA1B965F4,
    ]
    values = np.random.default_rng(1).normal(size=40_000)
    parts = checksums.checksums(values.reshape(400, 100), 100 * np.arange(400))
    assert (
        parts.sum()
        == checksums.checksums(values[None], 0)[0]
        != checksums.checksums(values[None, ::-1], 0)[0]
    )


def everything_in_the_history(path):
    data = open_history(path)
    return data.attrs, {
        name: (one.dims, one.attrs, one.values.tolist()) for name, one in data.variables.items()
    }


def everything_in_the_snapshot(path):
    snapshot = read_snapshot(path)
    arrays = {name: [one.values, *one.axes.values()] for name, one in snapshot.meshes.items()}
    return snapshot.time, snapshot.step, {name: [a.tobytes() for a in all] for name, all in arrays.items()}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("history.h5", everything_in_the_history),
        ("snapshots/snapshot_0000000008.h5", everything_in_the_snapshot),
    ],
    ids=["history", "snapshot"],
)
def test_a_flipped_bit_anywhere_is_noticed_or_harmless(done, name, load):
    path, chance, noticed = done / name, random.Random(2), 0
    sound, expected = path.read_bytes(), load(path)
    in_use = np.flatnonzero(np.frombuffer(sound, np.uint8))
    for _ in range(100):
        path.write_bytes(sound)
        flip_bit(path, chance.choice(in_use), chance.randrange(8))
        try:
            found = load(path)
        except (RunError, CaseError):
            noticed += 1
        else:
            assert found == expected
    assert noticed > 70


def test_a_wrong_length_among_the_strings_is_an_error_and_not_a_hang(done):
    path = done / "history.h5"
    sound = path.read_bytes()
    length_of_first_string = sound.index(b"GCOL") + 24
    for bit in range(3, 12):
        path.write_bytes(sound)
        flip_bit(path, length_of_first_string + bit // 8, bit % 8)
        with pytest.raises(RunError, match="damaged"):
            open_history(path)


def test_a_heap_that_hdf5_would_walk_for_ever_is_refused(tmp_path):
    """HDF5 2.0.0 alone never returns from this file, in which one string has another length."""
    path = tmp_path / "history.h5"
    shutil.copy(DATA / "format2" / "history.h5", path)
    flip_bit(path, offset=45223, bit=3)
    with pytest.raises(RunError, match="heap of strings is broken"):
        open_history(path)


@pytest.mark.parametrize(("name", "bit"), [("field_time", 62), ("field_time", 0), ("Bz", 70)])
@pytest.mark.parametrize("case", [CASE, LONGER], ids=["finished", "longer"])
def test_a_resume_drops_only_the_damaged_record_and_says_so(done, caplog, name, bit, case):
    sound = history(done)
    flip_record(done / "history.h5", name, 2, bit)
    damaged = (done / "history.h5").read_bytes()
    with pytest.raises(RunError, match="1 of its 9 records along field_time, first in record 2"):
        open_history(done)
    run(case, done, resume=True)
    assert "has 1 damaged" in caplog.text
    assert (done / "set-aside-1" / "history.h5").read_bytes() == damaged
    np.testing.assert_array_equal(open_history(done).Bz[:8], np.delete(sound["Bz"], 2, axis=0))


def test_a_history_without_checksums_must_at_least_be_in_order(tmp_path):
    path = shutil.copy(DATA / "format1" / "history.h5", tmp_path)
    flip_record(tmp_path / "history.h5", "time", 1, 62)
    with pytest.raises(RunError, match="records along time"):
        open_history(path)


def test_fields_in_blocks_are_copied_in_pieces_with_their_checksums(tmp_path, monkeypatch):
    case = small_case({"time.end": 0.2}, space=(36, 33), momentum=(8, 7))
    run(case, tmp_path)
    before, path = open_history(tmp_path), tmp_path / "history.h5"
    for module in ("checksums", "history.reader", "history.writer"):
        monkeypatch.setattr(f"rvm_hpc.storage.{module}.VALUES_READ_AT_ONCE", 500)
    keep = {"time": np.arange(3), "field_time": np.array([0, 2])}
    HistoryWriter(path, load_case(case, {"output.pressure": True}), keep=keep, in_blocks=True).close()
    after = open_history(tmp_path)
    xarray.testing.assert_equal(after[list(before)], before.isel(field_time=[0, 2]))
    assert after.Pxx.isnull().all()


def make_fail(monkeypatch, call, culprit, number, times):
    """A real server cannot be made to fail on cue. Returns the failures that are yet to come."""
    real, left = getattr(os, call), [number] * times

    def failing(target, *args, **options):
        is_culprit = (
            real_stat(target).st_ino == inode if isinstance(target, int) else str(target) == str(culprit)
        )
        if left and is_culprit:
            raise OSError(left.pop(), os.strerror(number))
        return real(target, *args, **options)

    real_stat, inode = os.fstat, culprit.stat().st_ino
    monkeypatch.setattr(os, call, failing)
    return left


FAILURES = [
    ("preadv", "checkpoints/checkpoint_0000000008.h5", errno.ESTALE),
    ("preadv", "history.h5", errno.EIO),
    ("scandir", "checkpoints", errno.ESTALE),
]


@pytest.mark.parametrize(("call", "name", "number"), FAILURES)
def test_a_failure_is_tried_again_and_if_it_lasts_nothing_is_changed(done, monkeypatch, call, name, number):
    before = contents(done)
    left = make_fail(monkeypatch, call, done / name, number, 1000)
    with pytest.raises(RunError, match=f"{os.strerror(number)}. It is left as it is"):
        run(LONGER, done, resume=True)
    left.clear()
    assert contents(done) == before
    left.append(number)
    calls = []
    run(LONGER, done, resume=True, progress=calls.append)
    assert (left, calls[0].steps, len(history(done)["time"])) == ([], 9, 13)


def test_a_passing_failure_on_the_lock_does_not_end_the_run(tmp_path, monkeypatch):
    failures = []

    def fail_once(_):
        if not failures:
            failures.append(make_fail(monkeypatch, "fstat", tmp_path / "run.lock", errno.EIO, 1))

    assert run(CASE, tmp_path, progress=fail_once).finished
    assert (failures, checkpoint_steps(tmp_path)) == ([[]], [4, 8])


def test_a_checkpoint_that_is_open_in_this_process_is_sound(done, tmp_path):
    with h5py.File(checkpoint(done, 8)), h5py.File(list_snapshots(done)[-1]):
        run(LONGER, done, resume=True)
    assert not list(done.rglob("*.damaged"))
    assert_same_run(done, run(LONGER, tmp_path / "whole").directory)


def test_a_file_system_that_loses_writes_is_found_out_before_the_first_step(tmp_path, monkeypatch):
    monkeypatch.setattr(shared._PlainFile, "write_at", lambda *_: None)
    with pytest.raises(RunError, match="did not read back"):
        run(CASE, tmp_path, progress=pytest.fail)
    assert not list(tmp_path.glob("checkpoints/*"))
