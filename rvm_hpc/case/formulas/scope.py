"""What a formula may refer to."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from rvm_hpc.case.names import MOMENTUM_AXES
from rvm_hpc.case.tabulated.interpolant import Interpolant
from rvm_hpc.case.units import PLAIN, Reference


class AlreadyReported(ValueError):
    """A value cannot be worked out because of an error elsewhere, which has its own message."""


@dataclass(frozen=True)
class Scope:
    """The names open to one formula, and the facts of the case that its functions need."""

    constants: Mapping[str, float | None] = field(default_factory=dict)  # None for one that is faulty
    variables: tuple[str, ...] = ()
    inverse_c2: float = 0.0  # the 1/c² in γ, which is 0 without relativity
    lengths: tuple[float, ...] = ()  # of the box
    mass: float = 1.0  # of the species that the formula belongs to
    units: Reference | None = None
    # What a value with a unit must measure: one of `units.KINDS`, or ANY. None if [units] is faulty.
    measures: str | None = PLAIN
    species: tuple[str, ...] = field(default=(), compare=False)  # the names of all
    readings: tuple[str, ...] = ()  # the functions by which it may read them, such as density
    # The functions that [tables] gives, with None for one that is faulty.
    tables: Mapping[str, Interpolant | None] = field(default_factory=dict, compare=False)

    @property
    def has_faulty_units(self) -> bool:
        return self.measures is None

    def measuring(self, kind: str) -> "Scope":
        """This scope, for a value that measures one of `units.KINDS`, or ANY."""
        return self if self.has_faulty_units else replace(self, measures=kind)

    @property
    def momentum_axes(self) -> tuple[str, ...]:
        return tuple(name for name in MOMENTUM_AXES if name in self.variables)

    def gamma(self, values: Mapping[str, Any]) -> Any:
        """The Lorentz factor at the momenta among `values`."""
        if not self.inverse_c2:
            return 1.0
        return (1 + self.inverse_c2 * sum(values.get(name, 0.0) ** 2 for name in self.momentum_axes)) ** 0.5
