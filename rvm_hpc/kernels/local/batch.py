"""Shifting a batch of planes along each axis in turn, plainly or by limited fluxes, in a worker's scratch."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.runtime.compile import inline, part

from ..simd.lanes import Pointer
from ..simd.memory import CACHE_LINE_NUMBERS, kept_apart
from ..simd.numbers import STRIP
from ..simd.operations import (
    advance,
    pointer,
)
from .flux_sweeps import shift_line, shift_plane
from .fluxes import FluxForm, flux_form_at, flux_form_size
from .ring import (
    Ring,
    plane_size,
    ring_sizes,
)
from .shift import Window, shift

_IN_CACHE = 16  # positions whose taps along x stay in the first-level cache for both shifts
TO_MIDDLE, TO_END = range(2)  # the two shifts
_ACROSS, _SPARE = 2, 3  # after the two shifts along x in `Scratch.carried`: those along y and z, and waste
# `Scratch.strips` holds a shift in cells, vx, and each of the two shifts' strength of added dissipation.
CELLS, VX, STRENGTH, _STRIPS = 0, 1, 2, 4
FIRST_TAP, TAPS = -2, -1  # a shift's window is kept at the end of its offsets


class Scratch(NamedTuple):
    strips: np.ndarray  # (workers, _STRIPS, STRIP)
    ring: np.ndarray  # (workers, numbers)
    shifted: np.ndarray  # (workers, shift, numbers): a batch of planes
    weights: np.ndarray  # (workers, shift, axis, numbers): a strip for each tap
    flux_forms: np.ndarray  # (workers, shift, axis, numbers)
    carried: np.ndarray  # (workers, 4, numbers): what `shift_plane` carries from node to node
    offsets: np.ndarray  # (workers, shift, axis, numbers): where each tap is, from a position


def scratch_shapes(block: tuple[int, ...], reach: np.ndarray) -> list[tuple[int, ...]]:
    """Those of one worker's `Scratch`, for a block of this shape with halos up to `reach` wide."""
    (ring, batch), taps = ring_sizes(block, reach), int(reach.sum(axis=1).max()) + 1
    offsets = -(-(taps + len(Window._fields)) // CACHE_LINE_NUMBERS) * CACHE_LINE_NUMBERS
    return [
        (_STRIPS, STRIP),
        (ring,),
        (2, batch),
        (2, 3, taps * STRIP),
        (2, 3, flux_form_size(taps)),
        (4, 2 * batch),
        (2, 3, offsets),
    ]


def local_scratch(block: tuple[int, ...], reach: np.ndarray, workers: int) -> Scratch:
    *numbers, offsets = ((workers, *shape) for shape in scratch_shapes(block, reach))
    return Scratch._make([*(kept_apart(*shape) for shape in numbers), kept_apart(*offsets, dtype=np.int64)])


@inline
def window_of(offsets: np.ndarray) -> Window:
    return Window(offsets[FIRST_TAP], offsets[TAPS])


@inline
def flux_form(worker: int, scratch: Scratch, which: int, axis: int) -> FluxForm:
    start = pointer(scratch.flux_forms[worker, which, axis])
    return flux_form_at(start, window_of(scratch.offsets[worker, which, axis]))


@part
def _limited_line(
    source: Pointer, target: Pointer, positions: int, form: FluxForm, offsets: np.ndarray
) -> None:
    shift_line(source, target, positions, form, pointer(offsets))


@part
def _limited_plane(
    source: Pointer,
    target: Pointer,
    positions: int,
    form: FluxForm,
    offsets: np.ndarray,
    carried: Pointer,
    node: int,
) -> None:
    shift_plane(source, target, positions, form, pointer(offsets), carried, node)


@inline
def _start_carrying(
    worker: int, scratch: Scratch, source: Pointer, positions: int, which: int, axis: int
) -> Pointer:
    """Returns what `shift_plane` carries into the first plane, of so many `positions`."""
    carried = pointer(scratch.carried[worker, _ACROSS if axis else which])
    spare, form = pointer(scratch.carried[worker, _SPARE]), flux_form(worker, scratch, which, axis)
    for node in range(-2, 0):
        _limited_plane(source, spare, positions, form, scratch.offsets[worker, which, axis], carried, node)
    return carried


@inline
def _place_taps(offsets: np.ndarray, ring: Ring, x: int) -> None:
    """Find in the ring the taps along x of the block's plane x."""
    slot = (ring.below + x + window_of(offsets).first) % ring.slots
    for tap in range(window_of(offsets).taps):
        offsets[tap] = slot * plane_size(ring)
        slot = slot + 1 if slot + 1 < ring.slots else 0


@inline
def shift_along_x(worker: int, scratch: Scratch, ring: Ring, x: int, planes: int, first_shift: int) -> None:
    """From the ring to `scratch.shifted`, for the block's `planes` from `x` on."""
    for which in range(first_shift, 2):
        _place_taps(scratch.offsets[worker, which, 0], ring, x)
    positions = planes * ring.wide_ny * ring.wide_nz
    for start in range(0, positions, _IN_CACHE):
        for which in range(first_shift, 2):
            offsets, weights = scratch.offsets[worker, which, 0], pointer(scratch.weights[worker, which, 0])
            source = advance(ring.start, start * STRIP)
            target = advance(pointer(scratch.shifted[worker, which]), start * STRIP)
            shift(
                source, target, min(_IN_CACHE, positions - start), weights, offsets, window_of(offsets).taps
            )


@inline
def limited_along_x(
    worker: int, scratch: Scratch, ring: Ring, x: int, planes: int, first_shift: int, starts_run: bool
) -> None:
    """The same by limited fluxes. A batch goes on from the one before, unless it `starts_run`."""
    in_plane = ring.wide_ny * ring.wide_nz
    for which in range(first_shift, 2):
        offsets, target = scratch.offsets[worker, which, 0], pointer(scratch.shifted[worker, which])
        _place_taps(offsets, ring, x)
        if in_plane == 1:
            _limited_line(ring.start, target, planes, flux_form(worker, scratch, which, 0), offsets)
        elif starts_run:
            _start_carrying(worker, scratch, ring.start, in_plane, which, 0)
    for plane in range(planes if in_plane > 1 else 0):
        for start in range(0, in_plane, _IN_CACHE):
            at, count = (plane * in_plane + start) * STRIP, min(_IN_CACHE, in_plane - start)
            for which in range(first_shift, 2):
                offsets, form = scratch.offsets[worker, which, 0], flux_form(worker, scratch, which, 0)
                target = advance(pointer(scratch.shifted[worker, which]), at)
                carried = advance(pointer(scratch.carried[worker, which]), 2 * start * STRIP)
                _limited_plane(advance(ring.start, at), target, count, form, offsets, carried, 0)


@inline
def shift_across(worker: int, scratch: Scratch, ring: Ring, planes: int, which: int, positive: bool) -> None:
    """Shift a batch along y and then z, in place.

    Each result is stored a halo's width lower than its node, where nothing will be read again. So the block's
    own positions end up at the start of each plane.
    """
    values, positions = pointer(scratch.shifted[worker, which]), planes * ring.wide_ny * ring.wide_nz
    corner = divmod(ring.corner // STRIP, ring.wide_nz)
    for axis, stride, halos in ((1, ring.wide_nz, ring.wide_ny - ring.ny), (2, 1, ring.wide_nz - ring.nz)):
        if halos:
            offsets, positions = scratch.offsets[worker, which, axis], positions - halos * stride
            first, taps = window_of(offsets)
            for tap in range(taps):
                offsets[tap] = (corner[axis - 1] + first + tap) * stride * STRIP
            if positive and stride == 1:
                _limited_line(values, values, positions, flux_form(worker, scratch, which, axis), offsets)
            elif positive:
                form = flux_form(worker, scratch, which, axis)
                carried = _start_carrying(worker, scratch, values, stride, which, axis)
                for start in range(0, positions * STRIP, stride * STRIP):
                    line = advance(values, start)
                    _limited_plane(line, line, stride, form, offsets, carried, 0)
            else:
                shift(values, values, positions, pointer(scratch.weights[worker, which, axis]), offsets, taps)
