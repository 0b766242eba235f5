"""Which launcher started this process, as far as its environment tells without starting MPI.

Every command imports this, even for `--help`, so whatever is slow to load is imported where it is used.
"""

import os
import re
import shutil
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple


class _Launcher(NamedTuple):
    """A launcher, and the names of the environment variables that it gives to each task."""

    name: str
    marker: str
    """One that no other launcher sets."""
    task_count: str
    task_number: str


# srun comes last, because an mpiexec inside a job starts its own helpers with srun.
_LAUNCHERS = (
    _Launcher("Open MPI's mpiexec", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    _Launcher("MPICH's mpiexec", "MPI_LOCALNRANKS", "PMI_SIZE", "PMI_RANK"),
    _Launcher("srun", "SLURM_STEP_NUM_TASKS", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
# How the names of the processes between an mpiexec and its ranks begin.
_MPIEXEC_PROCESSES = ("mpiexec", "mpirun", "hydra", "prterun", "orterun")
# Patterns for the names of the variables by which MPI finds its launcher. PMIX_MCA_* and PMIX_INSTALL_PREFIX
# are not among them, since those are the user's own settings.
_PMI_VARIABLES = "PMI_"
_PMIX_VARIABLES = "PMIX_(?!MCA_|INSTALL_PREFIX)"
_SHELLS = ("sh", "bash", "dash", "zsh", "ksh", "csh", "tcsh", "fish")


@dataclass(frozen=True)
class Launch:
    """What a launcher told this process: how many tasks it started, and which of them this is."""

    launcher: str
    tasks: int
    task: int


def current_launch() -> Launch | None:
    """The launch that this process belongs to, or None if it was started by hand or by a batch script."""
    for name, marker, task_count, task_number in _LAUNCHERS:
        if all(os.environ.get(variable, "").isdecimal() for variable in (marker, task_count, task_number)):
            if name == "srun" and _in_interactive_shell():
                return None
            return Launch(name, tasks=int(os.environ[task_count]), task=int(os.environ[task_number]))
    return None


def launched_as_several() -> bool:
    """Whether a launcher started several tasks, and also gave MPI a way to join them. srun need not."""
    counts = ["PMI_SIZE", "OMPI_COMM_WORLD_SIZE"]
    if "PMIX_RANK" in os.environ:
        counts.append("SLURM_STEP_NUM_TASKS")
    return any(os.environ.get(name, "1") != "1" for name in counts)


def mpiexec_tasks_on_node() -> int:
    """How many tasks an mpiexec has started on this node, in whatever communicators. Without one, 1."""
    for name in ("OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS"):
        if os.environ.get(name, "").isdecimal():
            return int(os.environ[name])
    return 1


def leave_interactive_step() -> None:
    """Hide SLURM's task from MPI, for a command that is typed into `srun --pty bash`.

    The shell is a task of a job step, and the command inherits its variables. MPI would then wait for other
    tasks that never come, or use up a connection to SLURM that serves only once.
    """
    if not (_in_interactive_shell() and _other_tasks_are_idle()):
        return
    # An mpiexec that was typed into the shell has replaced one family of variables with its own, which stay.
    inherited = []
    if "MPI_LOCALNRANKS" not in os.environ:
        inherited.append(_PMI_VARIABLES)
    if "OMPI_COMM_WORLD_SIZE" not in os.environ:
        inherited.append(_PMIX_VARIABLES)
    for name in list(os.environ):
        if any(re.match(pattern, name) for pattern in inherited):
            del os.environ[name]


def environment_without_launch() -> dict[str, str]:
    """The environment for a child process, which must not take itself for a task of our launcher."""
    pattern = f"{_PMI_VARIABLES}|{_PMIX_VARIABLES}|MPI_LOCAL|OMPI_COMM_WORLD_"
    return {name: value for name, value in os.environ.items() if not re.match(pattern, name)}


def on_terminal() -> bool:
    """Whether standard error ends on a terminal, either directly or through the pipes of an mpiexec."""
    import psutil

    if sys.stderr.isatty():
        return True
    with suppress(psutil.Error, OSError):
        outermost = psutil.Process()
        while (parent := outermost.parent()) and parent.name().startswith(_MPIEXEC_PROCESSES):
            outermost = parent
        standard_error = Path(f"/proc/{outermost.pid}/fd/2").readlink()
        return str(standard_error).startswith(("/dev/pts/", "/dev/tty"))
    return False


def find_mpiexec() -> str | None:
    """$MPIEXEC, or else the mpiexec that was installed with this Python, or else the one on the path."""
    if os.environ.get("MPIEXEC"):
        return shutil.which(os.environ["MPIEXEC"])
    return shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")


def _in_interactive_shell() -> bool:
    """Whether this process runs under `srun --pty`, on its terminal.

    `srun -n 8 --pty bash` is a step of eight tasks, but a command typed into it runs once.
    """
    if "SLURM_PTY_PORT" not in os.environ:
        return False
    # A step started from that shell inherits the variable, but not the terminal.
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:
        return False
    return True


def _other_tasks_are_idle() -> bool:
    """True under `srun -n 8 --pty bash`. False in `srun -n 8 --pty rvm-hpc run`, where all run it."""
    import psutil

    if os.environ.get("SLURM_STEP_NUM_TASKS") == "1":
        return True
    with suppress(psutil.Error, KeyError, ValueError):
        # The other tasks of a shell or a Python prompt get no input, and so have ended at once.
        step_daemon = psutil.Process(int(os.environ["SLURM_TASK_PID"])).parent()
        tasks_on_node = os.environ["SLURM_GTIDS"].split(",")
        if step_daemon and len(step_daemon.children()) < len(tasks_on_node):
            return True
    # Tasks on other nodes cannot be seen, so look among our ancestors for a shell that runs no script.
    for ancestor in psutil.Process().parents():
        with suppress(psutil.Error):
            arguments = ancestor.cmdline()[1:]
            is_interactive = "-i" in arguments or all(word.startswith("-") for word in arguments)
            if ancestor.name() in _SHELLS and is_interactive:
                return True
    return False
