"""`rvm-hpc check`. The lines of its report come from the `check_*` modules beside this one."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from typing import TYPE_CHECKING

import click

from rvm_hpc.cli.options import takes_case
from rvm_hpc.errors import CaseError

if TYPE_CHECKING:
    from rvm_hpc.case import Case
    from rvm_hpc.checks.survey import Survey

logger = logging.getLogger(__name__)

_CANONICAL_ADVICE = """
Advice
  This case would be far cheaper with scheme.transverse = "canonical". Along py and pz, its grid then
  needs only a cell for each thermal width of the initial f, or one point if the plasma is cold."""


@click.command("check")
@takes_case
@click.option("--ranks", type=click.IntRange(min=1), default=1, help="Estimate for this many MPI ranks.")
@click.option(
    "--nodes",
    type=click.IntRange(min=1),
    help="The nodes that hold those ranks. [default: as many as it would take of this machine]",
)
def command(case: Case, ranks: int, nodes: int | None) -> None:
    """Validate a case, and say what it describes and will need.

    Gives the warnings that a run would, and writes nothing. The case may be far too big for this machine.
    The time comes last, since it may have to wait for kernels to be compiled.
    """
    from rvm_hpc.backend.runtime import NotCompiledError, forbid_compiling
    from rvm_hpc.checks.before import warnings_from
    from rvm_hpc.checks.probe import time_run, validated_survey
    from rvm_hpc.checks.refusals import refuse_unsuitable
    from rvm_hpc.checks.survey import Survey
    from rvm_hpc.cli.check_costs import time_lines
    from rvm_hpc.cli.check_inputs import input_lines
    from rvm_hpc.driver.starting import fitting_state, with_inherited_defaults, with_start_time
    from rvm_hpc.numerics.emission import require_valid_emission

    if case.start:
        state = fitting_state(case)
        case, _ = with_inherited_defaults(with_start_time(case, state), state)
    refuse_unsuitable(case)
    require_valid_emission(case)
    inputs = list(input_lines(case))
    try:
        with forbid_compiling():
            survey, is_validated = validated_survey(case), True
    except NotCompiledError:  # the report and the warnings need no kernels, so they do not wait for them
        survey, is_validated = Survey(case), False

    try:
        _describe(survey, inputs, ranks, nodes)
    except (OverflowError, ValueError) as error:
        if not (is_validated or isinstance(error, CaseError)):
            validated_survey(case)  # which refuses numbers that overflow, and gives the reason
        raise
    warnings = warnings_from(survey)
    click.echo("" if warnings else "\nNo warnings.")
    for warning in warnings:
        logger.warning(warning)

    timing = None
    if is_validated:
        with suppress(NotCompiledError), forbid_compiling():
            timing = time_run(survey, ranks)
    if timing is None:
        logger.info(
            "\nTo time this case, and to find all that a run would refuse, its kernels must be compiled. "
            "Press Ctrl-C to do without."
        )
        timing = time_run(validated_survey(case), ranks)
    _section(f"\nTime, on {_ranks(ranks)}", time_lines(timing, ranks))


def _describe(survey: Survey, inputs: Iterable[tuple[str, str]], ranks: int, nodes: int | None) -> None:
    """Print all of the report but the time."""
    import numpy as np

    from rvm_hpc.case.plasma.transverse import suits_canonical
    from rvm_hpc.cli.check_costs import disk_lines, memory_lines, traffic_lines
    from rvm_hpc.cli.check_laboratory import laboratory_lines, laser_lines
    from rvm_hpc.cli.check_numerics import chosen_lines
    from rvm_hpc.cli.check_plasma import case_lines, species_lines
    from rvm_hpc.numerics.lasers import beams

    case = survey.case
    with np.errstate(all="ignore"):  # an absurd figure shows as inf
        _section(case.title or case.name, chain(inputs, case_lines(survey)))
        for population in survey.populations:
            _section(f"\nSpecies {population.name}", species_lines(survey, population))
        for beam in beams(case):
            _section(f"\nLaser {beam.name}", laser_lines(survey, beam))
        if case.units:
            _section("\nIn laboratory units", laboratory_lines(survey))
    if case.automatic:
        _section("\nChosen, since the case leaves them out", chosen_lines(case))
    if case.leaves_out("scheme.transverse") and not case.scheme.is_canonical and suits_canonical(case):
        click.echo(_CANONICAL_ADVICE)
    needs = chain(memory_lines(case, ranks), disk_lines(case), traffic_lines(case, ranks, nodes))
    _section(f"\nNeeds, on {_ranks(ranks)}", needs)


def _section(heading: str, lines: Iterable[tuple[str, str]]) -> None:
    from rvm_hpc.analysis.tables import aligned

    click.echo(heading)
    click.echo(aligned((f"  {label}", text) for label, text in lines))


def _ranks(count: int) -> str:
    return "1 rank" if count == 1 else f"{count} ranks"
