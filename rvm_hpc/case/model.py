"""A validated case, and the ways of writing it down."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from math import prod
from typing import Any

import tomli_w

from rvm_hpc.case.document import Document
from rvm_hpc.case.formula import CALLABLE_TEXT, Formula
from rvm_hpc.case.names import FIELDS
from rvm_hpc.case.schema import Checkpoint, Output, Physics, Scheme, Space, Species, Table, Time
from rvm_hpc.case.values import as_list

_HEADER = """\
# A case with every default filled in. Running this file repeats the run.
# The keys under filled_in took their values from other keys, and still follow a --set of those.
"""


@dataclass(frozen=True)
class Case:
    """Everything that defines a run, with every number worked out. `load_case` makes and varies one."""

    title: str
    parameters: dict[str, float]
    physics: Physics
    space: Space
    species: dict[str, Species]
    fields: dict[str, Formula]
    external: dict[str, Formula]
    time: Time
    scheme: Scheme
    output: Output
    checkpoint: Checkpoint
    name: str = field(compare=False)
    document: Document = field(compare=False, repr=False)  # as written, so that overrides can start from it

    @property
    def momentum_dims(self) -> int:
        return len(next(iter(self.species.values())).points)

    @property
    def field_names(self) -> tuple[str, ...]:
        """The field components that exist with this many momentum dimensions."""
        return FIELDS[self.momentum_dims]

    @property
    def f_points(self) -> int:
        """The number of values in f, over all species."""
        return prod(self.space.points) * sum(prod(one.points) for one in self.species.values())

    @property
    def has_callables(self) -> bool:
        formulas = [*self.fields.values(), *self.external.values(), *(s.f for s in self.species.values())]
        return any(formula.is_callable for formula in formulas)

    def cadence(self, every: float) -> int:
        """The number of steps between events that are `every` apart in simulated time."""
        return max(1, round(min(every / self.time.step, 2.0**62)))

    def flat(self) -> dict[str, Any]:
        """The value of every dotted key, with lists for tuples and text for formulas."""
        flat: dict[str, Any] = {"title": self.title}
        flat |= {f"parameters.{name}": value for name, value in self.parameters.items()}
        for path, table in each_table(vars(self)):
            flat |= {".".join((*path, key)): as_written(value) for key, value in table}
        return flat | {f.key: f.text for f in (*self.fields.values(), *self.external.values())}

    def to_toml(self) -> str:
        """A case file with every default filled in. Formulas stay formulas, so parameters still act."""
        written: Document = {"title": self.title, "filled_in": []}
        written["parameters"] = self.document.get("parameters", {})
        for path, table in each_table(vars(self)):
            given, entries = table_at(self.document, path), table_at(written, path, create=True)
            for key, value in table:
                if value is not None:
                    entries[key] = as_written(value, given.get(key))
            following = table.following_defaults(vars(self))
            written["filled_in"] += [".".join((*path, key)) for key in following if key not in given]
        for section in ("fields", "external"):
            given = self.document.get(section, {})
            written[section] = {name: given.get(name, 0) for name in self.field_names}
            written[section] |= {name: CALLABLE_TEXT for name, value in given.items() if callable(value)}
        return _HEADER + tomli_w.dumps(written)


def each_table(sections: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], Table]]:
    """Each validated table that has fixed keys, with its path."""
    for section, table in sections.items():
        if section == "species":
            yield from (((section, name), species) for name, species in table.items())
        elif isinstance(table, Table):
            yield (section,), table


def table_at(document: Document, path: tuple[str, ...], create: bool = False) -> Document:
    """The table at a path, or an empty one."""
    for key in path:
        document = document.setdefault(key, {}) if create else document.get(key, {})
    return document


def as_written(value: Any, given: Any = None) -> Any:
    """A validated value in TOML's types, or the formula that was `given` for it."""
    if isinstance(value, Formula):
        return value.text
    if isinstance(value, tuple):
        entries = as_list(given) if len(as_list(given)) == len(value) else [None] * len(value)
        return [as_written(*pair) for pair in zip(value, entries, strict=True)]
    return given if isinstance(given, str) and not isinstance(value, str | bool) else value
