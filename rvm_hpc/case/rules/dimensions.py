"""The rules by which the axes of space, momentum and the fields agree. `combined.py` says what a rule is."""

from collections.abc import Iterator, Mapping

from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.names import FIELDS, MOMENTUM_AXES
from rvm_hpc.case.schema import Physics, Space
from rvm_hpc.case.schema.species import AllSpecies, momentum_dims


def _space_axes(space: Space) -> Iterator[str]:
    if len(space.length) != space.dims:
        yield (
            f"space.length and space.points have {len(space.length)} and {space.dims} entries. "
            "Give both one entry for each axis."
        )


def _momentum_boxes(species: AllSpecies) -> Iterator[str]:
    for name, one in species.items():
        key, dims = f"species.{name}", len(one.points)
        counts = {edge: len(getattr(one, edge)) for edge in ("p_max", "p_min")}
        if faulty := next((edge for edge, count in counts.items() if count != dims), None):
            yield (
                f"{key}.{faulty} and {key}.points have {counts[faulty]} and {dims} entries. Give both one "
                "entry for each momentum axis."
            )
            continue
        for axis, low, high in zip(MOMENTUM_AXES, one.p_min, one.p_max, strict=False):
            if not low < high:
                yield f"{key}.p_max: along {axis} the box runs from {low:g} to {high:g}. Put it above p_min."
        if dims != momentum_dims(species):
            yield (
                f"{key}.points: this species has {dims} momentum dimensions and {next(iter(species))} has "
                f"{momentum_dims(species)}. Give every species the same number."
            )


def _enough_momentum_axes(space: Space, species: AllSpecies) -> Iterator[str]:
    for name, one in species.items():
        if len(one.points) < space.dims:
            yield (
                f"species.{name}.points: particles cannot cross {space.dims} dimensions of space with "
                f"{len(one.points)} of momentum. Give it, and p_max, at least {space.dims} entries."
            )


def _stated_momentum_axes(physics: Physics, species: AllSpecies) -> Iterator[str]:
    if physics.momentum_axes not in (None, momentum_dims(species)):
        yield (
            f"physics.momentum_axes: it is {physics.momentum_axes}, but the species' grids have "
            f"{momentum_dims(species)}. Remove one or the other."
        )


def _field_components(
    species: AllSpecies, fields: Mapping[str, Formula], external: Mapping[str, Formula]
) -> Iterator[str]:
    dims = momentum_dims(species)
    for name, formula in (*fields.items(), *external.items()):
        if name not in FIELDS[dims]:
            needed = min(count for count, names in FIELDS.items() if name in names)
            yield (
                f"{formula.key}: there is no {name} with momentum along {', '.join(MOMENTUM_AXES[:dims])}, "
                f"only {', '.join(FIELDS[dims])}. Remove it, or give f {needed} momentum dimensions."
            )


def _acceleration_axes(species: AllSpecies) -> Iterator[str]:
    for name, one in species.items():
        if (entries := len(one.acceleration or ())) > len(one.points):
            yield (
                f"species.{name}.acceleration: it has {entries} entries, and the species has "
                f"momentum only along {', '.join(MOMENTUM_AXES[: len(one.points)])}. Give one for each axis."
            )


DIMENSION_RULES = (
    _space_axes,
    _momentum_boxes,
    _enough_momentum_axes,
    _stated_momentum_axes,
    _field_components,
    _acceleration_axes,
)
