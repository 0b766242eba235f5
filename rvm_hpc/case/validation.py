"""From a case as written to its validated tables, gathering every problem on the way."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf, isinf, pi
from typing import Any

from pydantic import ValidationError

from rvm_hpc.case import values
from rvm_hpc.case.document import Document
from rvm_hpc.case.formula import Formula
from rvm_hpc.case.names import SPACE_AXES, VARIABLES, shown
from rvm_hpc.case.parser import NAME
from rvm_hpc.case.schema import TABLES, Table
from rvm_hpc.case.scope import AlreadyReported, Scope

_CONSTANTS = {"pi": pi, "inf": inf}
_RESERVED = (*VARIABLES, *_CONSTANTS, "π", "c")


class Validation:
    """`tables` holds the sections of `document` that are valid, and `problems` says why the rest are not."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.problems: list[str] = []
        self.tables: dict[str, Any] = {}

        self.tables["title"] = self._attempt("title", values.text, document.get("title", ""))
        scope = self._constants()
        for section in TABLES:
            if section != "species" and (table := self._table((section,), document.get(section, {}), scope)):
                self.tables[section] = table

        physics, space = self.tables.get("physics"), self.tables.get("space")
        lengths = space.length if space and len(space.length) == space.dims else (1.0, 1.0, 1.0)
        inverse_c2 = physics.inverse_c2 if physics else 0.0
        scope = Scope(scope.constants, SPACE_AXES[: len(lengths)], inverse_c2, lengths)
        self._species(scope)
        self.tables["fields"] = self._fields("fields", scope)
        self.tables["external"] = self._fields("external", replace(scope, variables=(*scope.variables, "t")))

    def _attempt(self, key: str, read: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return read(*arguments)
        except ValueError as error:
            self._report(key, error)
            return None

    def _report(self, key: str, error: object) -> None:
        if not isinstance(error, AlreadyReported):
            self.problems.append(f"{key}: {error}")

    def _constants(self) -> Scope:
        """c and the parameters. c may be a formula of those parameters that do not depend on it."""
        written = self.document.get("parameters", {})
        without_c: dict[str, float | None] = dict(_CONSTANTS)
        for name, value in written.items():
            with suppress(ValueError):
                without_c[name] = _parameter(name, value, Scope(without_c))
        self._scope_of_c = Scope(without_c)
        constants: dict[str, float | None] = {**_CONSTANTS, "c": None}
        with suppress(ValueError):
            c = values.number(self.document.get("physics", {}).get("c"), self._scope_of_c)
            constants["c"] = c if c > 0 else None
        for name, value in written.items():
            number = self._attempt(f"parameters.{name}", _parameter, name, value, Scope(constants))
            constants.setdefault(name, number)
        self.tables["parameters"] = {name: constants[name] for name in written}
        return Scope(constants)

    def _table(self, path: tuple[str, ...], given: Document, scope: Scope) -> Table | None:
        key = ".".join(path)
        context = {"key": key, "scope": self._scope_of_c if key == "physics" else scope}
        try:
            table = TABLES[path[0]].model_validate(given, context=context)
        except ValidationError as failure:
            for error in failure.errors():
                cause = (
                    "missing, and it has no default. Add it." if error["type"] == "missing" else error["msg"]
                )
                self._report(f"{key}.{error['loc'][0]}", error.get("ctx", {}).get("error", cause))
            # No rule looks at f, so with a stand-in for it the rules can still report their part.
            only_f = all(error["loc"] == ("f",) for error in failure.errors())
            return self._table(path, {**given, "f": 0}, scope) if only_f else None
        following = table.following_defaults(self.tables)
        return table.model_copy(
            update={name: value for name, value in following.items() if name not in given}
        )

    def _species(self, scope: Scope) -> None:
        written = self.document.get("species", {})
        if not written:
            self._report("species", "there are none. Add a table such as [species.electrons].")
        species = {}
        for name, given in written.items():
            if not name.strip() or not name.isprintable() or len(name) > 100:
                self._report("species", f"{shown(name)} cannot be a name. Use 1 to 100 printable characters.")
            elif table := self._table(("species", name), given, scope):
                species[name] = table
        if species:
            self.tables["species"] = species

    def _fields(self, section: str, scope: Scope) -> dict[str, Formula]:
        formulas = {}
        for name, value in self.document.get(section, {}).items():
            key = f"{section}.{name}"
            formula = self._attempt(key, values.formula, key, value, scope)
            if formula and (formula.is_callable or formula.variables or formula() != 0):
                formulas[name] = formula
        return formulas


def _parameter(name: str, value: Any, scope: Scope) -> float:
    if name in _RESERVED:
        raise ValueError(f"{name} already has a meaning in formulas. Rename the parameter, to {name}0 say.")
    if not (NAME.fullmatch(name) and name.isidentifier()):
        raise ValueError("a formula could not name it. Use letters, digits and _, starting with a letter.")
    number = values.number(value, scope)
    if isinf(number) and scope.constants.get("c", inf) != inf:
        raise ValueError("the value is infinite. Give a finite number.")
    return number
