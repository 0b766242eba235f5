"""What a run does about the files that are in its way. All of this is rank 0's work.

Without `--overwrite`, a run removes only its own old checkpoints and what it is about to write again.
With it, only a run's files. Anything else in the way is set aside with a word.
"""

import json
import re
import stat
from pathlib import Path

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.changes import forbidden_changes
from rvm_hpc.driver.journal import Journal, counted
from rvm_hpc.driver.resume import Start
from rvm_hpc.storage import files
from rvm_hpc.storage.directory import DAMAGED, RunDirectory, set_aside
from rvm_hpc.storage.history.carrying import Carrying
from rvm_hpc.storage.history.reader import Inventory, Outline, read_inventory, read_outline
from rvm_hpc.storage.origin import is_plain_file, read_origin
from rvm_hpc.storage.reading import DamagedError, content_of, status

_STAMPED_LINE = re.compile(rb"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d  ")
_NOT_A_RUNS = "is not as a run wrote it"
_OTHER_CASE = "belongs to another case"


class Clearing:
    """Making one only reads, so that a file system that fails leaves the directory as it was."""

    def __init__(self, directory: RunDirectory, start: Start, overwrite: bool, journal: Journal) -> None:
        self._directory, self._start, self._journal = directory, start, journal
        self._case, self._step = start.simulation.case, start.simulation.steps
        self._overwrite = overwrite or directory.is_overwritten()
        self._to_remove: list[Path] = []
        self._to_set_aside: dict[Path, str] = {}
        self._reason_to_keep_history: str | None = None
        self._history_fault: str | None = None
        self.kept_records: dict[str, np.ndarray] | None = None
        """By time axis, which records of the old history begin the new one."""

        self._look_at_case_and_log()
        if self._overwrite:
            self._look_at_old_run()
        else:
            self._look_at_history()
            self._look_at_checkpoints()
            self._look_at_snapshots()
        self._look_at_leftovers()

    def carry_out(self) -> None:
        directory = self._directory
        if self._overwrite and directory.holds_run():
            directory.mark_as_overwritten()
        for path in self._to_remove:
            path.unlink()
        for path, reason in self._to_set_aside.items():
            self._tell(path, reason, set_aside(path))
        for path in self._start.skipped:
            path.rename(path.with_name(path.name + DAMAGED))
        if self._history_fault:
            name = directory.set_unreadable_history_aside().name
            self._journal.warn(f"{self._history_fault}. It is set aside as {name}.")
        if self._reason_to_keep_history:
            copy = set_aside(directory.history, leave_a_copy=True)
            self._tell(directory.history, self._reason_to_keep_history, copy)
        if directory.is_overwritten():
            for folder in (directory.checkpoints.folder, directory.snapshots.folder, directory.path):
                if status(folder):
                    files.sync(folder)
            directory.overwriting.unlink()

    def _tell(self, path: Path, reason: str, place: Path) -> None:
        self._journal.warn(f"{path} {reason}, so it is set aside as {place}.")

    def _look_at_case_and_log(self) -> None:
        case_file, log = self._directory.case, self._directory.log
        if status(case_file):
            if not self._is_a_runs_case(case_file):
                self._to_set_aside[case_file] = _NOT_A_RUNS
            elif self._overwrite:
                self._to_remove.append(case_file)
        if status(log):
            text = content_of(log) if is_plain_file(log) else b""
            if b"  rvm-hpc " not in text or not all(map(_STAMPED_LINE.match, text.splitlines())):
                self._to_set_aside[log] = _NOT_A_RUNS
            elif self._overwrite:
                self._to_remove.append(log)

    def _is_a_runs_case(self, path: Path) -> bool:
        """A run's results each hold its text. One changed letter makes it the user's."""
        if not is_plain_file(path):
            return False
        text = content_of(path)
        origins = map(read_origin, self._directory.results())
        return text == self._case.to_toml().encode() or any(
            one and one.case.encode() == text for one in origins
        )

    def _look_at_old_run(self) -> None:
        for path in self._directory.results():
            if read_origin(path):
                self._to_remove.append(path)
            else:
                self._to_set_aside[path] = _NOT_A_RUNS
        self._to_remove += filter(read_origin, self._directory.checkpoints.by_step(DAMAGED).values())

    def _look_at_history(self) -> None:
        path = self._directory.history
        if not status(path):
            return
        if not _leads_to(path, stat.S_IFREG):
            self._to_set_aside[path] = _NOT_A_RUNS
            return
        try:
            outline = read_outline(path)
            if forbidden_changes(self._case, json.loads(outline.settings)):
                self._to_set_aside[path] = _OTHER_CASE
                return
            inventory = read_inventory(path)
        except DamagedError as error:
            self._history_fault = str(error)
            return
        before = (self._step - 0.5) * self._case.time.step
        self.kept_records = {axis: inventory.sound[axis][at < before] for axis, at in inventory.times.items()}
        if inventory.damaged:
            self._reason_to_keep_history = f"has {counted(inventory.damaged, 'damaged row')}"
        elif inventory.additions:
            self._reason_to_keep_history = f"holds {', '.join(inventory.additions)}, which no run wrote"
        elif not Carrying(inventory.coordinates, self._case).loses_nothing:
            self._reason_to_keep_history = "has other nodes, probes or bins than this run records"
        elif not self._writes_later_records_again(outline, inventory):
            self._reason_to_keep_history = "has rows that this run will not write again"

    def _writes_later_records_again(self, outline: Outline, inventory: Inventory) -> bool:
        """The one record that marked the old end gives way to the one at the new end."""
        case, first = self._case, self._step + self._start.resumed
        old, new = json.loads(outline.settings), case.flat()
        contents = [key for key in old if key.startswith("output.") and not re.search("every|snapshot", key)]
        for axis, times in inventory.times.items():
            steps, every = np.rint(times / case.time.step), case.record_intervals.get(axis, case.time.step)
            later = steps[steps >= first]
            is_due = (later % case.cadence(every) == 0) | np.isin(later, [outline.last_step, case.time.steps])
            if not (is_due & (later <= case.time.steps)).all():
                return False
            if later.size and any(old[key] != new.get(key) for key in contents):
                return False
        return True

    def _look_at_checkpoints(self) -> None:
        """The run will remove the older ones as it goes, so they must be its own."""
        for step, path in self._directory.checkpoints.by_step().items():
            if path in self._start.skipped:
                if status(taken := path.with_name(path.name + DAMAGED)):
                    self._to_set_aside[taken] = "has the name that another damaged checkpoint needs"
            elif step != self._step and (reason := _why_foreign(path, self._case)):
                self._to_set_aside[path] = reason

    def _look_at_snapshots(self) -> None:
        """Those that stay are replaced one by one, if and when the run gets to write them again."""
        case = self._case
        for step, path in self._directory.snapshots.by_step().items():
            if step < self._step:
                continue
            if reason := _why_foreign(path, case):
                self._to_set_aside[path] = reason
            elif step > case.time.steps:
                self._to_set_aside[path] = "lies after time.end"
            elif step >= self._step + self._start.resumed and _has_other_views(path, case):
                self._to_set_aside[path] = "has other views than this run writes"

    def _look_at_leftovers(self) -> None:
        directory = self._directory
        self._to_remove += filter(status, map(files.unfinished, (directory.history, directory.case)))
        for series in (directory.checkpoints, directory.snapshots):
            self._to_remove += series.by_step(files.UNFINISHED).values()
        tables = [directory.tables] if self._case.tables else []
        for folder in (directory.checkpoints.folder, directory.snapshots.folder, *tables):
            if status(folder) and not _leads_to(folder, stat.S_IFDIR):
                self._to_set_aside[folder] = "is not a folder"


def _leads_to(path: Path, kind: int) -> bool:
    found = status(path, follow_links=True)
    return found is not None and stat.S_IFMT(found.st_mode) == kind


def _why_foreign(path: Path, case: Case) -> str | None:
    origin = read_origin(path)
    if origin is None:
        return _NOT_A_RUNS
    return None if origin.is_same_simulation(case) else _OTHER_CASE


def _has_other_views(path: Path, case: Case) -> bool:
    origin, key = read_origin(path), "output.snapshot_views"
    is_written = case.output.snapshot_every is not None
    return is_written and bool(
        origin and origin.settings and origin.settings.get(key) != case.flat().get(key)
    )
