"""Rules that tie several keys together.

A rule is a function that yields a message for each fault. Its arguments are named after the sections that it
needs, and it runs only if those are valid.
"""

from collections.abc import Callable, Iterator, Mapping
from decimal import ROUND_DOWN, Context
from inspect import signature
from math import floor, inf, isclose
from typing import Any, TypeGuard

from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.names import FIELDS, MOMENTUM_AXES, shown, suggestion
from rvm_hpc.case.rules.canonical import broken_by_canonical
from rvm_hpc.case.rules.emission import EMISSION_RULES
from rvm_hpc.case.rules.light import LIGHT_RULES
from rvm_hpc.case.rules.output import OUTPUT_RULES
from rvm_hpc.case.rules.readings import READING_RULES
from rvm_hpc.case.rules.walls import WALL_RULES
from rvm_hpc.case.schema import Collisions, Physics, Scheme, Space, Time
from rvm_hpc.case.schema.boundary import Boundary
from rvm_hpc.case.schema.scheme import DEFAULT_METHODS, MAX_SUBSTEPS
from rvm_hpc.case.schema.species import AllSpecies, momentum_dims
from rvm_hpc.case.schema.units import Units
from rvm_hpc.tableaux import tableau

MAX_STEPS = 10**9


def broken_rules(tables: Mapping[str, Any]) -> Iterator[str]:
    """A message for each way in which these valid tables do not fit together."""
    for rule in _RULES:
        needed = signature(rule).parameters
        if all(name in tables for name in needed):
            yield from rule(*(tables[name] for name in needed))
    yield from broken_by_canonical(tables)


def rounded_down(value: float) -> float:
    """The value cut off after two digits, so that a limit which a message offers is still safe."""
    return float(Context(prec=2, rounding=ROUND_DOWN).create_decimal(f"{value:.6g}"))


def acts(formula: Formula | None) -> TypeGuard[Formula]:
    """Whether a formula is given, and is not plainly 0."""
    return formula is not None and bool(formula.is_callable or formula.variables or formula() != 0)


def _speed_of_light(units: Units | None, physics: Physics) -> Iterator[str]:
    if units and physics.c != inf and not isclose(physics.c, units.reference.c, rel_tol=1e-9):
        yield (
            f"physics.c: with [units] it follows from units.velocity, and is {units.reference.c:.6g}, not "
            f"{physics.c:.6g}. Remove the key, or give inf for an electrostatic plasma."
        )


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


def _number_of_steps(time: Time) -> Iterator[str]:
    if time.end / time.step > MAX_STEPS:
        yield (
            f"time.end / time.step is {time.end / time.step:.3g} steps, and the limit is {MAX_STEPS:.0e}. "
            "Lengthen the step or shorten the run."
        )
    elif time.end and not time.steps:
        yield f"time.step: {time.step:g} would take no step before time.end = {time.end:g}. Shorten it."


def _scheme_options(scheme: Scheme) -> Iterator[str]:
    if scheme.positive and scheme.streaming == "spectral":
        yield (
            'scheme.positive: a Fourier series cannot be kept positive. Set scheme.streaming = "local", or '
            "remove one of the two keys."
        )
    if scheme.method == "h-split" and scheme.maxwell is not None:
        yield 'scheme.maxwell: h-split has its own leapfrog. Remove the key, or set scheme.method = "ap-vm".'
    if scheme.method in DEFAULT_METHODS:
        cure = 'Remove the key, or set scheme.method = "coupled".'
        if scheme.maxwell is not None:
            yield f'scheme.maxwell: "{scheme.method}" has its own. {cure}'
        if scheme.order != 2:
            yield f'scheme.order: "{scheme.method}" has only order 2. {cure}'
    if scheme.method != "h-split" and scheme.substeps != 1:
        yield 'scheme.substeps: only h-split takes substeps. Set it to 1, or set scheme.method = "h-split".'
    if scheme.method == "coupled" and scheme.maxwell == "exact":
        yield (
            'scheme.maxwell: "exact" has no stages at which the method "coupled" could take the current. '
            'Use "radau5", or set scheme.method = "ap-vm".'
        )
    if scheme.maxwell != "theta" and scheme.theta is not None:
        yield 'scheme.theta: only scheme.maxwell = "theta" has a weight. Choose that, or remove the key.'
    if scheme.maxwell == "theta" and scheme.theta is None:
        yield 'scheme.theta: missing, and scheme.maxwell = "theta" needs it. Give 0.5 to 1, such as 0.55.'
    elif scheme.maxwell and scheme.order == 4:
        method = tableau(scheme.maxwell, scheme.theta)
        if method is not None and method.order == 1:
            yield (
                f'scheme.maxwell: "{scheme.maxwell}" is of order 1, so scheme.order = 4 would cost five '
                'times as much and gain nothing. Use "radau5", or set scheme.order = 2.'
            )


def _explicit_step(
    physics: Physics, space: Space, boundary: Boundary | None, species: AllSpecies, time: Time, scheme: Scheme
) -> Iterator[str]:
    """The leapfrog of h-split is stable while light turns by less than 2 radians in a substep."""
    has_light, has_valid_box = momentum_dims(species) > 1, not any(_space_axes(space))
    if not (scheme.method == "h-split" and has_light and has_valid_box):
        return
    space = space.mirrored() if boundary else space
    courant = physics.c * space.k_max * time.step if space.k_max else 0.0
    if courant / scheme.substeps < 2:
        return
    if courant / 2 >= MAX_SUBSTEPS:
        yield (
            f"scheme.method: h-split must resolve light, which at physics.c = {physics.c:g} is out of reach "
            'of this time.step and any scheme.substeps. Use "corrected".'
        )
        return
    stable_step = rounded_down(1.99 * time.step * scheme.substeps / courant)
    yield (
        f"time.step: h-split needs c k_max dt / substeps below 2, and it is {courant / scheme.substeps:.4g}. "
        f"Set time.step = {stable_step:g}, or "
        f'scheme.substeps = {floor(courant / 2) + 1}, or scheme.method = "corrected".'
    )


def _partners(species: AllSpecies, collisions: Mapping[str, Collisions]) -> Iterator[str]:
    for name, table in collisions.items():
        for partner in table.species:
            if partner not in species:
                cure = suggestion(partner, species)
                yield f"collisions.{name}.species: there is no species {shown(partner)}. {cure}"
        if table.background and len(table.species) == 2:
            yield (
                f"collisions.{name}.background: a background takes the place of the second species. "
                f"Remove the key, or name one species in collisions.{name}.species."
            )


def _coulomb_keys(species: AllSpecies, collisions: Mapping[str, Collisions]) -> Iterator[str]:
    for name, table in collisions.items():
        if table.coulomb_logarithm and not table.is_coulomb:
            yield f'collisions.{name}.coulomb_logarithm: it serves only rate = "coulomb". Remove the key.'
        for key in ("ion_charge", "ion_density"):
            if getattr(table, key) is not None and not (table.is_coulomb and table.background):
                yield (
                    f'collisions.{name}.{key}: it serves only rate = "coulomb" with background = true. '
                    "Remove the key."
                )
        neutral = [one for one in table.species if one in species and not species[one].charge]
        if table.is_coulomb and neutral:
            yield f"collisions.{name}.rate: {neutral[0]} have no charge, so give a formula for the rate."


def _no_dissipation_backwards(
    species: AllSpecies, collisions: Mapping[str, Collisions], scheme: Scheme
) -> Iterator[str]:
    rates = [*(table.rate for table in collisions.values()), *(one.relaxation for one in species.values())]
    rates += [one.loss for one in species.values()]
    if scheme.order == 4 and (keys := [rate.key for rate in rates if acts(rate)]):
        yield (
            f"scheme.order: order 4 has a substep backwards in time, which {' and '.join(keys)} would make "
            "unstable. Set scheme.order = 2."
        )


_RULES: tuple[Callable[..., Iterator[str]], ...] = (
    _space_axes,
    _momentum_boxes,
    _enough_momentum_axes,
    _stated_momentum_axes,
    _field_components,
    _acceleration_axes,
    _number_of_steps,
    _scheme_options,
    _explicit_step,
    _partners,
    _coulomb_keys,
    _no_dissipation_backwards,
    *READING_RULES,
    *OUTPUT_RULES,
    _speed_of_light,
    *WALL_RULES,
    *EMISSION_RULES,
    *LIGHT_RULES,
)
