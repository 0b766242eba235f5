"""`rvm-hpc scan`: one run for each value of a key, and a table."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rvm_hpc.cli.many_runs import report_files, runner_of_many
from rvm_hpc.cli.options import directory_option, format_option, look_options, mode_option, takes_case
from rvm_hpc.errors import CaseError, RunError

if TYPE_CHECKING:
    from rvm_hpc.case import Case
    from rvm_hpc.studies.scan import Member


@click.command("scan")
@takes_case
@click.option(
    "--vary",
    "variations",
    metavar="KEY=A,B,C",
    multiple=True,
    required=True,
    help="A key and its values. Repeat it to run every combination.",
)
@directory_option("runs/NAME-scan")
@click.option("--field", help="The field to fit. [default: the strongest]")
@mode_option("1")
@click.option("--near", metavar="OMEGA", help="Report the wave nearest to this frequency.")
@click.option(
    "--measure",
    "formulas",
    metavar="NAME=FORMULA",
    multiple=True,
    help="A result to tabulate and draw, such as ratio=Tyy/Txx. May be repeated; a list shares one panel.",
)
@click.option(
    "--mean-from",
    metavar="T",
    help="Average what is measured from this time on. It may be a formula of parameters. [default: the end]",
)
@click.option("--overwrite", is_flag=True, help="Run every member again.")
@click.option(
    "--resume", is_flag=True, expose_value=False, help="Go on where the scan stopped, as is the default."
)
@format_option
@look_options
def command(
    case: "Case",
    variations: tuple[str, ...],
    directory: Path | None,
    field: str | None,
    mode: tuple[int, ...],
    near: str | None,
    formulas: tuple[str, ...],
    mean_from: str | None,
    overwrite: bool,
    format: str,
    look: dict[str, str],
) -> int:
    """Run CASE for each value of a key, and tabulate the fitted rates beside theory.

    Finished runs are kept, and a run that fails does not stop the others. A scan over time.step or a number
    of points also reports the observed order of convergence.
    """
    from rvm_hpc.analysis.given import in_code_units
    from rvm_hpc.driver.starting import with_shared_start
    from rvm_hpc.parallel.world import World
    from rvm_hpc.studies.defaults import give_defaults, shared_defaults
    from rvm_hpc.studies.scan import plan, run_members
    from rvm_hpc.studies.scan_measures import parse_measures, try_out

    world = World()
    folder = directory or Path("runs", f"{case.name}-scan")
    members = plan(case, variations, folder)
    # A fault in an option shows now, and not after the runs.
    in_code_units(near, "frequency", case.units.reference if case.units else None)
    measures = parse_measures(formulas)
    for member in members:
        if member.case:
            try_out(measures, member.case, mean_from)
    field = field and _known_field(field, members)
    varies_start = any(key.lower().startswith("start") for key in members[0].settings)
    if case.start and not varies_start:
        kept = [] if overwrite else [member.directory for member in members]
        members = plan(world.on_root(with_shared_start, case, kept), variations, folder)
    give_defaults(members, world.on_root(shared_defaults, members, not overwrite))
    runs = {member.directory: member.case for member in members if member.case}
    reports = [*report_files(folder, "scan"), *report_files(folder, "measures")]
    with runner_of_many(world, runs, overwrite, logging.WARNING, optional=runs, reports=reports) as runner:
        run_members(members, runner)
    failures = [member.failure for member in members if member.failure]
    if len(failures) == len(members):
        error = RunError if any(member.has_begun for member in members) else CaseError
        raise error(f"Every run of the scan failed. The first: {failures[0]}")

    def report() -> str:
        from rvm_hpc.studies.scan_report import write_report

        return write_report(members, folder, field, mode, near, measures, mean_from, format, look)

    click.echo(world.on_root(report))
    if failures:
        raise RunError(f"{len(failures)} of the {len(members)} runs failed. {folder / 'scan.csv'} says why.")
    return 0


def _known_field(field: str, members: list["Member"]) -> str:
    """The field's proper spelling. It is better to hear of a misspelt name before the runs than after."""
    names = {name.lower(): name for member in members if member.case for name in member.case.field_names}
    if field.lower() not in names:
        raise CaseError(f"--field: the case has no field {field!r}. It has {', '.join(names.values())}.")
    return names[field.lower()]
