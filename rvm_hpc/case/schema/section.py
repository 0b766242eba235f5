"""The shapes that a section of a case can have, read from its annotation."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Annotated, Any, get_args, get_origin

from rvm_hpc.case.schema.table import MayChange, Table


@dataclass(frozen=True)
class AtLeastOne:
    """Marks a section of named members that may not be empty. Messages offer the `example` as a name."""

    example: str


@dataclass(frozen=True)
class NonZero:
    """Marks a dictionary that holds those formulas of `table` that are not zero."""

    table: type[Table]


class Form(Enum):
    """What a `Case` holds for a section. Beside each is an example of its annotation."""

    PLAIN = auto()  # Time
    OPTIONAL = auto()  # Boundary | None
    NAMED = auto()  # dict[str, Species]
    COMPONENTS = auto()  # Annotated[dict[str, Formula], NonZero(Fields)]


@dataclass(frozen=True)
class Section:
    """A top-level name of a case file, such as time or species, and the tables that it holds."""

    table: type[Table]
    form: Form
    may_change: bool  # when a run is resumed
    at_least_one: AtLeastOne | None

    @classmethod
    def from_annotation(cls, annotation: Any) -> "Section":
        kind, *listed = get_args(annotation) if get_origin(annotation) is Annotated else (annotation,)
        marks = {type(mark): mark for mark in listed}
        if NonZero in marks:
            table, form = marks[NonZero].table, Form.COMPONENTS
        elif get_origin(kind) is dict:
            table, form = get_args(kind)[1], Form.NAMED
        elif type(None) in get_args(kind):
            table, form = get_args(kind)[0], Form.OPTIONAL
        else:
            table, form = kind, Form.PLAIN
        return cls(table, form, MayChange in marks, marks.get(AtLeastOne))

    @property
    def is_named(self) -> bool:
        return self.form is Form.NAMED

    def header(self, name: str) -> str:
        """The section of this name as messages write it: "time", or "species.NAME"."""
        return f"{name}.NAME" if self.is_named else name

    def members(self, name: str, content: Any) -> dict[tuple[str, ...], Any]:
        """The tables in the section's `content`, validated or as written, by their paths."""
        if self.is_named:
            return {(name, member): table for member, table in (content or {}).items()}
        if content is None:  # a table that is not optional is there even if it is not written
            return {} if self.form is Form.OPTIONAL else {(name,): {}}
        return {(name,): content}
