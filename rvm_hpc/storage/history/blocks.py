"""The fields of a history, when each rank has only its own block of them.

A block is scattered over the file, so the ranks first trade values until each has a stretch of whole pages.
That takes few writes. And since no two nodes write to one page, it is safe on NFS without locks, which would
have to wait for any reader of the history.
"""

import os
from collections.abc import Mapping
from math import prod
from pathlib import Path

import numpy as np

from rvm_hpc.numerics.history_axes import kept_nodes
from rvm_hpc.parallel.output import send_to_owners
from rvm_hpc.solver.diagnostics import quantities
from rvm_hpc.solver.simulation import Simulation
from rvm_hpc.storage import files
from rvm_hpc.storage.checksums import checksums
from rvm_hpc.storage.history.reader import first_place
from rvm_hpc.storage.shared import stretches
from rvm_hpc.storage.staged import PAGE_BYTES


def write_blocks(
    path: Path, rooms: Mapping[str, range], record: Mapping[str, np.ndarray], simulation: Simulation
) -> int:
    """Collective. Put each rank's `own_field_record` into the rooms that rank 0 has reserved for it.

    A dataset that is no longer recorded gets NaN. Returns the checksum of all that was written.
    """
    world, kept = simulation.world, kept_nodes(simulation.case)
    indices, shape = simulation.space.places(simulation.rows, kept), list(map(len, kept))
    is_kept = indices[0] >= 0
    points = np.ravel_multi_index(tuple(indices[:, is_kept]), shape)
    over_space = {one.name for one in quantities(simulation.case) if one.is_over_space}
    checksum, slots, values = np.zeros(1, np.uint64), [], []
    for name, room in rooms.items():
        count = len(room) // 8
        if name in over_space:
            places = (np.arange(0, count, prod(shape))[:, None] + points).ravel()
            own = record[name][..., is_kept].ravel()
        else:  # every rank knows all of it, and takes a share
            places = np.arange(count * world.rank // world.size, count * (world.rank + 1) // world.size)
            own = record[name].ravel()[places] if name in record else np.full(len(places), np.nan)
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
