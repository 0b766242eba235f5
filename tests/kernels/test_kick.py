"""The kick against a plain interpolation."""

import numpy as np
import pytest
from passes import check_kick, kick, noisy_species

from rvm_hpc.kernels.sums import EMPTIED


@pytest.mark.parametrize("momentum", [[1100], [70, 45], [5, 3], [11, 9, 18]], ids=str)
@pytest.mark.parametrize("degree", [3, 5, 7])
@pytest.mark.parametrize("c", [2.0, np.inf])
def test_the_kick_matches_a_plain_interpolation(momentum, degree, c):
    check_kick(noisy_species([6], momentum, degree=degree, c=c))


def test_a_stencil_may_have_more_than_eight_nodes():
    check_kick(noisy_species([6], [70, 45], degree=9))


@pytest.mark.parametrize(("rows", "momentum"), [(8, [70, 45]), (2, [70, 45]), (5, [5, 3]), (4, [11, 9, 18])])
def test_threads_share_out_rows_and_parts_of_rows(rows, momentum):
    check_kick(noisy_species([rows], momentum, workers=3))


@pytest.mark.parametrize("momentum", [[20], [20, 17], [6, 7, 8]], ids=str)
def test_wild_fields_stay_inside_the_arrays(momentum):
    made = noisy_species([4], momentum)
    impulses = np.zeros((4, 9))
    impulses[0, 0], impulses[1, 6], impulses[2, :] = 1e6, -1e30, np.nan
    f, sums = kick(made, impulses)
    assert not f[0].any()
    assert np.array_equal(f[1], 0 * made.f[1])
    assert sums[EMPTIED] == pytest.approx(made.f[:2].sum())
    assert np.isnan(f[2]).all()
    assert np.abs(f[3] - made.f[3]).max() < 1e-15


@pytest.mark.slow
def test_the_kernels_are_right_without_wide_vectors(python):
    script = (
        "from passes import *; from rvm_hpc.kernels.compile import REGISTER; assert REGISTER == 4\n"
        "check_stream(noisy_species([60], [7, 5]), True); check_kick(noisy_species([6], [70, 45]))"
    )
    env = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    done = python(script, env=env)
    assert done.returncode == 0, done.stderr
