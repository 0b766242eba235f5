"""The comparison with release 1.0.0 asks for the right steps, and reports them whole."""

import sys

import pytest

from rvm_hpc import RunError
from rvm_hpc.studies.bench.grids import unit_maxwellian
from rvm_hpc.studies.bench.release import Grid, all_grids, compare, report, stepping

SMALL = Grid("small", unit_maxwellian([16], [16, 16]), {"spectral": 1e3, "local": 1e-3})


def test_the_release_is_sent_none_of_our_defaults():
    for grid in all_grids():
        assert set(grid.case.document.get("scheme", {})) <= {"interpolation"}
        assert ("interpolation" in grid.case.document.get("scheme", {})) == ("degree" in grid.name)


def test_each_kind_of_streaming_is_divided_by_the_release():
    def ours(cases=None, which=0, steps=0):
        return steps * (1e-3, 3e-3)[which]

    spectral, local = compare(SMALL, lambda cases=None, which=0, steps=0: steps * 4e-3, ours)
    assert (spectral.ratio, local.ratio) == pytest.approx((0.25, 0.75))
    assert local.nanoseconds == pytest.approx((4e6 / 16**3, 3e6 / 16**3))


@pytest.mark.slow
def test_two_processes_take_turns():
    _, spectral, local = report(sys.executable, [SMALL], {})
    assert spectral.startswith("small, spectral") and not spectral.endswith("missed")
    assert local.startswith("small, local") and local.endswith("missed")


def test_a_process_that_fails_is_reported():
    with stepping(sys.executable, {}) as ask, pytest.raises(RunError, match="stopped under"):
        ask(cases=[({}, {})])
