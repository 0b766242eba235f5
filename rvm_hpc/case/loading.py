"""The one way to make a Case."""

from collections.abc import Mapping
from math import isclose
from os import PathLike
from typing import Any

from rvm_hpc.case.automatic import keys as automatic
from rvm_hpc.case.automatic.completion import complete
from rvm_hpc.case.document import Document, normalised
from rvm_hpc.case.files import Files
from rvm_hpc.case.model import Case, as_written, each_table, table_at
from rvm_hpc.case.names import shown
from rvm_hpc.case.overrides import apply_overrides
from rvm_hpc.case.plasma.choices import CHOSEN_KEYS, with_choices
from rvm_hpc.case.reading import read_case
from rvm_hpc.case.rules.combined import broken_rules
from rvm_hpc.case.schema.tabulation import KEYS_THAT_CHOOSE_DATA
from rvm_hpc.case.units import TOLERANCE_OF_CONVERSION
from rvm_hpc.case.upgrade import CASE_FORMAT, upgrade
from rvm_hpc.case.validation import Validation
from rvm_hpc.errors import CaseError

_MOST_PROBLEMS_SHOWN = 50
# Some thousands would overflow the run's own case file.
MAX_SPECIES = 1000

Source = str | PathLike[str] | Mapping[str, Any] | Case


def load_case(source: Source, overrides: Mapping[str, Any] | None = None) -> Case:
    """A case from an example's name, a path, a dictionary or another case.

    `overrides` maps dotted keys, such as "physics.c", to new values, and whatever depends on them follows.
    Raises CaseError, listing everything that is wrong.
    """
    if isinstance(source, Case) and not overrides:
        return source
    overrides = overrides or {}
    name, written, files = _open(source)
    problems: list[str] = []
    document = normalised(written, problems)

    was_edited = automatic.was_edited(document)
    filled_in, case_format = document.pop("filled_in", None), document.pop("format", None)
    if case_format not in (None, CASE_FORMAT):
        raise CaseError(
            f"format: this release reads cases of format {CASE_FORMAT}, not {shown(case_format)}. Use the "
            "release that wrote the file, or remove the key."
        )
    if isinstance(filled_in, list):
        if case_format is None:
            replaced = [table for table in document.get("tables", {}) if _replaces_data(overrides, table)]
            upgrade(document, files, replaced)
        _remove_filled_in(document, filled_in, files)

    # What a run has stored stays readable, even from before there was a limit on species.
    was_accepted = filled_in is not None or isinstance(source, Case)
    most_species = max(MAX_SPECIES, len(document.get("species", {})) if was_accepted else 0)
    if was_edited or any(automatic.bears_on_the_choice(str(key)) for key in overrides):
        document.pop(automatic.AUTOMATIC, None)
    apply_overrides(document, overrides, problems)
    if (count := len(document.get("species", {}))) > most_species:
        raise CaseError(
            f"species: there are {count}, and the limit is {MAX_SPECIES}. Merge those of one charge and "
            "mass, by adding up their f."
        )
    if any(_names_a_file(str(key)) for key in overrides):
        files.samples.clear()  # a file of the same name may have changed since it was read

    if faults := complete(document, files):
        _raise_problems([*problems, *faults])
    validation = Validation(automatic.with_starting_values(document), files)
    _raise_problems([*problems, *validation.problems, *broken_rules(validation.tables)])
    return with_choices(Case(**validation.tables, name=name, document=document, files=files))


def _open(source: Source) -> tuple[str, Mapping[str, Any], Files]:
    """The name of the case, its keys as written, and where to find its files."""
    if isinstance(source, Case):
        return source.name, source.document, Files(source.files.folders, source.files.samples)
    if isinstance(source, Mapping):
        return "case", source, Files()
    if isinstance(source, str | PathLike):
        path, written = read_case(source)
        return path.stem, written, Files([path.parent])
    raise CaseError(f"{shown(source)} is not a case. Give an example's name, a path or a dictionary.")


def _names_a_file(key: str) -> bool:
    """Whether a dotted key sets the file of one of [tables], alone or with the rest of that table."""
    parts = key.lower().split(".")
    return parts[0] == "tables" and (len(parts) < 3 or parts[-1] == "file")


def _replaces_data(overrides: Mapping[str, Any], table: str) -> bool:
    """Whether an override says anew what one of [tables] reads, even if that is the same file."""
    prefix = f"tables.{table}".lower()
    keys = {"tables", prefix, *(f"{prefix}.{key}" for key in KEYS_THAT_CHOOSE_DATA)}
    return any(str(key).lower() in keys for key in overrides)


def _remove_filled_in(document: Document, filled_in: list[Any], files: Files) -> None:
    """Turn the defaults in a stored case back into defaults, sparing any that would now come out otherwise.

    Those have been edited since, or were the defaults of an earlier release.
    """
    validation = Validation(automatic.with_starting_values(document), files)
    tables, chosen = validation.tables, dict.fromkeys(CHOSEN_KEYS)
    if not validation.problems and not any(broken_rules(tables)):
        case = Case(**tables, name="", document=document, files=files)
        chosen |= {key: choose(case) for key, choose in CHOSEN_KEYS.items() if key in filled_in}
    for path, table in each_table(tables):
        given = table_at(document, path)
        for key, default in table.following_defaults(tables).items():
            dotted = ".".join((*path, key))
            if dotted in filled_in and _is_unedited(given.get(key), chosen.get(dotted, as_written(default))):
                given.pop(key, None)


def _is_unedited(stored: Any, default: Any) -> bool:
    if isinstance(stored, float) and isinstance(default, float):
        return isclose(stored, default, rel_tol=TOLERANCE_OF_CONVERSION)
    return bool(stored == default)


def _raise_problems(problems: list[str]) -> None:
    distinct = list(dict.fromkeys(problems))
    if len(distinct) == 1:
        raise CaseError(distinct[0])
    if distinct:
        heading = f"The case has {len(distinct)} errors:"
        raise CaseError("\n  ".join([heading, *distinct[:_MOST_PROBLEMS_SHOWN]]))
