"""What a run does about the files that are in its way. All of this is rank 0's work.

Without `--overwrite`, a run removes only its own old checkpoints and what it is about to write again.
With it, only a run's files. Anything else in the way is set aside with a warning.
`storage/ownership.py` says how a run's files are told from the user's.
"""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rvm_hpc.driver.journal import Journal
from rvm_hpc.driver.old_history import OldHistory
from rvm_hpc.driver.resume import Start
from rvm_hpc.storage import files
from rvm_hpc.storage.directory import DAMAGED, RunDirectory, leads_to_file, leads_to_folder
from rvm_hpc.storage.history.reader import read_outline
from rvm_hpc.storage.origin import is_same_simulation, read_origin
from rvm_hpc.storage.ownership import is_our_log, is_plain_file, outputs_in, set_aside
from rvm_hpc.storage.reading import DamagedError, content_of, status
from rvm_hpc.storage.snapshots import read_snapshot

_NOT_OURS = "is not as a run wrote it"
_OTHER_CASE = "belongs to another case"


class Clearing:
    """The plan for clearing a directory. Making it only reads, so a failure then changes nothing."""

    def __init__(self, directory: RunDirectory, start: Start, overwrite: bool) -> None:
        self._directory, self._start, self._case = directory, start, start.solver.case
        self._replaces_run = directory.is_overwritten() or (overwrite and directory.holds_run())
        self._to_remove = list(self._unfinished_files())
        self._to_set_aside: dict[Path, str] = {}  # with the reason, as words that follow the file's name
        self._history_damage: str | None = None
        self._reason_to_copy_history: str | None = None
        self.kept_records: dict[str, np.ndarray] | None = None
        """For each time axis, the records of the old history that begin the new one."""

        own_files = [directory.case, directory.log, *(directory.results() if self._replaces_run else [])]
        for path in filter(status, own_files):
            if not self._is_ours(path):
                self._to_set_aside[path] = _NOT_OURS
            elif overwrite or self._replaces_run:
                self._to_remove.append(path)
        if self._replaces_run:
            if directory.has_snapshot_index():
                self._to_remove.append(directory.snapshot_index)
            self._to_remove += filter(self._is_ours, directory.checkpoints.by_step(DAMAGED).values())
            for path in filter(status, [directory.plots, directory.export, *outputs_in(directory.path)]):
                self._to_set_aside[path] = "dates from the run that is being replaced"
        else:
            self._plan_for_history()
            self._to_set_aside.update(self._checkpoints_in_the_way())
            self._to_set_aside.update(self._snapshots_in_the_way())
        tables = [directory.tables] if self._case.tables else []
        for folder in filter(status, [directory.checkpoints.folder, directory.snapshots.folder, *tables]):
            if not leads_to_folder(folder):
                self._to_set_aside[folder] = "is not a folder"

    def carry_out(self, journal: Journal) -> None:
        directory = self._directory
        if self._replaces_run:
            directory.mark_as_overwritten()
        for path in self._to_remove:
            path.unlink()
        for path, reason in self._to_set_aside.items():
            journal.warn(f"{path} {reason}, so it is set aside as {set_aside(path)}.")
        for path in self._start.damaged_checkpoints:
            path.rename(path.with_name(path.name + DAMAGED))
        if self._history_damage:
            name = directory.set_unreadable_history_aside().name
            journal.warn(f"{self._history_damage}. It is set aside as {name}.")
        if self._reason_to_copy_history:
            copy = set_aside(directory.history, leave_a_copy=True)
            journal.warn(f"{directory.history} {self._reason_to_copy_history}, so it is set aside as {copy}.")
        if self._replaces_run:
            # The removals must be on disk before the mark goes, or a power cut could bring them back.
            for folder in filter(status, [directory.checkpoints.folder, directory.snapshots.folder]):
                files.sync(folder)
            files.sync(directory.path)
            directory.overwriting.unlink()

    def _is_ours(self, path: Path) -> bool:
        if path == self._directory.log:
            return is_our_log(path)
        if path != self._directory.case:
            return read_origin(path) is not None
        text = content_of(path) if is_plain_file(path) else None
        origins = filter(None, map(read_origin, self._directory.results()))
        return text == self._case.to_toml().encode() or any(text == one.case.encode() for one in origins)

    def _unfinished_files(self) -> Iterator[Path]:
        """What a killed run left half written."""
        directory = self._directory
        yield from filter(
            status, map(files.unfinished, (directory.history, directory.case, directory.snapshot_index))
        )
        for series in (directory.checkpoints, directory.snapshots):
            yield from series.by_step(files.UNFINISHED).values()

    def _plan_for_history(self) -> None:
        path = self._directory.history
        if not status(path):
            return
        try:
            if not leads_to_file(path):
                self._to_set_aside[path] = _NOT_OURS
            elif not is_same_simulation(self._case, json.loads(read_outline(path).settings)):
                self._to_set_aside[path] = _OTHER_CASE
            else:
                history = OldHistory(path, self._start)
                self.kept_records = history.records_to_keep()
                self._reason_to_copy_history = history.reason_to_keep_a_copy()
        except DamagedError as error:
            self._history_damage = str(error)

    def _checkpoints_in_the_way(self) -> Iterator[tuple[Path, str]]:
        """The run will remove older checkpoints as it goes, so only its own may stay."""
        for step, path in self._directory.checkpoints.by_step().items():
            if path in self._start.damaged_checkpoints:
                if status(taken := path.with_name(path.name + DAMAGED)):
                    yield taken, "has the name that another damaged checkpoint needs"
            elif step != self._start.solver.steps and (reason := self._why_not_of_this_run(path)):
                yield path, reason

    def _snapshots_in_the_way(self) -> Iterator[tuple[Path, str]]:
        """Snapshots that stay are replaced one by one, if and when the run gets to write them again."""
        clock = self._start.solver.clock
        for step, path in self._directory.snapshots.by_step().items():
            if step < clock.steps:
                continue
            if reason := self._why_not_of_this_run(path):
                yield path, reason
            elif self._lies_after_end(step, path):
                yield path, "lies after time.end"
            elif step >= self._start.first_new_step and self._would_lose_views(path):
                yield path, "has other views than this run writes"

    def _lies_after_end(self, step: int, snapshot: Path) -> bool:
        clock = self._start.solver.clock
        if "time.step" not in self._case.automatic:
            return step > clock.steps + clock.steps_left
        try:  # the step may change, so its number does not tell
            return read_snapshot(snapshot).time > clock.end + self._case.time.step / 2
        except DamagedError:
            return False

    def _why_not_of_this_run(self, path: Path) -> str | None:
        origin = read_origin(path)
        if origin is None:
            return _NOT_OURS
        return None if is_same_simulation(self._case, origin.settings) else _OTHER_CASE

    def _would_lose_views(self, snapshot: Path) -> bool:
        origin, new = read_origin(snapshot), self._case.flat()
        if self._case.output.snapshot_interval is None or not (origin and origin.settings):
            return False
        views, correlation = "output.snapshot_views", "output.correlation"
        loses_correlation = origin.settings.get(correlation, False) not in (False, new[correlation])
        return loses_correlation or origin.settings.get(views) != new[views]
