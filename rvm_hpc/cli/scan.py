"""`rvm-hpc scan`: one run for each value of a key, and a table."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rvm_hpc.cli.fit import mode_option
from rvm_hpc.cli.options import takes_case
from rvm_hpc.cli.run import STOPPED_WITH_CHECKPOINT
from rvm_hpc.errors import CaseError, RunError

if TYPE_CHECKING:
    from rvm_hpc.case import Case
    from rvm_hpc.parallel.world import World
    from rvm_hpc.studies.scan import Member, Runner

logger = logging.getLogger(__name__)


def runner_of_many(world: "World", overwrite: bool, log_level: int) -> "Runner":
    """Runs that take up where they stopped. What each says below `log_level` goes only to its run.log."""
    from rvm_hpc.cli.progress import progress_bar
    from rvm_hpc.driver import RunResult, run
    from rvm_hpc.parallel.launcher import refuse_lone_tasks

    refuse_lone_tasks(world)
    logging.getLogger("rvm_hpc.driver").setLevel(log_level)

    def runner(case: "Case", directory: Path) -> RunResult:
        with progress_bar() as progress:
            return run(case, directory, resume=not overwrite, overwrite=overwrite, progress=progress)

    return runner


def directory_option(default: str) -> Any:
    kind = click.Path(file_okay=False, path_type=Path)
    return click.option(
        "-o", "--output", "directory", metavar="DIR", type=kind, help=f"By default {default}."
    )


def stopped_early() -> int:
    logger.info("Stopped early, with a checkpoint. The same command goes on from here.")
    return STOPPED_WITH_CHECKPOINT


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
@click.option("--near", metavar="OMEGA", type=float, help="Report the wave nearest to this frequency.")
@click.option("--overwrite", is_flag=True, help="Run every member again.")
@click.option(
    "--resume", is_flag=True, expose_value=False, help="Go on where the scan stopped, as is the default."
)
def command(
    case: "Case",
    variations: tuple[str, ...],
    directory: Path | None,
    field: str | None,
    mode: tuple[int, ...],
    near: float | None,
    overwrite: bool,
) -> int:
    """Run CASE for each value of a key, and tabulate the fitted rates beside theory.

    Finished runs are kept, and a run that fails does not stop the others. A scan over time.step or a number
    of points also reports the observed order of convergence.
    """
    from rvm_hpc.parallel.world import World
    from rvm_hpc.studies.scan import plan, run_members

    world = World()
    folder = directory or Path("runs", f"{case.name}-scan")
    members = plan(case, variations, folder)
    field = field and _known_field(field, members)
    if not run_members(members, runner_of_many(world, overwrite, logging.WARNING)):
        return stopped_early()
    failures = [member.failure for member in members if member.failure]
    if len(failures) == len(members):
        raise RunError(f"Every run of the scan failed. The first: {failures[0]}")

    def report() -> str:
        from rvm_hpc.studies.scan_report import write_report

        return write_report(members, folder, field, mode, near)

    click.echo(world.on_root(report))
    if failures:
        raise RunError(f"{len(failures)} of the {len(members)} runs failed. {folder / 'scan.csv'} says why.")
    return 0


def _known_field(field: str, members: list["Member"]) -> str:
    """Better to hear of a misspelt name before the runs than after."""
    names = {name.lower(): name for member in members if member.case for name in member.case.field_names}
    if field.lower() not in names:
        raise CaseError(f"--field: the case has no field {field!r}. It has {', '.join(names.values())}.")
    return names[field.lower()]
