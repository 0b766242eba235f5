"""A validated case, and the ways of writing it down."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from math import inf, prod
from typing import Any

import tomli_w

from rvm_hpc.case.automatic.keys import AUTOMATIC, checksum
from rvm_hpc.case.document import Document
from rvm_hpc.case.files import Files
from rvm_hpc.case.formulas.formula import CALLABLE_TEXT, Formula, acts
from rvm_hpc.case.names import FIELDS
from rvm_hpc.case.schema import SECTIONS, Tables
from rvm_hpc.case.schema.section import Form
from rvm_hpc.case.schema.species import ends_of, momentum_dims
from rvm_hpc.case.schema.table import Table
from rvm_hpc.case.summary import summary
from rvm_hpc.case.upgrade import CASE_FORMAT
from rvm_hpc.case.values import as_list
from rvm_hpc.display import shown_as_text

_HEADER = """\
# A case with every default filled in. Running this file repeats the run.
# The keys under filled_in took their values from other keys, and still follow a --set of those.
"""
_HEADER_IF_AUTOMATIC = """\
# The keys under [automatic] were left out: they start from these values, and follow the run.
# They are chosen anew if anything else is changed. To fix one, give it in its own table.
"""


@dataclass(frozen=True)
class Case(Tables):
    """Everything that defines a run, with every number worked out. `load_case` makes and varies one."""

    title: str
    parameters: dict[str, float]
    name: str = field(compare=False)
    document: Document = field(compare=False, repr=False)  # as written, so that overrides can start from it
    files: Files = field(compare=False, repr=False)

    def __str__(self) -> str:
        return summary(self)

    _repr_pretty_ = shown_as_text

    @property
    def momentum_dims(self) -> int:
        return momentum_dims(self.species)

    def ends_of(self, name: str) -> tuple[str, ...]:
        """The kinds of a species' left and right end, or none in a periodic box."""
        return ends_of(self.boundary, self.species[name])

    def reflects(self, name: str) -> bool:
        """Whether a wall returns any of a species with px reversed."""
        elastic = [table.emitted for table in self.emission.values() if table.is_elastic]
        return "reflecting" in self.ends_of(name) or name in elastic

    def kinds_of_end(self, side: int | None = None) -> set[str]:
        """All that any species has, at the left (0) or the right (1) end, or at either."""
        each = (enumerate(self.ends_of(name)) for name in self.species)
        return {kind for ends in each for own_side, kind in ends if side in (None, own_side)}

    @property
    def automatic(self) -> tuple[str, ...]:
        """The dotted keys of the step and the grids that were left out. They may change during the run."""
        return tuple(self.document.get(AUTOMATIC, ()))

    @property
    def field_names(self) -> tuple[str, ...]:
        """The field components that exist with this many momentum dimensions."""
        return FIELDS[self.momentum_dims]

    @property
    def can_have_light(self) -> bool:
        """Whether there are transverse fields."""
        return self.momentum_dims > 1 and self.physics.c < inf

    @property
    def f_points(self) -> int:
        """The number of values in f, over all species."""
        return prod(self.space.points) * sum(prod(one.points) for one in self.species.values())

    def formulas(self) -> list[Formula]:
        """The formulas of all keys that may depend on variables. Those of other keys are numbers by now."""
        values = (value for _, table in each_table(vars(self)) for _, value in table)
        entries = (entry for value in values for entry in (value if isinstance(value, tuple) else [value]))
        return [entry for entry in entries if isinstance(entry, Formula)]

    @property
    def accelerations(self) -> list[Formula]:
        """Every component of every species' own acceleration, unless it is 0."""
        return [
            formula for one in self.species.values() for formula in one.acceleration or () if acts(formula)
        ]

    @property
    def record_intervals(self) -> dict[str, float]:
        """The time between records, on each time axis of the history."""
        at_planes = {"plane_time": self.time.step} if self.detector else {}
        at_probes = {"probe_time": self.time.step} if self.output.probes else {}
        return {"time": self.output.every, "field_time": self.output.fields_every} | at_planes | at_probes

    @property
    def steps_to_take(self) -> int:
        """The number of steps from `start.time`, or from 0, to `time.end`."""
        start_time = (self.start and self.start.time) or 0.0
        return max(self.time.steps - round(start_time / self.time.step), 0)

    def cadence(self, every: float) -> int:
        """The number of steps between events that are `every` apart in simulated time."""
        return max(1, round(min(every / self.time.step, 2.0**62)))

    def leaves_out(self, dotted: str) -> bool:
        """Whether a key has its default because it was not given."""
        *path, key = dotted.split(".")
        return key not in table_at(self.document, tuple(path))

    def flat(self) -> dict[str, Any]:
        """The value of every dotted key, with lists for tuples and text for formulas."""
        flat: dict[str, Any] = {"title": self.title}
        flat |= {f"parameters.{name}": value for name, value in self.parameters.items()}
        for path, table in each_table(vars(self)):
            omits_zeros = SECTIONS[path[0]].form is Form.COMPONENTS
            for key, value in table:
                if not (omits_zeros and value is None):
                    flat[".".join((*path, key))] = as_written(value)
        return flat | ({AUTOMATIC: list(self.automatic)} if self.automatic else {})

    def to_toml(self) -> str:
        """A case file with every default filled in. Formulas stay formulas, so parameters still act."""
        written: Document = {"title": self.title, "format": CASE_FORMAT, "filled_in": []}
        written["parameters"] = self.document.get("parameters", {})
        for path, table in each_table(vars(self)):
            given, entries = table_at(self.document, path), table_at(written, path, create=True)
            if SECTIONS[path[0]].form is Form.COMPONENTS:
                # Write what was given, since a formula that is zero now may not be with other parameters.
                entries |= {key: 0 for key, _ in table if key in self.field_names}
                entries |= {key: _source(value) for key, value in given.items()}
                continue
            own = {key: value for key, value in table if ".".join((*path, key)) not in self.automatic}
            entries |= {
                key: as_written(value, given.get(key)) for key, value in own.items() if value is not None
            }
            following = [
                key for key in table.following_defaults(vars(self)) if key in own and key not in given
            ]
            written["filled_in"] += [".".join((*path, key)) for key in following]
        if not self.automatic:
            return _HEADER + tomli_w.dumps(written)
        written[AUTOMATIC] = {**self.document[AUTOMATIC], "checksum": checksum(written)}
        return _HEADER + _HEADER_IF_AUTOMATIC + tomli_w.dumps(written)


def each_table(tables: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], Table]]:
    """Each validated table that has fixed keys, with its path."""
    for name, section in SECTIONS.items():
        if name in tables and section.form is Form.COMPONENTS:
            yield (name,), section.table.model_construct(**tables[name])
        elif name in tables:
            yield from section.members(name, tables[name]).items()


def table_at(document: Document, path: tuple[str, ...], create: bool = False) -> Document:
    """The table at a path, or an empty one. With `create`, that is put into the document."""
    for key in path:
        document = document.setdefault(key, {}) if create else document.get(key, {})
    return document


def as_written(value: Any, given: Any = None) -> Any:
    """A validated value in TOML's types. If a number was `given` as a formula or with a unit, that text."""
    if isinstance(value, Formula):
        return value.text
    if isinstance(value, dict):
        named = (
            {str(key).lower(): entry for key, entry in given.items()} if isinstance(given, Mapping) else {}
        )
        return {key: as_written(entry, named.get(key)) for key, entry in value.items()}
    if isinstance(value, tuple):
        entries = as_list(given) if len(as_list(given)) == len(value) else [None] * len(value)
        return [as_written(*pair) for pair in zip(value, entries, strict=True)]
    is_number_from_text = isinstance(given, str) and not isinstance(value, str | bool)
    return given if is_number_from_text else value


def _source(given: Any) -> Any:
    """What was given for a formula, in a form that TOML can hold."""
    if isinstance(given, Formula):
        return given.text
    return CALLABLE_TEXT if callable(given) else given
