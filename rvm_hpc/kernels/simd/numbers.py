"""The type of number that vectors hold, and how many of them go together. See `kernels.single`."""

import numpy as np

from rvm_hpc.kernels.runtime.compile import HAS_AVX512

IS_SINGLE = __name__.startswith("rvm_hpc.kernels.single.")
NUMBER = np.dtype(np.float32 if IS_SINGLE else np.float64)
COMPLEX_NUMBER = np.result_type(NUMBER, np.complex64)
EPSILON = 2.0 ** (-23 if IS_SINGLE else -52)  # from 1 to the next number

REGISTER = (64 if HAS_AVX512 else 32) // NUMBER.itemsize  # numbers in one vector register
LANES = 2 * REGISTER  # numbers in a vector: two registers at a time keep the CPU busy while one waits
STRIP = 2 * LANES  # columns of f that advection in space takes together
