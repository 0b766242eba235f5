import gc
import logging
import os
import sys

import pytest
from launch import command, finish, launcher

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin on the other worker's core
gc.set_threshold(100_000, 20, 20)  # or much of the time goes on searching Numba's heap for cycles


@pytest.fixture
def cli(tmp_path):
    """Run `rvm-hpc ARGS` in a process of its own, or under mpiexec."""

    def call(*args, ranks=None, env=None, cwd=None, timeout=300):
        return finish(command(*args, ranks=ranks), env, cwd or tmp_path, timeout)

    return call


@pytest.fixture
def python(tmp_path):
    """Run a Python script in a process of its own, or under mpiexec."""

    def call(script, ranks=None, env=None, timeout=300):
        return finish([*launcher(ranks), sys.executable, "-c", script], env, tmp_path, timeout)

    return call


@pytest.fixture(autouse=True)
def _logging_as_it_was():
    """A command that is called in this process sets up logging for good."""
    logger = logging.getLogger("rvm_hpc")
    before = logger.handlers, logger.level
    yield
    logger.handlers = before[0]
    logger.setLevel(before[1])
    logging.getLogger("rvm_hpc.driver").setLevel(logging.NOTSET)
