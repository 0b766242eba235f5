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
from rvm_hpc.solver.simulation import Simulation
from rvm_hpc.storage import files
from rvm_hpc.storage.checkpoints import write_checkpoint
from rvm_hpc.storage.directory import RunDirectory, set_aside
from rvm_hpc.storage.history.blocks import sync_own_blocks, write_blocks
from rvm_hpc.storage.history.writer import HistoryWriter
from rvm_hpc.storage.lock import Lock, is_foreign
from rvm_hpc.storage.reading import patient, status
from rvm_hpc.storage.shared import prove_writable
from rvm_hpc.storage.snapshot_writer import write_snapshot


class Workspace:
    """`claim`, `prepare`, `snapshot` and `checkpoint` are collective. The files themselves are rank 0's."""

    _history: HistoryWriter
    _lock: Lock

    def __init__(self, path: Path, world: World, journal: Journal) -> None:
        self.directory = RunDirectory(path)
        self.world, self._journal = world, journal
        self._is_locked = self._is_prepared = False
        self._last_record_step = -1

    def claim(self, may_hold_run: bool) -> None:
        """Lock the directory if it is there. It is not made until the case is known to be good."""
        self.world.on_root(self._claim, may_hold_run)

    def prepare(self, start: Start, overwrite: bool) -> None:
        """Clear the way, open the history and the log, and prove that the ranks can write together."""
        self.world.on_root(self._prepare, start, overwrite)
        if start.simulation.case.checkpoint.keep:  # better to hear of it now than after half an hour
            prove_writable(self.directory.checkpoints.path(start.simulation.steps), self.world)

    def add_records(self, step: int, records: Mapping[str, Mapping[str, Any]]) -> None:
        for axis, values in records.items():
            self._history.add(axis, values)
        if "time" in records:
            self._last_record_step = step

    def add_own_fields(self, simulation: Simulation) -> None:
        """Collective. Add a record of the fields, of which each rank has only its own block."""
        record = simulation.own_field_record()
        rooms = self.world.on_root(self._reserve_room, simulation.time)
        checksum = write_blocks(self.directory.history, rooms, record, simulation)
        self.world.on_root(lambda: self._history.adopt_room(rooms, checksum))

    def _reserve_room(self, time: float) -> dict[str, range]:
        self._lock.confirm()
        return self._history.reserve_room(time)

    def flush(self) -> None:
        self._lock.confirm()
        self._history.flush()

    def snapshot(self, simulation: Simulation, replace: bool) -> None:
        """Without `replace`, one that is already there at this step stays."""

        def is_wanted() -> bool:
            self._lock.confirm()
            return replace or not status(self.directory.snapshots.path(simulation.steps))

        if self.world.on_root(is_wanted):
            write_snapshot(self.directory.snapshots, simulation)

    def checkpoint(self, simulation: Simulation) -> None:
        """The history is on disk before a checkpoint appears, and that before older ones go."""
        if simulation.shares_fields:
            with self.world.together():
                sync_own_blocks(self.directory.history)
        records = self.world.on_root(self._sync_history, simulation.steps)
        if keep := simulation.case.checkpoint.keep:
            write_checkpoint(self.directory.checkpoints.path(simulation.steps), simulation, records)
            self._journal.note(f"Checkpoint at t = {simulation.time:g}, step {simulation.steps}.")
            with self.world.together(), files.writing(self.directory.checkpoints.folder):
                if self.world.is_root:
                    self.directory.checkpoints.keep_newest(keep)

    def save_what_there_is(self) -> None:
        """After a failure, which a second one must not hide."""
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
        if nearest != path:
            return
        lock = self.directory.lock
        if is_foreign(lock):
            with files.writing(lock):
                self._journal.warn(f"{lock} is not a run's lock, so it is set aside as {set_aside(lock)}.")
        self._lock, self._is_locked = Lock(lock), True
        if self.directory.holds_run() and not may_hold_run:
            raise CaseError(
                f"{path} already holds a run. Go on with it by --resume, replace it by --overwrite, "
                "or choose another directory with -o."
            )

    def _prepare(self, start: Start, overwrite: bool) -> None:
        directory, simulation = self.directory, start.simulation
        with files.writing(directory.path):
            if not self._is_locked:
                directory.path.mkdir(parents=True, exist_ok=True)
                self._claim(may_hold_run=False)  # another run may have come and gone since the first look
            clearing = Clearing(directory, start, overwrite, self._journal)
            clearing.carry_out()
            self._journal.open(directory.log)
            self._history = patient(HistoryWriter)(
                directory.history,
                simulation.case,
                keep=clearing.kept_records,
                in_blocks=simulation.shares_fields,
            )
            self._is_prepared = True
            directory.write_case(simulation.case)
        if self._history.records < start.history_records:
            self._journal.warn(
                f"The history has only {self._history.records} of its {start.history_records} rows before "
                f"t = {simulation.time:g}. The run goes on; only a new run can bring back the rest."
            )

    def _sync_history(self, step: int) -> int:
        """Returns the number of records before `step`."""
        self._lock.confirm()
        self._history.sync()
        return self._history.records - (self._last_record_step == step)
