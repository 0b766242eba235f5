"""[species.NAME]: one kind of particle, its momentum grid and its initial f."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator

from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.formulas.readings import LOCAL_READINGS, READINGS
from rvm_hpc.case.schema.boundary import Boundary, Ends
from rvm_hpc.case.schema.table import MOMENTUM, NOT_NEGATIVE, SPACE, FormulaOf, In, Table
from rvm_hpc.case.values import PerAxis, Points, Positive, Real


def _by_axis(components: tuple[Formula, ...] | None) -> tuple[Formula, ...] | None:
    """Give each component a key of its own, such as species.ions.acceleration.x."""
    for formula, axis in zip(components or (), "xyz", strict=False):
        formula.key += f".{axis}"
    return components


class Species(Table):
    charge: Annotated[Real, In("charge")]
    mass: Annotated[Positive, In("mass")] = 1.0
    p_max: Annotated[PerAxis[Real], In("speed")]
    p_min: Annotated[PerAxis[Real], In("speed")] = ()
    points: PerAxis[Points]
    f: Annotated[Formula, FormulaOf(SPACE, MOMENTUM)]
    inflow: Annotated[Formula | None, FormulaOf(SPACE, "t", MOMENTUM)] = None
    boundary: Ends | None = None
    source: Annotated[Formula | None, FormulaOf(SPACE, "t", MOMENTUM, readings=READINGS)] = None
    relaxation: Annotated[
        Formula | None, FormulaOf(SPACE, "t", readings=LOCAL_READINGS), In("rate"), NOT_NEGATIVE
    ] = None
    loss: Annotated[
        Formula | None, FormulaOf(SPACE, "t", MOMENTUM, readings=LOCAL_READINGS), In("rate"), NOT_NEGATIVE
    ] = None
    acceleration: Annotated[
        PerAxis[Annotated[Formula, FormulaOf(SPACE, "t")]] | None,
        In("acceleration"),
        AfterValidator(_by_axis),
    ] = None

    def following_defaults(self, tables: Mapping[str, Any]) -> dict[str, Any]:
        return {"p_min": tuple(-p for p in self.p_max)}


AllSpecies = Mapping[str, Species]


def ends_of(boundary: Boundary | None, species: Species) -> tuple[str, ...]:
    """The kinds of a species' left and right end, or none in a periodic box."""
    return (species.boundary or boundary.x) if boundary else ()


def momentum_dims(species: AllSpecies) -> int:
    """The number of momentum axes, which all species of a valid case share."""
    return len(next(iter(species.values())).points)
