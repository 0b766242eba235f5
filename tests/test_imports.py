"""Someone who only reads results needs no compiler and no MPI."""

import pytest
from places import DATA

SCRIPT = """
import sys, rvm_hpc
from rvm_hpc.cli.main import main
try:
    {}
except SystemExit as ending:
    assert not ending.code
assert not {{"numba", "llvmlite", "mpi4py"}} & set(sys.modules)
"""


@pytest.mark.parametrize(
    "action",
    [
        f"rvm_hpc.open_history({str(DATA / 'format1')!r}), rvm_hpc.fit_mode, rvm_hpc.plot",
        "rvm_hpc.linear_modes(rvm_hpc.load_case('shear'), discrete=True)",
        "main(['theory', 'two-stream'])",
    ],
    ids=["reading", "discrete theory", "the command"],
)
def test_neither_numba_nor_mpi_is_imported(python, action):
    done = python(SCRIPT.format(action))
    assert done.returncode == 0, done.stderr
