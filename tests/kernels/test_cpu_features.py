"""The kernels use only the instructions that Numba compiles for."""

import pytest


@pytest.mark.long
def test_the_kick_is_right_with_avx_turned_off(python):
    script = (
        "from passes import *; from rvm_hpc.kernels.runtime.report import machine_report\n"
        "assert not machine_report()['vector_instructions'].startswith('avx')\n"
        "check_kick(noisy_species([6], [70, 45]))"
    )
    done = python(script, env={"NUMBA_ENABLE_AVX": 0})
    assert done.returncode == 0, done.stderr
