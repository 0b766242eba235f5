"""Checkpoints: the state of a simulation as it is, in a file that does not depend on the ranks."""

import json
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from rvm_hpc.errors import RunError
from rvm_hpc.solver.simulation import Simulation
from rvm_hpc.storage import files
from rvm_hpc.storage.migrations import CHECKPOINT_FORMAT, migrated
from rvm_hpc.storage.shared import Room, driver_options, set_aside, shared_file

# f moves in pieces of a sixty-fourth of a rank's share, within these numbers of values.
SMALLEST_PIECE = 2**13
LARGEST_PIECE = 2**19


@dataclass(frozen=True)
class Header:
    """All of a checkpoint but f."""

    step: int
    history_rows: int
    """How many rows the history had before this step."""
    case: str
    settings: str
    """The case's evaluated keys, as JSON."""
    state: dict[str, np.ndarray]

    def checksum(self) -> int:
        arrays = sorted(self.state.items())
        layout = [[name, array.dtype.str, array.shape] for name, array in arrays]
        text = json.dumps([self.step, self.history_rows, self.case, self.settings, layout])
        return zlib.crc32(b"".join([text.encode(), *(array.tobytes() for _, array in arrays)]))


def write_checkpoint(path: Path, simulation: Simulation, history_rows: int) -> None:
    """Collective. Raises `RunError`, and leaves no file, if the state is not finite."""
    case, rows = simulation.case, simulation.rows
    state = {name: np.asarray(array) for name, array in simulation.state().items()}

    def lay_out(file: h5py.File) -> dict[Any, Room]:
        header = Header(simulation.steps, history_rows, case.to_toml(), json.dumps(case.flat()), state)
        file.attrs["format_version"] = CHECKPOINT_FORMAT
        file.attrs.update(step=header.step, time=simulation.time, history_rows=history_rows)
        file.attrs.update(case=files.fixed_text(header.case), settings=files.fixed_text(header.settings))
        file.attrs["checksum"] = np.uint32(header.checksum())
        for name, array in state.items():
            _require_finite(array, simulation)
            file[f"state/{name}"] = array
        rooms: dict[Any, Room] = {}
        for number, (name, species) in enumerate(simulation.species.items()):
            group = file.create_group(f"species/{number}")
            group.attrs["name"] = files.fixed_text(name)
            rooms[name, "f"] = set_aside(group, "f", (simulation.space.size, species.f.shape[1]), 1)
            rooms[name, "checksums"] = set_aside(group, "checksums", (simulation.space.size,), 1, "<u4")
        return rooms

    with shared_file(path, simulation.world, lay_out) as file, simulation.world.together():
        for name, species in simulation.species.items():
            checksums = np.zeros(len(rows), np.uint32)
            for piece_rows, columns in pieces(*species.f.shape):
                values = species.f.read(piece_rows, columns)
                _require_finite(values, simulation)
                _add_to_checksums(checksums[piece_rows], values)
                file.write((name, "f"), rows.start + piece_rows.start, columns.start, values)
            file.write((name, "checksums"), rows.start, 0, checksums[:, None])


def read_header(path: Path) -> Header:
    """Raises `DamagedError` unless the header is as it was written. Its state is in today's format."""
    with files.open_to_read(path, CHECKPOINT_FORMAT) as file:
        names: list[str] = []
        file["state"].visit(names.append)
        members = {name: file["state"][name] for name in names}
        state = {name: item[...] for name, item in members.items() if isinstance(item, h5py.Dataset)}
        attributes = file.attrs
        texts = files.as_text(attributes["case"]), files.as_text(attributes["settings"])
        header = Header(int(attributes["step"]), int(attributes["history_rows"]), *texts, state)
        if header.checksum() != attributes["checksum"]:
            raise files.DamagedError(f"{path} fails the checksum of its case and fields")
        return replace(header, state=migrated(state, int(attributes["format_version"])))


def restore(path: Path, header: Header, simulation: Simulation) -> None:
    """Collective. Fill a blank simulation, or raise `DamagedError` on every rank."""
    world, rows = simulation.world, simulation.rows
    options = driver_options(world) or {"locking": False}
    with world.together(), files.reading(path), h5py.File(path, "r", **options) as file:
        for number, (name, species) in enumerate(simulation.species.items()):
            stored = file[f"species/{number}/f"]
            checksums = np.zeros(len(rows), np.uint32)
            for piece_rows, columns in pieces(*species.f.shape):
                values = stored[rows.start + piece_rows.start : rows.start + piece_rows.stop, columns]
                _add_to_checksums(checksums[piece_rows], values)
                species.f.write(piece_rows, columns, values)
            wrong = np.flatnonzero(checksums != file[f"species/{number}/checksums"][rows.start : rows.stop])
            if wrong.size:
                raise files.DamagedError(f"{path} fails the checksum of {name}, row {rows[wrong[0]]}")
    simulation.load_state(header.state)


def pieces(rows: int, columns: int) -> Iterator[tuple[slice, slice]]:
    """Cut a block into several rows at a time, or parts of one, in the order of the file."""
    size = min(max(rows * columns // 64, SMALLEST_PIECE), LARGEST_PIECE)
    height = max(size // columns, 1)
    for row in range(0, rows, height):
        for column in range(0, columns, size):
            yield slice(row, min(row + height, rows)), slice(column, min(column + size, columns))


def _add_to_checksums(checksums: np.ndarray, values: np.ndarray) -> None:
    for index, row in enumerate(np.ascontiguousarray(values, "<f8")):
        checksums[index] = zlib.crc32(row, int(checksums[index]))


def _require_finite(values: np.ndarray, simulation: Simulation) -> None:
    if not np.isfinite(values).all():
        raise RunError(
            f"The state holds a NaN or an infinity at t = {simulation.time:g}, so no checkpoint was written; "
            "earlier ones are kept. Try a smaller time.step."
        )
