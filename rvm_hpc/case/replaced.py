"""With [start], the saved state replaces each initial f and the initial fields. Changing those does nothing.

`settings` are what `Case.flat` gave for the earlier run, read back from JSON.
"""

from collections.abc import Iterator, Mapping
from math import inf
from typing import Any

from rvm_hpc.case.changes import Settings, members
from rvm_hpc.case.earlier import is_same_value
from rvm_hpc.case.formulas.formula import CALLABLE_TEXT, Formula
from rvm_hpc.case.formulas.parser import Call, parse
from rvm_hpc.case.model import Case
from rvm_hpc.case.plasma.tangential_field import tangential_field
from rvm_hpc.case.values import as_list

# The parts of a case file in which naming a parameter does not change the simulation.
_WITHOUT_EFFECT = ("title", "parameters", "output", "checkpoint", "start")


class ReplacedInputs:
    """What a case has changed, since the earlier run, in the formulas that the saved state replaces."""

    def __init__(self, case: Case, settings: Settings) -> None:
        self._case, self._old, self._new = case, settings, case.flat()
        self._formulas = _replaced_formulas(case, settings)

    def ignored(self) -> list[str]:
        """The changed keys that would have no effect at all."""
        used = self._names_used_elsewhere()
        inputs = [key for name, key in self._changed_inputs().items() if name not in used]
        return [*self._rewritten_formulas(), *inputs]

    def partly_ignored(self) -> list[str]:
        """The changed parameters and tables that act elsewhere, but no longer on the initial state."""
        used = self._names_used_elsewhere()
        return [key for name, key in self._changed_inputs().items() if name in used]

    def _rewritten_formulas(self) -> Iterator[str]:
        for key, formula in self._formulas.items():
            texts = self._old.get(key, ""), formula.text
            if CALLABLE_TEXT not in texts and len({"".join(text.split()) for text in texts}) > 1:
                yield key
        # Where light has been switched off, the fields that cannot exist without it may be left out.
        if not (self._case.physics.c == inf and self._old["physics.c"] != inf):
            yield from (key for key in self._old if key.startswith("fields.") and key not in self._new)

    def _changed_inputs(self) -> dict[str, str]:
        """The key of each parameter or table that enters a replaced formula and was changed, by its name."""
        keys = {name: f"parameters.{name}" for name in self._case.parameters}
        keys |= {name: f"tables.{name}.checksum" for name in self._case.tables} | {"c": "physics.c"}
        changed = {
            name
            for name, key in keys.items()
            if key in self._old and not is_same_value(self._old[key], self._new[key])
        }
        definitions = self._case.document.get("parameters", {})
        # A parameter that only follows another that was changed is no change of its own.
        own_changes = {name for name in changed - {"c"} if not _names_in(definitions.get(name)) & changed}
        entering = self._with_their_inputs(_names_in(list(self._formulas.values())))
        return {name: keys[name].removesuffix(".checksum") for name in sorted(own_changes & entering)}

    def _names_used_elsewhere(self) -> set[str]:
        replaced = self._formulas.keys()
        written = [
            value
            for key, value in _by_dotted_key(self._case.document)
            if key not in replaced and key.partition(".")[0] not in _WITHOUT_EFFECT
        ]
        # Only as a `Formula` does a Python callable tell which parameters it takes.
        formulas = [formula for formula in self._case.formulas() if formula.key not in replaced]
        return self._with_their_inputs(_names_in([*written, *formulas]))

    def _with_their_inputs(self, names: set[str]) -> set[str]:
        """Add all that the parameters among `names` are defined by. Each may use those above it."""
        for name, definition in reversed(self._case.document.get("parameters", {}).items()):
            if name in names:
                names = names | _names_in(definition)
        return names


def _replaced_formulas(case: Case, settings: Settings) -> dict[str, Formula]:
    """By key. An f that the run still needs, for relaxation or for a reservoir, is not among them."""
    formulas = {f"fields.{name}": formula for name, formula in case.fields.items()}
    for name, at_ends in zip(("Ey", "Ez"), tangential_field(case).T[1:], strict=True):
        if at_ends.any() and case.leaves_out(f"boundary.{name}"):  # it still says what the ends hold
            del formulas[f"fields.{name}"]
    for name in members("species", settings):
        species = case.species[name]
        flows_in = "reservoir" in case.ends_of(name) and species.inflow is None
        if not (flows_in or species.relaxation):
            formulas[f"species.{name}.f"] = species.f
    return formulas


def _by_dotted_key(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _by_dotted_key(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _names_in(value: Any) -> set[str]:
    """The variables, parameters, tables and functions in a formula, in its text, or in a list of those."""
    if isinstance(value, Formula):
        return set(value.names) | _names_in(value.text)
    if (entries := as_list(value)) != [value]:
        return set().union(*map(_names_in, entries))
    try:
        operations = parse(value) if isinstance(value, str) else []
    except ValueError:  # a word, a path, or a number with a unit
        return set()
    return {one.name if isinstance(one, Call) else one for one in operations if isinstance(one, Call | str)}
