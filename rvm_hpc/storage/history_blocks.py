"""The fields of a history, when each rank has only its own block of them and writes it itself."""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from rvm_hpc.numerics.mesh import Rows
from rvm_hpc.storage import files
from rvm_hpc.storage.shared import stretches


def write_own_block(
    path: Path, rooms: Mapping[str, range], record: Mapping[str, np.ndarray], rows: Rows, points: int
) -> None:
    """Put values (…, `rows`) into the room that rank 0 has set aside for each dataset.

    One that is no longer recorded gets NaN.
    """
    with files.writing(path), path.open("r+b", buffering=0) as file:
        parts = list(stretches(rows))
        for name, room in rooms.items():
            values = record.get(name, np.full((len(room) // (8 * points), len(rows)), np.nan))
            for index, line in enumerate(np.ascontiguousarray(np.atleast_2d(values), "<f8")):
                for own, first in parts:
                    files.write_at(file.fileno(), line[own], room.start + 8 * (index * points + first))


def sync_own_blocks(path: Path) -> None:
    """Each node has its own cache."""
    with files.writing(path), path.open("r+b", buffering=0) as file:
        os.fsync(file.fileno())
