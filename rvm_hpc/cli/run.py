"""`rvm-hpc run`."""

from __future__ import annotations

import re
import time
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rvm_hpc.cli.options import directory_option, takes_case

if TYPE_CHECKING:
    from rvm_hpc.case import Case

STOPPED_WITH_CHECKPOINT = 75

# Loading the solver can take minutes on a busy file system, and that counts against the wall time.
# This module is imported before the solver is.
_STARTED = time.monotonic()


def _seconds(context: click.Context, option: click.Parameter, text: str | None) -> int | None:
    if text is None:
        return None
    # Two fields alone are refused: SLURM reads them as minutes and seconds, people as hours and minutes.
    match = re.fullmatch(r"(?:(\d{1,4})-)?(\d{1,6}):([0-5]?\d):([0-5]?\d)", text.strip())
    if not match:
        raise click.BadParameter(f"{text!r} is not HH:MM:SS or D-HH:MM:SS. Ninety minutes is 01:30:00.")
    days, hours, minutes, seconds = (int(field or 0) for field in match.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


@click.command("run", short_help="Run a case, alone or under mpiexec or srun.")
@takes_case
@directory_option("runs/NAME, after the case")
@click.option(
    "--resume", is_flag=True, help="Go on from the newest sound checkpoint in DIR, if there is one."
)
@click.option("--overwrite", is_flag=True, help="Replace the run in DIR. Other files there are kept.")
@click.option(
    "--wall-time", metavar="HH:MM:SS", callback=_seconds, help="Stop with a checkpoint within this time."
)
def command(
    case: Case, directory: Path | None, resume: bool, overwrite: bool, wall_time: float | None
) -> int:
    """Run CASE, alone or under mpiexec or srun.

    Ctrl-C, SIGTERM or SIGUSR1 stops the run with a checkpoint. The exit status is 0 when it is done, 75 when
    it stopped early with a checkpoint, 2 for bad input and 1 for any other failure.
    """
    from rvm_hpc.cli.progress import progress_bar
    from rvm_hpc.driver import run
    from rvm_hpc.parallel.lone_tasks import refuse_lone_tasks
    from rvm_hpc.parallel.world import World

    refuse_lone_tasks(World())
    if wall_time is not None:
        wall_time = max(wall_time - (time.monotonic() - _STARTED), 0)
    with progress_bar() as progress:
        result = run(
            case, directory, resume=resume, overwrite=overwrite, wall_time=wall_time, progress=progress
        )
    return 0 if result.finished else STOPPED_WITH_CHECKPOINT
