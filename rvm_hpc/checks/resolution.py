"""Warnings that the momentum box is too small for the plasma, or the grids or the step too coarse."""

from collections.abc import Iterator
from contextlib import suppress
from math import ceil

import numpy as np

from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES
from rvm_hpc.case.plasma.numerical_diffusion import FEWEST_CELLS
from rvm_hpc.case.plasma.population import Population, cells_per_width
from rvm_hpc.case.plasma.sampling import scattered, scattered_nodes
from rvm_hpc.case.rules.combined import rounded_down
from rvm_hpc.checks.survey import Survey
from rvm_hpc.checks.variations import Variation
from rvm_hpc.errors import CaseError

EDGE_LEVEL = 1e-3  # the most of its peak that f may keep at an edge: a Maxwellian's at 3.7 thermal widths
MOST_GYRATION = 2.0  # radians in a step
MOST_UNRESOLVED = 0.4  # of a formula's variation. With more, the grid does not hold that variation at all

# The largest ω_p dt, and the advised one. At the largest, a rate of Landau damping is 3% out with the
# corrected method, and 10% with the others.
_PLASMA_PHASES_IF_CORRECTED, _PLASMA_PHASES_OTHERWISE = (1.3, 0.8), (0.85, 0.5)
_CLEARLY_NEGATIVE = -1e-3  # of a source's peak
_SHARP_JUMP = 0.3  # of the peak of f, from one node of space to the next
_LEAST_RINGING = 1e-3  # of the variation of f
_WIDEST_CELL_AT_EDGE = 1.5  # in Debye lengths


def narrowest_widths(survey: Survey, one: Population) -> np.ndarray:
    """The thermal width in cells along each momentum axis, at the point of space where it is least."""
    axes = range(survey.case.momentum_dims)
    widths = [[cells_per_width(extreme, axis) for axis in axes] for extreme in survey.extremes(one)]
    return np.min(widths, axis=0)


def cut_off(survey: Survey) -> Iterator[str]:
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


def narrow_distribution(survey: Survey) -> Iterator[str]:
    """Warn of an f whose thermal width covers too few cells of momentum."""
    for one in survey.occupied:
        widths = narrowest_widths(survey, one)
        axis = int(np.argmin(widths))
        key = f"species.{one.name}"
        if widths[axis] < FEWEST_CELLS:
            yield (
                f"{key}.f has a thermal width of at most {widths[axis]:.2g} cells along "
                f"{MOMENTUM_AXES[axis]}, too few to hold it or to interpolate it. Raise {key}.points or "
                f"narrow {key}.p_max, for 3 cells or more."
            )


def sharp_edge(survey: Survey) -> Iterator[str]:
    """Warn of an edge of the plasma that will ring, as it relaxes over a Debye length below the grid's scale.

    Only the species with the highest plasma frequency counts, since it is the first to relax.
    """
    case = survey.case
    highest = max((one.plasma_frequency for one in survey.occupied), default=0.0)
    fastest = {f"species.{one.name}.f": one for one in survey.occupied if one.plasma_frequency >= highest > 0}
    for edge in survey.variations:
        if edge.key not in fastest or not _is_sharp_edge(edge, has_walls=bool(case.boundary)):
            continue
        debye_length, points = fastest[edge.key].debye_lengths.min(), case.space.points[edge.axis]
        cell = case.space.length[edge.axis] / points / debye_length  # in Debye lengths
        if cell > _WIDEST_CELL_AT_EDGE:
            axis = SPACE_AXES[edge.axis]
            yield (
                f"{edge.key} has a sharp edge, and a Debye length of {debye_length:.2g}, which is "
                f"{1 / cell:.2g} of a cell along {axis}. The edge will ring. Raise space.points along {axis} "
                f"to {ceil(points * cell)}, or smooth the edge over several cells with tanh."
            )


def _is_sharp_edge(variation: Variation, has_walls: bool) -> bool:
    """A variation that the grid does not hold at all, or that is not periodic, has a warning of its own."""
    fits_the_box = variation.is_periodic or has_walls
    rings = _LEAST_RINGING < variation.unresolved <= MOST_UNRESOLVED
    return variation.largest_jump > _SHARP_JUMP and rings and fits_the_box


def unresolved_frequencies(survey: Survey) -> Iterator[str]:
    """Warn of a step that is too long for the plasma frequency or for a gyrofrequency."""
    dt = survey.case.time.step
    plasma_frequency = float(survey.plasma_frequency_squared.max()) ** 0.5
    is_corrected = survey.case.scheme.method == "corrected"
    largest_phase, advised_phase = _PLASMA_PHASES_IF_CORRECTED if is_corrected else _PLASMA_PHASES_OTHERWISE
    if plasma_frequency * dt > largest_phase:
        advised = rounded_down(advised_phase / plasma_frequency)
        yield (
            f"time.step = {dt:g} does not resolve the plasma frequency, which reaches "
            f"{plasma_frequency:.3g}. Set time.step = {advised:g} or less."
        )
    for one in survey.occupied:
        gyrofrequency = abs(one.gyrofrequency(survey.strongest_field))
        if gyrofrequency * dt > MOST_GYRATION:
            yield fast_gyration_warning(one.name, gyrofrequency, dt)


def fast_gyration_warning(name: str, gyrofrequency: float, dt: float) -> str:
    return (
        f"time.step = {dt:g} does not resolve the gyrofrequency of {name}, which turn by "
        f"{gyrofrequency * dt:.3g} radians a step; above {MOST_GYRATION:g} their drifts come out wrong. "
        f"Set time.step = {rounded_down(1 / gyrofrequency):g} or less."
    )
