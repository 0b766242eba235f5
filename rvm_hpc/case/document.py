"""A case as written: nested dictionaries, with keys in their proper spelling and formulas still as text."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rvm_hpc.case.names import nearest, shown, suggestion
from rvm_hpc.case.schema import SECTIONS

Document = dict[str, Any]

_OF_A_STORED_CASE = ("format", "filled_in", "automatic")  # keys that only the program writes
# What is meant by keys that other codes have, and by a title that has slipped into a table.
_MISPLACED = {
    "dt": "time.step",
    "tmax": "time.end",
    "t_end": "time.end",
    "nx": "space.points",
    "title": "title, above the first table",
}
_DEEPEST_LIST = 3


def keys_of(path: tuple[str, ...]) -> tuple[str, ...] | None:
    """The keys that the table at `path` may have.

    None if users choose the names, as in [parameters]. Empty if the path leads to a value, not to a table.
    """
    if not path:
        return ("title", *_OF_A_STORED_CASE, "parameters", *SECTIONS)
    if path[0] not in SECTIONS:
        return None if path == ("parameters",) else ()
    section = SECTIONS[path[0]]
    if section.is_named and len(path) == 1:
        return None
    return tuple(section.table.model_fields) if len(path) == 1 + section.is_named else ()


def spelt(path: tuple[str, ...], key: str) -> str:
    """The proper spelling of a key in the table at `path`. Raises ValueError if there is no such key."""
    known = keys_of(path)
    if known is None:
        return key
    for name in known:
        if name.lower() == _plain_key(key):
            return name
    cure = _cure_for_unknown_key(key, known) if known else f"Set {'.'.join(path)} as a whole."
    raise ValueError(f"{'.'.join((*path, key[:60]))}: unknown key. {cure}")


def _plain_key(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def _cure_for_unknown_key(key: str, known: tuple[str, ...]) -> str:
    """Offers a key of that name in another table, unless one of the `known` keys is very like it."""
    plain = _plain_key(key)
    elsewhere = (
        [_MISPLACED[plain]]
        if plain in _MISPLACED
        else [
            f"{section.header(name)}.{other}"
            for name, section in SECTIONS.items()
            for other in section.table.model_fields
            if other.lower() == plain
        ]
    )
    if elsewhere and not nearest(key, known, likeness=0.8):
        return f"Did you mean {' or '.join(elsewhere)}?"
    return suggestion(key, [name for name in known if name not in _OF_A_STORED_CASE])


def normalised(value: Any, problems: list[str], path: tuple[str, ...] = ()) -> Any:
    """A copy in plain Python types, with every key properly spelt.

    A key that is unknown or misplaced is left out, and a message about it is added to `problems`.
    """
    if keys_of(path) == ():
        return _in_python_types(value)
    if not isinstance(value, Mapping):
        header = SECTIONS[path[0]].header(path[0]) if path[0] in SECTIONS else path[0]
        problems.append(f"{'.'.join(path)}: {shown(value)} is not a table. Put its keys under [{header}].")
        return None
    table: Document = {}
    for key, entry in value.items():
        try:
            name = spelt(path, str(key))
        except ValueError as error:
            problems.append(str(error))
            continue
        if name in table:
            problems.append(f"{'.'.join((*path, name))}: given twice, in different spellings. Remove one.")
        elif entry is not None and (entry := normalised(entry, problems, (*path, name))) is not None:
            table[name] = entry
    return table


def _in_python_types(value: Any, depth: int = 0) -> Any:
    """Lists for arrays and tuples. Anything nested deeper than a key could take is cut off with `...`."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_in_python_types(entry, depth + 1) if depth < _DEEPEST_LIST else ... for entry in value]
    return value
