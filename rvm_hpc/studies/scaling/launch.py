"""Starting a study's layouts: here and now, or as SLURM jobs."""

import logging
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from rvm_hpc.analysis.saving import save_bytes
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.parallel.launcher import find_mpiexec
from rvm_hpc.parallel.threads import allowed_cores
from rvm_hpc.studies.local import run_here
from rvm_hpc.studies.scaling.study import SUBMIT, Layout, Study

log = logging.getLogger(__name__)

_MEASURE = [sys.executable, "-m", "rvm_hpc.studies.scaling.measure"]

# Only numbers and one quoted path go into these scripts: nothing from the case.
_JOB = """\
#!/bin/bash
# One layout of a scaling study. ../submit.sh submits them all, each from its own folder.

#SBATCH --job-name=scaling-{layout.name}
#SBATCH --ntasks={layout.ranks}
#SBATCH --cpus-per-task={layout.threads}
#SBATCH --hint=nomultithread
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=01:00:00
#SBATCH --output=job.log

export NUMBA_NUM_THREADS={layout.threads}
srun --mpi="${{SLURM_MPI_TYPE:-pmi2}}" --cpus-per-task={layout.threads} --export=ALL \\
    --kill-on-bad-exit=0 --wait=60 {measure} .
"""
_SUBMIT = """\
#!/bin/bash
# Submit each layout that has not been timed yet. The arguments go to sbatch:
#
#   bash submit.sh --account=my_project --partition=my_partition --time=00:20:00
#
# The jobs inherit this shell's modules. For Open MPI, first `export SLURM_MPI_TYPE=pmix`.
set -eu
cd -- "$(dirname -- "$0")"
for layout in {layouts}; do
    [[ -e $layout/timings.json ]] || (cd "$layout" && sbatch "$@" job.slurm)
done
"""


def write_jobs(study: Study) -> Path:
    """Write a job for each layout, and return the script that submits them."""
    for layout in study.layouts:
        job = _JOB.format(layout=layout, measure=shlex.join(_MEASURE))
        save_bytes(job.encode(), study.folder(layout) / "job.slurm")
    script = _SUBMIT.format(layouts=" ".join(layout.name for layout in study.layouts))
    return save_bytes(script.encode(), study.directory / SUBMIT)


def check_local(layouts: Sequence[Layout]) -> None:
    """Refuse what cannot be started on this machine, and warn of what would mislead."""
    if any(layout.ranks > 1 for layout in layouts) and find_mpiexec() is None:
        raise CaseError(
            "Several ranks need an mpiexec, and none was found. Load an MPI module, set MPIEXEC or install "
            "the `mpich` extra; or vary --threads alone; or write jobs with --slurm."
        )
    cores = len(allowed_cores())
    crowded = [layout.name for layout in layouts if layout.cores > cores]
    if crowded:
        log.warning("This machine has %d cores, so the times of %s will mislead.", cores, ", ".join(crowded))


def run_locally(study: Study) -> None:
    """Time the layouts one after another."""
    for layout in study.layouts:
        log.info("Timing %s (ranks x threads)", layout.name)
        outcome = run_here([*_MEASURE, str(study.folder(layout).resolve())], layout.ranks, layout.threads)
        if outcome.returncode:
            raise RunError(
                f"The layout {layout.name} failed with status {outcome.returncode}:\n"
                f"{outcome.stderr.strip() or outcome.stdout.strip()}\n"
                f"`rvm-hpc scaling gather {shlex.quote(str(study.directory))}` reports those that ended."
            )
