"""The rules of [time] and [scheme]. `combined.py` says what a rule is."""

from collections.abc import Iterator
from math import floor

from rvm_hpc.case.names import rounded_down
from rvm_hpc.case.schema import Physics, Scheme, Space, Time
from rvm_hpc.case.schema.boundary import Boundary
from rvm_hpc.case.schema.scheme import DEFAULT_METHODS, MAX_SUBSTEPS
from rvm_hpc.case.schema.species import AllSpecies, momentum_dims
from rvm_hpc.tableaux import tableau

MAX_STEPS = 10**9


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
    has_light, has_valid_box = momentum_dims(species) > 1, len(space.length) == space.dims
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


SCHEME_RULES = (_number_of_steps, _scheme_options, _explicit_step)
