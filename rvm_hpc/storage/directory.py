"""The names in a run's directory."""

import os
import re
import shutil
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from rvm_hpc.case import Case
from rvm_hpc.storage import files
from rvm_hpc.storage.reading import patient, reaching, status

DAMAGED = ".damaged"


@dataclass(frozen=True)
class Series:
    """A folder with one file for each step."""

    folder: Path
    stem: str

    DIGITS = 10

    def path(self, step: int) -> Path:
        return self.folder / f"{self.stem}_{step:0{self.DIGITS}d}.h5"

    @patient
    def by_step(self, ending: str = "") -> dict[int, Path]:
        """The files whose names go on with `ending`, oldest first."""
        pattern = re.compile(rf"{self.stem}_([0-9]{{{self.DIGITS},}})\.h5{re.escape(ending)}")
        with reaching(self.folder):
            try:  # `glob` would take a folder that it fails to read for an empty one
                with os.scandir(self.folder) as entries:
                    names = [pattern.fullmatch(entry.name) for entry in entries if not entry.is_dir()]
            except (FileNotFoundError, NotADirectoryError):
                return {}
        return dict(sorted((int(name[1]), self.folder / name[0]) for name in names if name))

    def keep_newest(self, number: int) -> None:
        for path in list(self.by_step().values())[:-number]:
            path.unlink()


class RunDirectory:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.case = path / "case.toml"
        self.history = path / "history.h5"
        self.tables = path / "tables"
        self.log = path / "run.log"
        self.lock = path / "run.lock"
        self.overwriting = path / "run.overwriting"
        self.snapshots = Series(path / "snapshots", "snapshot")
        self.checkpoints = Series(path / "checkpoints", "checkpoint")

    def results(self) -> list[Path]:
        """Whatever has the name of a history, a checkpoint or a snapshot."""
        history = [self.history] if status(self.history) else []
        return [*history, *self.checkpoints.by_step().values(), *self.snapshots.by_step().values()]

    def holds_run(self) -> bool:
        return bool(self.results())

    def mark_as_overwritten(self) -> None:
        """From here on what is left of the run counts for nothing, however far its removal gets."""
        with files.writing(self.overwriting):
            self.overwriting.touch()
            files.sync(self.path)

    def is_overwritten(self) -> bool:
        return status(self.overwriting) is not None

    def write_case(self, case: Case) -> None:
        """With a copy of each of its tables, which case.toml finds beside it."""
        contents = {self.path / one.copy_path: case.files.read(one).to_npz() for one in case.tables.values()}
        for path, content in (contents | {self.case: case.to_toml().encode()}).items():
            with files.writing(path):
                path.parent.mkdir(exist_ok=True)
                files.unfinished(path).write_bytes(content)
                files.publish(path)

    def set_unreadable_history_aside(self) -> Path:
        names = (self.path / f"history.unreadable-{number}.h5" for number in count(1))
        return self.history.rename(next(name for name in names if not status(name)))


def set_aside(path: Path, *, leave_a_copy: bool = False) -> Path:
    """Move it, under its own name, into a folder beside it, and so within its file system."""
    folders = (path.with_name(f"set-aside-{number}") for number in count(1))
    folder = next(one for one in folders if not status(one) or (one.is_dir() and not status(one / path.name)))
    folder.mkdir(exist_ok=True)
    target = folder / path.name
    if not leave_a_copy:
        return path.rename(target)
    try:
        target.hardlink_to(path)
    except OSError:
        shutil.copy2(path, target)
    return target
