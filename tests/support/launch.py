"""Starting the product in real processes, alone or under a real mpiexec."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from places import SUPPORT


def launcher(ranks):
    if ranks is None:
        return []
    beside = Path(sys.executable).with_name("mpiexec")
    mpiexec = os.environ.get("MPIEXEC") or (str(beside) if beside.exists() else shutil.which("mpiexec"))
    assert mpiexec, "no mpiexec found: install the `mpich` extra, or set MPIEXEC"
    return [mpiexec, "-n", str(ranks)]


def command(*args, ranks=None):
    return [*launcher(ranks), sys.executable, "-m", "rvm_hpc", *map(str, args)]


def environment(**extra):
    """More ranks than cores must be allowed, and must yield while they wait. None unsets a variable."""
    settings = {
        **os.environ,
        "PYTHONPATH": SUPPORT,
        "PYTHONDONTWRITEBYTECODE": None,  # or each process compiles the package anew
        "NUMBA_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
        "MPIR_CVAR_ENABLE_HEAVY_YIELD": "1",
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "OMPI_MCA_hwloc_base_binding_policy": "none",
        "OMPI_MCA_mpi_yield_when_idle": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
        "PRTE_MCA_hwloc_default_binding_policy": "none",
        **extra,
    }
    return {name: str(value) for name, value in settings.items() if value is not None}


def finish(arguments, env=None, cwd=None, timeout=300):
    return subprocess.run(
        arguments,
        env=environment(**(env or {})),
        cwd=cwd,
        timeout=timeout,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=False,
    )
