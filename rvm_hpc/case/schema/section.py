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


class Shape(Enum):
    """What a `Case` holds for a section. Beside each is an example of its annotation."""

    PLAIN = auto()  # Time
    OPTIONAL = auto()  # Boundary | None
    NAMED = auto()  # dict[str, Species]
    COMPONENTS = auto()  # Annotated[dict[str, Formula], NonZero(Fields)]


@dataclass(frozen=True)
class Section:
    """A top-level name of a case file, such as time or species, and the tables that it holds."""

    table: type[Table]
    shape: Shape
    may_change: bool  # when a run is resumed
    at_least_one: AtLeastOne | None

    @classmethod
    def from_annotation(cls, annotation: Any) -> "Section":
        kind, *listed = get_args(annotation) if get_origin(annotation) is Annotated else (annotation,)
        marks = {type(mark): mark for mark in listed}
        if NonZero in marks:
            table, shape = marks[NonZero].table, Shape.COMPONENTS
        elif get_origin(kind) is dict:
            table, shape = get_args(kind)[1], Shape.NAMED
        elif type(None) in get_args(kind):
            table, shape = get_args(kind)[0], Shape.OPTIONAL
        else:
            table, shape = kind, Shape.PLAIN
        return cls(table, shape, MayChange in marks, marks.get(AtLeastOne))

    @property
    def is_named(self) -> bool:
        return self.shape is Shape.NAMED

    def header(self, name: str) -> str:
        """The section of this name as messages write it: "time", or "species.NAME"."""
        return f"{name}.NAME" if self.is_named else name

    def members(self, name: str, content: Any) -> dict[tuple[str, ...], Any]:
        """The tables in the section's `content`, validated or as written, by their paths."""
        if self.is_named:
            return {(name, member): table for member, table in (content or {}).items()}
        if content is None:  # a table that is not optional is there even if it is not written
            return {} if self.shape is Shape.OPTIONAL else {(name,): {}}
        return {(name,): content}
