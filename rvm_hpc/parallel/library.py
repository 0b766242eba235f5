"""The MPI library, which is loaded and started on first use."""

import sys
from functools import cache
from types import TracebackType
from typing import Any

from rvm_hpc.parallel.launcher import leave_interactive_step


@cache
def load_mpi() -> Any:
    """mpi4py's module `MPI`, or None if no MPI library can be loaded."""
    leave_interactive_step()
    try:
        import mpi4py

        # A higher level would cost Open MPI its fast transport. One that the script has chosen stays.
        vars(mpi4py.rc).setdefault("thread_level", "funneled")
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return None
    _abort_on_uncaught_exception(MPI)
    return MPI


def is_running(mpi: Any) -> bool:
    """False for a script that starts and ends MPI itself, before it has started it and after it has ended."""
    return mpi.Is_initialized() and not mpi.Is_finalized()


def mpi_library() -> str | None:
    """The name and version of the MPI library in use, or None if there is none."""
    mpi = load_mpi()
    if mpi is None:
        return None
    first_line = mpi.Get_library_version().splitlines()[0].strip("\0")
    return " ".join(first_line.split())


def _abort_on_uncaught_exception(mpi: Any) -> None:
    """Without this, a script that fails on one rank leaves the others waiting for ever."""
    report = sys.excepthook

    def report_and_abort(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        report(kind, error, trace)
        if is_running(mpi) and mpi.COMM_WORLD.size > 1:
            sys.stderr.flush()
            mpi.COMM_WORLD.Abort(1)

    sys.excepthook = report_and_abort
