"""A run's hold on its directory: the lock, the history, and the order in which files come and go."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from rvm_hpc.driver.clearing import Clearing
from rvm_hpc.driver.journal import Journal
from rvm_hpc.driver.resume import Start
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.solver import Solver
from rvm_hpc.storage import files
from rvm_hpc.storage.checkpoints import write_checkpoint
from rvm_hpc.storage.directory import RunDirectory
from rvm_hpc.storage.history.blocks import sync_own_blocks, write_blocks
from rvm_hpc.storage.history.writer import HistoryWriter
from rvm_hpc.storage.lock import Lock, is_foreign
from rvm_hpc.storage.ownership import set_aside
from rvm_hpc.storage.reading import patient, status
from rvm_hpc.storage.shared import prove_writable
from rvm_hpc.storage.snapshot_writer import write_snapshot


class Workspace:
    """Methods are collective where they say so. The others are for rank 0, which has the files open."""

    _history: HistoryWriter
    _lock: Lock

    def __init__(self, path: Path, world: World, journal: Journal) -> None:
        self.directory = RunDirectory(path)
        self.world, self._journal = world, journal
        self._is_locked = self._is_prepared = self._held_run = self._has_index = False
        self._last_record_step = -1

    def claim(self, may_hold_run: bool) -> None:
        """Collective. Lock the directory, unless that means making it or moving a file of the user's.

        Those wait for `prepare`, when the case is known to be good.
        """
        self.world.on_root(self._claim, may_hold_run)

    def prepare(self, start: Start, overwrite: bool, fields_are_whole: bool = False) -> None:
        """Collective. Clear the way, open the history and the log, and try a write of all the ranks.

        With `fields_are_whole`, they will come through `add_records` even if the ranks share them.
        """
        in_blocks = start.solver.shares_fields and not fields_are_whole
        self.world.on_root(self._prepare, start, overwrite, in_blocks)
        if start.solver.case.checkpoint.keep:  # better to hear of it now than after half an hour
            prove_writable(self.directory.checkpoints.path(start.solver.steps), self.world)

    def add_records(self, step: int, records: Mapping[str, Mapping[str, Any]]) -> None:
        """`records` has the values of one record for each time axis on which one is due."""
        for axis, values in records.items():
            self._history.add(axis, values)
        if "time" in records:
            self._last_record_step = step

    def add_own_fields(self, solver: Solver) -> None:
        """Collective. Add a record of the fields, of which each rank has only its own block."""
        record = solver.own_field_record()
        rooms = self.world.on_root(self._reserve_room, solver.time)
        checksum = write_blocks(self.directory.history, rooms, record, solver)
        self.world.on_root(lambda: self._history.adopt_room(rooms, checksum))

    def _reserve_room(self, time: float) -> dict[str, range]:
        self._lock.confirm()
        return self._history.reserve_room(time)

    def flush(self) -> None:
        self._lock.confirm()
        self._history.flush()

    def snapshot(self, solver: Solver, replace: bool) -> None:
        """Collective. Write a snapshot. Without `replace`, one that is already there at this step stays."""

        def is_wanted() -> bool:
            self._lock.confirm()
            return replace or not status(self.directory.snapshots.path(solver.steps))

        if self.world.on_root(is_wanted):
            write_snapshot(self.directory.snapshots, solver)
        if not self._has_index:
            self.world.on_root(self._write_index)
            self._has_index = True

    def _write_index(self) -> None:
        index = self.directory.snapshot_index
        with files.writing(index):
            if status(index) and not self.directory.has_snapshot_index():
                self._journal.warn(
                    f"{index} is not as a run wrote it, so it is set aside as {set_aside(index)}."
                )
            self.directory.write_snapshot_index()

    def checkpoint(self, solver: Solver, even_if_none_are_kept: bool = False) -> None:
        """Collective. Put the history on disk, then write a checkpoint, and only then remove older ones."""
        if solver.shares_fields:
            with self.world.together():
                sync_own_blocks(self.directory.history)
        records = self.world.on_root(self._sync_history, solver.steps)
        if keep := max(solver.case.checkpoint.keep, even_if_none_are_kept):
            write_checkpoint(self.directory.checkpoints.path(solver.steps), solver, records)
            self._journal.note(f"Checkpoint at t = {solver.time:g}, step {solver.steps}.")
            with self.world.together(), files.writing(self.directory.checkpoints.folder):
                if self.world.is_root:
                    self.directory.checkpoints.keep_newest(keep)

    def save_what_there_is(self) -> None:
        """Flush the history after a failure. A second failure here must not hide the first."""
        if self._is_prepared:
            with suppress(RunError):
                self._history.flush()

    def close(self) -> None:
        if self._is_prepared:
            self._history.close()
        if self._is_locked:
            self._lock.release()

    def _claim(self, may_hold_run: bool) -> None:
        path = self.directory.path
        nearest = next(place for place in (path, *path.absolute().parents) if status(place))
        if not nearest.is_dir():
            kind = "a file" if nearest.exists() else "a link to nothing"
            raise CaseError(
                f"{nearest} is {kind}, so it cannot hold a run. Choose another directory with -o."
            )
        if nearest == path and not is_foreign(self.directory.lock):
            self._lock, self._is_locked = Lock(self.directory.lock), True
        self._held_run = self.directory.holds_run()
        if self._held_run and not may_hold_run:
            raise CaseError(
                f"{path} already holds a run. Go on with it by --resume, replace it by --overwrite, "
                "or choose another directory with -o."
            )

    def _prepare(self, start: Start, overwrite: bool, in_blocks: bool) -> None:
        directory, solver = self.directory, start.solver
        with files.writing(directory.path):
            if not self._is_locked:
                directory.path.mkdir(parents=True, exist_ok=True)
                if is_foreign(lock := directory.lock):
                    place = set_aside(lock)
                    self._journal.warn(f"{lock} is not a run's lock, so it is set aside as {place}.")
                # Another run may have come and gone since the first look.
                self._claim(may_hold_run=self._held_run)
            clearing = Clearing(directory, start, overwrite)
            clearing.carry_out(self._journal)
            self._journal.open(directory.log)
            self._history = patient(HistoryWriter)(
                directory.history,
                solver.case,
                keep=clearing.kept_records,
                in_blocks=in_blocks,
            )
            self._is_prepared = True
            directory.write_case(solver.case)
        if self._history.records < start.history_records:
            self._journal.warn(
                f"The history has only {self._history.records} of its {start.history_records} records "
                f"before t = {solver.time:g}. The run goes on; only a new run can bring back the rest."
            )

    def _sync_history(self, step: int) -> int:
        """Put the history on disk, and return the number of its records before `step`."""
        self._lock.confirm()
        self._history.sync()
        return self._history.records - (self._last_record_step == step)
