"""Warnings about a magnetised plasma: what gyration does to f on a grid, and to the balance of the forces."""

from collections.abc import Iterator
from functools import partial
from itertools import count
from math import ceil, pi

import numpy as np

from rvm_hpc.case.rules.combined import rounded_down
from rvm_hpc.checks.collisions import scatterings
from rvm_hpc.checks.false_damping import false_damping
from rvm_hpc.checks.resolution import FEWEST_CELLS, narrowest_widths
from rvm_hpc.checks.survey import Population, Survey

# In thermal widths, by the degree of interpolation. From degree 5 on, a Maxwellian that turns half a radian
# 3000 times in such cells changes by under a tenth of its peak.
_WIDEST_CELL = {3: 0.22, 5: 0.3, 7: 0.38, 9: 0.45, 11: 0.5}
_MOST_LOSS = 0.01  # of a wave's amplitude, while it lasts
_MOST_SWING = 0.005  # of γ


def wear(survey: Survey) -> Iterator[str]:
    case, dims = survey.case, survey.case.momentum_dims
    fields = np.hstack(survey.felt_magnetic)
    turning = [np.hypot.reduce(np.delete(fields, axis, axis=0)).max() for axis in range(dims)]
    needed = 1 / _WIDEST_CELL[case.scheme.interpolation]
    for one in survey.occupied:
        widths = narrowest_widths(survey, one)
        turns = np.abs([one.gyrofrequency(field) for field in turning]) * case.time.step
        width = widths[case.time.steps * np.minimum(turns, 0.1) >= 200].min(initial=needed)
        if width < needed and widths.min() >= FEWEST_CELLS:
            key, where = f"species.{one.name}", "the guide field" if survey.guide_field.any() else "B"
            enough = [degree for degree, widest in _WIDEST_CELL.items() if width * widest >= 1]
            other_cure = f", or scheme.interpolation to {enough[0]}" if enough else ""
            yield (
                f"{key}.f has a thermal width of {width:.2g} cells across {where}, and {case.time.steps} "
                f"steps of gyration will wear it down and change its energy. Raise {key}.points for "
                f"{needed:.2g} cells or more{other_cure}."
            )


def coarse_for_larmor_radius(survey: Survey) -> Iterator[str]:
    case, guide, degree = survey.case, survey.guide_field, survey.case.scheme.interpolation
    if not (strength := survey.guide_strength):
        return
    seeds: dict[str, np.ndarray] = {}
    for seed in survey.variations:
        if seed.misfit < 0.5 and seed.periodic:
            k = seeds.setdefault(seed.key, np.zeros(3))
            k[seed.axis] = 2 * pi * seed.main_mode / case.space.length[seed.axis]
    for one in survey.occupied:
        gyrofrequency = abs(one.gyrofrequency(strength))
        for k in seeds.values():
            lasts, rate = _lifetime(survey, one, k), partial(false_damping, survey, one, k)
            if gyrofrequency * lasts < 2 * pi or rate(degree) * lasts <= _MOST_LOSS:
                continue
            finer = next(1.1**n for n in count(1) if rate(degree, 1.1**n) * lasts <= _MOST_LOSS / 4)
            turning = np.abs(guide[: case.momentum_dims]) < 0.95 * strength
            points = [
                ceil(n * finer) if turns else n for n, turns in zip(one.species.points, turning, strict=True)
            ]
            higher = [more for more in _WIDEST_CELL if more > degree and rate(more) * lasts <= _MOST_LOSS / 4]
            yield (
                f"The momentum grid of {one.name} is too coarse for a wave across the guide field, and will "
                f"damp their part of it at a rate of about {rate(degree):.1g}. Raise "
                f"species.{one.name}.points to {points}"
                f"{f', or scheme.interpolation to {higher[0]}' if higher else ''}."
            )
            break


def _lifetime(survey: Survey, one: Population, k: np.ndarray) -> float:
    """Until the run ends, or motion along B, the spread of γ or collisions have done away with a ripple."""
    case, strength = survey.case, survey.guide_strength
    direction = survey.guide_field / strength
    mixing = abs(k @ direction) * np.linalg.norm(one.thermal_speed * direction[: case.momentum_dims])
    mixing += abs(one.gyrofrequency(strength)) * np.mean(one.thermal_speed**2) * case.physics.inverse_c2
    mixing += sum(each.rates.min() for each in scatterings(survey) if each.population is one)
    return float(min(case.time.end, 3 / mixing) if mixing else case.time.end)


def false_force(survey: Survey) -> Iterator[str]:
    """Where E holds a fast species against v × B, any error of their balance is multiplied by γ²."""
    case, scheme, dt = survey.case, survey.case.scheme, survey.case.time.step
    if scheme.order == 4 or not case.physics.inverse_c2 or not survey.external_electric:
        return
    electric, magnetic = survey.electric + survey.external_electric[0], survey.felt_magnetic[0]
    for one in survey.occupied:
        rows, velocity = one.present, np.zeros((3, len(one.present)))
        velocity[: case.momentum_dims] = one.flux[:, rows] / one.density[rows]
        lorentz = np.cross(velocity, magnetic[:, rows], axis=0)
        held = np.linalg.norm(electric[:, rows] + lorentz, axis=0) < 0.5 * np.linalg.norm(lorentz, axis=0)
        speed_squared = np.sum(velocity**2, axis=0) * case.physics.inverse_c2
        inertia = 1 - np.minimum(speed_squared, 1 - 1e-15)  # 1/γ²
        half_turn = abs(one.species.charge / one.species.mass) * np.hypot.reduce(magnetic[:, rows]) * dt / 2
        felt = inertia
        if scheme.method == "coupled" and scheme.order == 2:  # which is exact at the species' mean of 1/γ²
            felt = np.abs(inertia - np.average(inertia, weights=one.density[rows]))
        swings = half_turn**2 * felt / inertia * np.abs(2 / 3 - speed_squared) * speed_squared
        if scheme.order == 1:
            swings = half_turn * np.sqrt(speed_squared)
        if (swing := swings[held & (speed_squared > 0.5)].max(initial=0.0)) > _MOST_SWING:
            yield (
                f"E nearly cancels v × B on {one.name}, and at this step the scheme leaves a false force "
                f"that will swing their γ by about {swing:.1%}. Set time.step = "
                f"{rounded_down(dt * (_MOST_SWING / swing / 2) ** (1 / scheme.order)):g} or less"
                f"{'' if felt is not inertia else ', or the default scheme.method and scheme.order'}."
            )
