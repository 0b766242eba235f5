"""Programs that were written for releases 1.0.0 and 2.0.0 go on working."""

import pytest
from places import DATA


@pytest.mark.long
@pytest.mark.parametrize("release", [1, 2])
def test_it_runs(python, release):
    done = python((DATA / f"release{release}_program.py").read_text("utf-8"))
    assert done.returncode == 0, done.stderr
