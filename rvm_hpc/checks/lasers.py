"""Warnings about lasers: what cannot carry them, and where they must not start."""

from collections.abc import Iterator
from contextlib import suppress
from math import ceil, exp, pi

import numpy as np

from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES
from rvm_hpc.case.rules.combined import rounded_down
from rvm_hpc.checks.light import energy_kept
from rvm_hpc.checks.sampling import scattered_nodes, scattered_times
from rvm_hpc.checks.survey import Survey, population
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.lasers import Beam, beams

_FEWEST_POINTS = {"spectral": 5, "local": 10}  # in a wavelength. The force on a plasma varies twice as fast
_MOST_RADIANS = 0.6  # in a step. The plasma's response is then 3% out
_MOST_LOSS = 0.02  # of the energy
_THERMAL_WIDTHS = 3


def _unresolved(survey: Survey, beam: Beam) -> Iterator[str]:
    case, dt = survey.case, survey.case.time.step
    needed = _FEWEST_POINTS[case.scheme.streaming]
    for axis, k, length, points in zip(
        SPACE_AXES, np.abs(beam.k), case.space.length, case.space.points, strict=False
    ):
        if 2 * pi * points < needed * k * length * (1 - 1e-9):
            yield (
                f"has only {2 * pi * points / (k * length):.3g} points in a wavelength along {axis}. Raise "
                f"space.points along {axis} to {ceil(needed * k * length / (2 * pi))} or more."
            )
    crossing = min(case.space.length[0] / (case.physics.c * beam.cosine), case.time.end)

    def loss(step: float) -> float:
        return 1 - float(energy_kept(case.scheme, step, np.array([beam.frequency]))[0]) ** (crossing / step)

    if beam.frequency * dt > _MOST_RADIANS or loss(dt) > _MOST_LOSS:
        shorter = (rounded_down(min(dt, 0.4 / beam.frequency) * 0.7**n) for n in range(60))
        safe = next((step for step in shorter if loss(step) <= _MOST_LOSS), 0.0)
        other = ', or try scheme.maxwell = "radau5"' * (case.scheme.maxwell not in (None, "radau5"))
        yield (
            f"is not resolved by the step: it turns by {beam.frequency * dt:.3g} radians in each, and loses "
            f"{loss(dt):.1%} of its energy in crossing the box. Set time.step = {safe:g}{other}."
        )


def _badly_placed(survey: Survey, beam: Beam) -> Iterator[str]:
    case, key = survey.case, f"laser.{beam.name}.position"
    x = beam.laser.position + beam.width * np.linspace(-2, 2, 17)
    if case.boundary and not 0 < x[0] - beam.width < x[-1] + beam.width < case.space.length[0]:
        yield f"is so near a wall that its image disturbs it. Keep {key} {3 * beam.width:.3g} or more away."
        return
    nodes = scattered_nodes(case, 1 if case.space.dims == 1 else 4) | {"x": x % case.space.length[0]}
    where = dict(zip(nodes, map(np.ravel, np.broadcast_arrays(*nodes.values())), strict=True))
    there = [population(case, name, one, where) for name, one in case.species.items()]
    if (density := float(np.max(sum(one.response * one.density for one in there))) / beam.frequency**2) >= 1:
        yield f"starts in overdense plasma, where n/n_c = {density:.3g}. Move {key} into vacuum."
    if case.absorber:
        depth = np.mean(case.absorber.rate(**where)) * 2 * beam.width / (case.physics.c * beam.cosine)
        if 1 - exp(-2 * depth) > _MOST_LOSS / 2:
            yield f"starts inside the absorber, which weakens it. Move {key} to where absorber.rate is 0."


def _peak(survey: Survey, beam: Beam) -> float:
    """Of the envelope, on a sample of the run's times and of the plane."""
    across = {axis: nodes for axis, nodes in scattered_nodes(survey.case, 64).items() if axis != "x"}
    return float(np.abs(beam.envelope(scattered_times(survey.case, 2048), **across)).max())


def _quiver(survey: Survey, beam: Beam) -> Iterator[str]:
    along = (
        np.hypot(beam.in_phase, beam.in_quadrature) * _peak(survey, beam) * beam.amplitude / beam.frequency
    )
    for one in survey.occupied:
        species, widths = one.species, np.sqrt(one.temperature / one.species.mass)
        for axis, quiver, width, low, high in zip(
            MOMENTUM_AXES,
            along * abs(species.charge) / species.mass,
            widths,
            species.p_min,
            species.p_max,
            strict=False,
        ):
            needed = quiver + _THERMAL_WIDTHS * width
            if quiver > 0.1 * width and needed > min(high, -low) > 0:
                yield (
                    f"makes {one.name} quiver out of their momentum box, by {quiver:.3g} along {axis}. "
                    f"Widen species.{one.name}.p_max there to {needed + quiver + width:.3g}, since a "
                    "reflection doubles it."
                )


def _not_periodic(survey: Survey, beam: Beam) -> Iterator[str]:
    """A tilted wave that fills the plane must fit into the box along it."""
    case = survey.case
    for axis, length in enumerate(case.space.length[1:], 1):
        waves = abs(beam.k[axis]) * length / (2 * pi)
        at_edge = np.abs(beam.envelope(scattered_times(case, 256), **{SPACE_AXES[axis]: np.zeros(1)})).max()
        if abs(waves - round(waves)) > 0.01 and at_edge > 0.01 * _peak(survey, beam):
            yield (
                f"has {waves:.3g} wavelengths along {SPACE_AXES[axis]}, so it jumps at the end of the box. "
                f"Make space.length there a multiple of {length / waves:.8g}, or narrow "
                f"laser.{beam.name}.envelope."
            )


def laser_faults(survey: Survey) -> Iterator[str]:
    for beam in beams(survey.case):
        for check in (_unresolved, _badly_placed, _quiver, _not_periodic):
            with suppress(CaseError):  # a formula that fails is the run's to report
                yield from (f"laser.{beam.name} {fault}" for fault in check(survey, beam))
