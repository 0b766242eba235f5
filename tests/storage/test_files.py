"""The parts under a run's files: the order of writes, pieces, and checksums."""

import io
import os
import random
import tracemalloc
from collections import Counter

import h5py
import numpy as np
import pytest
from runs import checkpoint, datasets, flip_bit, names, small_case
from runs import one_thread as one_thread

from rvm_hpc import CaseError, RunError, Simulation, run
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.solver import Solver
from rvm_hpc.storage.checkpoints import pieces, read_header, restore, write_checkpoint
from rvm_hpc.storage.history import layout
from rvm_hpc.storage.history import writer as history_module
from rvm_hpc.storage.history.writer import HistoryWriter
from rvm_hpc.storage.shared import reserve, shared_file


@pytest.mark.parametrize("in_blocks", [False, True], ids=["from rank 0", "in blocks"])
def test_the_history_is_sound_after_every_single_write(tmp_path, monkeypatch, in_blocks):
    """One record a chunk, so that the chunk index splits within the test."""
    monkeypatch.setattr(layout, "CHUNK_BYTES", 1)
    path = tmp_path / "history.h5"
    writer = HistoryWriter(path, small_case(momentum=(12,)), in_blocks=in_blocks)
    pwrite, lengths = os.pwrite, []

    def write_and_read(*arguments):
        written = pwrite(*arguments)
        with h5py.File(io.BytesIO(path.read_bytes())) as file:
            times, fields = file["field_time"][:], file["Ex"][:]
        assert times.tolist() == fields[:, 0].tolist() == list(range(1, len(times) + 1))
        lengths.append(len(times))
        return written

    monkeypatch.setattr(os, "pwrite", write_and_read)
    for record in range(1, 71):
        if in_blocks:
            rooms = writer.reserve_room(record)
            with path.open("r+b") as file:
                for room in rooms.values():
                    pwrite(file.fileno(), np.full(len(room) // 8, float(record)), room.start)
            writer.adopt_room(rooms, 0)
        else:
            writer.add("field_time", {"field_time": record, "Ex": record})
            if record % 7 == 0:
                writer.flush()
    writer.close()
    assert lengths == sorted(lengths)
    assert lengths[-1] == 70
    assert len(lengths) > 30


@pytest.mark.parametrize("in_blocks", [False, True], ids=["from rank 0", "in blocks"])
def test_a_record_costs_the_same_however_long_the_history_is(tmp_path, monkeypatch, in_blocks):
    """HDF5's cache is cut to a few nodes of the chunk indexes, so a search through them shows as reads."""
    monkeypatch.setattr(layout, "CHUNK_BYTES", 1)
    monkeypatch.setattr(history_module, "METADATA_CACHE_BYTES", 2**13)
    writer = HistoryWriter(tmp_path / "history.h5", small_case(momentum=(12,)), in_blocks=in_blocks)
    work = Counter()

    def counted(name, size):
        call = getattr(os, name)

        def count_and_call(descriptor, request, offset):
            work.update({name: 1, f"bytes of {name}": size(request)})
            return call(descriptor, request, offset)

        return count_and_call

    def work_of_ten_records_after(records):
        axis = writer._axes["field_time"]
        axis.grow(records - axis.written)
        if not in_blocks:  # such a chunk enters the index only once it is written to
            for dataset in (*axis.datasets.values(), axis.checksums):
                dataset[:] = 1
        writer._commit()
        work.clear()
        for time in range(10):
            if in_blocks:
                writer.adopt_room(writer.reserve_room(time), 0)
            else:
                writer.add("field_time", {"field_time": time})
                writer.flush()
        # HDF5 searches its list of the gaps in a file whenever it needs room.
        return {**work, "bytes of gaps": writer._file.id.get_freespace()}

    monkeypatch.setattr(os, "pread", counted("pread", int))
    monkeypatch.setattr(os, "pwrite", counted("pwrite", len))
    early, late = work_of_ten_records_after(400), work_of_ten_records_after(1600)
    writer.close()
    assert early["pread"] and early["pwrite"]
    for name, amount in late.items():
        assert amount <= 1.5 * early[name], name  # writes are joined where the nodes happen to lie close


def test_records_outlast_a_full_buffer_and_a_copy(tmp_path, monkeypatch):
    monkeypatch.setattr(history_module, "BUFFER_BYTES", 400)
    case, path = small_case(), tmp_path / "history.h5"
    writer = HistoryWriter(path, case)
    for step in range(20):
        writer.add("time", {"time": 0.1 * step, "particles": [step]})
    writer.sync()
    writer.close()
    HistoryWriter(path, case, keep={"time": np.arange(17)}).close()
    assert datasets(path)["particles"][:, 0].tolist() == list(range(17))


@pytest.mark.long
def test_a_long_history_takes_no_more_memory_than_a_short_one(python):
    """In a new process, where no freed memory can hide the growth. The records come to 18 MB."""
    done = python("""
import pathlib, psutil, runs
from rvm_hpc.storage.history.writer import HistoryWriter
writer = HistoryWriter(pathlib.Path("history.h5"), runs.small_case({"time.end": 1e4}, space=(16,)))
for step in range(20_001):
    writer.add("time", {"time": step})
    writer.add("field_time", {"field_time": step})
    if step % 500 == 0:
        writer.flush()
        print(psutil.Process().memory_info().rss)
writer.close()
""")
    sizes = list(map(int, done.stdout.split()))
    assert len(sizes) == 41, done.stderr
    assert sizes[-1] - sizes[4] < 2e6


@pytest.mark.parametrize(("rows", "columns"), [(0, 9), (5, 120), (64, 2**16), (1, 2**18 + 1), (3, 2**29)])
def test_pieces_are_small_and_follow_the_file(rows, columns):
    done = 0
    for height, width in pieces(rows, columns):
        size = (height.stop - height.start) * (width.stop - width.start)
        assert height.start * columns + width.start == done
        assert 8 * size <= min(4 * 2**20, max(8 * rows * columns / 16, 2**16))
        done += size
    assert done == rows * columns


def test_a_shared_file_reaches_past_4_gib(tmp_path):
    """The file is nearly all hole, so it takes little of the disk."""
    path, shape = tmp_path / "large.h5", (5, 2**27)
    with shared_file(path, World(), lambda file: {"f": reserve(file, "f", shape, 1)}) as file:
        file.write_rows("f", range(3, 5), shape[1] - 2, np.array([[1.0, 2.0], [3.0, 4.0]]))
    with h5py.File(path) as file:
        assert file["f"][3:, -3:].tolist() == [[0, 1, 2], [0, 3, 4]]
    path.unlink()


def test_a_checkpoint_moves_f_through_little_memory(tmp_path):
    case = small_case(space=(4,), momentum=(512, 512))
    simulation, blank = Simulation(case), Solver(case)
    path = tmp_path / "checkpoint.h5"
    tracemalloc.start()
    write_checkpoint(path, simulation, 0)
    restore(path, read_header(path), blank)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.25 * (8 * 4 * 512**2)
    np.testing.assert_array_equal(blank.distribution("electrons"), simulation.distribution("electrons"))


def test_a_nan_in_f_never_becomes_a_checkpoint(tmp_path):
    simulation = Simulation(small_case())
    simulation.species["electrons"].f.write(slice(4, 5), slice(7, 8), np.array([[np.nan]]))
    with pytest.raises(RunError, match="NaN"):
        write_checkpoint(tmp_path / "checkpoint.h5", simulation, 0)
    assert names(tmp_path) == []


@pytest.mark.long
def test_a_flipped_bit_anywhere_is_noticed_or_harmless(tmp_path):
    case = small_case()
    run(case, tmp_path)
    path, blank = checkpoint(tmp_path, 11), Solver(case)
    sound = path.read_bytes()

    def load():
        header = read_header(path)
        restore(path, header, blank)
        f = blank.species["electrons"].f.read(slice(0, 5), slice(0, 120))
        state = {name: array.tobytes() for name, array in blank.state().items()}
        return header.step, header.history_records, header.settings, state, f.tobytes()

    expected, noticed = load(), 0
    chance = random.Random(1)
    for _ in range(300):
        path.write_bytes(sound)
        flip_bit(path, chance.randrange(len(sound)), chance.randrange(8))
        try:
            found = load()
        except (RunError, CaseError):
            noticed += 1
        else:
            assert found == expected
    assert noticed > 150
