"""history.h5, as rank 0 writes it. It is a sound HDF5 file at every moment."""

import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.solver.diagnostics import quantities
from rvm_hpc.storage import files
from rvm_hpc.storage.history import TIME_AXES, complete_rows
from rvm_hpc.storage.shared import unfilled
from rvm_hpc.storage.staged import StagedFile
from rvm_hpc.version import __version__

CHUNK_BYTES = 2**15
MOST_CHUNK_ROWS = 512
BUFFER_BYTES = 2**22


class _Column(NamedTuple):
    name: str
    meaning: str
    unit: str
    axes: tuple[str, ...]


class _Table:
    """The datasets that share one time axis, and the rows that wait to be added to them."""

    def __init__(self, datasets: dict[str, h5py.Dataset]) -> None:
        row_bytes = 8 * sum(math.prod(dataset.shape[1:]) for dataset in datasets.values())
        self.datasets = datasets
        self.capacity = max(BUFFER_BYTES // row_bytes, 1)
        self.buffers = {name: np.empty((self.capacity, *item.shape[1:])) for name, item in datasets.items()}
        self.waiting = 0
        self.written = 0

    def add(self, values: Mapping[str, Any], rows: int = 1) -> None:
        for name, buffer in self.buffers.items():
            buffer[self.waiting : self.waiting + rows] = values.get(name, np.nan)
        self.waiting += rows

    def write(self) -> None:
        if self.waiting:
            for name, dataset in self.datasets.items():
                dataset.resize(self.written + self.waiting, axis=0)
                dataset[self.written :] = self.buffers[name][: self.waiting]
            self.written, self.waiting = self.written + self.waiting, 0


class HistoryWriter:
    def __init__(
        self, path: Path, case: Case, *, keep_before_step: int | None = None, in_blocks: bool = False
    ) -> None:
        """Replace `path` with a new history, which can start with its rows before some step.

        If those cannot be read, raises `DamagedError` and leaves `path` as it was. With `in_blocks`, each
        record of fields has room of its own in the file, which `set_room_aside` hands out.
        """
        self.path, self._in_blocks = path, in_blocks
        self._most_chunk_rows = min(case.time.steps + 1, MOST_CHUNK_ROWS)
        with files.writing(path):
            self._staged = StagedFile(files.unfinished(path))
        self._file = h5py.File(self._staged, "w", libver=files.HDF5_LAYOUT, track_order=True)
        try:
            if keep_before_step is not None:
                with files.open_to_read(path) as earlier:
                    self._lay_out(case, _columns_in(earlier))
                    self._copy_rows(earlier, (keep_before_step - 0.5) * case.time.step)
            else:
                self._lay_out(case, [])
            with files.writing(path):
                files.publish(path)
        except BaseException:
            self.close()
            files.unfinished(path).unlink(missing_ok=True)
            raise

    @property
    def rows(self) -> int:
        return self._tables["time"].written + self._tables["time"].waiting

    def add(self, axis: str, values: Mapping[str, Any]) -> None:
        """Add a row on `time` or `field_time`. A dataset that it lacks gets NaN."""
        table = self._tables[axis]
        table.add(values)
        if table.waiting == table.capacity:
            self.flush()

    def set_room_aside(self, time: float) -> dict[str, range]:
        """Begin a record of fields, and return the bytes of the file that each dataset's values are to fill.

        Readers see none of it until `adopt_room`, and nothing else may be added before that.
        """
        self.flush()
        table, rooms = self._tables["field_time"], {}
        for name, dataset in table.datasets.items():
            dataset.resize(table.written + 1, axis=0)
            if name == "field_time":
                dataset[table.written] = time
            else:
                chunk = dataset.id.get_chunk_info_by_coord((table.written,) + (0,) * (dataset.ndim - 1))
                rooms[name] = range(chunk.byte_offset, chunk.byte_offset + chunk.size)
        table.written += 1
        return rooms

    def adopt_room(self, rooms: Mapping[str, range]) -> None:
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
        """Rows that were not flushed are dropped."""
        self._file.close()
        self._staged.close()

    def _commit(self, filled: Iterable[range] = ()) -> None:
        self._file.flush()
        with files.writing(self.path):
            self._staged.commit(filled)

    def _lay_out(self, case: Case, earlier: list[_Column]) -> None:
        file = self._file
        file.attrs.update(format_version=files.FORMAT_VERSION, program_version=__version__)
        file.attrs.update(title=case.title.replace("\0", " "), case=case.to_toml())
        file.attrs["settings"] = json.dumps(case.flat())
        for axis, nodes in zip(SPACE_AXES, Mesh(case).axes, strict=False):
            _describe(file.create_dataset(axis, data=nodes), "position", "L").make_scale(axis)
        names = file.create_dataset("species", data=list(case.species), dtype=h5py.string_dtype())
        _describe(names, "name of the species", "").make_scale("species")

        # What a resumed run no longer records is kept all the same.
        recorded = [_Column(q.name, q.meaning, q.unit, q.axes) for q in quantities(case)]
        wanted = {column.name: column for column in [*earlier, *recorded]}
        self._tables = {}
        for axis, meaning in TIME_AXES.items():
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
                    for dimension, scale in zip(dataset.dims, column.axes, strict=True):
                        dimension.attach_scale(file[scale])
                    datasets[name] = _describe(dataset, column.meaning, column.unit)
            self._tables[axis] = _Table(datasets)
        self._commit()

    def _growing_dataset(self, name: str, row: tuple[int, ...], in_blocks: bool = False) -> h5py.Dataset:
        if in_blocks:
            space = h5py.h5s.create_simple((0, *row), (h5py.h5s.UNLIMITED, *row))
            settings = unfilled()
            settings.set_chunk((1, *row))
            return h5py.Dataset(
                h5py.h5d.create(self._file.id, name.encode(), h5py.h5t.IEEE_F64LE, space, settings)
            )
        chunk_rows = min(max(CHUNK_BYTES // (8 * math.prod(row)), 1), self._most_chunk_rows)
        return self._file.create_dataset(
            name, (0, *row), "<f8", maxshape=(None, *row), chunks=(chunk_rows, *row)
        )

    def _copy_rows(self, earlier: h5py.File, before: float) -> None:
        for axis, table in self._tables.items():
            sources = {name: earlier[name] for name in table.datasets if name in earlier}
            times = earlier[axis][: complete_rows(earlier[axis], list(sources.values()))]
            count = int(np.searchsorted(times, before))
            for start in range(0, count, table.capacity):
                stop = min(start + table.capacity, count)
                table.add({name: source[start:stop] for name, source in sources.items()}, stop - start)
                self.flush()


def _describe(dataset: h5py.Dataset, meaning: str, unit: str) -> h5py.Dataset:
    dataset.attrs.update(long_name=meaning, units=unit)
    return dataset


def _columns_in(file: h5py.File) -> list[_Column]:
    return [
        _Column(
            name=name,
            meaning=dataset.attrs["long_name"],
            unit=dataset.attrs["units"],
            axes=tuple(dimension.keys()[0] for dimension in dataset.dims),
        )
        for name, dataset in file.items()
        if "DIMENSION_LIST" in dataset.attrs and "long_name" in dataset.attrs
    ]
