"""Refusing a launch whose tasks have not found each other, as with the wrong `srun --mpi`."""

import time

from rvm_hpc.errors import CaseError
from rvm_hpc.parallel.launcher import Launch, current_launch
from rvm_hpc.parallel.library import mpi_library
from rvm_hpc.parallel.world import World

# Some launchers kill every task as soon as one has failed, so the others give the first time to print.
_SECONDS_FOR_FIRST_TASK = 2.0
_SRUN_PLUGINS = (
    "`srun --mpi=pmi2` for MPICH, the same with I_MPI_PMI_LIBRARY set to SLURM's libpmi2.so for Intel "
    "MPI, `srun --mpi=pmix` for Open MPI, `srun --mpi=cray_shasta` for Cray MPICH"
)


def refuse_lone_tasks(world: World) -> None:
    """Refuse a launch whose tasks would each make the whole run alone, all writing the same files.

    The first task raises CaseError. The others cannot reach it, so they exit with the same status in
    silence, and the message appears once.
    """
    launch = current_launch()
    if launch is None or launch.tasks == 1 or world.size > 1:
        return
    if launch.task > 0:
        time.sleep(_SECONDS_FOR_FIRST_TASK)
        raise SystemExit(2)
    raise CaseError(
        f"{launch.launcher} started {launch.tasks} tasks, but each is alone in its MPI world and would "
        f"make the whole run by itself. {_advice(launch, mpi_library())}"
    )


def _advice(launch: Launch, library: str | None) -> str:
    if library is None:
        launcher = _SRUN_PLUGINS if launch.launcher == "srun" else "that MPI's own mpiexec"
        return (
            "No MPI library could be loaded: load your site's MPI module, or on a laptop install the "
            f"`mpich` extra. Then use {launcher}."
        )
    library = library.split(",")[0]  # Open MPI goes on to say who built it
    if launch.launcher == "srun":
        return (
            f"The MPI library is {library}: use {_SRUN_PLUGINS}. `srun --mpi=list` shows what your site has."
        )
    return (
        f"The MPI library is {library}: start the run with that library's own mpiexec, or under SLURM "
        f"with {_SRUN_PLUGINS}."
    )
