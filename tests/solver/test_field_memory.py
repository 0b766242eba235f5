"""The fields of a wide box: its leaner transform, and the memory that `check` says they take."""

import tracemalloc

import numpy as np
import pytest
from plasmas import advance, stirred

from rvm_hpc.solver.memory import bytes_per_rank
from rvm_hpc.solver.solver import Solver

LOCAL = {"scheme.streaming": "local"}
SPECTRAL = {"scheme.streaming": "spectral"}


@pytest.mark.parametrize(
    ("space", "changes"),
    [
        ([9], SPECTRAL),
        ([8, 5], SPECTRAL),
        ([5, 6], LOCAL | {"absorber.rate": "x"}),
        ([7, 4], LOCAL | {"boundary.x": "reflecting", "fields": {}}),
    ],
)
def test_the_transform_of_a_large_box_gives_what_that_of_a_small_one_does(monkeypatch, space, changes):
    case = stirred(space, [14, 12], changes)
    expected = advance(case, 0.3).field_record()
    for module in ("base", "whole_box"):
        monkeypatch.setattr(f"rvm_hpc.solver.basis.{module}.MOST_POINTS_WITH_BUFFERS", 0)
    for name, values in advance(case, 0.3).field_record().items():
        np.testing.assert_allclose(values, expected[name], 0, 1e-13, err_msg=name)


@pytest.mark.parametrize(
    ("space", "changes", "most_numbers"),
    [
        ([128, 96], LOCAL, 220),
        ([128, 96], SPECTRAL, 250),
        ([12288], LOCAL | {"boundary.x": "reflecting", "fields": {}, "absorber.rate": "x"}, 440),
    ],
)
def test_a_wide_box_takes_the_memory_that_is_estimated(space, changes, most_numbers):
    def look(points):
        case = stirred(points, [8, 4], changes | {"time.step": 1e-4})
        solver = Solver(case, threads=1)
        solver.start()
        solver.step()
        solver.record()
        solver.field_record()
        next(solver.distribution_tiles("e"))
        return case

    look([8] * len(space))  # which loads the kernels
    tracemalloc.start()
    case = look(space)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert bytes_per_rank(case, 1, 1) == pytest.approx(peak, rel=0.15)
    assert peak / 8 / np.prod(space) - 32 < most_numbers  # for each point, besides f
