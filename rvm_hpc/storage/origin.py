"""Which run wrote a history, a snapshot or a checkpoint. Each of them holds its run's case."""

import json
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from rvm_hpc.case import Case, load_case
from rvm_hpc.case.changes import forbidden_changes
from rvm_hpc.errors import CaseError
from rvm_hpc.storage.files import as_text
from rvm_hpc.storage.ownership import is_plain_file
from rvm_hpc.storage.reading import DamagedError, open_to_read, patient


class Origin(NamedTuple):
    case: str
    """The text of the run's case.toml when the file was written."""
    settings: dict[str, Any] | None
    """The value of each dotted key. A snapshot of release 1.0.0 has only the text of its case, so this is
    None if that case cannot be rebuilt, as when it had Python callables."""


def is_same_simulation(case: Case, settings: dict[str, Any] | None) -> bool:
    """Whether `case` could resume a run with these settings."""
    if settings is None:
        return False
    # Release 2.0.0 recorded no start.checksum, and its absence is no difference.
    unrecorded = {"start.checksum": case.start.checksum} if case.start else {}
    return not forbidden_changes(case, unrecorded | settings)


@patient
def read_origin(path: Path) -> Origin | None:
    """None for a file that no run wrote, or that is too damaged to tell."""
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
