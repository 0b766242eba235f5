"""Changing single keys of a case, as `--set` does."""

import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from rvm_hpc.case.document import Document, normalised, spelt
from rvm_hpc.case.formulas.parser import names_in
from rvm_hpc.case.names import nearest, shown, suggestion
from rvm_hpc.case.schema import SECTIONS
from rvm_hpc.case.schema.section import Form
from rvm_hpc.case.values import as_list
from rvm_hpc.errors import CaseError


def parse_setting(setting: str) -> tuple[str, Any]:
    """The key and value of KEY=VALUE. The value is read as TOML if it can be, and otherwise as text."""
    key, equals, value = (part.strip() for part in setting.partition("="))
    if not (key and equals):
        raise CaseError(f"The setting {shown(setting)} is not KEY=VALUE. Write physics.c=10, say.")
    try:
        (parsed,) = tomllib.loads(f"value = {value}").values()
    except (ValueError, RecursionError):
        return key, value
    is_title_that_looks_like_a_value = key.lower() == "title" and not isinstance(parsed, str)
    return key, value if is_title_that_looks_like_a_value else parsed


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Overrides in the order in which they act. A repeated key takes the place of its last mention."""
    overrides: dict[str, Any] = {}
    for key, value in map(parse_setting, settings):
        overrides.pop(key, None)
        overrides[key] = value
    return overrides


def apply_overrides(document: Document, overrides: Mapping[str, Any], problems: list[str]) -> None:
    """Set dotted keys in place, in order. A table replaces the whole table, and None removes a key."""
    old_names = {name: list(document.get(name, {})) for name in ("parameters", *SECTIONS)}
    changed: set[tuple[str, ...]] = set()
    for dotted, value in overrides.items():
        try:
            path = _path(str(dotted), value, document)
        except ValueError as error:
            problems.append(str(error))
            continue
        is_optional = path[0] in SECTIONS and SECTIONS[path[0]].form is Form.OPTIONAL
        if value is None and is_optional and path[0] not in document:
            continue  # removing a key must not bring its table into being
        table = document
        for key in path[:-1]:
            table = table.setdefault(key, {})
        if value is None or (value := normalised(value, problems, path)) is None:
            table.pop(path[-1], None)
        else:
            table[path[-1]] = value
        changed.add(path)
    _drop_outdated_keys(document, changed)
    for path in sorted(changed):
        is_new_parameter = path[0] == "parameters" and path[1:] and path[1] not in old_names["parameters"]
        if is_new_parameter:
            problems += _misspelt_parameter(path[1], old_names["parameters"], document)
    for name, section in SECTIONS.items():
        was_replaced_whole = (name,) in changed
        if section.is_named and old_names[name] and not was_replaced_whole:
            problems += _drop_misspelt_members(name, old_names[name], document, changed)


def _path(dotted: str, value: Any, document: Document) -> tuple[str, ...]:
    """The properly spelt parts of a dotted key. Raises ValueError if there is no such key."""
    section, _, rest = dotted.partition(".")
    if not rest and section in document.get("parameters", {}) and section not in document:
        raise ValueError(f"{section}: unknown key. Did you mean parameters.{section}?")
    path: tuple[str, ...] = (spelt((), section),)
    if rest and path[0] in SECTIONS and SECTIONS[path[0]].is_named:
        # A member's name may itself have dots in it.
        known = document.get(path[0], {})
        names_a_whole_member = rest in known or "." not in rest or isinstance(value, Mapping)
        name, _, rest = (rest, "", "") if names_a_whole_member else rest.rpartition(".")
        path += (name if name in known else name.strip("\"'"),)
    for key in rest.split(".") if rest else ():
        path += (spelt(path, key),)
    return path


def _drop_outdated_keys(document: Document, changed: set[tuple[str, ...]]) -> None:
    """Remove the keys that have lost their meaning, unless an override has set them too."""
    for name, section in SECTIONS.items():
        for path, given in section.members(name, document.get(name)).items():
            was_replaced_whole = path in changed or path[:1] in changed
            if not was_replaced_whole:
                changed_keys = {one[-1] for one in changed if one[:-1] == path}
                for key in section.table.outdated_keys(given, changed_keys) - changed_keys:
                    given.pop(key, None)


def _drop_misspelt_members(
    section: str, known: list[str], document: Document, changed: set[tuple[str, ...]]
) -> list[str]:
    """Remove the members that only a misspelt name has made, and return a message for each.

    Setting species.electron.mass makes a species "electron". Its name is the fault, not its missing keys.
    """
    table = SECTIONS[section].table
    required = {key for key, field in table.model_fields.items() if field.is_required()}
    problems = []
    for name, given in list(document[section].items()):
        is_meant = name in known or (section, name) in changed or required <= set(given)
        if not is_meant and (nearest(name, known) or required.isdisjoint(given)):
            problems.append(
                f"{section}.{name}: there is no such {table.__name__.lower()}. {suggestion(name, known)}"
            )
            del document[section][name]
    return problems


def _misspelt_parameter(name: str, known: list[str], document: Document) -> list[str]:
    """A new parameter that nothing uses, with a name close to an old one, would silently change nothing."""
    match = nearest(name, known, likeness=0.7)
    if match is None or name not in document.get("parameters", {}) or _mentions(document, name):
        return []
    return [f"parameters.{name}: the case has no such parameter, and no use for it. Did you mean {match}?"]


def _mentions(value: Any, name: str) -> bool:
    """Whether any formula within the value uses the name. A Python callable might."""
    if isinstance(value, dict | list):
        return any(_mentions(entry, name) for entry in (value.values() if isinstance(value, dict) else value))
    if not isinstance(value, str):
        return callable(value)
    try:
        return any(name in names_in(entry) for entry in as_list(value))
    except ValueError:
        return False  # no formula
