"""The names in a run's directory. Only files with these names are ever removed."""

import re
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from rvm_hpc.storage import files

DAMAGED = ".damaged"


@dataclass(frozen=True)
class Series:
    """A folder with one file for each step."""

    folder: Path
    stem: str

    DIGITS = 10

    def path(self, step: int) -> Path:
        return self.folder / f"{self.stem}_{step:0{self.DIGITS}d}.h5"

    def by_step(self, ending: str = "") -> dict[int, Path]:
        """The files whose names go on with `ending`, oldest first."""
        pattern = re.compile(rf"{self.stem}_([0-9]{{{self.DIGITS},}})\.h5{re.escape(ending)}")
        names = (pattern.fullmatch(path.name) for path in self.folder.glob("*") if not path.is_dir())
        return dict(sorted((int(name[1]), self.folder / name[0]) for name in names if name))

    def remove_after(self, step: int) -> None:
        """Remove the later files, newest first, and every unfinished one."""
        later = [path for number, path in self.by_step().items() if number > step]
        for path in [*reversed(later), *self.by_step(files.UNFINISHED).values()]:
            path.unlink()

    def keep_newest(self, number: int) -> None:
        for path in list(self.by_step().values())[:-number]:
            path.unlink()


class RunDirectory:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.case = path / "case.toml"
        self.history = path / "history.h5"
        self.log = path / "run.log"
        self.lock = path / "run.lock"
        self.snapshots = Series(path / "snapshots", "snapshot")
        self.checkpoints = Series(path / "checkpoints", "checkpoint")

    def holds_run(self) -> bool:
        series = self.checkpoints.by_step() or self.snapshots.by_step()
        return self.case.exists() or self.history.exists() or bool(series)

    def remove_run(self) -> None:
        # Checkpoints go first, so that a kill never leaves one without its history.
        self.checkpoints.remove_after(-1)
        self.snapshots.remove_after(-1)
        for path in [*self.checkpoints.by_step(DAMAGED).values(), self.history, self.log]:
            path.unlink(missing_ok=True)

    def write_case(self, text: str) -> None:
        with files.writing(self.case):
            files.unfinished(self.case).write_text(text, encoding="utf-8")
            files.publish(self.case)

    def set_history_aside(self) -> Path:
        names = (self.path / f"history.unreadable-{number}.h5" for number in count(1))
        return self.history.rename(next(name for name in names if not name.exists()))
