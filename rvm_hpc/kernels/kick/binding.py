"""Binding a species' kick: in passes for rows whose turn is small, and as a tensor product for the rest."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from ..simd.memory import kept_apart
from .passes import bind_passes
from .rows import KickWork, Limiters
from .slabs import plan_slabs
from .tensor import bind_tensor, tensor_scratch_size


def kick_scratch_size(shape: tuple[int, ...], degree: int, positive: bool) -> int:
    """The numbers that one worker needs, for either kind of kick."""
    for_passes = plan_slabs(shape, degree + 1).size * (1 + positive) if len(shape) > 1 else 0
    return max(for_passes, tensor_scratch_size(shape, degree))


def kick_scratch(shape: tuple[int, ...], degree: int, positive: bool, workers: int) -> np.ndarray:
    """(workers, numbers). Each worker's part starts on a cache line."""
    return kept_apart(workers, kick_scratch_size(shape, degree, positive))


def bind_kick(
    work: KickWork, limiters: Limiters, shape: tuple[int, ...], degree: int, in_passes: bool
) -> list[Callable[[], None]]:
    """The calls that kick every row."""
    left = np.ones(work.f.shape[1], bool)  # the rows that are left to the tensor product
    if not in_passes or len(shape) == 1:  # with one axis, the tensor product is a single pass
        return bind_tensor(work, limiters, shape, degree, left)
    passes = bind_passes(work, limiters, shape, degree, left)
    # Most runs never leave a row to the tensor product, and need not wait for it to compile.
    tensor = cache(partial(bind_tensor, work, limiters, shape, degree, left))

    def kick() -> None:
        for call in passes:
            call()
        if np.count_nonzero(left):
            work.scratch.fill(0.0)  # the two keep their margins in different places
            for finish in tensor():
                finish()
            work.scratch.fill(0.0)

    return [kick]
