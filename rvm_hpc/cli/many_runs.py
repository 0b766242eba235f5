"""What the commands that make many runs share."""

import logging
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rvm_hpc.analysis.plots.choices import FORMATS
from rvm_hpc.cli.run import STOPPED_WITH_CHECKPOINT

if TYPE_CHECKING:
    from rvm_hpc.case import Case
    from rvm_hpc.parallel.world import World
    from rvm_hpc.studies.scan import Runner

logger = logging.getLogger(__name__)


@contextmanager
def runner_of_many(
    world: "World",
    runs: Mapping[Path, "Case"],
    overwrite: bool,
    log_level: int,
    *,
    optional: Collection[Path] = (),
    reports: Iterable[Path] = (),
) -> Iterator["Runner"]:
    """Collective. Gives a function that makes one of the `runs`, or resumes it where it stopped.

    `runs` has the case for each directory. The command can do without those in `optional`. `reports` are
    the files that it writes at the end, which `overwrite` makes stale. What a run says below `log_level`
    goes only to its run.log. A stop signal, whenever it comes, ends the command before the next run.
    """
    from rvm_hpc.cli.progress import progress_bar
    from rvm_hpc.driver import run
    from rvm_hpc.driver.overwriting import mark_for_overwrite
    from rvm_hpc.driver.stopping import Signals
    from rvm_hpc.parallel.lone_tasks import refuse_lone_tasks
    from rvm_hpc.storage.ownership import discard

    refuse_lone_tasks(world)
    logging.getLogger("rvm_hpc.driver").setLevel(log_level)

    def stop_if_signalled() -> None:
        if world.largest(signals.received is not None):
            command = "Without --overwrite, the same command" if overwrite else "The same command"
            logger.info("Stopped early, with a checkpoint. %s goes on from here.", command)
            raise click.exceptions.Exit(STOPPED_WITH_CHECKPOINT)

    def runner(case: "Case", directory: Path) -> None:
        stop_if_signalled()
        with progress_bar() as progress:
            run(case, directory, resume=not overwrite, overwrite=overwrite, progress=progress)
        stop_if_signalled()

    with Signals() as signals:
        if overwrite and mark_for_overwrite(runs, optional, world):
            for report in reports:
                world.on_root(discard, report)
        yield runner
        stop_if_signalled()


def report_files(folder: Path, stem: str) -> list[Path]:
    """The table and the figure of a study, in every format that they can have."""
    return [folder / f"{stem}.{ending}" for ending in ("csv", *FORMATS)]
