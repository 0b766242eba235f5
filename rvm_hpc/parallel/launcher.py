"""Which launcher started this process, and whether its tasks have found each other.

Every command imports this, even for `--help`, so whatever is slow to load is imported where it is used.
"""

import os
import re
import shutil
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from rvm_hpc.errors import CaseError

if TYPE_CHECKING:
    from rvm_hpc.parallel.world import World

# Name, a variable that only this launcher sets, and those that hold its task count and this task's number.
# srun comes last, because an mpiexec inside a job starts its own helpers with srun.
_LAUNCHERS = (
    ("Open MPI's mpiexec", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("MPICH's mpiexec", "MPI_LOCALNRANKS", "PMI_SIZE", "PMI_RANK"),
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
# How the names of the processes between an mpiexec and its ranks begin.
_MPIEXEC_PROCESSES = ("mpiexec", "mpirun", "hydra", "prterun", "orterun")
_SECONDS_FOR_FIRST_TASK = 2.0
# The variables by which MPI finds the launcher of its task. Those left out are settings of the user's.
_PMI = "PMI_"
_PMIX = "PMIX_(?!MCA_|INSTALL_PREFIX)"
_SHELLS = ("sh", "bash", "dash", "zsh", "ksh", "csh", "tcsh", "fish")


@dataclass(frozen=True)
class Launch:
    """What a launcher told this process: how many tasks it started, and which of them this is."""

    launcher: str
    tasks: int
    task: int


def current_launch() -> Launch | None:
    """The launch that this process belongs to, or None if it was started by hand or by a batch script."""
    for name, marker, tasks, task in _LAUNCHERS:
        if all(os.environ.get(variable, "").isdecimal() for variable in (marker, tasks, task)):
            if name == "srun" and _in_interactive_shell():
                return None
            return Launch(name, int(os.environ[tasks]), int(os.environ[task]))
    return None


def launched_as_several() -> bool:
    """Whether a launcher started several tasks, and gave MPI a way to join them, as srun need not."""
    counts = ["PMI_SIZE", "OMPI_COMM_WORLD_SIZE"]
    if "PMIX_RANK" in os.environ:
        counts.append("SLURM_STEP_NUM_TASKS")
    return any(os.environ.get(name, "1") != "1" for name in counts)


def leave_interactive_step() -> None:
    """Keep MPI from taking a command that is typed into `srun --pty bash` for the task that the shell is.

    It would wait for other tasks that never come, or use up a connection to SLURM that serves only once.
    """
    if not (_in_interactive_shell() and _task_is_alone()):
        return
    # An mpiexec that was typed there has put in its own variables of one kind.
    own = {_PMI: "MPI_LOCALNRANKS", _PMIX: "OMPI_COMM_WORLD_SIZE"}
    stale = [pattern for pattern, marker in own.items() if marker not in os.environ]
    for name in list(os.environ):
        if any(re.match(pattern, name) for pattern in stale):
            del os.environ[name]


def environment_without_launch() -> dict[str, str]:
    """For a child, which is no task of the launcher that started this process."""
    pattern = f"{_PMI}|{_PMIX}|MPI_LOCAL|OMPI_COMM_WORLD_"
    return {name: value for name, value in os.environ.items() if not re.match(pattern, name)}


def on_terminal() -> bool:
    """Whether standard error ends on a terminal, if need be through the pipes of an mpiexec."""
    import psutil

    if sys.stderr.isatty():
        return True
    with suppress(psutil.Error, OSError):
        process = psutil.Process()
        while (parent := process.parent()) and parent.name().startswith(_MPIEXEC_PROCESSES):
            process = parent
        return str(Path(f"/proc/{process.pid}/fd/2").readlink()).startswith(("/dev/pts/", "/dev/tty"))
    return False


def find_mpiexec() -> str | None:
    """$MPIEXEC, or else the mpiexec that was installed with this Python, or else the one on the path."""
    if os.environ.get("MPIEXEC"):
        return shutil.which(os.environ["MPIEXEC"])
    return shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")


def refuse_lone_tasks(world: "World") -> None:
    """Refuse a launch whose tasks would each make the whole run alone, all writing the same files.

    The first task raises CaseError. The others cannot reach it, so they exit with the same status in
    silence, and the message appears once.
    """
    from rvm_hpc.parallel.world import mpi_library

    launch = current_launch()
    if launch is None or launch.tasks == 1 or world.size > 1:
        return
    if launch.task > 0:
        time.sleep(_SECONDS_FOR_FIRST_TASK)  # some launchers kill every task as soon as one has failed
        raise SystemExit(2)
    raise CaseError(
        f"{launch.launcher} started {launch.tasks} tasks, but each is alone in its MPI world and would "
        f"make the whole run by itself. {_cure(launch, mpi_library())}"
    )


def _cure(launch: Launch, library: str | None) -> str:
    plugins = (
        "`srun --mpi=pmi2` for MPICH, the same with I_MPI_PMI_LIBRARY set to SLURM's libpmi2.so for Intel "
        "MPI, `srun --mpi=pmix` for Open MPI, `srun --mpi=cray_shasta` for Cray MPICH"
    )
    if library is None:
        launch_it = f"use {plugins}" if launch.launcher == "srun" else "use that MPI's own mpiexec"
        return (
            "No MPI library could be loaded: load your site's MPI module, or on a laptop install the "
            f"`mpich` extra. Then {launch_it}."
        )
    library = library.split(",")[0]  # Open MPI goes on to say who built it
    if launch.launcher == "srun":
        return f"The MPI library is {library}: use {plugins}. `srun --mpi=list` shows what your site has."
    return (
        f"The MPI library is {library}: start the run with that library's own mpiexec, or under SLURM "
        f"with {plugins}."
    )


def _in_interactive_shell() -> bool:
    """`srun -n 8 --pty bash` is a step of eight tasks, but a command typed into it runs once."""
    if "SLURM_PTY_PORT" not in os.environ:
        return False
    # A step started from that shell inherits the variable, but not the terminal.
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:
        return False
    return True


def _task_is_alone() -> bool:
    """False in `srun -n 8 --pty rvm-hpc run`, where the other tasks run the same command."""
    import psutil

    if os.environ.get("SLURM_STEP_NUM_TASKS") == "1":
        return True
    with suppress(psutil.Error, KeyError, ValueError):
        task = psutil.Process(int(os.environ["SLURM_TASK_PID"]))
        # The other tasks of a shell or a Python prompt read no input, and have ended at once.
        on_node, keeper = os.environ["SLURM_GTIDS"].split(","), task.parent()
        if keeper and len(keeper.children()) < len(on_node):
            return True
    # Where they were on other nodes, look for a shell that was given no script to run.
    for parent in psutil.Process().parents():
        with suppress(psutil.Error):
            options = parent.cmdline()[1:]
            if parent.name() in _SHELLS and ("-i" in options or all(one[:1] == "-" for one in options)):
                return True
    return False
