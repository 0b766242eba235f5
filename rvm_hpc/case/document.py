"""A case as written: nested dictionaries, with keys in their proper spelling and formulas still as text."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rvm_hpc.case.names import nearest, shown, suggestion
from rvm_hpc.case.schema import SECTIONS

Document = dict[str, Any]

_OF_A_STORED_CASE = ("format", "filled_in")  # keys that only the program writes
# What other codes call these.
_ALIASES = {"dt": "time.step", "tmax": "time.end", "t_end": "time.end", "nx": "space.points"}


def keys_of(path: tuple[str, ...]) -> tuple[str, ...] | None:
    """The keys that the table at `path` may have: None if users name them, and none if it is no table."""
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
    plain = key.strip().lower().replace("-", "_")
    for name in known:
        if name.lower() == plain:
            return name
    elsewhere = [
        f"{section.header(name)}.{other}"
        for name, section in SECTIONS.items()
        for other in section.table.model_fields
        if other.lower() == plain
    ]
    if plain == "title" or plain in _ALIASES:
        elsewhere = [_ALIASES.get(plain, "title, above the first table")]
    if not known:
        cure = f"Set {'.'.join(path)} as a whole."
    elif elsewhere and not nearest(key, known, 0.8):
        cure = f"Did you mean {' or '.join(elsewhere)}?"
    else:
        cure = suggestion(key, [name for name in known if name not in _OF_A_STORED_CASE])
    raise ValueError(f"{'.'.join((*path, key[:60]))}: unknown key. {cure}")


def normalised(value: Any, problems: list[str], path: tuple[str, ...] = ()) -> Any:
    """A copy in plain Python types with every key properly spelt. What cannot be placed joins `problems`."""
    if keys_of(path) == ():
        return _plain(value)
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


def _plain(value: Any, depth: int = 0) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(entry, depth + 1) if depth < 3 else ... for entry in value]
    return value
