"""The `rvm-hpc` command: finds a subcommand, and turns its outcome into one message and one status."""

import difflib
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

# An error that was foreseen is raised on every rank, though some may first have files to close.
FORESEEN_PATIENCE = 60.0
SURPRISE_PATIENCE = 2.0


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            hint = "".join(f" Did you mean '{n}'?" for n in difflib.get_close_matches(cmd_name, COMMANDS, 1))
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
        return Ending(error.exit_code, text.getvalue(), FORESEEN_PATIENCE)
    except CaseError as error:
        return Ending(2, f"Error: {error}", FORESEEN_PATIENCE)
    except RunError as error:
        return Ending(1, f"Error: {error}", FORESEEN_PATIENCE)
    except (click.Abort, KeyboardInterrupt):
        return Ending(1, "Interrupted.", SURPRISE_PATIENCE)
    except SystemExit as request:
        return Ending(request.code if isinstance(request.code, int) else int(request.code is not None))
    except Exception as error:
        return Ending(1, _describe_surprise(error), SURPRISE_PATIENCE)


def _describe_surprise(error: Exception) -> str:
    if os.environ.get("RVM_HPC_TRACEBACK"):
        return "".join(traceback.format_exception(error))
    if isinstance(error, OSError):
        return f"Error: {error}"
    return f"Error: {type(error).__name__}: {error}\nSet RVM_HPC_TRACEBACK=1 to see where this happened."


def main(arguments: Sequence[str] | None = None) -> None:
    # A warning of the time limit must not kill a process that is still loading. A run picks it up later.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every locale has Greek letters
    ranks = Ranks()
    sys.exit(ranks.end(_attempt(arguments, ranks)))
