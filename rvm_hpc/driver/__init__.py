"""A whole run: from a case to a directory of results."""

from rvm_hpc.driver.journal import Progress
from rvm_hpc.driver.runner import RunResult, run

__all__ = ["Progress", "RunResult", "run"]
