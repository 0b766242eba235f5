"""Reading history.h5, as far as every reader needs."""

import json
import math
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from rvm_hpc.storage import files

TIME_AXES = {"time": "time of the energies and counts", "field_time": "time of the fields and moments"}


def complete_rows(times: h5py.Dataset, datasets: list[h5py.Dataset]) -> int:
    """Rows that every dataset has, up to the first whose time was never written."""
    rising = np.diff(times[: min(map(len, datasets))], prepend=-np.inf) > 0
    return int(np.logical_and.accumulate(rising).sum())


@dataclass(frozen=True)
class Outline:
    """What a resume and a summary need to know of a history."""

    settings: str
    last_step: int
    """Of the case that it was written for."""
    is_complete: bool
    initial_energy: float
    largest_energy_error: float
    largest_gauss_residual: float


def read_outline(path: Path) -> Outline:
    with files.open_to_read(path) as file:
        energies = file["total_energy"][:1]
        settings = files.as_text(file.attrs["settings"])
        end, step = (json.loads(settings)[key] for key in ("time.end", "time.step"))
        last_step = round(end / step)
        return Outline(
            settings=settings,
            last_step=last_step,
            is_complete=all((file[axis][-1:] > (last_step - 0.5) * step).any() for axis in TIME_AXES),
            initial_energy=float(energies[0]) if energies.size else math.nan,
            largest_energy_error=float(np.abs(file["energy_error"][:]).max(initial=0)),
            largest_gauss_residual=float(file["gauss_residual"][:].max(initial=0)),
        )
