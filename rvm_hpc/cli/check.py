"""`rvm-hpc check`."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import timedelta
from itertools import chain
from math import inf, prod
from typing import TYPE_CHECKING

import click

from rvm_hpc.cli.options import takes_case

if TYPE_CHECKING:
    from rvm_hpc.case import Case
    from rvm_hpc.checks.survey import Population, Survey

Lines = Iterator[tuple[str, str]]

_YEAR = 365 * 86400


@click.command("check")
@takes_case
@click.option("--ranks", type=click.IntRange(min=1), default=1, help="Estimate for this many MPI ranks.")
@click.option(
    "--nodes",
    type=click.IntRange(min=1),
    help="On this many nodes. [default: as many as this machine would take]",
)
def command(case: Case, ranks: int, nodes: int | None) -> None:
    """Validate a case, and say what it describes and will need.

    Gives the warnings that a run would, and writes nothing. The case may be far too big for this machine.
    """
    import numpy as np

    from rvm_hpc.checks.before import warnings_from
    from rvm_hpc.checks.probe import validated_survey
    from rvm_hpc.cli.check_inputs import input_lines
    from rvm_hpc.cli.check_laboratory import laboratory_lines, laser_lines
    from rvm_hpc.driver.starting import with_start_time
    from rvm_hpc.numerics.lasers import beams

    case = with_start_time(case)
    inputs, survey = list(input_lines(case)), validated_survey(case)
    with np.errstate(all="ignore"):  # an absurd figure shows as inf
        _section(case.title or case.name, chain(inputs, _outline(survey)))
        for population in survey.populations:
            _section(
                f"\nSpecies {population.name}",
                chain(_species(population, survey), _operators(population, survey)),
            )
        for beam in beams(case):
            _section(f"\nLaser {beam.name}", laser_lines(survey, beam))
        if case.units:
            _section("\nIn laboratory units", laboratory_lines(survey))
    _section(
        f"\nNeeds, on {ranks} rank{'s' * (ranks > 1)}",
        chain(_needs(survey, ranks), _traffic(case, ranks, nodes)),
    )

    warnings = warnings_from(survey)
    click.echo("" if warnings else "\nNo warnings.")
    for warning in warnings:
        logging.getLogger(__name__).warning(warning)


def _section(heading: str, lines: Lines) -> None:
    from rvm_hpc.analysis.tables import aligned

    click.echo(heading)
    click.echo(aligned((f"  {label}", value) for label, value in lines))


def _outline(survey: Survey) -> Lines:
    import numpy as np

    from rvm_hpc.checks.stability import numerical_growth

    case, scheme, physics = survey.case, survey.case.scheme, survey.case.physics
    sampled = "" if survey.space.shape == case.space.points else f" (sampled on {_times(survey.space.shape)})"
    box = f"{_times(case.space.points)} points{sampled}, length {_times(case.space.length)}"
    yield "box", f"{case.space.dims}D{case.momentum_dims}V, {box}"
    if case.boundary:
        voltage = f", at a voltage of {case.boundary.voltage.text}" if case.boundary.voltage else ""
        yield "ends of x", f"{' and '.join(case.boundary.x)}, {case.boundary.circuit}{voltage}"
        if set(case.boundary.x) != {"reflecting"}:
            yield "", "of first order in the cell's width; where a wall cuts f off, it rings"
    yield "physics", f"c = {physics.c:g}, {'relativistic' if physics.inverse_c2 else 'γ = 1'}"
    integrator = scheme.maxwell or f"substeps = {scheme.substeps}"
    yield "scheme", f"{scheme.method}, order {scheme.order}, {integrator}, degree {scheme.interpolation}"
    yield (
        "streaming",
        f"local, degree {scheme.space_interpolation}" if scheme.streaming == "local" else "spectral",
    )
    steps, dt = case.time.steps, case.time.step
    yield "steps", f"{case.steps_to_take} of {dt:g}, to t = {steps * dt:g}"
    charge = sum(abs(one.species.charge * one.mean_density) for one in survey.populations)
    if physics.background == "none":
        yield "net charge", f"{_numbers([survey.charge.mean()], charge)}, with no background"
    else:
        yield "background charge", f"{_numbers([-survey.charge.mean()], charge)}, {physics.background}"
    if survey.net_current.any():
        fate = "removed as J̄" if physics.mean_current == "remove" else "kept, so it drives a uniform E"
        fate = "between the walls" if case.boundary else fate
        yield "net current", f"{_numbers(survey.net_current[: case.momentum_dims])}, {fate}"
    else:
        yield "net current", "none"
    if survey.guide_field.any():
        yield "guide field", _numbers(survey.guide_field)
    with suppress(ArithmeticError, np.linalg.LinAlgError):  # as for the warnings
        if growth := numerical_growth(survey):
            e_foldings = growth.rate * case.time.end
            yield (
                "numerical growth",
                f"mode {growth.mode}, at {growth.rate:.2g}, by {e_foldings:.2g} e-foldings",
            )


def _species(one: Population, survey: Survey) -> Lines:
    from rvm_hpc.checks.resolution import narrowest_widths

    case, species = survey.case, one.species
    yield "charge, mass", f"{species.charge:g}, {species.mass:g}"
    yield "momentum grid", f"{_times(species.points)}, {_numbers(species.p_min)} to {_numbers(species.p_max)}"
    low, high = f"{one.density.min():.4g}", f"{one.density.max():.4g}"
    yield "density", f"{one.mean_density:.6g}" + (f", from {low} to {high}" if low != high else "")
    if one.mean_density <= 0:
        return
    yield "drift velocity", _numbers(one.drift, float(one.thermal_speed.max()))
    heat = one.local_temperature[one.present]
    spread = f", from {heat.min():.4g} to {heat.max():.4g}" if heat.max() > 1.1 * heat.min() else ""
    yield "temperature", _numbers(one.temperature) + spread
    widths = [float(f"{width:.3g}") for width in narrowest_widths(survey, one)]
    yield "thermal width", f"{_numbers(widths)} cells"
    if one.plasma_frequency:
        debye, shortest = (
            (one.temperature / (one.mean_density * species.charge**2)) ** 0.5,
            one.debye_lengths.min(),
        )
        is_uniform = one.debye_lengths.max() < 1.1 * shortest and one.density.max() < 1.2 * one.mean_density
        yield "Debye length", _numbers(debye) if is_uniform else f"{shortest:.4g} where it is shortest"
        frequency = one.plasma_frequency if is_uniform else (one.response * one.density.max()) ** 0.5
        where = "" if is_uniform else " where it is densest"
        yield "plasma frequency", _frequency(frequency, case, where)
        if case.physics.c < inf and case.momentum_dims > 1:
            yield "skin depth", f"{case.physics.c / frequency:.4g}{where}"
    guide, strongest = sum(survey.guide_field**2) ** 0.5, survey.strongest_field
    if strongest > 1.1 * guide:
        yield "gyrofrequency", _frequency(abs(one.gyrofrequency(strongest)), case, " where B is strongest")
    elif guide:
        yield "gyrofrequency", _frequency(abs(one.gyrofrequency(guide)), case)


def _traffic(case: Case, ranks: int, nodes: int | None) -> Lines:
    from humanize import naturalsize

    from rvm_hpc.solver.advection.cutting import Cutting
    from rvm_hpc.solver.traffic import bytes_sent, local_streaming_advice

    if ranks == 1:
        return
    if case.scheme.streaming == "local":
        cutting = Cutting(case, ranks)
        yield "blocks", f"{_times(cutting.blocks.cuts)}, of up to {_times(cutting.largest_block)} points"
    sent = sum(bytes_sent(case, ranks))
    yield "sent in a step", f"{naturalsize(sent)} by all ranks, or {sent / (8 * case.f_points):.2g} times f"
    spans_nodes = nodes > 1 if nodes else ranks > (os.cpu_count() or 1)
    if spans_nodes and (advice := local_streaming_advice(case, ranks)):
        yield "", advice


def _operators(one: Population, survey: Survey) -> Lines:
    from rvm_hpc.checks.collisions import scatterings

    for each in scatterings(survey):
        if each.population is one and (rate := each.rates.max()):
            reach = "=" if each.rates.min() > 0.999 * rate else "up to"
            text = f"ν {reach} {rate:.4g}, ν dt {reach} {rate * survey.case.time.step:.3g}"
            if each.operator == "relaxation":
                yield "relaxation", text
            else:
                path = (one.thermal_speed**2).mean() ** 0.5 / rate
                yield (
                    each.formula.key.removesuffix(".rate"),
                    f"{each.operator}, {text}, mean free path {path:.3g}",
                )
    if source := survey.sources.get(one.name):
        yield (
            "source",
            f"a density of {_numbers([source.mean_density], abs(source.density).max())} in unit time",
        )


def _needs(survey: Survey, ranks: int) -> Lines:
    from humanize import naturalsize

    from rvm_hpc.checks import disk
    from rvm_hpc.checks.probe import time_run
    from rvm_hpc.solver.memory import bytes_per_rank, node_memory

    case = survey.case
    timing = time_run(survey, ranks)
    memory = bytes_per_rank(case, ranks, timing.threads)
    beyond = (
        f"; this machine has {naturalsize(node_memory())} in all" if memory * ranks > node_memory() else ""
    )
    yield "memory", f"{naturalsize(memory)} a rank, and about 0.3 GB for Python itself{beyond}"
    if ranks > (points := prod(case.space.points)):
        idle = ranks - points
        yield "idle ranks", f"{idle} hold no f, as space has only {points} points; use threads instead"

    history = sum(disk.history_bytes(case))
    series = {"snapshots": disk.snapshots(case), "checkpoints": disk.checkpoints(case)}
    yield "disk", f"{naturalsize(history + sum(count * size for count, size in series.values()))} at most"
    yield "  history", naturalsize(history)
    for name, (count, size) in series.items():
        yield f"  {name}", f"{count} × {naturalsize(size)}" if count else "none"

    threads = f"{timing.threads} thread{'s' * (timing.threads > 1)} a rank"
    yield "time", f"about {_duration(timing.seconds)} with {threads}, at {_duration(timing.per_step)} a step"
    scaling = ", if the ranks scale perfectly" if ranks > 1 else ""
    yield "", f"from a probe of {timing.points:,} points on this machine{scaling}"


def _times(values: Iterable[float]) -> str:
    return " × ".join(f"{value:.8g}" if isinstance(value, int) else f"{value:.4g}" for value in values)


def _numbers(values: Iterable[float], scale: float = 0.0) -> str:
    """A vector, with 0 for what is negligible beside `scale`."""
    texts = [f"{value:.4g}" if abs(value) > 1e-7 * scale else "0" for value in values]
    return texts[0] if len(texts) == 1 else f"({', '.join(texts)})"


def _frequency(omega: float, case: Case, where: str = "") -> str:
    return f"{omega:.4g}{where}, or {omega * case.time.step:.3g} radians a step"


def _duration(seconds: float) -> str:
    from humanize import precisedelta

    if seconds > _YEAR:  # a timedelta may not hold it
        return f"{seconds / _YEAR:.2g} years"
    units = {"hours": 3600, "minutes": 60, "seconds": 1}
    unit = next((name for name, length in units.items() if seconds >= length), "milliseconds")
    return precisedelta(timedelta(seconds=seconds), unit, format="%.2f" if seconds < 0.01 else "%.1f")
