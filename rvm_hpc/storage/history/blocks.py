"""Writing a record of the fields, when each rank has only its own block of them.

A block is scattered over the file, so the ranks first trade values until each has a stretch of whole pages.
Each rank then needs few writes, and no page has two writers (see storage/pages.py).
"""

import os
from collections.abc import Iterator, Mapping
from math import prod
from pathlib import Path

import numpy as np

from rvm_hpc.numerics.history_axes import kept_nodes
from rvm_hpc.parallel.output import send_to_owners
from rvm_hpc.solver.diagnostics import quantities
from rvm_hpc.solver.solver import Solver
from rvm_hpc.storage import files
from rvm_hpc.storage.checksums import checksums
from rvm_hpc.storage.files import VALUE_BYTES
from rvm_hpc.storage.history.reader import first_place
from rvm_hpc.storage.pages import page_writers
from rvm_hpc.storage.shared import stretches


def write_blocks(
    path: Path, rooms: Mapping[str, range], record: Mapping[str, np.ndarray], solver: Solver
) -> int:
    """Collective. Write each rank's `own_field_record`, and return the checksum of all that was written.

    `rooms` are the bytes of the file that rank 0 has reserved for each dataset's part of the record.
    """
    world = solver.world
    span = range(min(room.start for room in rooms.values()), max(room.stop for room in rooms.values()))
    checksum = np.zeros(1, np.uint64)
    parts = []
    for name, places, values in _own_values(rooms, record, solver):
        checksum += checksums(values[:, None], np.uint64(first_place(name)) + places.astype(np.uint64)).sum()
        offsets = rooms[name].start + VALUE_BYTES * places
        parts.append((page_writers(offsets, rooms[name], span, world.size), offsets, values))
    world.sum_in_place(checksum)

    writers, offsets, values = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    offsets, values = send_to_owners(world, writers, offsets, values)
    order = np.argsort(offsets)
    offsets, values = offsets[order], np.asarray(values[order], "<f8")
    with world.together(), files.writing(path), path.open("r+b", buffering=0) as file:
        for consecutive, _ in stretches(offsets // VALUE_BYTES):
            files.write_at(file.fileno(), values[consecutive], int(offsets[consecutive.start]))
    return int(checksum[0])


def _own_values(
    rooms: Mapping[str, range], record: Mapping[str, np.ndarray], solver: Solver
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """For each dataset: its name, this rank's places in its flattened record, and the values there."""
    world, kept = solver.world, kept_nodes(solver.case)
    shape = [len(nodes) for nodes in kept]
    indices = solver.space.places(solver.rows, kept)
    is_kept = indices[0] >= 0
    own_points = np.ravel_multi_index(tuple(indices[:, is_kept]), shape)
    over_space = {quantity.name for quantity in quantities(solver.case) if quantity.is_over_space}
    for name, room in rooms.items():
        count = len(room) // VALUE_BYTES
        if name in over_space:
            box_starts = np.arange(0, count, prod(shape))  # a moment has a box of values for each species
            yield name, (box_starts[:, None] + own_points).ravel(), record[name][..., is_kept].ravel()
        else:
            # Every rank knows all of it, and takes a share. A dataset that is no longer recorded gets NaN.
            places = np.arange(count * world.rank // world.size, count * (world.rank + 1) // world.size)
            values = np.ravel(record[name])[places] if name in record else np.full(len(places), np.nan)
            yield name, places, values


def sync_own_blocks(path: Path) -> None:
    """Bring what this rank has written to the disk. Every rank must, since each node has its own cache."""
    with files.writing(path), path.open("r+b", buffering=0) as file:
        os.fsync(file.fileno())
