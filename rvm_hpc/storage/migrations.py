"""What the histories, snapshots and checkpoints of earlier releases need in order to open.

A new format of checkpoint adds one entry to `_TO_NEXT_FORMAT`.
"""

from collections.abc import Callable

import h5py
import numpy as np

from rvm_hpc.storage.checksums import CHECKSUM_INDEX, CHECKSUMS

State = dict[str, np.ndarray]
"""The parts of a checkpoint's state, by name."""


def _name_the_parts(old: State) -> State:
    """From format 1, which had a fixed set of arrays, some of which held several things by position."""
    old_names = {
        "steps": "steps",
        "fields/modes": "fields",
        "fields/recorded": "row_fields",
        "fields/induced": "row_induced",
        "fields/current": "current",
        "fields/background": "background",
        "fields/guide": "guide_field",
        "advection/moments": "row_moments",
        "acceleration/mean_inverse_gamma": "drift_gain",
        "totals/restored": "restored",
        "budget/first_energy": "first_energy",
    }
    new = {name: old[old_name] for name, old_name in old_names.items()}
    for index, name in enumerate(("kinetic", "squares", "negative")):
        new[f"totals/{name}"] = old["row_totals"][:, index]
    for index, name in enumerate(("damped_energy", "external_work")):
        new[f"budget/running/{name}"] = old["budget"][index : index + 1]
        new[f"budget/recorded/{name}"] = old["row_budget"][index : index + 1]
    return new


_TO_NEXT_FORMAT: dict[int, Callable[[State], State]] = {
    1: _name_the_parts,
    # Format 3 only adds parts, but release 2.0.0 must refuse it, or would go on with another step or grid.
    2: lambda state: state,
}
CHECKPOINT_FORMAT = max(_TO_NEXT_FORMAT) + 1


def migrated(state: State, version: int) -> State:
    """The state of a checkpoint of format `version`, in today's format."""
    for older in range(version, CHECKPOINT_FORMAT):
        state = _TO_NEXT_FORMAT[older](state)
    return state


def predates_placed_part(checkpoint: h5py.File, group: str) -> bool:
    """Whether this group is for a shared-out part of the state that is newer than the checkpoint."""
    return group.startswith("placed/") and "placed" in checkpoint and group not in checkpoint


def snapshot_checksum(snapshot: h5py.File, array: h5py.Dataset) -> np.uint64 | None:
    """The checksum that was written for an array. Release 1.0.0 wrote none."""
    return snapshot[CHECKSUMS][array.attrs[CHECKSUM_INDEX]] if CHECKSUM_INDEX in array.attrs else None


# A history of release 1.0.0 has no group of checksums, and nor has one that a user has chosen to edit.


def datasets_of_unchecked_history(history: h5py.File, axis: str) -> dict[str, h5py.Dataset]:
    """The datasets that a run wrote along a time axis, as far as their attributes tell."""

    def is_along_axis(name: str, dataset: h5py.Dataset) -> bool:
        return name == axis or ("DIMENSION_LIST" in dataset.attrs and dataset.dims[0].keys()[0] == axis)

    described = {name: item for name, item in history.items() if {"long_name", "units"} <= set(item.attrs)}
    return {name: item for name, item in described.items() if is_along_axis(name, item)}


def sound_records_of_unchecked_history(times: np.ndarray) -> np.ndarray:
    """For each record, whether its time lies between its neighbours', which is all that can be checked.

    Zeros at the end are records that were never filled, and are left out.
    """
    times = times[: max(len(np.trim_zeros(times, "b")), 1)]
    rises = np.diff(times, prepend=-np.inf, append=np.inf) > 0
    return rises[:-1] & rises[1:]
