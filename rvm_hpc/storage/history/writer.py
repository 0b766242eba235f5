"""Adding records to history.h5, on rank 0. The file is sound at every moment (see storage/staged.py)."""

import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.errors import RunError
from rvm_hpc.numerics.history_axes import Coordinate, coordinates, kept_nodes
from rvm_hpc.solver.diagnostics import quantities
from rvm_hpc.storage import files
from rvm_hpc.storage.checksums import CHECKSUMS, VALUES_READ_AT_ONCE, checksums, pieces_of, rectangles
from rvm_hpc.storage.files import VALUE_BYTES
from rvm_hpc.storage.history.carrying import Carrying
from rvm_hpc.storage.history.layout import Description, descriptions_in, lay_out
from rvm_hpc.storage.history.reader import axes_of, coordinates_in, first_place, recorded, time_axes
from rvm_hpc.storage.reading import open_to_read
from rvm_hpc.storage.shared import stretches
from rvm_hpc.storage.staged import StagedFile

BUFFER_BYTES = 2**22  # for the records that wait on each time axis
METADATA_CACHE_BYTES = 2**17


class _TimeAxis:
    """The datasets that share one time axis, and the records that wait in memory to be added to them."""

    def __init__(self, file: h5py.File, axis: str) -> None:
        self.datasets, self.checksums = recorded(file, axis), file[CHECKSUMS][axis]
        record_shapes = {name: dataset.shape[1:] for name, dataset in self.datasets.items()}
        record_bytes = VALUE_BYTES * sum(math.prod(shape) for shape in record_shapes.values())
        self.capacity = max(BUFFER_BYTES // record_bytes, 1)
        self._buffers = {name: np.empty((self.capacity, *shape)) for name, shape in record_shapes.items()}
        self.waiting = 0
        self.written = 0

    def add(self, values: Mapping[str, Any], records: int = 1) -> None:
        for name, buffer in self._buffers.items():
            buffer[self.waiting : self.waiting + records] = values.get(name, np.nan)
        self.waiting += records

    def write_waiting(self) -> None:
        if not self.waiting:
            return
        first, sums = self.written, np.zeros(self.waiting, np.uint64)
        self.grow(self.waiting)
        for name, dataset in self.datasets.items():
            values = self._buffers[name][: self.waiting]
            dataset[first:] = values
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
        """Replace `path` with a new history. A failure leaves `path` as it was.

        `keep` gives, by time axis, the numbers of the old history's records with which the new one starts.
        With `in_blocks`, the fields do not go through `add`: all ranks write them, between `reserve_room`
        and `adopt_room`.
        """
        self.path, self._in_blocks = path, in_blocks
        self._kept_nodes = (..., *(slice(kept.start, None, kept.step) for kept in kept_nodes(case)))
        has_stride = max(case.output.fields_stride) > 1
        self._strided = {one.name for one in quantities(case) if has_stride and one.is_over_space}
        with files.writing(path):
            self._staged = StagedFile(files.unfinished(path))
        self._file = _create(self._staged, in_blocks)
        try:
            if keep is None:
                self._lay_out(case, coordinates(case), earlier=[])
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
        """How many records the axis `time` has, flushed or not."""
        return self._axes["time"].written + self._axes["time"].waiting

    def add(self, axis: str, values: Mapping[str, Any]) -> None:
        """Add a record on a time axis, with fields at every node. A dataset that it lacks gets NaN."""
        if strided := self._strided.intersection(values):
            values = {**values, **{name: values[name][self._kept_nodes] for name in strided}}
        time_axis = self._axes[axis]
        time_axis.add(values)
        if time_axis.waiting == time_axis.capacity:
            self.flush()

    def reserve_room(self, time: float) -> dict[str, range]:
        """Begin a record of fields, and return the bytes of the file that each dataset's values are to fill.

        Readers see none of it until `adopt_room`, and nothing else may be added before that.
        """
        self.flush()
        fields = self._axes["field_time"]
        fields.grow(1)
        fields.datasets["field_time"][-1] = time
        return {
            name: self._bytes_of_last_record(dataset)
            for name, dataset in fields.datasets.items()
            if name != "field_time"
        }

    def adopt_room(self, rooms: Mapping[str, range], checksum: int) -> None:
        """End the record that `reserve_room` began. `checksum` covers all that its rooms were filled with."""
        fields = self._axes["field_time"]
        time = fields.datasets["field_time"][-1]
        fields.checksums[-1:] = checksums(np.array([[time]]), first_place("field_time")) + np.uint64(checksum)
        self._commit(filled=rooms.values())

    def flush(self) -> None:
        """Let readers see all records so far. They then outlast a kill, but not yet a power cut."""
        if any(axis.waiting for axis in self._axes.values()):
            for axis in self._axes.values():
                axis.write_waiting()
            self._commit()

    def sync(self) -> None:
        """Flush, and wait until the disk has it all."""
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

    def _bytes_of_last_record(self, dataset: h5py.Dataset) -> range:
        """Where the record lies in the file, for a dataset that has one record in each chunk.

        HDF5's own answer, `get_chunk_info_by_coord`, goes through every earlier chunk. A read goes straight
        down the index, so we read the record's first value and see where HDF5 looks for it.
        """
        _ = dataset[(-1,) + (0,) * (dataset.ndim - 1)]
        first_value = self._staged.last_read
        if len(first_value) != VALUE_BYTES:
            raise RunError(
                f"HDF5 {h5py.version.hdf5_version} does not show where a record lies in {self.path}."
            )
        return range(first_value.start, first_value.start + VALUE_BYTES * math.prod(dataset.shape[1:]))

    def _lay_out(self, case: Case, along: Mapping[str, Coordinate], earlier: list[Description]) -> None:
        lay_out(self._file, case, along, earlier, in_blocks=self._in_blocks)
        self._axes = {axis: _TimeAxis(self._file, axis) for axis in time_axes(self._file)}
        self._commit()

    def _carry_over(self, case: Case, earlier: h5py.File, keep: Mapping[str, np.ndarray]) -> None:
        carrying = Carrying(coordinates_in(earlier), case)
        self._lay_out(case, carrying.coordinates, descriptions_in(earlier))
        for axis, numbers in keep.items():
            if axis == "field_time" and not carrying.keeps_fields:
                continue
            sources = {
                name: carrying.of(dataset, axes_of(name, dataset))
                for name, dataset in recorded(earlier, axis).items()
            }
            if axis == "field_time" and self._in_blocks:
                for number in numbers.tolist():
                    self._copy_fields_in_pieces(sources, number)
            else:
                self._copy_records(self._axes[axis], sources, numbers)

    def _copy_records(
        self, axis: _TimeAxis, sources: Mapping[str, h5py.Dataset], numbers: np.ndarray
    ) -> None:
        """Copy consecutive records together, as many as the buffer holds."""
        for stretch, first in stretches(numbers):
            end = first + stretch.stop - stretch.start
            for start in range(first, end, axis.capacity):
                stop = min(start + axis.capacity, end)
                axis.add({name: source[start:stop] for name, source in sources.items()}, records=stop - start)
                self.flush()

    def _copy_fields_in_pieces(self, sources: Mapping[str, h5py.Dataset], number: int) -> None:
        """Copy one record, without needing the memory for a whole field."""
        rooms = self.reserve_room(sources["field_time"][number])
        checksum = np.zeros(1, np.uint64)
        for name, room in rooms.items():
            is_new = name not in sources
            for place, line in (
                _nans(len(room) // VALUE_BYTES) if is_new else pieces_of(sources[name], number)
            ):
                checksum += checksums(line, first_place(name) + place)
                with files.writing(self.path):
                    self._staged.fill(line, room.start + VALUE_BYTES * place)
        self.adopt_room(rooms, int(checksum[0]))


def _create(staged: StagedFile, in_blocks: bool) -> h5py.File:
    """An empty HDF5 file, with small caches: we do not read records again, so large ones would only grow."""
    file = h5py.File(
        staged,
        "w",
        libver=files.HDF5_LAYOUT,
        track_order=True,
        rdcc_nbytes=0,
        # So that no value straddles two pages, which may have different writers. To align whole pages would
        # leave a gap at each record, and HDF5 searches all gaps whenever it needs room.
        alignment_interval=VALUE_BYTES if in_blocks else 1,
        alignment_threshold=1,
    )
    cache = file.id.get_mdc_config()
    cache.set_initial_size = True
    cache.initial_size = cache.min_size = cache.max_size = METADATA_CACHE_BYTES
    file.id.set_mdc_config(cache)
    return file


def _nans(count: int) -> Iterator[tuple[int, np.ndarray]]:
    """So many NaNs, in pieces like those of `pieces_of`."""
    for _, part in rectangles(1, count, VALUES_READ_AT_ONCE):
        yield part.start, np.full((1, part.stop - part.start), np.nan)
