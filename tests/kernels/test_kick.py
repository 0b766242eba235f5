"""The kick against a plain interpolation."""

import numpy as np
import pytest
from llvmlite import binding
from passes import check_kick, kick, noisy_species, turns

from rvm_hpc.kernels.sums import EMPTIED

SHAPES = [[70, 45], [5, 3], [9, 128], [11, 9, 18], [3, 30, 24]]


@pytest.mark.parametrize("momentum", [[1100], [70, 45], [5, 3], [11, 9, 18]], ids=str)
@pytest.mark.parametrize("degree", [3, 5, 7])
@pytest.mark.parametrize("c", [2.0, np.inf])
def test_the_tensor_product_matches_a_plain_interpolation(momentum, degree, c):
    check_kick(noisy_species([6], momentum, degree=degree, c=c, in_passes=False))


@pytest.mark.parametrize("momentum", SHAPES, ids=str)
@pytest.mark.parametrize("c", [0.1, 2.0, 20.0, np.inf])
def test_passes_match_a_plain_cascade_and_leave_large_angles_to_the_tensor_product(momentum, c):
    angles = np.array([1e-5, 0.01, 3.0, 0.1, 0.3, 0.61, 0.5, 0.59])
    made = noisy_species([len(angles)], momentum, c=c)
    check_kick(made, turns(len(momentum), angles))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("momentum", "degree"),
    [([70, 45], 3), ([70, 45], 5), ([70, 45], 9), pytest.param([7, 6, 9], 11, marks=pytest.mark.long)],
)
def test_the_other_degrees(momentum, degree):
    check_kick(
        noisy_species([4], momentum, degree=degree), turns(len(momentum), np.array([0.01, 0.29, 0.55, 2]))
    )


@pytest.mark.parametrize("momentum", [[70, 45], [11, 9, 18]], ids=str)
def test_the_two_kinds_leave_nothing_in_each_others_margins(momentum):
    made, impulses = noisy_species([2], momentum), turns(len(momentum), np.array([0.5, 2]))
    once = kick(made, impulses)[0]
    expected = kick(made, impulses)[0]  # with new scratch
    assert not np.allclose(once, expected)
    assert np.array_equal(kick(noisy_species([2], momentum), impulses, times=2)[0], expected)


@pytest.mark.parametrize(("rows", "momentum"), [(8, [70, 45]), (2, [70, 45]), (5, [5, 3]), (4, [11, 9, 18])])
@pytest.mark.parametrize("last_angle", [0.55, 7])
def test_threads_share_out_rows_and_parts_of_rows(rows, momentum, last_angle):
    angles = np.geomspace(1e-3, last_angle, rows)
    check_kick(noisy_species([rows], momentum, workers=3), turns(len(momentum), angles))


@pytest.mark.parametrize("momentum", [[20], [20, 17], [6, 7, 8]], ids=str)
def test_wild_fields_stay_inside_the_arrays(momentum):
    made, last = noisy_species([8], momentum), len(momentum) - 1
    impulses = np.zeros((8, 9))
    impulses[0, 0], impulses[1, 6], impulses[2, last], impulses[3, 6 + last] = 1e6, -1e30, -1e6, 1e3
    impulses[4, last // 2], impulses[:5, 5] = -50, 0.3 * (last > 0)
    impulses[5, :], impulses[6, 0] = np.nan, np.nan
    f, sums = kick(made, impulses)
    assert not f[:5].any()
    assert sums.added[0, EMPTIED] == pytest.approx(made.f[:5].sum())
    assert np.isnan(f[5:7]).all()
    assert np.abs(f[7] - made.f[7]).max() < 1e-15


@pytest.mark.long
@pytest.mark.parametrize("features", ["", "+avx,+avx2,+fma"], ids=["no AVX", "AVX2"])
def test_the_kernels_are_right_without_wide_vectors(python, features):
    if features and binding.get_host_cpu_features().get("avx2") is not True:
        pytest.skip("this CPU has no AVX2")
    script = (
        "from passes import *; from rvm_hpc.kernels.simd.numbers import REGISTER; assert REGISTER == 4\n"
        "check_stream(noisy_species([315], [7, 5]), True)\n"
        f"check_kick(noisy_species([6], {[11, 9, 18] if features else [70, 45]}))"
    )
    done = python(script, env={"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features})
    assert done.returncode == 0, done.stderr
