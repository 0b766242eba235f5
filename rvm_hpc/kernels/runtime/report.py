"""What the kernels are compiled for, as `doctor` and `bench` show it."""

from typing import Any

import numba

from rvm_hpc.kernels.runtime.cache import cache_directory
from rvm_hpc.kernels.runtime.compile import CPU, FEATURES
from rvm_hpc.kernels.simd.numbers import REGISTER

_WIDEST_FIRST = ("avx512f", "avx2", "avx", "sve", "neon", "sse2")


def machine_report() -> dict[str, Any]:
    numba.get_num_threads()  # starts the threading layer
    enabled = {feature[1:] for feature in FEATURES.split(",") if feature.startswith("+")}
    return {
        "numba": numba.__version__,
        "cpu": CPU,
        "vector_instructions": next((name for name in _WIDEST_FIRST if name in enabled), "none"),
        "vector_lanes": REGISTER,
        "threading_layer": numba.threading_layer(),
        "cache_directory": cache_directory() and str(cache_directory()),
    }
