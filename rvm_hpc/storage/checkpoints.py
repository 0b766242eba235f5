"""Checkpoints: a solver's state as it stands, in a file that does not depend on the ranks."""

import json
import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from rvm_hpc.errors import RunError
from rvm_hpc.numerics.mesh import Rows
from rvm_hpc.parallel.layout import TiledMatrix
from rvm_hpc.solver.solver import Solver
from rvm_hpc.solver.state import Placement
from rvm_hpc.storage import files
from rvm_hpc.storage.checksums import rectangles
from rvm_hpc.storage.migrations import CHECKPOINT_FORMAT, migrated, predates_placed_part
from rvm_hpc.storage.reading import DamagedError, datasets_under, open_to_read, patient
from rvm_hpc.storage.shared import Room, reserve, shared_file, stretches

# To save memory, a rank's share of f moves in so many pieces, within these numbers of values.
PIECES = 64
SMALLEST_PIECE = 2**13
LARGEST_PIECE = 2**19


@dataclass(frozen=True)
class Header:
    """All of a checkpoint that every rank needs, which is all but f and the state that is shared out."""

    step: int
    history_records: int
    """How many records the history had before this step."""
    case: str
    """The text of case.toml."""
    settings: str
    """The value of each dotted key of the case, as JSON."""
    state: dict[str, np.ndarray]
    """The named parts of the state that are the same on every rank."""

    def checksum(self) -> int:
        arrays = sorted(self.state.items())
        layout = [[name, array.dtype.str, array.shape] for name, array in arrays]
        text = json.dumps([self.step, self.history_records, self.case, self.settings, layout])
        checksum = zlib.crc32(text.encode())
        for _, array in arrays:
            checksum = zlib.crc32(array.tobytes(), checksum)
        return checksum


class _Matrix(NamedTuple):
    """A species' f, or a part of the state, whose rows are shared out among the ranks."""

    label: str
    """Its name in messages."""
    group: str
    """The file's group, which holds `dataset` and a CRC-32 of each row."""
    dataset: str
    values: TiledMatrix
    """This rank's rows."""
    placement: Placement


def _matrices(solver: Solver) -> Iterator[_Matrix]:
    own = Placement(solver.rows, solver.space.size)
    for number, (name, species) in enumerate(solver.species.items()):
        yield _Matrix(label=name, group=f"species/{number}", dataset="f", values=species.f, placement=own)
    for name, (array, placement) in solver.placed_state.items():
        # The array's own memory as a single tile, in which a complex number takes two columns.
        tile = array.reshape(1, len(array), math.prod(array.shape[1:])).view(float)
        values = TiledMatrix(tile, columns=tile.shape[2])
        yield _Matrix(
            label=name, group=f"placed/{name}", dataset="values", values=values, placement=placement
        )


def write_checkpoint(path: Path, solver: Solver, history_records: int) -> None:
    """Collective. Raises `RunError`, and leaves no file, if the state is not finite."""
    case, matrices = solver.case, list(_matrices(solver))
    state = {name: np.asarray(array) for name, array in solver.state(copy=False).items()}

    def lay_out(file: h5py.File) -> dict[Any, Room]:
        header = Header(
            step=solver.steps,
            history_records=history_records,
            case=case.to_toml(),
            settings=json.dumps(case.flat()),
            state=state,
        )
        file.attrs["format_version"] = CHECKPOINT_FORMAT
        file.attrs.update(step=header.step, time=solver.time, history_rows=history_records)
        file.attrs.update(case=files.fixed_text(header.case), settings=files.fixed_text(header.settings))
        file.attrs["checksum"] = np.uint32(header.checksum())
        for name, array in state.items():
            _require_finite(array, solver)
            file[f"state/{name}"] = array
        rooms: dict[Any, Room] = {}
        for matrix in matrices:
            group = file.create_group(matrix.group)
            group.attrs["name"] = files.fixed_text(matrix.label)
            rows, columns = matrix.placement.total, matrix.values.shape[1]
            rooms[matrix.group] = reserve(
                group, matrix.dataset, (rows, columns), 1, matrix.values.tiles.dtype
            )
            rooms[matrix.group, "checksums"] = reserve(group, "checksums", (rows,), row_axes=1, dtype="<u4")
        return rooms

    with shared_file(path, solver.world, lay_out) as file, solver.world.together():
        for matrix in matrices:
            if not matrix.placement.writes:
                continue
            rows = matrix.placement.rows
            checksums = np.zeros(len(rows), np.uint32)
            for piece_rows, columns in pieces(*matrix.values.shape):
                values = matrix.values.read(piece_rows, columns)
                _require_finite(values, solver)
                _add_to_checksums(checksums[piece_rows], values)
                file.write_rows(matrix.group, rows[piece_rows], columns.start, values)
            file.write_rows((matrix.group, "checksums"), rows, 0, checksums[:, None])


@patient
def read_header(path: Path) -> Header:
    """Raises `DamagedError` unless the header is as it was written. Its state is in today's format."""
    with open_to_read(path, CHECKPOINT_FORMAT) as file:
        state = {name: dataset[...] for name, dataset in datasets_under(file["state"]).items()}
        attributes = file.attrs
        header = Header(
            step=int(attributes["step"]),
            history_records=int(attributes["history_rows"]),
            case=files.as_text(attributes["case"]),
            settings=files.as_text(attributes["settings"]),
            state=state,
        )
        if header.checksum() != attributes["checksum"]:
            raise DamagedError(f"{path} fails the checksum of its case and fields")
        return replace(header, state=migrated(state, int(attributes["format_version"])))


def restore(path: Path, header: Header, solver: Solver) -> None:
    """Collective. Fill an empty solver, or raise `DamagedError` on every rank."""
    with solver.world.together():
        _read_own_rows(path, solver)
    solver.load_state(header.state)


@patient
def _read_own_rows(path: Path, solver: Solver) -> None:
    with open_to_read(path, CHECKPOINT_FORMAT) as file:
        for matrix in _matrices(solver):
            rows = matrix.placement.rows
            if len(rows) == 0 or predates_placed_part(file, matrix.group):
                continue
            group = file[matrix.group]
            checksums = np.zeros(len(rows), np.uint32)
            for piece_rows, columns in pieces(*matrix.values.shape):
                values = _read_rows(group[matrix.dataset], rows[piece_rows], columns)
                _add_to_checksums(checksums[piece_rows], values)
                matrix.values.write(piece_rows, columns, values)
            wrong = np.flatnonzero(checksums != _read_rows(group["checksums"], rows))
            if wrong.size:
                raise DamagedError(f"{path} fails the checksum of {matrix.label}, row {rows[wrong[0]]}")


def _read_rows(dataset: h5py.Dataset, rows: Rows, *columns: slice) -> np.ndarray:
    parts = [dataset[slice(first, first + own.stop - own.start), *columns] for own, first in stretches(rows)]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def pieces(rows: int, columns: int) -> Iterator[tuple[slice, slice]]:
    """Cut a rank's share into pieces, in the order of the file: several whole rows, or part of one."""
    size = min(max(rows * columns // PIECES, SMALLEST_PIECE), LARGEST_PIECE)
    return rectangles(rows, columns, size)


def _add_to_checksums(checksums: np.ndarray, values: np.ndarray) -> None:
    """Carry each row's CRC-32 on over its next columns."""
    for index, row in enumerate(np.ascontiguousarray(values, "<f8")):
        checksums[index] = zlib.crc32(row, int(checksums[index]))


def _require_finite(values: np.ndarray, solver: Solver) -> None:
    if not np.isfinite(values).all():
        raise RunError(
            f"The state holds a NaN or an infinity at t = {solver.time:g}, so no checkpoint was written; "
            "earlier ones are kept. Try a smaller time.step."
        )
