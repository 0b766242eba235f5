"""The one way to make a Case."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

from rvm_hpc.case.document import Document, normalised
from rvm_hpc.case.files import Files
from rvm_hpc.case.model import Case, as_written, each_table, table_at
from rvm_hpc.case.names import shown
from rvm_hpc.case.overrides import apply_overrides
from rvm_hpc.case.reading import read_case
from rvm_hpc.case.rules.combined import broken_rules
from rvm_hpc.case.schema import SECTIONS
from rvm_hpc.case.schema.table import AbsenceMeant
from rvm_hpc.case.validation import Validation
from rvm_hpc.errors import CaseError

_MOST_PROBLEMS_SHOWN = 50
# The test of stability costs the cube of the count, and some thousands overflow the run's own case file.
MAX_SPECIES = 1000


def load_case(
    source: str | PathLike[str] | Mapping[str, Any] | Case, overrides: Mapping[str, Any] | None = None
) -> Case:
    """A case from an example's name, a path, a dictionary or another case.

    `overrides` maps dotted keys, such as "physics.c", to new values, and whatever depends on them follows.
    Raises CaseError, listing everything that is wrong.
    """
    if isinstance(source, Case):
        if not overrides:
            return source
        name, written = source.name, source.document
        files = Files(source.files.folders, source.files.samples)
    elif isinstance(source, Mapping):
        name, written, files = "case", dict(source), Files()
    elif isinstance(source, str | PathLike):
        path, written = read_case(source)
        name, files = path.stem, Files([path.parent])
    else:
        raise CaseError(f"{shown(source)} is not a case. Give an example's name, a path or a dictionary.")

    problems: list[str] = []
    document = normalised(written, problems)
    filled_in = document.pop("filled_in", None)
    # What a run has written stays readable, even from before there was a limit.
    accepted = len(document.get("species", {})) if filled_in is not None or isinstance(source, Case) else 0
    if isinstance(filled_in, list):
        _fill_in_later_keys(document, filled_in)
        _remove_filled_in(document, filled_in, files)
    apply_overrides(document, overrides or {}, problems)
    if (count := len(document.get("species", {}))) > max(MAX_SPECIES, accepted):
        raise CaseError(
            f"species: there are {count}, and the limit is {MAX_SPECIES}. Merge those of one charge and "
            "mass, by adding up their f."
        )
    if overrides and any(_names_a_file(str(key)) for key in overrides):
        files.samples.clear()  # the same file may have changed
    validation = Validation(document, files)
    problems = list(dict.fromkeys([*problems, *validation.problems, *broken_rules(validation.tables)]))
    if len(problems) == 1:
        raise CaseError(problems[0])
    if problems:
        heading = f"The case has {len(problems)} errors:"
        raise CaseError("\n  ".join([heading, *problems[:_MOST_PROBLEMS_SHOWN]]))
    return Case(**validation.tables, name=name, document=document, files=files)


def _names_a_file(key: str) -> bool:
    parts = key.lower().split(".")
    return parts[0] == "tables" and (len(parts) < 3 or parts[-1] == "file")


def _fill_in_later_keys(document: Document, listed: list[Any]) -> None:
    """A written case has every key that its release knew. Give the others the meaning that they had then."""
    for name, section in SECTIONS.items():
        for path, given in section.members(name, document.get(name)).items():
            for key, mark in section.table.marked(AbsenceMeant).items():
                if key not in given and ".".join((*path, key)) not in listed and mark.values[0] is not None:
                    table_at(document, path, create=True)[key] = mark.values[0]


def _remove_filled_in(document: Document, listed: list[Any], files: Files) -> None:
    """Turn the defaults in a written case back into defaults, sparing any that have been edited since."""
    tables = Validation(document, files).tables
    for path, table in each_table(tables):
        given = table_at(document, path)
        for key, default in table.following_defaults(tables).items():
            if ".".join((*path, key)) in listed and given.get(key) == as_written(default):
                given.pop(key, None)
