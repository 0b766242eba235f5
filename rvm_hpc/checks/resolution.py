"""Warnings that the grids or the step are too coarse for the plasma."""

from collections.abc import Iterator
from contextlib import suppress
from math import ceil, log, pi

import numpy as np

from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES
from rvm_hpc.case.rules.combined import rounded_down
from rvm_hpc.checks.sampling import scattered, scattered_nodes
from rvm_hpc.checks.survey import Population, Survey
from rvm_hpc.errors import CaseError

EDGE_LEVEL = 1e-3  # of the peak; a Maxwellian falls to this at 3.7 thermal widths
MOST_RADIANS = 2.0  # of gyration in a step
FEWEST_CELLS = 1.25  # in a thermal width
_STEEPEST = 0.3  # of the peak of f, from one node of space to the next
_WIDEST_AT_EDGE = 1.5  # a cell, in Debye lengths


def cells_per_width(population: Population, axis: int) -> float:
    """The thermal width along a momentum axis, in cells.

    It comes from how alike neighbouring cells are, so two narrow beams count as narrow.
    """
    profile = population.profiles[axis] / np.abs(population.profiles[axis]).max()
    likeness = profile[1:] @ profile[:-1] / (profile @ profile)
    width = 0.5 / (-log(likeness)) ** 0.5 if likeness > 0 else 0.0
    return width * population.species.points[axis] / len(profile)


def narrowest_widths(survey: Survey, one: Population) -> np.ndarray:
    """The same along each axis, at the point of space where it is least."""
    axes = range(survey.case.momentum_dims)
    return np.min([[cells_per_width(each, axis) for axis in axes] for each in survey.extremes(one)], axis=0)


def cut_off(survey: Survey) -> Iterator[str]:
    for one in survey.populations:
        key = f"species.{one.name}"
        if one.mean_density == 0 and _has_particles_elsewhere(survey, one):
            yield (
                f"{key}.f is 0 at every node of its momentum box, but not everywhere. Fit {key}.p_min and "
                f"{key}.p_max to it, with enough {key}.points to resolve it."
            )
        if one.mean_density <= 0:
            continue
        levels = {
            f"{axis} = {edge:g}": max(
                each.profiles[index][end] / each.profiles[index].max() for each in survey.extremes(one)
            )
            for end, edges in ((0, one.species.p_min), (-1, one.species.p_max))
            for index, (axis, edge) in enumerate(zip(MOMENTUM_AXES, edges, strict=False))
        }
        edges = [edge for edge, level in levels.items() if level > EDGE_LEVEL]
        if edges:
            yield (
                f"{key}.f is cut off by the momentum box: it is still up to {max(levels.values()):.2g} of "
                f"its peak at the edge {', '.join(edges)}. Widen the box with {key}.p_max and p_min, to 5 "
                "thermal widths beyond any drift."
            )


def _has_particles_elsewhere(survey: Survey, population: Population) -> bool:
    species = population.species
    reach = max(np.abs([*species.p_min, *species.p_max]))
    offsets = reach * (2 * scattered(1024, len(species.points)) - 1)
    momenta = dict(
        zip(MOMENTUM_AXES, np.hstack([scale * offsets for scale in (1e-6, 1e-2, 10, 100)]), strict=False)
    )
    with suppress(CaseError):  # f need not be finite off the grid
        return bool(np.any(species.f(**scattered_nodes(survey.case, 1), **momenta) > 0))
    return False


def narrow_distribution(survey: Survey) -> Iterator[str]:
    for one in survey.occupied:
        widths = narrowest_widths(survey, one)
        axis = int(np.argmin(widths))
        key = f"species.{one.name}"
        if widths[axis] < FEWEST_CELLS:
            yield (
                f"{key}.f has a thermal width of at most {widths[axis]:.2g} cells along "
                f"{MOMENTUM_AXES[axis]}, too few to hold it or to interpolate it. Raise {key}.points or "
                f"narrow {key}.p_max, for 3 or more."
            )


def sharp_edge(survey: Survey) -> Iterator[str]:
    """An edge of the plasma relaxes over a Debye length, and rings if the grid cannot follow that."""
    case = survey.case
    charged = [one for one in survey.occupied if one.plasma_frequency > 0]
    for edge in survey.variations:
        if not (edge.steepest > _STEEPEST and 1e-3 < edge.misfit <= 0.4 and (edge.periodic or case.boundary)):
            continue
        for one in (one for one in charged if edge.key == f"species.{one.name}.f"):
            points, axis = case.space.points[edge.axis], SPACE_AXES[edge.axis]
            cells = case.space.length[edge.axis] / points / one.debye_lengths.min()
            if cells > _WIDEST_AT_EDGE and one.plasma_frequency >= max(
                each.plasma_frequency for each in charged
            ):
                yield (
                    f"{edge.key} has a sharp edge, and a Debye length of {one.debye_lengths.min():.2g}, "
                    f"which is {1 / cells:.2g} of a cell along {axis}. The edge will ring. Raise "
                    f"space.points along {axis} to {ceil(points * cells)}, or smooth the edge over several "
                    "cells with tanh."
                )


def recurrence(survey: Survey, populations: list[Population]) -> Iterator[str]:
    """On a grid of velocities, a wave that phase mixing has removed comes back at t = 2π/(k Δv)."""
    case = survey.case
    seeds: dict[str, dict[int, float]] = {}
    for variation in survey.variations:
        if variation.main_mode and variation.misfit < 0.5:
            wavelength = case.space.length[variation.axis] / variation.main_mode
            seeds.setdefault(variation.key, {})[variation.axis] = wavelength
    for one in populations:
        times = [_comeback(seed, one.velocity_spacing, one.thermal_speed) for seed in seeds.values()]
        if not times or min(times)[0] >= case.time.end:
            continue
        time, axis = min(times)
        gyrates = abs(one.gyrofrequency(survey.guide_strength)) * time > 2 * pi
        across = abs(survey.guide_field[axis]) < 0.95 * survey.guide_strength
        if not (gyrates and across):  # or turning wears it away
            yield (
                f"Recurrence: the momentum grid of {one.name} brings the initial wave back at t = "
                f"{time:.3g}, before time.end = {case.time.end:g}. Raise species.{one.name}.points along "
                f"{MOMENTUM_AXES[axis]} to {ceil(1.2 * one.species.points[axis] * case.time.end / time)}, or "
                "end sooner."
            )


def _comeback(wavelengths: dict[int, float], spacing: np.ndarray, speeds: np.ndarray) -> tuple[float, int]:
    """When a wave is back, and the last axis to come round. One along which it has not yet mixed need not."""
    times = sorted((wavelength / spacing[axis], axis) for axis, wavelength in wavelengths.items())
    return next(
        (time, axis)
        for place, (time, axis) in enumerate(times, 1)
        if all(pi * speeds[other] * time < wavelengths[other] for _, other in times[place:])
    )


def unresolved_frequencies(survey: Survey) -> Iterator[str]:
    dt = survey.case.time.step
    plasma_frequency = float(survey.plasma_frequency_squared.max()) ** 0.5
    if plasma_frequency * dt > 0.85:
        yield (
            f"time.step = {dt:g} does not resolve the plasma frequency, which reaches "
            f"{plasma_frequency:.3g}. Set time.step = {rounded_down(0.5 / plasma_frequency):g} or less."
        )
    for one in survey.occupied:
        gyrofrequency = abs(one.gyrofrequency(survey.strongest_field))
        if gyrofrequency * dt > MOST_RADIANS:
            yield fast_gyration(one.name, gyrofrequency, dt)


def fast_gyration(name: str, gyrofrequency: float, dt: float) -> str:
    return (
        f"time.step = {dt:g} does not resolve the gyrofrequency of {name}, which turn by "
        f"{gyrofrequency * dt:.3g} radians a step; above {MOST_RADIANS:g} their drifts come out wrong. "
        f"Set time.step = {rounded_down(1 / gyrofrequency):g} or less."
    )


def no_seed(survey: Survey) -> Iterator[str]:
    case = survey.case
    oscillates = case.physics.mean_current == "keep" and (survey.net_current.any() or survey.electric.any())
    sampled = [survey.charge, *survey.current, *survey.electric, *survey.magnetic]
    varies = survey.variations or any(
        np.ptp(values) > 1e-10 * max(np.abs(values).max(), survey.gross_current) for values in sampled
    )
    if not (varies or case.external or case.antenna or case.laser or oscillates) and any(
        case.space.highest_modes
    ):
        yield (
            "Nothing seeds a wave: f and the fields are uniform in space, and will stay so, since this "
            f"method has no noise of its own. Multiply species.{next(iter(case.species))}.f by (1 + "
            "1e-4*noise(1)), or put a ripple in [fields]."
        )


def seeds_that_do_not_fit(survey: Survey) -> Iterator[str]:
    for key in dict.fromkeys(variation.key for variation in survey.variations):
        own = [variation for variation in survey.variations if variation.key == key]
        worst = max(own, key=lambda variation: variation.misfit)
        if broken := [SPACE_AXES[variation.axis] for variation in own if not variation.periodic]:
            yield (
                f"{key} is not periodic in {' or '.join(broken)}: it jumps at the end of the box, and the "
                "grid cannot hold that seed. Make space.length a whole number of its wavelengths."
            )
        elif worst.misfit > 0.4:
            yield (
                f"{key} has a seed that the grid cannot hold: it varies along {SPACE_AXES[worst.axis]} "
                f"faster than mode {survey.case.space.highest_modes[worst.axis]}, and will be lost or taken "
                "for a longer wave. Raise space.points to more than two for each of its wavelengths."
            )
