"""`rvm-hpc verify`: show that a case has converged, or say what to refine."""

import json
import logging
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rvm_hpc.cli.many_runs import report_files, runner_of_many
from rvm_hpc.cli.options import directory_option, format_option, look_options, takes_case

if TYPE_CHECKING:
    from rvm_hpc.case import Case
    from rvm_hpc.studies.verify.study import Study
    from rvm_hpc.studies.verify.verdict import Verdict

logger = logging.getLogger(__name__)

_BUDGET = 500


def _read_tolerance(context: click.Context, option: click.Parameter, text: str) -> float:
    try:
        share = float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        share = 0.0
    if not 0 < share < 1:
        raise click.BadParameter(f"{text!r} should be a share below 1, as in 0.01 or 1%.")
    return share


@click.command("verify")
@takes_case
@directory_option("runs/NAME-verify")
@click.option(
    "--tolerance",
    metavar="SHARE",
    default="1%",
    show_default=True,
    callback=_read_tolerance,
    help="The error that is accepted, as in 0.001 or 0.1%.",
)
@click.option("--until", metavar="TIME", help='Run only to this time, as in 5 or "2 ps". [default: time.end]')
@click.option("--from", "start", metavar="TIME", help="Judge only from this time on, as for a steady state.")
@click.option(
    "--only",
    metavar="WORD",
    multiple=True,
    help="Judge only quantities with this in their name. May be repeated.",
)
@click.option("--converge", is_flag=True, help="Refine until the tolerance is met, and write that case.")
@click.option(
    "--budget",
    metavar="RUNS",
    type=click.FloatRange(min=0, min_open=True),
    help=f"The most that --converge may cost, in runs of the case as given. [default: {_BUDGET}]",
)
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
@click.option("--overwrite", is_flag=True, help="Make every run again.")
@click.option("--resume", is_flag=True, expose_value=False, help="Go on where it stopped, as is the default.")
@format_option
@look_options
def command(
    case: "Case",
    directory: Path | None,
    tolerance: float,
    until: str | None,
    start: str | None,
    only: tuple[str, ...],
    converge: bool,
    budget: float | None,
    as_json: bool,
    overwrite: bool,
    format: str,
    look: dict[str, str],
) -> None:
    """Run CASE, and again with its step, its grid and each momentum grid and box refined alone.

    Estimates the error and how long the run can be trusted, and names the keys to refine and those that
    could be coarser. With --converge it refines them itself. Finished runs are kept.
    """
    from rvm_hpc.analysis.given import in_code_units
    from rvm_hpc.driver.starting import with_shared_start
    from rvm_hpc.parallel.world import World
    from rvm_hpc.studies.defaults import settled_defaults
    from rvm_hpc.studies.verify import report
    from rvm_hpc.studies.verify.members import AS_GIVEN
    from rvm_hpc.studies.verify.rounds import Rounds
    from rvm_hpc.studies.verify.study import Study

    if budget is not None and not (converge and isfinite(budget)):
        raise click.UsageError("--budget takes a finite number of runs, and needs --converge.")
    world, folder = World(), directory or Path("runs", f"{case.name}-verify")
    if case.start:
        case = world.on_root(with_shared_start, case, [] if overwrite else [folder / AS_GIVEN])
    defaults = world.on_root(settled_defaults, case, None if overwrite else folder / AS_GIVEN)
    first_time = in_code_units(start, "time", case.units.reference if case.units else None)
    study = Study(case, defaults, until, only, folder, first_time or 0.0)
    rounds = Rounds(study, budget or _BUDGET) if converge else None
    seconds = world.on_root(_say_cost, study, rounds and rounds.budget, world.size)
    table, figure, converged = (
        folder / name for name in ("verify.csv", f"verify.{format}", "converged.toml")
    )

    def verify(study: Study) -> "Verdict":
        with runner_of_many(
            world,
            {study.directory_as_given: study.case, **study.variants},
            overwrite,
            logging.ERROR,
            optional=study.variants,
            reports=[*report_files(folder, "verify"), converged],
        ) as runner:
            return study.run(world, runner, tolerance, tries_coarser=not converge)

    if rounds:
        last, verdict = rounds.run(world, verify)
        found = report.summary(last.study, verdict, seconds)
        found |= report.summary_of_rounds(rounds, converged if verdict.converged else None)
        world.on_root(_write_case, last.case, verdict, converged)
    else:
        verdict = verify(study)
        found = report.summary(study, verdict, seconds)
    world.on_root(_write_report, case, verdict, table, figure, look)
    click.echo(
        json.dumps(found, indent=2) if as_json else f"{report.text(found)}\n\nWrote {table} and {figure}"
    )


def _say_cost(study: "Study", budget: float | None, ranks: int) -> float:
    """Log what the verification will cost, and return the seconds of one run of the case."""
    from rvm_hpc.checks.probe import time_run, validated_survey
    from rvm_hpc.studies.verify.report import duration

    seconds = time_run(validated_survey(study.case), ranks).seconds
    needed, optional = 1 + study.cost(*study.finer.values()), study.cost(*study.coarser.values())
    more = f"Coarser ones may add {optional:.1f} times."
    if budget:
        more = f"Further rounds may bring that to {budget:g} times, or about {duration(budget * seconds)}."
    logger.info(
        f"{1 + len(study.finer)} runs cost {needed:.1f} times the case, or about "
        f"{duration(needed * seconds)} of stepping. {more}"
    )
    return seconds


def _write_case(case: "Case", verdict: "Verdict", path: Path) -> None:
    """If it has not converged, take away the file of an earlier command, which would seem to say so."""
    from rvm_hpc.analysis.saving import save_bytes
    from rvm_hpc.storage.ownership import discard
    from rvm_hpc.studies.verify.report import percent, span

    if verdict.converged:
        tolerance, times = percent(verdict.tolerance), span(*verdict.errors.time.values[[0, -1]])
        save_bytes(f"# Verified to {tolerance} {times}.\n{case.to_toml()}".encode(), path)
    else:
        discard(path)


def _write_report(case: "Case", verdict: "Verdict", table: Path, figure: Path, look: dict[str, str]) -> None:
    from rvm_hpc.analysis.plots.sheet import save
    from rvm_hpc.analysis.saving import all_or_none
    from rvm_hpc.analysis.tables import write_csv
    from rvm_hpc.studies.verify.figure import errors_in_time
    from rvm_hpc.studies.verify.report import rows

    picture = errors_in_time(verdict, case, **look)
    with all_or_none():
        write_csv(rows(verdict), table)
        save(picture, figure)
