"""The `rvm-hpc` command: finds a subcommand, and turns its outcome into one message and one status."""

import atexit
import difflib
import gc
import io
import logging
import os
import signal
import sys
import traceback
from collections.abc import Sequence
from contextlib import nullcontext, redirect_stdout
from enum import Enum, auto
from importlib import import_module

import click

from rvm_hpc.cli.ranks import Ending, Ranks
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.parallel.launcher import launched_as_several, leave_interactive_step
from rvm_hpc.version import __version__


class UnderLauncher(Enum):
    """What a command does when `mpiexec` or `srun` starts several ranks of it."""

    SHARES_WORK = auto()
    ROOT_WORKS_ALONE = auto()
    REFUSES = auto()


# The command NAME is the attribute `command` of the module NAME in this package.
COMMANDS = {
    "run": UnderLauncher.SHARES_WORK,
    "examples": UnderLauncher.ROOT_WORKS_ALONE,
    "check": UnderLauncher.ROOT_WORKS_ALONE,
    "theory": UnderLauncher.ROOT_WORKS_ALONE,
    "fit": UnderLauncher.ROOT_WORKS_ALONE,
    "plot": UnderLauncher.ROOT_WORKS_ALONE,
    "export": UnderLauncher.ROOT_WORKS_ALONE,
    "scan": UnderLauncher.SHARES_WORK,
    "verify": UnderLauncher.SHARES_WORK,
    "paper": UnderLauncher.SHARES_WORK,
    "bench": UnderLauncher.REFUSES,
    "scaling": UnderLauncher.REFUSES,
    "doctor": UnderLauncher.SHARES_WORK,
}

# The seconds that a failed rank waits for the others to end too, before it aborts them. An expected error is
# raised on every rank, though some may first have files to close. An unexpected one may be this rank's alone.
_WAIT_AFTER_EXPECTED_ERROR = 60.0
_WAIT_AFTER_UNEXPECTED_ERROR = 2.0

_FAILED, _BAD_INPUT = 1, 2  # exit statuses
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # Python's own default is at most 2000


class _LazyGroup(click.Group):
    """Imports a command's module only when that command is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            closest = difflib.get_close_matches(cmd_name, COMMANDS, n=1)
            hint = f" Did you mean '{closest[0]}'?" if closest else ""
            ctx.fail(f"No such command '{cmd_name}'.{hint}")
        return import_module(f"rvm_hpc.cli.{cmd_name}").command


@click.group(
    cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="rvm-hpc", message="%(prog)s %(version)s")
@click.pass_context
def group(context: click.Context) -> None:
    """Solve the relativistic Vlasov-Maxwell equations, at any speed of light.

    CASE is the path of a case file, or a name that `rvm-hpc examples` lists.
    """
    ranks = context.ensure_object(Ranks)
    name = str(context.invoked_subcommand)
    if COMMANDS[name] is UnderLauncher.SHARES_WORK:
        ranks.join()
    elif ranks.size > 1 and COMMANDS[name] is UnderLauncher.REFUSES:
        raise CaseError(f"`{name}` was started on {ranks.size} ranks. Start it without mpiexec or srun.")
    else:
        ranks.root_works_alone = True
        if ranks.rank > 0:
            context.exit(0)
    _log_to_stderr(ranks)


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return ("Warning: " if record.levelno == logging.WARNING else "") + record.getMessage()


def _log_to_stderr(ranks: Ranks) -> None:
    handler = logging.StreamHandler() if ranks.rank == 0 else logging.NullHandler()
    handler.setFormatter(_Formatter())
    # Errors are printed by `main`, once.
    handler.addFilter(lambda record: record.levelno < logging.ERROR)
    logger = logging.getLogger("rvm_hpc")
    logger.handlers = [handler]
    logger.setLevel(logging.INFO)


def _attempt(arguments: Sequence[str] | None, ranks: Ranks) -> Ending:
    """Run the command, and turn whatever it returns or raises into a status and a message."""
    try:
        leave_interactive_step()
        if launched_as_several():
            ranks.join()
        with redirect_stdout(io.StringIO()) if ranks.rank > 0 else nullcontext():
            status = group.main(arguments, "rvm-hpc", standalone_mode=False, obj=ranks)
        return Ending(status if isinstance(status, int) else 0)
    except click.ClickException as error:
        text = io.StringIO()
        error.show(text)
        return Ending(error.exit_code, text.getvalue(), _WAIT_AFTER_EXPECTED_ERROR)
    except CaseError as error:
        return Ending(_BAD_INPUT, f"Error: {error}", _WAIT_AFTER_EXPECTED_ERROR)
    except RunError as error:
        return Ending(_FAILED, f"Error: {error}", _WAIT_AFTER_EXPECTED_ERROR)
    except (click.Abort, KeyboardInterrupt):
        return Ending(_FAILED, "Interrupted.", _WAIT_AFTER_UNEXPECTED_ERROR)
    except SystemExit as request:
        if request.code is None:
            return Ending(0)
        return Ending(request.code if isinstance(request.code, int) else _FAILED)
    except Exception as error:
        return Ending(_FAILED, _describe_unexpected(error), _WAIT_AFTER_UNEXPECTED_ERROR)


def _describe_unexpected(error: Exception) -> str:
    if os.environ.get("RVM_HPC_TRACEBACK"):
        return "".join(traceback.format_exception(error))
    if isinstance(error, OSError):
        return f"Error: {error}"
    return f"Error: {type(error).__name__}: {error}\nSet RVM_HPC_TRACEBACK=1 to see where this happened."


def _collect_garbage_rarely() -> None:
    """Keep Python from searching, again and again, the many objects that Numba and the other imports make.

    Nearly all of them live to the end, and the searches would take a large part of a short run: some while
    they are being made, and more as the interpreter shuts down.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def main(arguments: Sequence[str] | None = None) -> None:
    _collect_garbage_rarely()
    # SIGUSR1 warns of a job's time limit. It must not kill a process that is still loading, so it is held
    # back until a run is ready for it.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every locale has Greek letters
    ranks = Ranks()
    sys.exit(ranks.end(_attempt(arguments, ranks)))
