"""What the commands that make many runs share."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

from rvm_hpc.cli.run import STOPPED_WITH_CHECKPOINT

if TYPE_CHECKING:
    from rvm_hpc.case import Case
    from rvm_hpc.parallel.world import World
    from rvm_hpc.studies.scan import Runner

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


def stopped_early() -> int:
    logger.info("Stopped early, with a checkpoint. The same command goes on from here.")
    return STOPPED_WITH_CHECKPOINT
