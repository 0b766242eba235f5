"""Measurements that need fresh processes, or several ranks, and how they are started.

A module that has some is run as `python -m MODULE NAME JSON`. It calls its measurement NAME with the keyword
arguments in JSON, and rank 0 prints the result, as JSON too.
"""

import json
import subprocess
import sys
from collections.abc import Callable, Sequence
from typing import Any

from rvm_hpc.errors import RunError
from rvm_hpc.parallel.world import World
from rvm_hpc.studies.local import run_here

Measurement = Callable[..., dict[str, float]]  # whose first argument is the `World`


def command_for(measurement: Measurement, **arguments: Any) -> list[str]:
    """The command that makes a measurement, in the module that defines it."""
    return [sys.executable, "-m", measurement.__module__, measurement.__name__, json.dumps(arguments)]


def serve(*measurements: Measurement) -> None:
    """Make the one measurement that this process was started for."""
    name, arguments = sys.argv[1:]
    world, by_name = World(), {measurement.__name__: measurement for measurement in measurements}
    result = by_name[name](world, **json.loads(arguments))
    if world.is_root:
        json.dump(result, sys.stdout)


def output_of(command: Sequence[str], ranks: int = 1, threads: int = 1, **variables: str) -> str:
    """Run a command with these further environment variables, and return what it prints."""
    done = run_here(command, ranks, threads, **variables)
    if done.returncode:
        raise RunError(f"A measurement failed:\n{done.stderr.strip()}")
    return done.stdout


def cause_of(error: OSError | subprocess.CalledProcessError) -> str:
    """The last line that a failed command printed, or why it could not be started."""
    return (getattr(error, "stderr", "") or str(error)).strip().splitlines()[-1]
