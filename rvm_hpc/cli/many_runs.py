"""What the commands that make many runs share."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rvm_hpc.cli.run import STOPPED_WITH_CHECKPOINT
from rvm_hpc.errors import CaseError, RunError

if TYPE_CHECKING:
    from rvm_hpc.case import Case
    from rvm_hpc.parallel.world import World
    from rvm_hpc.studies.scan import Runner

logger = logging.getLogger(__name__)


@contextmanager
def runner_of_many(
    world: "World", directories: Iterable[Path], overwrite: bool, log_level: int
) -> Iterator["Runner"]:
    """Runs that take up where they stopped. What each says below `log_level` goes only to its run.log.

    A stop signal, whenever it comes, ends the command before the next run.
    """
    from rvm_hpc.cli.progress import progress_bar
    from rvm_hpc.driver import run
    from rvm_hpc.driver.runner import mark_for_overwrite
    from rvm_hpc.driver.stopping import Signals
    from rvm_hpc.parallel.lone_tasks import refuse_lone_tasks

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
        if overwrite and world.is_root:
            # All at once, or a command that goes on from a stop would take the old runs for new ones.
            for directory in directories:
                with suppress(CaseError, RunError):  # its own run will say what is wrong
                    mark_for_overwrite(directory)
        yield runner
        stop_if_signalled()
