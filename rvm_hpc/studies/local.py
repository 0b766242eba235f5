"""Starting a measurement in fresh processes on this machine."""

import subprocess
from collections.abc import Sequence

from rvm_hpc.parallel.launcher import environment_without_launch, find_mpiexec
from rvm_hpc.parallel.threads import unbound

# Open MPI binds each of a few ranks to one core, where its threads would take turns.
_UNBOUND = {"OMPI_MCA_hwloc_base_binding_policy": "none", "PRTE_MCA_hwloc_default_binding_policy": "none"}


def run_here(
    command: Sequence[str], ranks: int, threads: int, **variables: str
) -> subprocess.CompletedProcess[str]:
    """Run a command to its end on so many ranks and threads. `variables` are added to its environment."""
    launcher = [str(find_mpiexec()), "-n", str(ranks)] if ranks > 1 else []
    # In a job, mpiexec starts its helpers with srun, which would wait for the cores of our own step.
    defaults = {"SLURM_OVERLAP": "1", **(_UNBOUND if threads > 1 else {})}
    with unbound():
        return subprocess.run(
            [*launcher, *command],
            env={**defaults, **environment_without_launch(), "NUMBA_NUM_THREADS": str(threads), **variables},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )
