"""What every table has, and the marks that a key can carry in its annotation."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetCoreSchemaHandler,
    ValidationInfo,
)

from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.names import DENSITY_NAMES, MOMENTUM_AXES, SPACE_AXES, TEMPERATURE_NAMES
from rvm_hpc.case.values import formula, scope_of

Mark = TypeVar("Mark")

# Groups of variables, for `FormulaOf`.
SPACE = "<the axes of space>"
MOMENTUM = "<the axes of momentum, and gamma>"
LOCAL = "<the local density and temperature>"


def _not_negative(rate: Formula | None) -> Formula | None:
    if rate is None or rate.is_callable or rate.variables:
        return rate  # one that varies is checked where it is evaluated
    if rate() < 0:
        raise ValueError(f"the rate is negative, {float(rate()):g}. Give 0 or more.")
    return rate


NOT_NEGATIVE = AfterValidator(_not_negative)


class Table(BaseModel):
    """One table of a case file, such as [time] or [species.electrons], with a field for each key.

    Its validators find in their context the table's dotted `key`, the `scope` of its formulas, what each
    key `measures`, a function to `locate` files, and the `earlier` sections that are valid.
    """

    # Building a validator takes time, which `defer_build` spends only on the tables that a case has.
    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True, defer_build=True)

    def following_defaults(self, tables: Mapping[str, Any]) -> dict[str, Any]:
        """The defaults that follow other keys, of this table or of the `tables` before it."""
        return {}

    @classmethod
    def outdated_keys(cls, given: Mapping[str, Any], changed: set[str]) -> set[str]:
        """The keys that lose their meaning when overrides have `changed` others."""
        return set()

    @classmethod
    def marked(cls, kind: type[Mark]) -> dict[str, Mark]:
        """The keys that carry a mark of this kind, with their marks."""
        return {
            key: mark
            for key, field in cls.model_fields.items()
            for mark in (*field.metadata, *_parts(field.annotation))
            if isinstance(mark, kind)
        }


def _parts(annotation: Any) -> Iterator[Any]:
    """All that is nested in an annotation. Pydantic itself misses the marks in `Annotated[...] | None`."""
    for part in get_args(annotation):
        yield part
        yield from _parts(part)


class MayChange:
    """Marks a key, or a whole table, that may differ when a run is resumed."""


class In:
    """Marks a key with what it measures, one of `units.KINDS`, so that it can be given with a unit."""

    def __init__(self, kind: str) -> None:
        self.kind = kind


class FormulaOf:
    """Marks a key that holds a formula of these variables: SPACE, MOMENTUM, LOCAL, "t" or any other name.

    MOMENTUM follows the table's `points` and `mass`, which must be declared above the key. `readings` are the
    functions by which it may read the plasma.
    """

    def __init__(self, *variables: str, readings: tuple[str, ...] = ()) -> None:
        self.variables, self.readings = variables, readings

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return BeforeValidator(self._read).__get_pydantic_core_schema__(source, handler)

    def _read(self, value: Any, info: ValidationInfo) -> Formula:
        assert info.context is not None
        scope = scope_of(info)
        groups = {
            SPACE: SPACE_AXES[: len(scope.lengths)],
            MOMENTUM: (*MOMENTUM_AXES[: len(info.data.get("points", MOMENTUM_AXES))], "gamma"),
            LOCAL: tuple(
                name for name in (*DENSITY_NAMES, *TEMPERATURE_NAMES) if name not in scope.constants
            ),
        }
        variables = tuple(name for entry in self.variables for name in groups.get(entry, (entry,)))
        scope = replace(scope, variables=variables, readings=self.readings, mass=info.data.get("mass", 1.0))
        return formula(f"{info.context['key']}.{info.field_name}", value, scope)
