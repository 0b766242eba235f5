"""The kick as a cascade of one-dimensional interpolations, from the last axis to the first.

Each slab of a row is read from f and taken through the passes that stay within it. The first axis' pass
follows as closely as its feet allow, and writes to f while that part of the row is still in cache.
"""

from collections.abc import Callable

import numpy as np

from rvm_hpc.kernels.occupancy import Span, is_empty, occupied_columns, overlap, widened
from rvm_hpc.kernels.runtime.compile import inline
from rvm_hpc.kernels.runtime.workers import WorkerKernel

from ..layout import clear_spare_columns, share_of, tile_at
from ..simd.operations import advance, pointer
from .cascade import plan_cascade
from .feet import reach
from .pushes import read_push
from .rows import (
    NEW,
    NEW_ABSOLUTE,
    OLD,
    READ,
    RESTORE,
    WRITE,
    KickWork,
    Limiters,
    Share,
    densities_for,
    own_columns,
    own_rows,
    restore,
    share_rows,
)
from .series import Series, fit_series, plan_series, terms_for
from .slab_passes import Row, blank_slab, read_slab, write_slab
from .slabs import Slabs, index_tables, indices_in, plan_slabs


def bind_passes(
    work: KickWork, limiters: Limiters, shape: tuple[int, ...], degree: int, left: np.ndarray
) -> list[Callable[[], None]]:
    """The calls that kick each row whose turn is small enough. They mark the other rows in `left`."""
    workers, slabs, nodes = len(work.scratch), plan_slabs(shape, degree + 1), tuple(range(degree + 1))
    densities = densities_for(workers)
    indices = index_tables(*np.divmod(np.arange(slabs.group_size), slabs.pitch))
    series = plan_series(shape, slabs, terms_for(work.box, len(shape), work.inverse_c2), workers)
    to_ceilings = (slabs.size,) * len(limiters)
    return [
        _passes.bind(
            workers,
            work,
            limiters,
            left,
            densities,
            indices,
            series,
            share,
            slabs,
            tuple(shape),
            nodes,
            to_ceilings,
        )
        for share in share_rows(len(left), workers)
    ]


@inline
def _slabs_with(columns: Span, slabs: Slabs) -> Span:
    size = slabs.lines_in_slab * slabs.length
    return columns[0] // size, -(-columns[1] // size)


@WorkerKernel
def _passes(
    worker: int,
    workers: int,
    work: KickWork,
    limiters: Limiters,
    left: np.ndarray,
    densities: np.ndarray,
    tables: np.ndarray,
    series: Series,
    share: Share,
    slabs: Slabs,
    shape: tuple[int, ...],
    nodes: tuple[int, ...],
    to_ceilings: tuple[int, ...],
) -> None:
    phases, parts = share.phases, share.parts
    first_row, end_row, own_part = own_rows(share, work.occupancy, worker, workers)
    start, end, columns = own_columns(work.box, own_part, parts)
    own_slabs = share_of(own_part, parts, slabs.slabs_in_row)
    indices, scratch = indices_in(tables), pointer(work.scratch[worker])
    for number in range(first_row, end_row):
        push, occupied = read_push(work.pushes, number), occupied_columns(work.occupancy, number)
        possible, cascade = plan_cascade(push, work.box, work.inverse_c2, len(shape), len(nodes) - 1)
        if own_part == 0:
            left[number] = not (possible or is_empty(occupied))
        if not possible or is_empty(occupied):
            continue
        slot = number - first_row if parts > 1 else worker  # whose scratch and densities the row uses
        copy = advance(pointer(work.scratch[slot]), slabs.row_at)
        fitted = fit_series(series, worker, cascade, shape)
        row = Row(work.f, number, indices, series, fitted, worker, scratch, copy, shape, nodes, to_ceilings)

        # Reading leads writing by as many slabs as the stencils of the first axis' feet reach.
        cells = int(reach(push, work.box)) + len(nodes) // 2 + 1
        lead = min(cells if len(shape) == 3 else -(-cells // slabs.lines_in_slab), slabs.slabs_in_row)
        reached = widened(work.occupancy, occupied, cells * (columns // shape[0]))
        filled, changed = _slabs_with(occupied, slabs), _slabs_with(reached, slabs)
        read, written = (
            overlap(own_slabs, (changed[0] - lead, changed[1] + lead)),
            overlap(own_slabs, changed),
        )
        old = new = new_absolute = 0.0
        for slab in range(read[0], read[1] + lead):
            if phases & READ and slab < read[1]:
                if filled[0] <= slab < filled[1]:
                    old += read_slab(row, slab, cascade, slabs)
                else:
                    blank_slab(row, slab, slabs)
            if phases & WRITE and written[0] <= slab - lead < written[1]:
                signed, unsigned = write_slab(row, slab - lead, cascade, slabs, limiters, slot)
                new, new_absolute = new + signed, new_absolute + unsigned
        if phases & READ:
            densities[slot, own_part, OLD] = old
        if phases & WRITE:
            densities[slot, own_part, NEW], densities[slot, own_part, NEW_ABSOLUTE] = new, new_absolute
        if phases & WRITE and start <= columns < end:
            spare, count = tile_at(work.f, number, columns, end)
            clear_spare_columns(spare, columns, count, columns)
        if phases & RESTORE:
            restore(
                work, limiters, number, (start, end), reached, slot, own_part, densities[slot, :parts], worker
            )
