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
from rvm_hpc.case.formulas.formula import Formula, acts
from rvm_hpc.case.formulas.parser import NAME
from rvm_hpc.case.formulas.scope import AlreadyReported, Scope
from rvm_hpc.case.names import VARIABLES, shown
from rvm_hpc.case.schema import SECTIONS
from rvm_hpc.case.schema.section import Form, Section
from rvm_hpc.case.schema.table import FormulaOf, In, Table
from rvm_hpc.case.tabulated.interpolant import Interpolant
from rvm_hpc.case.tabulated.scales import scales
from rvm_hpc.case.units import ANY, PLAIN

_CONSTANTS = {"pi": pi, "inf": inf}
_RESERVED_NAMES = (*VARIABLES, *_CONSTANTS, "π", "c")
_LONGEST_NAME = 100  # of a species, or of any other member of a section

Constants = dict[str, float | None]  # None for one that is faulty


class Validation:
    """Validates a `document` as it is made.

    `tables` then holds the sections that are valid, by name, and `problems` says why the rest are not.
    """

    def __init__(self, document: Document, files: Files) -> None:
        self.document, self._files = document, files
        self.problems: list[str] = []
        self.tables: dict[str, Any] = {}
        self.tables["title"] = self._attempt("title", values.text, document.get("title", ""))

        # Any later value may use the units, the tables of data and the parameters, so those come first.
        self._validate_section("units", document.get("units"), Scope())
        units, has_faulty_units = self.tables.get("units"), "units" not in self.tables
        scope = Scope(units=units and units.reference, measures=None if has_faulty_units else PLAIN)
        self._validate_section("tables", document.get("tables"), scope)
        scope = replace(
            scope, tables={name: self._read_data(name, scope) for name in document.get("tables", {})}
        )
        scope = replace(scope, species=tuple(document.get("species", {})))
        physics = ({"c": units.reference.c} if units else {}) | document.get("physics", {})
        scope_of_physics = replace(scope, constants=self._parameters_without_c(scope))
        scope = replace(scope, constants=self._constants(_speed_of_light(physics, scope_of_physics), scope))

        # A c that is missing would have followed from the units, if they were not faulty.
        if "c" in physics or not has_faulty_units:
            self._validate_section("physics", physics, scope_of_physics)
        for name in SECTIONS:
            if name not in ("units", "tables", "physics"):
                self._validate_section(name, document.get(name), self._with_box_and_c(scope))
        if "physics" in self.tables:  # again, since its defaults follow tables that come after it
            self.tables["physics"] = self._with_defaults(self.tables["physics"], physics)

    def _attempt(self, key: str, read: Callable[..., Any], *arguments: Any) -> Any:
        """The result of `read`, or None once its ValueError has been reported under the key."""
        try:
            return read(*arguments)
        except ValueError as error:
            self._report(key, error)
            return None

    def _report(self, key: str, error: object) -> None:
        if not isinstance(error, AlreadyReported):
            self.problems.append(f"{key}: {error}")

    def _read_data(self, name: str, scope: Scope) -> Interpolant | None:
        """The function that one of [tables] gives, or None if it is faulty. Fills in the table's checksum."""
        key, table = f"tables.{name}", self.tables["tables"].get(name)
        if name in self.document.get("parameters", {}):
            self._report(key, "a parameter has the same name. Rename one of them.")
        self._attempt(key, _require_free_name, name, "table")
        if table is None or not (samples := self._attempt(f"{key}.file", self._files.read, table)):
            return None
        self.tables["tables"][name] = table.model_copy(update={"checksum": samples.checksum})
        if scope.has_faulty_units:
            return None
        factors = self._attempt(f"{key}.units", scales, table.units, samples, scope.units)
        return Interpolant(name, samples, factors, table.outside) if factors else None

    def _parameters_without_c(self, scope: Scope) -> Constants:
        """The parameters that do not depend on c, which c itself may therefore be a formula of."""
        constants: Constants = dict(_CONSTANTS)
        for name, value in self.document.get("parameters", {}).items():
            with suppress(ValueError):
                constants[name] = _parameter(name, value, replace(scope, constants=constants))
        return constants

    def _constants(self, c: float | None, scope: Scope) -> Constants:
        """Every constant that a formula may name. The parameters among them join `tables`."""
        written = self.document.get("parameters", {})
        constants: Constants = {**_CONSTANTS, "c": c}
        for name, value in written.items():
            so_far = replace(scope, constants=constants)
            constants.setdefault(name, self._attempt(f"parameters.{name}", _parameter, name, value, so_far))
        self.tables["parameters"] = {name: constants[name] for name in written}
        return constants

    def _with_box_and_c(self, scope: Scope) -> Scope:
        """Stand-ins serve where those are not valid, so that formulas can still report their own faults."""
        physics, space = self.tables.get("physics"), self.tables.get("space")
        lengths = space.length if space and len(space.length) == space.dims else (1.0, 1.0, 1.0)
        return replace(scope, inverse_c2=physics.inverse_c2 if physics else 0.0, lengths=lengths)

    def _validate_section(self, name: str, written: Document | None, scope: Scope) -> None:
        section = SECTIONS[name]
        if section.is_named:
            self._validate_members(name, section, written or {}, scope)
        elif written is None and section.form is Form.OPTIONAL:
            self.tables[name] = None
        elif table := self._validated((name,), written or {}, scope):
            self.tables[name] = _non_zero_formulas(table) if section.form is Form.COMPONENTS else table

    def _validate_members(self, name: str, section: Section, written: Document, scope: Scope) -> None:
        if section.at_least_one and not written:
            example = f"[{name}.{section.at_least_one.example}]"
            self._report(name, f"there are none. Add a table such as {example}.")
        members = {}
        for member, given in written.items():
            if not member.strip() or not member.isprintable() or len(member) > _LONGEST_NAME:
                cure = f"Use 1 to {_LONGEST_NAME} printable characters."
                self._report(name, f"{shown(member)} cannot be a name. {cure}")
            elif table := self._validated((name, member), given, scope):
                members[member] = table
        if members or not section.at_least_one:
            self.tables[name] = members

    def _validated(self, path: tuple[str, ...], given: Document, scope: Scope) -> Table | None:
        """The table at a path, or None if it is faulty.

        If only its formulas are faulty, 0 stands in for them, so that the rules can still check the rest.
        """
        key, model = ".".join(path), SECTIONS[path[0]].table
        context = {"key": key, "scope": scope, "measures": model.marked(In), "locate": self._files.locate}
        context["earlier"] = self.tables
        try:
            return self._with_defaults(model.model_validate(given, context=context), given)
        except ValidationError as failure:
            errors = failure.errors()
        for error in errors:
            cause = "missing, and it has no default. Add it." if error["type"] == "missing" else error["msg"]
            self._report(f"{key}.{error['loc'][0]}", error.get("ctx", {}).get("error", cause))
        faulty = {str(error["loc"][0]) for error in errors}
        only_formulas_are_faulty = faulty <= set(model.marked(FormulaOf))
        zero_was_refused = any(given.get(name) == 0 for name in faulty)
        if only_formulas_are_faulty and not zero_was_refused:
            return self._validated(path, given | dict.fromkeys(faulty, 0), scope)
        return None

    def _with_defaults(self, table: Table, given: Document) -> Table:
        """The table with the defaults that follow other keys, for those keys that were not `given`."""
        following = table.following_defaults(self.tables)
        return table.model_copy(update={key: value for key, value in following.items() if key not in given})


def _speed_of_light(physics: Document, scope: Scope) -> float | None:
    """None if it is faulty, which is reported with the rest of [physics]."""
    try:
        c = values.number(physics.get("c"), scope)
    except ValueError:
        return None
    return c if c > 0 else None


def _non_zero_formulas(table: Table) -> dict[str, Formula]:
    return {name: formula for name, formula in table if acts(formula)}


def _require_free_name(name: str, kind: str) -> None:
    if name in _RESERVED_NAMES:
        raise ValueError(f"{name} already has a meaning in formulas. Rename the {kind}, to {name}0 say.")
    if not (NAME.fullmatch(name) and name.isidentifier()):
        raise ValueError("a formula could not name it. Use letters, digits and _, starting with a letter.")


def _parameter(name: str, value: Any, scope: Scope) -> float:
    _require_free_name(name, "parameter")
    number = values.number(value, scope.measuring(ANY))
    # With c = inf, a parameter such as c^2 is infinite through no fault of its own.
    if isinf(number) and scope.constants.get("c", inf) != inf:
        raise ValueError("the value is infinite. Give a finite number.")
    return number
