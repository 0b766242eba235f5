"""What an installation is made of, and whether it works where it was started."""

import math
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from rvm_hpc.backend.runtime import machine_report
from rvm_hpc.case import load_case
from rvm_hpc.driver import run
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.parallel.launcher import current_launch, find_mpiexec
from rvm_hpc.parallel.library import mpi_library
from rvm_hpc.parallel.lone_tasks import refuse_lone_tasks
from rvm_hpc.parallel.threads import SHARE_ROUNDING, allowed_cores, choose_threads
from rvm_hpc.parallel.world import World
from rvm_hpc.version import __version__

# Changes that make the example `landau` small, and give it the default scheme.
_LANDAU = {
    "physics.relativistic": False,
    "space.points": [8],
    "parameters.alpha": 1e-4,
    "fields.Bz": 0,
    "species.electrons.points": [64, 32],
    "time.step": 0.5,
    "scheme": {},
}
_DAMPING_RATE = -0.06613  # in units of ω_p, from the dispersion relation at k = 0.4
_TOLERANCE = 0.01  # relative
_END, _CHECKPOINT_TIME = 30, 15
_FIT_START = 5  # by when the faster-damped roots have gone
_MPIEXEC_SECONDS = 60


def examine(world: World, folder: Path | None = None) -> dict[str, Any]:
    """Collective. The report that `doctor --json` prints. The test run is made in `folder`, if given."""
    refuse_lone_tasks(world)
    threads = choose_threads(world).count
    launch = current_launch()
    place = {
        "rank": world.rank,
        "host": platform.node(),
        "threads": threads,
        "cores": sorted(allowed_cores()),
    }
    binding = world.allgather(place)
    report = {
        "version": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "mpi_library": mpi_library(),
        "launcher": launch and launch.launcher,
        "mpiexec": find_mpiexec(),
        "ranks": world.size,
        "nodes": len({place["host"] for place in binding}),
        "threads": binding[0]["threads"],
        "binding": binding,
        **machine_report(),
        "h5py": h5py.__version__,
        "hdf5": h5py.version.hdf5_version,
        "parallel_hdf5": bool(h5py.get_config().mpi),
    }
    report["warnings"] = binding_warnings(binding)
    if launch is None and world.size == 1:
        report["warnings"] += _mpi_warnings(report["mpi_library"], report["mpiexec"])
    report["test_run"] = _test_run(world, folder)
    report["ok"] = report["test_run"]["passed"]
    return world.broadcast(report)


def binding_warnings(binding: list[dict[str, Any]]) -> list[str]:
    """A warning if threads must take turns on a core. `binding` has each rank's host, threads and cores."""
    ranks_on_core = Counter((place["host"], core) for place in binding for core in place["cores"])
    for place in binding:
        share = sum(1 / ranks_on_core[place["host"], core] for core in place["cores"])
        if place["threads"] > share + SHARE_ROUNDING:
            return [
                f"Rank {place['rank']} has {share:.3g} cores to itself for {place['threads']} threads, so "
                "they take turns. Use fewer ranks or threads, or give each rank more cores: "
                "`srun --cpus-per-task=N`, or Open MPI's `mpiexec --map-by slot:PE=N`."
            ]
    return []


def _mpi_warnings(library: str | None, mpiexec: str | None) -> list[str]:
    """For a doctor that was started as one process: a warning unless two ranks would find each other."""
    if library is None:
        return [
            "No MPI library was found, so a run is one process with threads. For more ranks, load your "
            "site's MPI module, or on a laptop install the `mpich` extra."
        ]
    if mpiexec is None or "SLURM_JOB_ID" in os.environ:  # in a job, mpiexec would take a step of its own
        return []
    probe = "from rvm_hpc.parallel.world import World; raise SystemExit(0 if World().size == 2 else 3)"
    arguments = [mpiexec, "-n", "2", sys.executable, "-c", probe]
    try:
        # Starting MPI has added variables that would mislead the child. os.environ does not have them.
        outcome = subprocess.run(
            arguments,
            env=os.environ,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_MPIEXEC_SECONDS,
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired):
        return [f"`{mpiexec} -n 2` could not be run, or did not end in {_MPIEXEC_SECONDS} seconds."]
    if outcome.returncode == 0:
        return []
    return [
        f"`{mpiexec} -n 2` did not give two ranks that find each other. It may belong to another MPI "
        "library: run `rvm-hpc doctor` under it to see its own message."
    ]


def _test_run(world: World, folder: Path | None = None) -> dict[str, Any]:
    """Collective. Measure Landau damping in a run that stops half-way and resumes from its checkpoint."""
    outcome: dict[str, Any] = {
        "damping_rate": None,
        "expected": _DAMPING_RATE,
        "passed": False,
        "error": None,
    }
    directory = world.on_root(_scratch_directory, folder)
    outcome |= {"folder": str(directory.parent), "checkpoint": False}
    try:
        run(load_case("landau", _LANDAU | {"time.end": _CHECKPOINT_TIME}), directory, comm=world.comm)
        run(load_case("landau", _LANDAU | {"time.end": _END}), directory, resume=True, comm=world.comm)
        outcome["checkpoint"] = True
        outcome["damping_rate"] = rate = world.on_root(_damping_rate, directory)
        outcome["passed"] = math.isclose(rate, _DAMPING_RATE, rel_tol=_TOLERANCE)
        if not outcome["passed"]:
            outcome["error"] = f"The damping rate is more than {_TOLERANCE:.0%} from theory."
    except (CaseError, RunError) as error:
        outcome["error"] = str(error)
    finally:
        if world.is_root:
            shutil.rmtree(directory, ignore_errors=True)
    return outcome


def _scratch_directory(folder: Path | None) -> Path:
    """A new directory in `folder`, or else where we work, since other nodes are likely to see that too.

    Only if the working directory cannot be written to does it go among this machine's temporary files.
    """
    try:
        return Path(tempfile.mkdtemp(prefix="rvm-hpc-doctor-", dir=folder or Path.cwd()))
    except OSError as error:
        if folder:
            raise CaseError(
                f"-o: cannot write in {folder}: {error.strerror}. Name a folder of yours."
            ) from error
        return Path(tempfile.mkdtemp(prefix="rvm-hpc-doctor-"))


def _damping_rate(directory: Path) -> float:
    from rvm_hpc.analysis.fit.mode import fit_mode  # only rank 0 loads the analysis stack

    return float(fit_mode(directory, "Ex", start=_FIT_START, end=_END).growth_rate)
