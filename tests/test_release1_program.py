"""A program that was written for release 1.0.0 goes on working."""

import pytest
from places import DATA


@pytest.mark.slow
def test_it_runs(python):
    done = python((DATA / "release1_program.py").read_text("utf-8"))
    assert done.returncode == 0, done.stderr
