"""history.h5, as rank 0 writes it. It is a sound HDF5 file at every moment."""

import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.errors import RunError
from rvm_hpc.numerics.history_axes import Coordinate, coordinates, kept_nodes
from rvm_hpc.solver.diagnostics import quantities
from rvm_hpc.storage import files
from rvm_hpc.storage.checksums import CHECKSUMS, VALUES_READ_AT_ONCE, checksums, pieces_of, rectangles
from rvm_hpc.storage.history.carrying import Carrying
from rvm_hpc.storage.history.reader import (
    TIME_AXES,
    axes_of,
    coordinates_in,
    description_checksum,
    first_place,
    recorded,
    time_axes,
)
from rvm_hpc.storage.reading import open_to_read
from rvm_hpc.storage.shared import stretches, unfilled
from rvm_hpc.storage.staged import StagedFile
from rvm_hpc.version import __version__

CHUNK_BYTES = 2**15
MOST_CHUNK_RECORDS = 512
BUFFER_BYTES = 2**22
METADATA_CACHE_BYTES = 2**17


class _Column(NamedTuple):
    name: str
    meaning: str
    unit: str
    axes: tuple[str, ...]


class _Table:
    """The datasets that share one time axis, and the records that wait to be added to them."""

    def __init__(self, datasets: dict[str, h5py.Dataset], checksums: h5py.Dataset) -> None:
        record_bytes = 8 * sum(math.prod(dataset.shape[1:]) for dataset in datasets.values())
        self.datasets, self.checksums = datasets, checksums
        self.capacity = max(BUFFER_BYTES // record_bytes, 1)
        self.buffers = {name: np.empty((self.capacity, *item.shape[1:])) for name, item in datasets.items()}
        self.waiting = 0
        self.written = 0

    def add(self, values: Mapping[str, Any], records: int = 1) -> None:
        for name, buffer in self.buffers.items():
            buffer[self.waiting : self.waiting + records] = values.get(name, np.nan)
        self.waiting += records

    def write(self) -> None:
        if self.waiting:
            first, sums = self.written, np.zeros(self.waiting, np.uint64)
            self.grow(self.waiting)
            for name, dataset in self.datasets.items():
                dataset[first:] = values = self.buffers[name][: self.waiting]
                sums += checksums(values.reshape(self.waiting, -1), first_place(name))
            self.checksums[first:] = sums
            self.waiting = 0

    def grow(self, records: int) -> None:
        self.written += records
        for dataset in (*self.datasets.values(), self.checksums):
            dataset.resize(self.written, axis=0)


class HistoryWriter:
    def __init__(
        self, path: Path, case: Case, *, keep: Mapping[str, np.ndarray] | None = None, in_blocks: bool = False
    ) -> None:
        """Replace `path` with a new history, which starts with those of its records that `keep` numbers.

        A failure leaves `path` as it was. With `in_blocks`, each record of fields has chunks of its own in
        the file, which `reserve_room` hands out.
        """
        self.path, self._in_blocks = path, in_blocks
        self._most_chunk_records = min(case.time.steps + 1, MOST_CHUNK_RECORDS)
        self._kept_nodes = (..., *(slice(kept.start, None, kept.step) for kept in kept_nodes(case)))
        is_thinned = max(case.output.fields_stride) > 1
        self._thinned = {one.name for one in quantities(case) if is_thinned and one.is_over_space}
        with files.writing(path):
            self._staged = StagedFile(files.unfinished(path))
        self._file = _create(self._staged, files.VALUE_BYTES if in_blocks else 1)
        try:
            if keep is None:
                self._lay_out(case, coordinates(case), [])
            else:
                with open_to_read(path) as earlier:
                    self._carry_over(case, earlier, keep)
            with files.writing(path):
                files.publish(path)
        except BaseException:
            self.close()
            files.unfinished(path).unlink(missing_ok=True)
            raise

    @property
    def records(self) -> int:
        return self._tables["time"].written + self._tables["time"].waiting

    def add(self, axis: str, values: Mapping[str, Any]) -> None:
        """Add a record on one of the time axes. A dataset that it lacks gets NaN."""
        table = self._tables[axis]
        if thinned := self._thinned.intersection(values):
            values = {**values, **{name: values[name][self._kept_nodes] for name in thinned}}
        table.add(values)
        if table.waiting == table.capacity:
            self.flush()

    def reserve_room(self, time: float) -> dict[str, range]:
        """Begin a record of fields, and return the bytes of the file that each dataset's values are to fill.

        Readers see none of it until `adopt_room`, and nothing else may be added before that.
        """
        self.flush()
        table, rooms = self._tables["field_time"], {}
        table.grow(1)
        for name, dataset in table.datasets.items():
            if name == "field_time":
                dataset[-1] = time
            else:
                rooms[name] = self._bytes_of_last_record(dataset)
        return rooms

    def _bytes_of_last_record(self, dataset: h5py.Dataset) -> range:
        """Where the record lies in the file, for a dataset that has one record in each chunk.

        HDF5's own answer, `get_chunk_info_by_coord`, goes through every earlier chunk. A read goes straight
        down the index, so we read the record's first value and see where HDF5 looks for it.
        """
        _ = dataset[(-1,) + (0,) * (dataset.ndim - 1)]
        first_value = self._staged.last_read
        if len(first_value) != files.VALUE_BYTES:
            raise RunError(
                f"HDF5 {h5py.version.hdf5_version} does not show where a record lies in {self.path}."
            )
        return range(first_value.start, first_value.start + files.VALUE_BYTES * math.prod(dataset.shape[1:]))

    def adopt_room(self, rooms: Mapping[str, range], checksum: int) -> None:
        """`checksum` is of what the rooms were filled with."""
        table = self._tables["field_time"]
        of_time = checksums(table.datasets["field_time"][-1:][None], first_place("field_time"))
        table.checksums[-1:] = of_time + np.uint64(checksum)
        self._commit(rooms.values())

    def flush(self) -> None:
        if any(table.waiting for table in self._tables.values()):
            for table in self._tables.values():
                table.write()
            self._commit()

    def sync(self) -> None:
        self.flush()
        with files.writing(self.path):
            self._staged.sync()

    def close(self) -> None:
        """Records that were not flushed are dropped."""
        self._file.close()
        self._staged.close()

    def _commit(self, filled: Iterable[range] = ()) -> None:
        self._file.flush()
        with files.writing(self.path):
            self._staged.commit(filled)

    def _carry_over(self, case: Case, earlier: h5py.File, keep: Mapping[str, np.ndarray]) -> None:
        carrying = Carrying(coordinates_in(earlier), case)
        self._lay_out(case, carrying.coordinates, _columns_in(earlier))
        for axis, numbers in keep.items():
            if axis != "field_time" or carrying.keeps_fields:
                sources = {
                    name: carrying.of(one, axes_of(name, one))
                    for name, one in recorded(earlier, axis).items()
                }
                self._copy_records(axis, sources, numbers)

    def _lay_out(self, case: Case, along: Mapping[str, Coordinate], earlier: list[_Column]) -> None:
        file = self._file
        file.attrs.update(format_version=files.FORMAT_VERSION, program_version=__version__)
        file.attrs.update(title=case.title.replace("\0", " "), case=case.to_toml())
        file.attrs["settings"] = json.dumps(case.flat())
        for name, (axes, values, meaning, unit) in along.items():
            kind = h5py.string_dtype() if name == "species" else values.dtype
            dataset = _describe(file.create_dataset(name, data=values, dtype=kind), meaning, unit)
            if axes == (name,):
                dataset.make_scale(name)
            else:
                _attach(dataset, axes)

        # What a resumed run no longer records is kept all the same.
        current = [_Column(q.name, q.meaning, q.unit, q.axes) for q in quantities(case)]
        wanted = {column.name: column for column in [*earlier, *current]}
        self._tables = {}
        group = file.create_group(CHECKSUMS)
        for axis, meaning in TIME_AXES.items():
            if not any(column.axes[0] == axis for column in wanted.values()):
                continue
            times = _describe(self._growing_dataset(axis, ()), meaning, "1/wp")
            times.make_scale(axis)
            datasets = {axis: times}
            for name, column in wanted.items():
                if column.axes[0] == axis:
                    dataset = self._growing_dataset(
                        name,
                        tuple(len(file[a]) for a in column.axes[1:]),
                        self._in_blocks and axis == "field_time",
                    )
                    _attach(dataset, column.axes)
                    datasets[name] = _describe(dataset, column.meaning, column.unit)
            sums = group.create_dataset(axis, (0,), "<u8", maxshape=(None,), chunks=times.chunks)
            sums.dims[0].attach_scale(times)
            sums.attrs["datasets"] = files.fixed_text(json.dumps(list(datasets)))
            self._tables[axis] = _Table(datasets, sums)
        group.attrs["description"] = np.uint32(description_checksum(file))
        self._commit()

    def _growing_dataset(self, name: str, record: tuple[int, ...], in_blocks: bool = False) -> h5py.Dataset:
        if in_blocks:
            space = h5py.h5s.create_simple((0, *record), (h5py.h5s.UNLIMITED, *record))
            settings = unfilled()
            settings.set_chunk((1, *record))
            return h5py.Dataset(
                h5py.h5d.create(self._file.id, name.encode(), h5py.h5t.IEEE_F64LE, space, settings)
            )
        in_chunk = min(max(CHUNK_BYTES // (8 * math.prod(record)), 1), self._most_chunk_records)
        return self._file.create_dataset(
            name, (0, *record), "<f8", maxshape=(None, *record), chunks=(in_chunk, *record)
        )

    def _copy_records(self, axis: str, sources: Mapping[str, h5py.Dataset], numbers: np.ndarray) -> None:
        if self._in_blocks and axis == "field_time":
            for number in numbers.tolist():
                self._copy_in_pieces(sources, number)
            return
        table = self._tables[axis]
        for stretch, first in stretches(numbers):
            end = first + stretch.stop - stretch.start
            for start in range(first, end, table.capacity):
                stop = min(start + table.capacity, end)
                table.add({name: source[start:stop] for name, source in sources.items()}, stop - start)
                self.flush()

    def _copy_in_pieces(self, sources: Mapping[str, h5py.Dataset], number: int) -> None:
        """No rank need have the memory for a whole field."""
        rooms, checksum = self.reserve_room(sources["field_time"][number]), np.zeros(1, np.uint64)
        for name, room in rooms.items():
            for first, line in pieces_of(sources[name], number) if name in sources else _nans(len(room) // 8):
                checksum += checksums(line, first_place(name) + first)
                with files.writing(self.path):
                    self._staged.fill(line, room.start + 8 * first)
        self.adopt_room(rooms, int(checksum[0]))


def _create(staged: StagedFile, alignment: int) -> h5py.File:
    """What is written is not read again, so HDF5's caches would only grow with the run."""
    file = h5py.File(
        staged,
        "w",
        libver=files.HDF5_LAYOUT,
        track_order=True,
        rdcc_nbytes=0,
        alignment_threshold=1,
        alignment_interval=alignment,
    )
    cache = file.id.get_mdc_config()
    cache.set_initial_size = True
    cache.initial_size = cache.min_size = cache.max_size = METADATA_CACHE_BYTES
    file.id.set_mdc_config(cache)
    return file


def _nans(count: int) -> Iterable[tuple[int, np.ndarray]]:
    for _, part in rectangles(1, count, VALUES_READ_AT_ONCE):
        yield part.start, np.full((1, part.stop - part.start), np.nan)


def _describe(dataset: h5py.Dataset, meaning: str, unit: str) -> h5py.Dataset:
    dataset.attrs.update(long_name=meaning, units=unit)
    return dataset


def _attach(dataset: h5py.Dataset, axes: tuple[str, ...]) -> None:
    for dimension, axis in zip(dataset.dims, axes, strict=True):
        dimension.attach_scale(dataset.file[axis])


def _columns_in(file: h5py.File) -> list[_Column]:
    return [
        _Column(name, dataset.attrs["long_name"], dataset.attrs["units"], axes_of(name, dataset))
        for axis in time_axes(file)
        for name, dataset in recorded(file, axis).items()
        if name != axis
    ]
