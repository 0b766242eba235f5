"""From a case as written to its validated tables, gathering every problem on the way."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf, isinf, pi
from typing import Any

from pydantic import ValidationError

from rvm_hpc.case import values
from rvm_hpc.case.document import Document
from rvm_hpc.case.files import Files
from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.formulas.parser import NAME
from rvm_hpc.case.formulas.scope import AlreadyReported, Scope
from rvm_hpc.case.names import VARIABLES, shown
from rvm_hpc.case.rules.combined import acts
from rvm_hpc.case.schema import SECTIONS
from rvm_hpc.case.schema.section import Section, Shape
from rvm_hpc.case.schema.table import FormulaOf, In, Table
from rvm_hpc.case.tabulated.interpolant import Interpolant
from rvm_hpc.case.tabulated.scales import scales
from rvm_hpc.case.units import ANY, PLAIN

_CONSTANTS = {"pi": pi, "inf": inf}
_RESERVED = (*VARIABLES, *_CONSTANTS, "π", "c")


class Validation:
    """`tables` holds the sections of `document` that are valid, and `problems` says why the rest are not."""

    def __init__(self, document: Document, files: Files) -> None:
        self.document, self._files = document, files
        self.problems: list[str] = []
        self.tables: dict[str, Any] = {}

        self.tables["title"] = self._attempt("title", values.text, document.get("title", ""))
        self._section("units", SECTIONS["units"], Scope())
        units = self.tables.get("units")
        self._bare = Scope(
            units=units and units.reference, measures=PLAIN if "units" in self.tables else None
        )
        self._section("tables", SECTIONS["tables"], self._bare)
        self._bare = replace(
            self._bare, tables={name: self._data(name) for name in document.get("tables", {})}
        )
        self._physics = ({"c": units.reference.c} if units else {}) | document.get("physics", {})
        constants = self._constants()
        for name, section in SECTIONS.items():
            if name not in ("units", "tables"):
                self._section(name, section, self._scope(name, constants))
        if physics := self.tables.get("physics"):  # its defaults follow tables that need it to be read
            self.tables["physics"] = self._with_defaults(physics, self._physics)

    def _attempt(self, key: str, read: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return read(*arguments)
        except ValueError as error:
            self._report(key, error)
            return None

    def _report(self, key: str, error: object) -> None:
        if not isinstance(error, AlreadyReported):
            self.problems.append(f"{key}: {error}")

    def _data(self, name: str) -> Interpolant | None:
        """Read one of [tables], and note there what was read."""
        key, table = f"tables.{name}", self.tables["tables"].get(name)
        if name in self.document.get("parameters", {}):
            self._report(key, "a parameter has the same name. Rename one of them.")
        self._attempt(key, _require_free_name, name, "table")
        if table is None or not (samples := self._attempt(f"{key}.file", self._files.read, table)):
            return None
        self.tables["tables"][name] = table.model_copy(update={"checksum": samples.checksum})
        if self._bare.measures is None:
            return None
        factors = self._attempt(f"{key}.units", scales, table.units, samples, self._bare.units)
        return factors and Interpolant(name, samples, factors, table.outside)

    def _constants(self) -> dict[str, float | None]:
        """c and the parameters. c may be a formula of those parameters that do not depend on it."""
        written = self.document.get("parameters", {})
        without_c: dict[str, float | None] = dict(_CONSTANTS)
        for name, value in written.items():
            with suppress(ValueError):
                without_c[name] = _parameter(name, value, replace(self._bare, constants=without_c))
        self._scope_of_c = replace(self._bare, constants=without_c)
        constants: dict[str, float | None] = {**_CONSTANTS, "c": None}
        with suppress(ValueError):
            c = values.number(self._physics.get("c"), self._scope_of_c)
            constants["c"] = c if c > 0 else None
        for name, value in written.items():
            number = self._attempt(
                f"parameters.{name}", _parameter, name, value, replace(self._bare, constants=constants)
            )
            constants.setdefault(name, number)
        self.tables["parameters"] = {name: constants[name] for name in written}
        return constants

    def _scope(self, section: str, constants: dict[str, float | None]) -> Scope:
        """With stand-ins for what is not valid, so that formulas can still report their own faults."""
        if section == "physics":
            return self._scope_of_c
        physics, space = self.tables.get("physics"), self.tables.get("space")
        lengths = space.length if space and len(space.length) == space.dims else (1.0, 1.0, 1.0)
        return replace(
            self._bare,
            constants=constants,
            inverse_c2=physics.inverse_c2 if physics else 0.0,
            lengths=lengths,
        )

    def _section(self, name: str, section: Section, scope: Scope) -> None:
        written = self._physics if name == "physics" else self.document.get(name)
        if name == "physics" and "c" not in self._physics and self._bare.measures is None:
            return  # c would have followed from the faulty units
        if section.is_named:
            self._members(name, section, written or {}, scope)
        elif written is None and section.shape is Shape.OPTIONAL:
            self.tables[name] = None
        elif table := self._table((name,), written or {}, scope):
            self.tables[name] = _non_zero(table) if section.shape is Shape.COMPONENTS else table

    def _members(self, name: str, section: Section, written: Document, scope: Scope) -> None:
        if section.at_least_one and not written:
            self._report(
                name, f"there are none. Add a table such as [{name}.{section.at_least_one.example}]."
            )
        members = {}
        for member, given in written.items():
            if not member.strip() or not member.isprintable() or len(member) > 100:
                self._report(name, f"{shown(member)} cannot be a name. Use 1 to 100 printable characters.")
            elif table := self._table((name, member), given, scope):
                members[member] = table
        if members or not section.at_least_one:
            self.tables[name] = members

    def _table(self, path: tuple[str, ...], given: Document, scope: Scope) -> Table | None:
        key, model = ".".join(path), SECTIONS[path[0]].table
        context = {"key": key, "scope": scope, "measures": model.marked(In), "locate": self._files.locate}
        try:
            table = model.model_validate(given, context=context)
        except ValidationError as failure:
            for error in failure.errors():
                cause = (
                    "missing, and it has no default. Add it." if error["type"] == "missing" else error["msg"]
                )
                self._report(f"{key}.{error['loc'][0]}", error.get("ctx", {}).get("error", cause))
            # With stand-ins for faulty formulas, the rules can still report their part.
            faulty = {str(error["loc"][0]) for error in failure.errors()}
            if faulty - set(model.marked(FormulaOf)) or any(given.get(name) == 0 for name in faulty):
                return None
            return self._table(path, given | dict.fromkeys(faulty, 0), scope)
        return self._with_defaults(table, given)

    def _with_defaults(self, table: Table, given: Document) -> Table:
        following = table.following_defaults(self.tables)
        return table.model_copy(
            update={name: value for name, value in following.items() if name not in given}
        )


def _non_zero(table: Table) -> dict[str, Formula]:
    return {name: one for name, one in table if acts(one)}


def _require_free_name(name: str, kind: str) -> None:
    if name in _RESERVED:
        raise ValueError(f"{name} already has a meaning in formulas. Rename the {kind}, to {name}0 say.")
    if not (NAME.fullmatch(name) and name.isidentifier()):
        raise ValueError("a formula could not name it. Use letters, digits and _, starting with a letter.")


def _parameter(name: str, value: Any, scope: Scope) -> float:
    _require_free_name(name, "parameter")
    number = values.number(value, replace(scope, measures=scope.measures and ANY))
    if isinf(number) and scope.constants.get("c", inf) != inf:
        raise ValueError("the value is infinite. Give a finite number.")
    return number
