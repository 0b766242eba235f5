"""The fields of a history, when each rank has only its own block of them.

A block is scattered over the file, so the ranks first trade values until each has a stretch of whole pages.
That takes few writes. And since no two nodes write to one page, it is safe on NFS without locks, which would
have to wait for any reader of the history.
"""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from rvm_hpc.numerics.mesh import Rows
from rvm_hpc.parallel.output import send_to_owners
from rvm_hpc.parallel.world import World
from rvm_hpc.storage import files
from rvm_hpc.storage.checksums import checksums
from rvm_hpc.storage.history import first_place
from rvm_hpc.storage.shared import stretches
from rvm_hpc.storage.staged import PAGE_BYTES


def write_blocks(
    path: Path,
    rooms: Mapping[str, range],
    record: Mapping[str, np.ndarray],
    rows: Rows,
    points: int,
    world: World,
) -> int:
    """Collective. Put each rank's values (…, `rows`) into the room that rank 0 has set aside for a dataset.

    One that is no longer recorded gets NaN. Returns the checksum of all that was written.
    """
    checksum, slots, values = np.zeros(1, np.uint64), [], []
    for name, room in rooms.items():
        lines = len(room) // (8 * points)
        places = (points * np.arange(lines)[:, None] + np.asarray(rows, int)).ravel()
        own = np.ravel(record[name]) if name in record else np.full(len(places), np.nan)
        first = np.uint64(first_place(name))
        checksum += checksums(own[:, None], first + places.astype(np.uint64)).sum()
        slots.append(room.start // 8 + places)
        values.append(own)
    world.sum_in_place(checksum)

    slot = np.concatenate(slots)
    first_page = min(room.start for room in rooms.values()) // PAGE_BYTES
    pages = max(room[-1] for room in rooms.values()) // PAGE_BYTES + 1 - first_page
    owners = (8 * slot // PAGE_BYTES - first_page) * world.size // pages
    slot, value = send_to_owners(world, owners, slot, np.concatenate(values))
    order = np.argsort(slot, kind="stable")
    with world.together(), files.writing(path), path.open("r+b", buffering=0) as file:
        for part, start in stretches(slot[order]):
            files.write_at(file.fileno(), np.asarray(value[order[part]], "<f8"), 8 * start)
    return int(checksum[0])


def sync_own_blocks(path: Path) -> None:
    """Each node has its own cache."""
    with files.writing(path), path.open("r+b", buffering=0) as file:
        os.fsync(file.fileno())
