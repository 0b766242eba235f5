"""Cases that earlier releases stored, brought up to date as they are read so that they keep their meaning.

A stored case is a run's case.toml, or the same text in its history, snapshots and checkpoints. It has every
default written out, the key `filled_in` and, after release 2.0.0, the key `format`.
"""

import logging
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from rvm_hpc.case.document import Document
from rvm_hpc.case.files import Files
from rvm_hpc.case.former_units import in_todays_units
from rvm_hpc.case.formulas.parser import names_in
from rvm_hpc.case.names import DENSITY_NAMES, TEMPERATURE_NAMES, VARIABLES
from rvm_hpc.case.quantities import is_unit, with_number
from rvm_hpc.case.schema.tabulation import Tabulation
from rvm_hpc.case.tabulated.scales import CODE_UNITS, require_stated_units

CASE_FORMAT = 2

# What an earlier release did in a case without this key, where today's default may be something else.
# Add an entry when a default changes, or when a new key's default is not what runs did before it.
FORMER_DEFAULTS: dict[str, Any] = {
    "physics.mean_current": "remove",
    "scheme.method": "coupled",
    "scheme.interpolation": 5,
    "scheme.acceleration": "tensor",
    "scheme.streaming": "spectral",
    "scheme.positive": False,
    "scheme.transverse": "kinetic",
}

_KEYS_OF_FREE_TEXT = ("title", "tables", "start.run")


def upgrade(document: Document, files: Files, replaced_tables: Collection[str]) -> None:
    """Rewrite in place a case that release 1.0.0 or 2.0.0 stored.

    `replaced_tables` are those of [tables] that are about to be given other data.
    """
    for dotted, value in FORMER_DEFAULTS.items():
        section, key = dotted.split(".")
        document.setdefault(section, {}).setdefault(key, value)
    if "units" not in document:
        return
    names = {*document.get("parameters", {}), *VARIABLES, *DENSITY_NAMES, *TEMPERATURE_NAMES, "c", "pi"}
    for section, content in document.items():
        document[section] = _with_todays_units(content, section, names)
    for name, table in document.get("tables", {}).items():
        if name not in replaced_tables:
            with suppress(ValueError):  # validation reports what is wrong with the table
                _state_units(table, files)


def former_column_units(units: Collection[str]) -> list[str]:
    """What release 2.0.0 made of the units of a table's columns. It took a missing one for the code's."""
    return [_former_column_unit(unit) for unit in units]


def _former_column_unit(unit: str) -> str:
    if unit in CODE_UNITS:
        return "1"
    return unit if is_unit(unit) else in_todays_units(with_number(unit))


def _with_todays_units(value: Any, key: str, names: set[str]) -> Any:
    """The value of a dotted key, with any unit that is no longer known rewritten in SI."""
    if key in _KEYS_OF_FREE_TEXT or (key.startswith("collisions.") and key.endswith(".species")):
        return value
    if isinstance(value, dict):
        return {name: _with_todays_units(entry, f"{key}.{name}", names) for name, entry in value.items()}
    if isinstance(value, list):
        return [_with_todays_units(entry, key, names) for entry in value]
    if not isinstance(value, str) or _is_formula(value, names):
        return value
    if (rewritten := in_todays_units(value)) != value:
        message = '%s: the run took "%s" to mean "%s", and this case keeps that meaning.'
        logging.getLogger(__name__).warning(message, key, value, rewritten)
    return rewritten


def _is_formula(text: str, names: set[str]) -> bool:
    """Text such as "1/k" is a formula if k is among the `names`, and otherwise a number and a unit."""
    try:
        return names_in(text) <= names
    except ValueError:
        return False


def _state_units(table: Document, files: Files) -> None:
    """Write into the table's key `units` whatever the run assumed, where that is no longer assumed."""
    validated = Tabulation.model_validate(table, context={"locate": files.locate})
    if validated.units:
        table["units"] = former_column_units(validated.units)
    elif validated.checksum:
        samples = files.read(validated)
        try:
            require_stated_units(samples)
        except ValueError:
            table["units"] = former_column_units(samples.units)
