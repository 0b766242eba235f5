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
    # Many of these runs are there to show a scheme failing, so their warnings are no news.
    settings = every_setting()
    directories = [setting.directory(folder, quick) for setting in settings]
    with runner_of_many(world, directories, overwrite, logging.ERROR) as runner:
        for place, (setting, own_directory) in enumerate(zip(settings, directories, strict=True), 1):
            logger.info("Run %d of %d: %s", place, len(settings), setting.name)
            runner(setting.case(quick), own_directory)

    def report() -> str:
        from rvm_hpc.studies.paper.report import write_report

        return write_report(folder, quick)

    click.echo(world.on_root(report))
    return 0
