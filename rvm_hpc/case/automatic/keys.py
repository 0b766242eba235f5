"""Which keys are automatic, and how a case holds their starting values.

They stay out of their own tables, since a value there is the user's and never changes. The document has them
under [automatic] instead, by dotted key.
"""

import json
from collections.abc import Mapping
from copy import copy
from hashlib import sha256
from typing import TYPE_CHECKING, Any

from rvm_hpc.case.document import Document

if TYPE_CHECKING:
    from rvm_hpc.case.model import Case

AUTOMATIC = "automatic"
_NO_PART_IN_THE_CHOICE = ("title", AUTOMATIC)


def left_out(document: Document) -> list[str]:
    """The dotted keys that have to be chosen. A p_max that is given stands for its p_min as well."""
    keys = [
        f"{section}.{key}"
        for section, key in (("time", "step"), ("space", "points"))
        if key not in document.get(section, {})
    ]
    for name, given in document.get("species", {}).items():
        of_the_box = [] if "p_max" in given else ["p_max", "p_min"]
        keys += [f"species.{name}.{key}" for key in (*of_the_box, "points") if key not in given]
    return keys


def with_values(document: Document, values: Mapping[str, Any]) -> Document:
    """A copy of the document in which automatic keys stand in their own tables, ready to be validated."""
    filled = dict(document)
    for dotted, value in values.items():
        section, _, rest = dotted.partition(".")
        member, _, key = rest.rpartition(".")
        table = filled[section] = copy(filled.get(section, {}))
        if member:
            table[member] = table = copy(table[member])
        table[key] = value
    return filled


def starting_values(document: Document) -> dict[str, Any]:
    """Those under [automatic] whose keys are still left out."""
    held = document.get(AUTOMATIC)
    return {key: held[key] for key in left_out(document) if key in held} if isinstance(held, dict) else {}


def with_starting_values(document: Document) -> Document:
    return with_values(document, starting_values(document))


def starting_from(case: "Case", values: Mapping[str, Any]) -> dict[str, Any]:
    """Overrides that set these keys and choose nothing anew. A key that was automatic stays so."""
    if not case.automatic:
        return dict(values)
    given = {key: value for key, value in values.items() if key not in case.automatic}
    return given | {AUTOMATIC: {key: values.get(key, old) for key, old in case.document[AUTOMATIC].items()}}


def no_numerics(case: "Case") -> dict[str, Any]:
    """Overrides that leave out the step, the grids and [scheme], and keep the number of momentum axes."""
    keys = [f"species.{name}.{key}" for name in case.species for key in ("p_min", "p_max", "points")]
    overrides: dict[str, Any] = dict.fromkeys(["time.step", "space.points", "scheme", *keys])
    if case.scheme.method == "semi-implicit":  # which is never chosen unasked
        overrides["scheme.method"] = case.scheme.method
    return overrides | {"physics.momentum_axes": case.momentum_dims}


def bears_on_the_choice(dotted: str) -> bool:
    return dotted.partition(".")[0].lower() not in _NO_PART_IN_THE_CHOICE


def was_edited(document: Document) -> bool:
    """Whether this is a stored case whose starting values were chosen for something else."""
    held = document.get(AUTOMATIC)
    return isinstance(held, dict) and "checksum" in held and held["checksum"] != checksum(document)


def checksum(document: Document) -> str:
    """Of all in a stored case that the choice rests on, so that an edit of the file is noticed."""
    inputs = {key: value for key, value in document.items() if bears_on_the_choice(key)}
    return sha256(json.dumps(inputs, sort_keys=True, default=str).encode()).hexdigest()[:16]
