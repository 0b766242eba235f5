"""`rvm-hpc paper`: the figures, the table and the claims of the paper that this code follows."""

import logging
from pathlib import Path

import click

from rvm_hpc.cli.many_runs import runner_of_many
from rvm_hpc.cli.options import directory_option

logger = logging.getLogger(__name__)


@click.command("paper")
@click.option("--quick", is_flag=True, help="Use coarse grids.")
@directory_option("runs/paper, or runs/paper-quick")
@click.option("--overwrite", is_flag=True, help="Do every run again.")
def command(quick: bool, directory: Path | None, overwrite: bool) -> int:
    """Reproduce the figures and the table of Crouseilles, Einkemmer and Faou.

    Prints each of the paper's claims beside the measured value. Finished runs in DIR are reused.
    """
    from rvm_hpc.parallel.world import World
    from rvm_hpc.studies.paper.runs import every_setting

    world = World()
    folder = directory or Path("runs", "paper-quick" if quick else "paper")
    runs = {setting.directory(folder, quick): setting.case(quick) for setting in every_setting()}

    # Only rank 0 loads the analysis stack.
    def files_of_report() -> list[Path]:
        from rvm_hpc.studies.paper.report import report_files

        return report_files(folder)

    def report() -> str:
        from rvm_hpc.studies.paper.report import write_report

        return write_report(folder, quick)

    stale = world.on_root(files_of_report) if overwrite else []
    # Many of these runs are there to show a scheme failing, so their warnings are not shown.
    with runner_of_many(world, runs, overwrite, logging.ERROR, reports=stale) as runner:
        for number, (run_directory, case) in enumerate(runs.items(), 1):
            logger.info("Run %d of %d: %s", number, len(runs), run_directory.name)
            runner(case, run_directory)

    click.echo(world.on_root(report))
    return 0
