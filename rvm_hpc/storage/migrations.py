"""From the state in an older checkpoint to today's. A new format adds one entry to `_TO_NEXT_FORMAT`."""

from collections.abc import Callable

import numpy as np

Parts = dict[str, np.ndarray]


def _name_the_parts(old: Parts) -> Parts:
    """Format 1 had a fixed set of arrays, some of which held several things by position."""
    renamed = {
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
    new = {name: old[old_name] for name, old_name in renamed.items()}
    for index, name in enumerate(("kinetic", "squares", "negative")):
        new[f"totals/{name}"] = old["row_totals"][:, index]
    for index, name in enumerate(("damped_energy", "external_work")):
        new[f"budget/running/{name}"] = old["budget"][index : index + 1]
        new[f"budget/recorded/{name}"] = old["row_budget"][index : index + 1]
    return new


_TO_NEXT_FORMAT: dict[int, Callable[[Parts], Parts]] = {1: _name_the_parts}
CHECKPOINT_FORMAT = max(_TO_NEXT_FORMAT) + 1


def migrated(state: Parts, version: int) -> Parts:
    for older in range(version, CHECKPOINT_FORMAT):
        state = _TO_NEXT_FORMAT[older](state)
    return state
