"""Warnings that the momentum box is too small for the plasma, or the grids or the step too coarse."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from rvm_hpc.case.names import MOMENTUM_AXES, rounded_down
from rvm_hpc.case.plasma.numerical_diffusion import FEWEST_CELLS
from rvm_hpc.case.plasma.population import Population, cells_per_width
from rvm_hpc.case.plasma.sampling import scattered, scattered_nodes
from rvm_hpc.checks.survey import Survey
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.measures import EDGE_LEVEL
from rvm_hpc.solver.resolution.species import part_at_grid_scale

_ADVISED_PLASMA_PHASE = 0.6  # of its limit
_FEWEST_CANONICAL_CELLS = 0.62  # in a thermal width. The temperature is then right to 1.5%
_FEWEST_CELLS_OF_A_SOURCE = 0.7  # in a thermal width. Its total is then right to 0.1%
_CLEARLY_NEGATIVE = -1e-3  # of a source's peak


def narrowest_widths(survey: Survey, one: Population) -> np.ndarray:
    """The thermal width in cells along each momentum axis, at the point of space where it is least."""
    axes = range(survey.case.momentum_dims)
    widths = [[cells_per_width(extreme, axis) for axis in axes] for extreme in survey.extremes(one)]
    return np.min(widths, axis=0)


def cut_off_distribution(survey: Survey) -> Iterator[str]:
    """Warn of an f that reaches the edge of its momentum box, or lies wholly outside it."""
    for one in survey.populations:
        key = f"species.{one.name}"
        if one.mean_density == 0 and _has_particles_off_the_grid(survey, one):
            yield (
                f"{key}.f is 0 at every node of its momentum box, but not everywhere. Fit {key}.p_min and "
                f"{key}.p_max to it, with enough {key}.points to resolve it."
            )
        if one.mean_density <= 0:
            continue
        levels = dict(_levels_at_edges(survey, one))
        if edges := [edge for edge, level in levels.items() if level > EDGE_LEVEL]:
            yield (
                f"{key}.f is cut off by the momentum box: it is still up to {max(levels.values()):.2g} of "
                f"its peak at the edge {', '.join(edges)}. Widen the box with {key}.p_max and p_min, to 5 "
                "thermal widths beyond any drift."
            )


def _levels_at_edges(survey: Survey, one: Population) -> Iterator[tuple[str, float]]:
    """Each edge of the momentum box, such as "px = -6", and the most of its peak that f keeps there."""
    for node, bounds in ((0, one.species.p_min), (-1, one.species.p_max)):
        for axis, bound in enumerate(bounds):
            profiles = [extreme.profiles[axis] for extreme in survey.extremes(one)]
            level = max(profile[node] / profile.max() for profile in profiles)
            yield f"{MOMENTUM_AXES[axis]} = {bound:g}", level


def _has_particles_off_the_grid(survey: Survey, one: Population) -> bool:
    """Whether f is positive at any of some momenta, in boxes from far smaller than its own to far larger."""
    species = one.species
    reach = max(np.abs([*species.p_min, *species.p_max]))
    in_own_box = reach * (2 * scattered(1024, len(species.points)) - 1)
    in_other_boxes = np.hstack([scale * in_own_box for scale in (1e-6, 1e-2, 10, 100)])
    momenta = dict(zip(MOMENTUM_AXES, in_other_boxes, strict=False))
    with suppress(CaseError):  # f need not be finite off the grid
        return bool(np.any(species.f(**scattered_nodes(survey.case, 1), **momenta) > 0))
    return False


def cut_off_source(survey: Survey) -> Iterator[str]:
    """Warn of a source that reaches the edge of the momentum box. One that is partly a sink may."""
    for name, source in survey.sources.items():
        profiles = [np.abs(profile) for profile in source.profiles if len(profile) > 1 and profile.any()]
        level = max((max(profile[0], profile[-1]) / profile.max() for profile in profiles), default=0.0)
        if source.lowest_f > _CLEARLY_NEGATIVE and level > EDGE_LEVEL:
            yield (
                f"species.{name}.source is cut off by the momentum box: it is still {level:.2g} of its peak "
                f"at an edge. Widen the box with species.{name}.p_max and p_min."
            )


def narrow_source(survey: Survey) -> Iterator[str]:
    """Warn of a source whose sum over the nodes of momentum is not its total.

    The verdict must hear of it from here, since a broad f can hide what such a source adds.
    """
    for name, source in survey.sources.items():
        key, measure = f"species.{name}", f"{name}: grid scale along"
        if not source.density.any() and _has_particles_off_the_grid(survey, source):
            survey.fails(f"{measure} px", 1.0)
            yield (
                f"{key}.source is 0 at every node of the momentum box, so it adds nothing. Raise "
                f"{key}.points, or fit {key}.p_min and {key}.p_max to it."
            )
        if source.lowest_f <= _CLEARLY_NEGATIVE:  # with a sink, the sum over space may be only rounding
            continue
        for index, (axis, profile) in enumerate(zip(MOMENTUM_AXES, source.profiles, strict=False)):
            is_on_own_grid = len(profile) == source.species.points[index] and profile.any()
            is_narrow = is_on_own_grid and cells_per_width(source, index) < _FEWEST_CELLS_OF_A_SOURCE
            if is_narrow and survey.fails(f"{measure} {axis}", part_at_grid_scale(profile)):
                yield (
                    f"{key}.source is narrower than a cell along {axis}, so it adds too many particles or "
                    f"too few. Raise {key}.points, or leave it out to have it chosen."
                )
                break


def narrow_distribution(survey: Survey) -> Iterator[str]:
    """Warn of an f whose thermal width covers too few cells of momentum."""
    for one in survey.occupied:
        widths = narrowest_widths(survey, one)
        key = f"species.{one.name}"
        if survey.case.scheme.is_canonical:
            yield from _too_few_canonical_nodes(one, widths)
            widths = widths[:1]
        axis = int(np.argmin(widths))
        if widths[axis] < FEWEST_CELLS:
            yield (
                f"{key}.f has a thermal width of at most {widths[axis]:.2g} cells along "
                f"{MOMENTUM_AXES[axis]}, too few to hold it or to interpolate it. Raise {key}.points or "
                f"narrow {key}.p_max, for 3 cells or more."
            )


def _too_few_canonical_nodes(one: Population, widths: np.ndarray) -> Iterator[str]:
    """Nothing is interpolated along those axes, so their nodes need only add up to the right moments."""
    for axis, width, points in list(zip(MOMENTUM_AXES, widths, one.species.points, strict=False))[1:]:
        if points > 1 and width < _FEWEST_CANONICAL_CELLS:
            yield (
                f"species.{one.name}.f has a thermal width of only {width:.2g} cells along {axis}, so its "
                f"density and temperature are off. Change species.{one.name}.points there, to a cell for "
                "each width, or to 1 for a cold species."
            )


def unresolved_frequencies(survey: Survey) -> Iterator[str]:
    """Warn of a step that is too long for the plasma frequency or for a gyrofrequency."""
    dt = survey.case.time.step
    plasma_frequency = float(survey.plasma_frequency_squared.max()) ** 0.5
    if plasma_frequency * dt > survey.limits["plasma phase"]:
        advised = rounded_down(_ADVISED_PLASMA_PHASE * survey.limits["plasma phase"] / plasma_frequency)
        yield (
            f"time.step = {dt:g} does not resolve the plasma frequency, which reaches "
            f"{plasma_frequency:.3g}. Set time.step = {advised:g} or less."
        )
    for one in survey.occupied:
        gyrofrequency = abs(one.gyrofrequency(survey.strongest_field))
        if gyrofrequency * dt > (most := survey.limits["gyration phase"]):
            yield (
                f"time.step = {dt:g} does not resolve the gyrofrequency of {one.name}, which turn by "
                f"{gyrofrequency * dt:.3g} radians a step; above {most:g} their drifts come out wrong. "
                f"Set time.step = {rounded_down(1 / gyrofrequency):g} or less."
            )
