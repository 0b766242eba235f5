"""A run's hold on its directory: the lock, the history, and the order in which files come and go."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from rvm_hpc.driver.journal import Journal
from rvm_hpc.driver.resume import Start
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.simulation import Simulation
from rvm_hpc.storage import files
from rvm_hpc.storage.checkpoints import write_checkpoint
from rvm_hpc.storage.directory import DAMAGED, RunDirectory
from rvm_hpc.storage.history_blocks import sync_own_blocks, write_own_block
from rvm_hpc.storage.history_writer import HistoryWriter
from rvm_hpc.storage.lock import Lock


class Workspace:
    """`claim`, `prepare` and `checkpoint` are collective. The files themselves are rank 0's."""

    _history: HistoryWriter
    _lock: Lock

    def __init__(self, path: Path, world: World, journal: Journal) -> None:
        self.directory = RunDirectory(path)
        self.world, self._journal = world, journal
        self._is_locked = self._is_prepared = False
        self._last_row_step = -1

    def claim(self, may_hold_run: bool) -> None:
        """Lock the directory if it is there. It is not made until the case is known to be good."""
        self.world.on_root(self._claim, may_hold_run)

    def prepare(self, start: Start, resume: bool) -> None:
        """Remove whatever lies beyond the start, and open the history and the log."""
        self.world.on_root(self._prepare, start, resume)

    def add_rows(self, step: int, rows: Mapping[str, Mapping[str, Any]]) -> None:
        for axis, values in rows.items():
            self._history.add(axis, values)
        if "time" in rows:
            self._last_row_step = step

    def add_own_fields(self, simulation: Simulation) -> None:
        """Collective. Add a record of the fields, of which each rank writes its own block."""
        record = simulation.own_field_record()
        rooms = self.world.on_root(self._set_room_aside, simulation.time)
        with self.world.together():
            write_own_block(self.directory.history, rooms, record, simulation.rows, simulation.space.size)
        self.world.on_root(lambda: self._history.adopt_room(rooms))

    def _set_room_aside(self, time: float) -> dict[str, range]:
        self._lock.confirm()
        return self._history.set_room_aside(time)

    def flush(self) -> None:
        self._lock.confirm()
        self._history.flush()

    def lacks_snapshot(self, step: int) -> bool:
        self._lock.confirm()
        return not self.directory.snapshots.path(step).exists()

    def checkpoint(self, simulation: Simulation) -> None:
        """The history is on disk before a checkpoint appears, and that before older ones go."""
        if simulation.shares_fields:
            with self.world.together():
                sync_own_blocks(self.directory.history)
        rows = self.world.on_root(self._sync_history, simulation.steps)
        if keep := simulation.case.checkpoint.keep:
            write_checkpoint(self.directory.checkpoints.path(simulation.steps), simulation, rows)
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
        nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
        if not nearest.is_dir():
            raise CaseError(
                f"{nearest} is a file, so it cannot hold a run. Choose another directory with -o."
            )
        if nearest != path:
            return
        self._lock, self._is_locked = Lock(self.directory.lock), True
        if self.directory.holds_run() and not may_hold_run:
            raise CaseError(
                f"{path} already holds a run. Go on with it by --resume, replace it by --overwrite, "
                "or choose another directory with -o."
            )

    def _prepare(self, start: Start, resume: bool) -> None:
        directory, case, step = self.directory, start.simulation.case, start.simulation.steps
        with files.writing(directory.path):
            if not self._is_locked:
                directory.path.mkdir(parents=True, exist_ok=True)
                self._claim(may_hold_run=False)  # another run may have come and gone since the first look
            if not resume:
                directory.remove_run()
            self._journal.open(directory.log)
            for path in start.skipped:
                path.replace(path.with_name(path.name + DAMAGED))
            directory.checkpoints.remove_after(step)
            directory.snapshots.remove_after(step if start.resumed else -1)
            directory.write_case(case.to_toml())
            self._history, self._is_prepared = self._open_history(start), True
        if self._history.rows < start.history_rows:
            self._journal.warn(
                f"The history has only {self._history.rows} of its {start.history_rows} rows before "
                f"t = {start.simulation.time:g}. The run goes on; only a new run can bring back the rest."
            )

    def _open_history(self, start: Start) -> HistoryWriter:
        path, simulation = self.directory.history, start.simulation
        if path.exists():
            try:
                return HistoryWriter(
                    path,
                    simulation.case,
                    keep_before_step=simulation.steps,
                    in_blocks=simulation.shares_fields,
                )
            except files.DamagedError as error:
                self._journal.warn(f"{error}. It is set aside as {self.directory.set_history_aside().name}.")
        return HistoryWriter(path, simulation.case, in_blocks=simulation.shares_fields)

    def _sync_history(self, step: int) -> int:
        """Returns the number of rows before `step`."""
        self._lock.confirm()
        self._history.sync()
        return self._history.rows - (self._last_row_step == step)
