"""A case as written: nested dictionaries, with keys in their proper spelling and formulas still as text."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rvm_hpc.case.names import FIELDS, nearest, shown, suggestion
from rvm_hpc.case.schema import TABLES

Document = dict[str, Any]

SECTIONS = (
    *("title", "filled_in", "parameters", "physics", "space", "species"),
    *("fields", "external", "time", "scheme", "output", "checkpoint"),
)
_KEYS = {name: tuple(table.model_fields) for name, table in TABLES.items()}
_KEYS |= dict.fromkeys(("fields", "external"), FIELDS[3])
_DOTTED_KEYS = [
    f"{section}{'.NAME' * (section == 'species')}.{key}" for section, keys in _KEYS.items() for key in keys
]
# What other codes call these.
_ALIASES = {"dt": "time.step", "tmax": "time.end", "t_end": "time.end", "nx": "space.points"}


def keys_of(path: tuple[str, ...]) -> tuple[str, ...] | None:
    """The keys that the table at `path` may have: None if users name them, and none if it is no table."""
    if path in (("parameters",), ("species",)):
        return None
    if not path:
        return SECTIONS
    return _KEYS.get(path[0], ()) if len(path) == 1 + (path[0] == "species") else ()


def spelt(path: tuple[str, ...], key: str) -> str:
    """The proper spelling of a key in the table at `path`. Raises ValueError if there is no such key."""
    known = keys_of(path)
    if known is None:
        return key
    plain = key.strip().lower().replace("-", "_")
    for name in known:
        if name.lower() == plain:
            return name
    elsewhere = [dotted for dotted in _DOTTED_KEYS if dotted.lower().endswith(f".{plain}")]
    if plain == "title" or plain in _ALIASES:
        elsewhere = [_ALIASES.get(plain, "title, above the first table")]
    if not known:
        cure = f"Set {'.'.join(path)} as a whole."
    elif elsewhere and not nearest(key, known, 0.8):
        cure = f"Did you mean {' or '.join(elsewhere)}?"
    else:
        cure = suggestion(key, [name for name in known if name != "filled_in"])
    raise ValueError(f"{'.'.join((*path, key[:60]))}: unknown key. {cure}")


def normalised(value: Any, problems: list[str], path: tuple[str, ...] = ()) -> Any:
    """A copy in plain Python types with every key properly spelt. What cannot be placed joins `problems`."""
    if keys_of(path) == ():
        return _plain(value)
    if not isinstance(value, Mapping):
        header = "species.NAME" if path[0] == "species" else path[0]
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
