"""A `Simulation` as files: in a run's directory of the user's, or in a temporary one for figures."""

import shutil
import tempfile
import weakref
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path

from rvm_hpc.driver.journal import Journal
from rvm_hpc.driver.records import Record
from rvm_hpc.driver.resume import Start
from rvm_hpc.driver.started import Remark
from rvm_hpc.driver.starting import refuse_own_directory
from rvm_hpc.driver.workspace import Workspace
from rvm_hpc.errors import CaseError
from rvm_hpc.solver.solver import Solver
from rvm_hpc.storage import files
from rvm_hpc.storage.directory import RunDirectory
from rvm_hpc.storage.history.writer import HistoryWriter
from rvm_hpc.storage.snapshot_writer import write_snapshot
from rvm_hpc.version import __version__

Records = Sequence[tuple[str, Record]]  # each with its time axis


def save(solver: Solver, records: Records, remarks: Iterable[Remark], path: Path, overwrite: bool) -> None:
    """Collective. The directory is claimed and cleared by the rules of a run."""
    world = solver.world
    world.on_root(refuse_own_directory, solver.case, path)
    if not overwrite and world.on_root(lambda: path.is_dir() and RunDirectory(path).holds_run()):
        raise CaseError(f"{path} already holds a run. Replace it by overwrite=True, or choose another place.")
    with (
        closing(Journal(world.is_root, progress=None)) as journal,
        closing(Workspace(path, world, journal)) as workspace,
    ):
        workspace.claim(may_hold_run=overwrite)
        journal.note(f"rvm-hpc {__version__}: saved from a Simulation at t = {solver.time:g}.")
        for _, remark in remarks:
            journal.note(remark)
        workspace.prepare(Start(solver), overwrite, fields_are_whole=True)

        def add_records() -> None:
            for axis, record in records:
                workspace.add_records(solver.steps, {axis: record})

        world.on_root(add_records)
        workspace.checkpoint(solver, even_if_none_are_kept=True)
        workspace.snapshot(solver, replace=True)


class TemporaryRun:
    """A directory for figures to read, which goes with this object. All is collective."""

    def __init__(self, solver: Solver) -> None:
        self._world = world = solver.world
        parent = None if world.node_size == world.size else Path.cwd()  # nodes do not share their /tmp
        with files.writing(parent or Path(tempfile.gettempdir())):
            self.directory = RunDirectory(Path(world.on_root(tempfile.mkdtemp, None, "rvm-hpc-", parent)))
        if world.is_root:
            weakref.finalize(self, shutil.rmtree, self.directory.path, ignore_errors=True)

    def add_snapshot(self, solver: Solver) -> None:
        write_snapshot(self.directory.snapshots, solver)

    def replace_history(self, solver: Solver, records: Records) -> None:
        def write() -> None:
            self.directory.write_case(solver.case)
            with closing(HistoryWriter(self.directory.history, solver.case)) as history:
                for axis, record in records:
                    history.add(axis, record)
                history.flush()

        self._world.on_root(write)
