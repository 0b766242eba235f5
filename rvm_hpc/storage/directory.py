"""The names in a run's directory."""

import os
import re
import stat
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from rvm_hpc.case import Case
from rvm_hpc.storage import files
from rvm_hpc.storage.ownership import discard, is_plain_file
from rvm_hpc.storage.reading import content_of, patient, reaching, status

DAMAGED = ".damaged"  # added to the name of a checkpoint that a resume had to skip
# ParaView takes the first line, less its last character, for the series' path from the file's own folder.
_SNAPSHOT_INDEX = b"snapshots/snapshot_%T.h5\n"


@dataclass(frozen=True)
class Series:
    """A folder of files named STEM_STEP.h5: the snapshots, or the checkpoints."""

    folder: Path
    stem: str

    DIGITS = 10

    def path(self, step: int) -> Path:
        return self.folder / f"{self.stem}_{step:0{self.DIGITS}d}.h5"

    @patient
    def by_step(self, ending: str = "") -> dict[int, Path]:
        """The files that are there, oldest first. `ending` picks those with that after the ".h5"."""
        pattern = re.compile(rf"{self.stem}_([0-9]{{{self.DIGITS},}})\.h5{re.escape(ending)}")
        with reaching(self.folder):
            try:  # `glob` would take a folder that it fails to read for an empty one
                with os.scandir(self.folder) as entries:
                    matches = [pattern.fullmatch(entry.name) for entry in entries if not entry.is_dir()]
            except (FileNotFoundError, NotADirectoryError):
                return {}
        return dict(sorted((int(match[1]), self.folder / match[0]) for match in matches if match))

    def keep_newest(self, number: int) -> None:
        for path in list(self.by_step().values())[:-number]:
            path.unlink()


class RunDirectory:
    """The paths of a run's files, whether or not they exist."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.case = path / "case.toml"
        self.history = path / "history.h5"
        self.tables = path / "tables"
        self.log = path / "run.log"
        self.lock = path / "run.lock"
        self.overwriting = path / "run.overwriting"
        self.plots = path / "plots"
        self.export = path / "export"
        self.snapshots = Series(path / "snapshots", "snapshot")
        self.snapshot_index = path / "snapshots.pmd"
        self.checkpoints = Series(path / "checkpoints", "checkpoint")

    def results(self) -> list[Path]:
        """Whatever has the name of a history, a checkpoint or a snapshot."""
        history = [self.history] if status(self.history) else []
        return [*history, *self.checkpoints.by_step().values(), *self.snapshots.by_step().values()]

    def holds_run(self) -> bool:
        return bool(self.results())

    def mark_as_overwritten(self) -> None:
        """Make the next run here start afresh, however much of the old one is still left by then."""
        with files.writing(self.overwriting):
            if not self.is_overwritten():
                discard(self.overwriting)
                self.overwriting.touch()
            files.sync(self.path)

    def is_overwritten(self) -> bool:
        """The mark is an empty file. Anything else of its name is the user's."""
        mark = status(self.overwriting)
        return mark is not None and stat.S_ISREG(mark.st_mode) and mark.st_size == 0

    def write_case(self, case: Case) -> None:
        """Write a copy of each of the case's tables, and then case.toml, which reads those copies."""
        contents = {self.path / one.copy_path: case.files.read(one).to_npz() for one in case.tables.values()}
        contents[self.case] = case.to_toml().encode()
        for path, content in contents.items():
            with files.writing(path):
                path.parent.mkdir(exist_ok=True)
                files.unfinished(path).write_bytes(content)
                files.publish(path)

    def has_snapshot_index(self) -> bool:
        """Whether the file of that name is a run's."""
        return is_plain_file(self.snapshot_index) and content_of(self.snapshot_index) == _SNAPSHOT_INDEX

    def write_snapshot_index(self) -> None:
        files.unfinished(self.snapshot_index).write_bytes(_SNAPSHOT_INDEX)
        files.publish(self.snapshot_index)

    def set_unreadable_history_aside(self) -> Path:
        names = (self.path / f"history.unreadable-{number}.h5" for number in count(1))
        return self.history.rename(next(name for name in names if not status(name)))


def leads_to_file(path: Path) -> bool:
    """Like `Path.is_file`, which may however answer no when the file system fails."""
    found = status(path, follow_links=True)
    return found is not None and stat.S_ISREG(found.st_mode)


def leads_to_folder(path: Path) -> bool:
    found = status(path, follow_links=True)
    return found is not None and stat.S_ISDIR(found.st_mode)
