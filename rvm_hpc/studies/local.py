"""Starting a measurement in fresh processes on this machine."""

import os
import subprocess
from collections.abc import Sequence

from rvm_hpc.parallel.launcher import find_mpiexec

# Open MPI binds each of a few ranks to one core, where its threads would take turns.
_UNBOUND = {"OMPI_MCA_hwloc_base_binding_policy": "none", "PRTE_MCA_hwloc_default_binding_policy": "none"}


def run_here(
    command: Sequence[str], ranks: int, threads: int, **variables: str
) -> subprocess.CompletedProcess[str]:
    """Run a command to its end on ranks x threads, with these further environment variables."""
    launcher = [str(find_mpiexec()), "-n", str(ranks)] if ranks > 1 else []
    binding = _UNBOUND if threads > 1 else {}
    return subprocess.run(
        [*launcher, *command],
        env={**binding, **os.environ, "NUMBA_NUM_THREADS": str(threads), **variables},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
    )
