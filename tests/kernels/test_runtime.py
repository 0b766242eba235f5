"""Binding and calling kernels, and putting off their compiling."""

import os
import time
from functools import partial
from typing import NamedTuple

import numba
import numpy as np
import pytest

from rvm_hpc.kernels.runtime.helpers import share_out
from rvm_hpc.kernels.runtime.kernel import Kernel, NotCompiledError, compiling_together, forbid_compiling
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.simd.memory import kept_apart


class Record(NamedTuple):
    flag: bool
    values: np.ndarray
    numbers: tuple


def test_arguments_of_every_kind_reach_a_kernel_and_results_come_back():
    @Kernel
    def echo(record, z, last):
        return record.flag, record.values[1, 2], record.values.shape, record.numbers, z, last[0]

    strided = np.arange(24, dtype=np.float32).reshape(4, 6)[::2, ::-2]
    record = Record(True, strided, (-3, 0.1, np.float32(0.5), np.int32(-7)))
    call = echo.bind_first(2, record, 1 - 2j, np.zeros(1))
    assert call(np.array([4.0, 5.0])) == (True, 13.0, (2, 3), (-3, 0.1, 0.5, -7), 1 - 2j, 4.0)
    assert call(np.array([6.0]))[-1] == 6.0
    with pytest.raises(TypeError, match="was bound to"):
        call(np.arange(4.0)[::2])


def test_an_error_in_a_kernel_is_raised():
    @Kernel
    def item(numbers, index):
        return numbers[index]

    with pytest.raises(RuntimeError, match="item failed"):
        item.bind((1, 2), 2)()


def test_workers_run_while_compiling_is_put_off_and_leave_numbas_thread_count_alone():
    @WorkerKernel
    def sign(worker, workers, signatures):
        signatures[worker] = 10 * workers + worker

    signatures, threads = np.zeros(3), numba.get_num_threads()
    with compiling_together(cores=1):
        with forbid_compiling():
            call = sign.bind(3, signatures)
        call()
        assert signatures.tolist() == [30, 31, 32]
    assert numba.get_num_threads() == threads


def test_compiling_can_be_forbidden_for_a_while():
    @Kernel
    def twice(x):
        return 2 * x

    with pytest.raises(NotCompiledError), forbid_compiling(), compiling_together(cores=2):
        twice.bind(4)
    assert twice.bind(4)() == 8
    with forbid_compiling():
        assert twice.bind(5)() == 10


def test_a_helper_takes_the_job_that_this_process_is_too_busy_for(tmp_path):
    def wait_for_the_helper():
        for _ in range(2000):
            if (tmp_path / "made").exists():
                return
            time.sleep(0.05)
        pytest.fail("no helper took the second job")

    class Waiting:
        """A job that waits here. It is pickled as one that does nothing."""

        __call__ = staticmethod(wait_for_the_helper)

        def __reduce__(self):
            return partial, (os.getpid,)

    share_out([Waiting(), (tmp_path / "made").mkdir], helpers=1)
    assert (tmp_path / "made").is_dir()


@pytest.mark.parametrize("shape", [(5,), (7, 12), (2, 3, 40)], ids=str)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_scratch_of_workers_is_aligned_and_pages_apart(shape, dtype):
    for stride, gap in ((0, 4096), (1000, 32 * 1000 * np.dtype(dtype).itemsize)):
        first, second = kept_apart(2, *shape, dtype=dtype, stride=stride)[:, : shape[0]]
        assert second.shape == shape
        assert first.ctypes.data % 64 == second.ctypes.data % 64 == 0
        assert second.ctypes.data - (first.ctypes.data + first.nbytes) >= gap
    assert kept_apart(1, *shape, dtype=dtype, stride=1000).size <= 16 * first.size
