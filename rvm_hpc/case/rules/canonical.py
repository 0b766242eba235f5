"""What `scheme.transverse = "canonical"` needs: that nothing changes P = p⊥ + (q/m)A⊥."""

from collections.abc import Iterator, Mapping
from math import inf
from typing import Any

from rvm_hpc.case.formulas.formula import Formula, acts
from rvm_hpc.case.schema import Collisions, Physics, Scheme, Space, Species
from rvm_hpc.case.schema.boundary import Boundary
from rvm_hpc.case.schema.species import AllSpecies, momentum_dims

COLD_NODES = 32  # over which f is integrated along an axis that has one point

# The keys that are known to keep P. Any other is refused, so that a new one cannot be ignored by accident.
_OF_A_SPECIES = ("charge", "mass", "p_max", "p_min", "points", "f", "inflow", "boundary")
_OF_THE_BOUNDARY = ("x", "circuit", "voltage")


def cold_axes(scheme: Scheme, species: Species) -> list[int]:
    """The axes of canonical momentum that have one point, at which all of the species is."""
    return [
        axis for axis, points in enumerate(species.points) if scheme.is_canonical and axis and points == 1
    ]


def obstacles(tables: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each key with which a case cannot be held in canonical momentum, and why."""
    yield from _of_the_model(tables["space"], tables["species"], tables["physics"], tables["scheme"])
    yield from _of_the_fields(tables["fields"], tables["external"], tables["boundary"])
    yield from _of_the_particles(tables["species"], tables["collisions"])
    for name in tables.get("emission", ()):
        yield f"emission.{name}", "its streaming cannot add what a wall emits"
    if "output" in tables and tables["output"].wall_spectrum:
        yield "output.wall_spectrum", "its streaming does not sort what reaches a wall by momentum"
    if "output" in tables and tables["output"].correlation:
        yield "output.correlation", "E across x then does its work through the potential, and not in a kick"
    if tables["start"]:
        yield "start.run", "another run's f cannot be taken over in canonical momentum"


def _of_the_model(
    space: Space, species: AllSpecies, physics: Physics, scheme: Scheme
) -> Iterator[tuple[str, str]]:
    if space.dims > 1:
        yield "space.length", "canonical momentum is conserved only if nothing varies along y or z"
    elif space.points[0] == 1:
        yield "space.points", "with one point, nothing streams along x"
    if momentum_dims(species) == 1:
        yield f"species.{next(iter(species))}.points", "with px alone there is no transverse momentum"
    if physics.c == inf:
        yield "physics.c", "at c = inf there is no vector potential"
    if scheme.method != "corrected":
        yield "scheme.method", f'its step is built on the "corrected" method, and not on "{scheme.method}"'
    if scheme.streaming == "spectral":
        yield "scheme.streaming", "the speed px/γ then varies along x, which needs local streaming"


def _of_the_fields(
    fields: Mapping[str, Formula], external: Mapping[str, Formula], boundary: Boundary | None
) -> Iterator[tuple[str, str]]:
    for name, formula in (*fields.items(), *external.items()):
        if name == "Bx":
            yield formula.key, "a Bx turns the transverse momentum, which is then not conserved"
        elif name != "Ex" and formula is external.get(name):
            yield formula.key, "an external field across x has no part in the vector potential"
    for key, value in boundary or ():
        if key not in _OF_THE_BOUNDARY and _is_set(value):
            yield f"boundary.{key}", "the vector potential must vanish on both walls"


def _of_the_particles(species: AllSpecies, collisions: Mapping[str, Collisions]) -> Iterator[tuple[str, str]]:
    for name in collisions:
        yield f"collisions.{name}", "collisions change each particle's canonical momentum"
    for name, one in species.items():
        for key, value in one:
            if key not in _OF_A_SPECIES and _is_set(value):
                yield f"species.{name}.{key}", "it acts on the true momentum, which the grid does not follow"


def _is_set(value: Any) -> bool:
    if isinstance(value, Formula):
        return acts(value)
    return any(map(_is_set, value)) if isinstance(value, tuple) else bool(value)


def broken_by_canonical(tables: Mapping[str, Any]) -> Iterator[str]:
    """A message for each fault of a case that asks for canonical momentum, if its tables are valid."""
    needed = (
        "space",
        "species",
        "physics",
        "scheme",
        "fields",
        "external",
        "boundary",
        "collisions",
        "start",
    )
    if any(name not in tables for name in needed) or not tables["scheme"].is_canonical:
        return
    for key, reason in obstacles(tables):
        yield f'{key}: scheme.transverse = "canonical" cannot have this, since {reason}. Use "kinetic".'
