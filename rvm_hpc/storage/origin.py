"""Which run wrote a file, if any did. A name proves nothing."""

import json
import stat
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from rvm_hpc.case import Case, load_case
from rvm_hpc.case.changes import forbidden_changes
from rvm_hpc.errors import CaseError
from rvm_hpc.storage.files import as_text
from rvm_hpc.storage.reading import DamagedError, open_to_read, patient, status


class Origin(NamedTuple):
    case: str
    """The text of the run's case.toml at the time."""
    settings: dict[str, Any] | None
    """None if they cannot be known: an old snapshot has only the text, which cannot hold callables."""

    def is_same_simulation(self, case: Case) -> bool:
        return self.settings is not None and not forbidden_changes(case, self.settings)


def is_plain_file(path: Path) -> bool:
    """A run makes no links."""
    found = status(path)
    return found is not None and stat.S_ISREG(found.st_mode)


@patient
def read_origin(path: Path) -> Origin | None:
    """Of a history, a snapshot or a checkpoint. None for anything else, or one too damaged to tell."""
    if not is_plain_file(path):
        return None
    try:
        with open_to_read(path, None) as file:
            if "program_version" not in file.attrs:
                return None
            text = as_text(file.attrs["case"])
            if "settings" in file.attrs:
                return Origin(text, json.loads(as_text(file.attrs["settings"])))
            document = tomllib.loads(text)
    except DamagedError:
        return None
    try:
        return Origin(text, load_case(document).flat())
    except CaseError:
        return Origin(text, None)
