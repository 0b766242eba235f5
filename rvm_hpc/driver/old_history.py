"""What a run can keep of the history that it finds in its directory. Nothing here changes a file."""

import json
import re
from pathlib import Path

import numpy as np

from rvm_hpc.display import counted
from rvm_hpc.driver.resume import Start
from rvm_hpc.storage.history.carrying import Carrying
from rvm_hpc.storage.history.reader import read_inventory, read_outline

_NO_DATASET = re.compile("every|snapshot|correlation")  # keys of [output] that add none to a history


class OldHistory:
    """An earlier history of the same simulation. Making one raises `DamagedError` if it cannot be read."""

    def __init__(self, path: Path, start: Start) -> None:
        self._outline, self._inventory = read_outline(path), read_inventory(path)
        self._start, self._case = start, start.solver.case

    def records_to_keep(self) -> dict[str, np.ndarray]:
        """For each time axis, the numbers of the sound records before the start."""
        clock = self._start.solver.clock
        just_before_start = clock.time - (clock.previous_dt or clock.dt) / 2
        return {
            axis: self._inventory.sound[axis][times < just_before_start]
            for axis, times in self._inventory.times.items()
        }

    def reason_to_keep_a_copy(self) -> str | None:
        """What the new history would lose of this one, as words that follow its name."""
        inventory = self._inventory
        if inventory.damaged:
            return f"has {counted(inventory.damaged, 'damaged record')}"
        if inventory.additions:
            return f"holds {', '.join(inventory.additions)}, which no run wrote"
        if not Carrying(inventory.coordinates, self._case).loses_nothing:
            return "has other nodes, planes, probes or bins than this run records"
        if not all(map(self._will_be_written_again, inventory.times)):
            return "has records that this run will not write again"
        return None

    def _will_be_written_again(self, axis: str) -> bool:
        """Whether the run will repeat every record on this time axis that it does not keep."""
        case, clock, times = self._case, self._start.solver.clock, self._inventory.times[axis]
        steps = np.rint(times / case.time.step)
        later = steps[times > clock.time + clock.dt * (0.5 if self._start.resumed else -0.5)]
        cadence = case.cadence(case.record_intervals.get(axis, case.time.step))
        # The record that marked the old end is no loss: it gives way to the one at the new end.
        is_an_end = np.isin(later, [self._outline.last_step, case.time.steps])
        is_due = ((later % cadence == 0) | is_an_end) & (later <= case.time.steps)
        return later.size == 0 or (bool(is_due.all()) and self._records_the_same_quantities())

    def _records_the_same_quantities(self) -> bool:
        old, new = json.loads(self._outline.settings), self._case.flat()
        keys = [key for key in old if key.startswith("output.") and not _NO_DATASET.search(key)]
        return all(old[key] == new.get(key) for key in keys)
