"""Processes that compile kernels side by side, and leave them in the cache.

A helper is a new interpreter and not a fork, so it shares nothing with MPI or with threads, and it does not
import the user's script. Nothing depends on its success: the caller compiles whatever is still missing.
"""

import gc
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

Job = Callable[[], object]

_JOBS = "jobs.pickle"
# It takes the folder of the jobs, and then the caller's `sys.path`, so as to import the same package.
_HELPER = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import help_with; help_with(sys.argv[1])"


def share_out(jobs: Sequence[Job], helpers: int) -> None:
    """Do the jobs in this process and in so many helpers, each of which takes the next one when it is free.

    Some are left undone if a helper fails, and all of them if there is no room for a temporary file.
    """
    with suppress(OSError), ExitStack() as cleanup:
        folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="rvm-hpc-"))
        Path(folder, _JOBS).write_bytes(pickle.dumps(jobs))
        started = []
        for _ in range(helpers):
            helper = subprocess.Popen(
                [sys.executable, "-c", _HELPER, folder, *map(str, sys.path)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            cleanup.callback(helper.wait)
            cleanup.callback(helper.kill)  # in case this process is interrupted
            started.append(helper)
        if _take_jobs(jobs, folder) < len(jobs):
            for helper in started:
                helper.wait()


def help_with(folder: str) -> None:
    """All that a helper does."""
    gc.set_threshold(100_000)  # or much of the time goes on searching Numba's heap for cycles
    _take_jobs(pickle.loads(Path(folder, _JOBS).read_bytes()), folder)


def _take_jobs(jobs: Sequence[Job], folder: str) -> int:
    """Do each job that no other process has claimed. Returns how many those were."""
    taken = 0
    for number, job in enumerate(jobs):
        try:
            Path(folder, str(number)).mkdir()  # only one process can succeed
        except FileExistsError:
            continue
        job()
        taken += 1
    return taken
