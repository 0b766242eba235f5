"""Changing single keys of a case, as `--set` does."""

import tomllib
from collections.abc import Mapping
from typing import Any

from rvm_hpc.case.document import Document, normalised, spelt
from rvm_hpc.case.names import nearest, shown, suggestion
from rvm_hpc.case.parser import NAME
from rvm_hpc.case.values import plain_word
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
    return key, value if key.lower() == "title" and not isinstance(parsed, str) else parsed


def apply_overrides(document: Document, overrides: Mapping[str, Any], problems: list[str]) -> None:
    """Set dotted keys in place. A table replaces the whole table, and None removes a key."""
    old_parameters, old_species = list(document.get("parameters", {})), list(document.get("species", {}))
    changed = set()
    for dotted, value in overrides.items():
        try:
            path = _path(str(dotted), value, document)
        except ValueError as error:
            problems.append(str(error))
            continue
        table = document
        for key in path[:-1]:
            table = table.setdefault(key, {})
        if value is None or (value := normalised(value, problems, path)) is None:
            table.pop(path[-1], None)
        else:
            table[path[-1]] = value
        changed.add(path)
    if ("scheme",) not in changed:
        _drop_what_lost_its_meaning(document.get("scheme", {}), {p[-1] for p in changed if p[0] == "scheme"})
    for path in sorted(changed):
        if path[0] == "parameters" and path[1:] and path[1] not in old_parameters:
            problems += _misspelt_parameter(path[1], old_parameters, document)
    for name, species in list(document.get("species", {}).items()):
        if old_species and name not in old_species and not {"f", "points"} & set(species):
            problems.append(f"species.{name}: there is no such species. {suggestion(name, old_species)}")
            del document["species"][name]


def _path(dotted: str, value: Any, document: Document) -> tuple[str, ...]:
    section, _, rest = dotted.partition(".")
    if not rest and section in document.get("parameters", {}) and section not in document:
        raise ValueError(f"{section}: unknown key. Did you mean parameters.{section}?")
    path: tuple[str, ...] = (spelt((), section),)
    if path == ("species",) and rest:
        # A species' name may itself have dots in it.
        known = document.get("species", {})
        is_whole = rest in known or "." not in rest or isinstance(value, Mapping)
        name, _, rest = (rest, "", "") if is_whole else rest.rpartition(".")
        path += (name if name in known else name.strip("\"'"),)
    for key in rest.split(".") if rest else ():
        path += (spelt(path, key),)
    return path


def _drop_what_lost_its_meaning(scheme: Document, changed: set[str]) -> None:
    """A new method or integrator takes away the old one's options, unless they were set along with it."""
    stale = set()
    if "method" in changed:
        stale |= {"maxwell", "theta"} if plain_word(scheme.get("method")) == "hsplit" else {"substeps"}
    if "maxwell" in changed and plain_word(scheme.get("maxwell")) != "theta":
        stale.add("theta")
    for key in stale - changed:
        scheme.pop(key, None)


def _misspelt_parameter(name: str, known: list[str], document: Document) -> list[str]:
    """A new parameter that nothing uses, with a name close to an old one, would silently change nothing."""
    match = nearest(name, known, 0.7)
    if match is None or name not in document["parameters"] or _mentions(document, name):
        return []
    return [f"parameters.{name}: the case has no such parameter, and no use for it. Did you mean {match}?"]


def _mentions(value: Any, name: str) -> bool:
    if isinstance(value, dict | list):
        return any(_mentions(entry, name) for entry in (value.values() if isinstance(value, dict) else value))
    return callable(value) or (isinstance(value, str) and name in NAME.findall(value))
