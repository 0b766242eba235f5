"""The kick along px, and how the current would respond to the fields of a kick."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.canonical.crossing import clamped, crossing
from rvm_hpc.kernels.canonical.particles import (
    AY,
    SLOPE_Y,
    Model,
    Particles,
    inverse_gamma_at,
    particles_at,
)
from rvm_hpc.kernels.momentum import FIRST_NODE, POINTS, SPACING, largest_momentum, node_count
from rvm_hpc.kernels.occupancy import Occupancy, is_empty, note_written, occupied_columns, share_of_work
from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.simd.lanes import Pointer, Vector
from rvm_hpc.kernels.simd.numbers import LANES
from rvm_hpc.kernels.simd.operations import (
    absolute,
    advance,
    any_less,
    if_less,
    lane_numbers,
    lane_sum,
    load,
    pointer,
    splat,
    store,
)
from rvm_hpc.kernels.sums import EMPTIED, HELD, NEGATIVE, RESTORED, SQUARES

# Sums over a row: of vy f and vz f; of f ∂vᵢ/∂pᵢ along each axis; and of what B adds to ∂vx/∂t, times f.
FLUX, MOBILITY, DRIVE, RESPONSES = 0, 2, 5, 6
_EMPTIED = 1e-3  # of a row: if less is left in the box, it is not scaled back up


class KickWork(NamedTuple):
    f: np.ndarray
    box: np.ndarray
    model: Model
    potential: np.ndarray  # at each row
    impulse: np.ndarray  # of Ex, at each row
    length: np.ndarray  # one number: the time that the kick lasts
    occupancy: Occupancy


def margin_of(plane: int, stencil: int) -> int:
    """The zeros that a row needs on each side, if so many columns have one px. The lanes share their taps."""
    return -(-(plane * (stencil // 2 + 4)) // LANES) * LANES + 2 * LANES


@inline
def _half_way(work: KickWork, row: int, particles: Particles, px: Vector, sign: float) -> Vector:
    """1/γ half a kick after the particles have this px, or with a negative `sign` before."""
    model = work.model
    push = particles.pull * inverse_gamma_at(px, particles, model.inverse_c2) * work.length[0]
    push += model.charge_to_mass * work.impulse[row]
    return inverse_gamma_at(px + push * (sign / 2), particles, model.inverse_c2)


@WorkerKernel
def add_responses(worker: int, workers: int, work: KickWork, weights: np.ndarray, out: np.ndarray) -> None:
    """Add to `out` (rows, RESPONSES) those sums in the middle of the coming kick, times their `weights`."""
    (tiles, rows, width), model = work.f.shape, work.model
    first, end = share_of_work(worker, workers, work.occupancy.before_row, (0, rows))
    for row in range(first, end):
        flux_y = flux_z = along_x = along_y = along_z = drive = splat(0.0)
        for tile in range(tiles):
            values = advance(pointer(work.f), (tile * rows + row) * width)
            for at in range(0, width, LANES):
                f = load(values, at)
                if not any_less(model.faint[0], absolute(f)):
                    continue
                one = particles_at(model, tile * width + at, work.potential, row)
                inverse = _half_way(work, row, one, one.px, 1.0)
                light, slowing = f * inverse, inverse * inverse * model.inverse_c2
                mobile = light * (1.0 - slowing * one.px * one.px)
                flux_y += light * one.py
                flux_z += light * one.pz
                along_x += mobile
                along_y += light * (1.0 - slowing * one.py * one.py)
                along_z += light * (1.0 - slowing * one.pz * one.pz)
                drive += mobile * one.pull * inverse
        for which, total in enumerate((flux_y, flux_z, along_x, along_y, along_z, drive)):
            out[row, which] += weights[which] * lane_sum(total)


@inline
def _copy_row(work: KickWork, row: int, copy: Pointer) -> tuple[int, int]:
    """Move a row into `copy`, leaving zeros. Returns the range of columns outside which it is faint."""
    tiles, rows, width = work.f.shape
    first, end = tiles * width, 0
    for tile in range(tiles):
        values = advance(pointer(work.f), (tile * rows + row) * width)
        for at in range(0, width, LANES):
            f, column = load(values, at), tile * width + at
            store(copy, column, f)
            store(values, at, splat(0.0))
            if any_less(work.model.faint[0], absolute(f)):
                first, end = min(first, column), column + LANES
    return first, end


@inline
def _farthest(work: KickWork, row: int) -> int:
    """A bound on the cells that any particle of the row moves."""
    ratio, inverse_c2, pull = abs(work.model.charge_to_mass), work.model.inverse_c2, 0.0
    for axis in range(2):
        p = largest_momentum(work.box, 1 + axis) + ratio * abs(work.potential[row, AY + axis])
        pull += p / (1 + p * p * inverse_c2) ** 0.5 * ratio * abs(work.potential[row, SLOPE_Y + axis])
    cells = (ratio * abs(work.impulse[row]) + pull * work.length[0]) / work.box[SPACING, 0]
    return int(cells if cells < work.box[POINTS, 0] else work.box[POINTS, 0]) + 1


@part
def _kick_row(
    work: KickWork, row: int, copy: Pointer, fluxes: Pointer, sums: np.ndarray, flux: np.ndarray
) -> None:
    box, model = work.box, work.model
    flux[row, 0] = flux[row, 1] = 0.0
    if is_empty(occupied_columns(work.occupancy, row)):
        return
    first, end = _copy_row(work, row, copy)
    if end == 0:
        return
    nodes, plane = node_count(box), int(box[POINTS, 1] * box[POINTS, 2])
    reach = (_farthest(work, row) + 1) * plane
    first, end = max(first - reach, 0) // LANES * LANES, min(end + reach, nodes)
    note_written(work.occupancy, row, (first, end))

    per_cell, shift = 1 / box[SPACING, 0], model.charge_to_mass * work.impulse[row]
    for column in range(first, end + plane + LANES, LANES):  # each flux is that through a cell's lower face
        one = particles_at(model, column, work.potential, row)
        inverse = _half_way(work, row, one, one.px - box[SPACING, 0] / 2, -1.0)
        foot = (one.pull * inverse * work.length[0] + shift) * -per_cell
        to_bottom = (box[FIRST_NODE, 0] - one.px) * per_cell
        store(fluxes, column, clamped(foot, to_bottom - 0.5, to_bottom + (box[POINTS, 0] + 0.5)))
    for column in range(first, end + plane + LANES, LANES):  # two short loops hide more latency than one
        foot = load(fluxes, column)
        store(
            fluxes, column, crossing(advance(copy, column), plane, foot, model.stencil, model.positive, 1.0)
        )

    held = kept = before_y = before_z = after_y = after_z = squares = negative = splat(0.0)
    for column in range(first, end, LANES):
        old = load(copy, column)
        new = old + (load(fluxes, column) - load(fluxes, column + plane))
        new = if_less(lane_numbers() + column, float(nodes), new, 0.0)
        if model.positive:
            new = if_less(new, 0.0, 0.0, new)
        store(copy, column, new)
        one = particles_at(model, column, work.potential, row)
        inverse = inverse_gamma_at(one.px, one, model.inverse_c2)
        vy, vz = one.py * inverse, one.pz * inverse
        held, before_y, before_z = held + old, before_y + old * vy, before_z + old * vz
        kept, after_y, after_z = kept + new, after_y + new * vy, after_z + new * vz
        squares, negative = squares + new * new, negative - if_less(new, 0.0, new, 0.0)

    # What has left the box is put back, since the fields take the kick to move no charge.
    count, left = lane_sum(held), lane_sum(kept)
    is_emptied = abs(left) <= _EMPTIED * abs(count) or count * left < 0
    scale = 1.0 if is_emptied else count / left
    _, rows, width = work.f.shape
    tile, at = divmod(first, width)
    for column in range(first, end, LANES):
        store(pointer(work.f), (tile * rows + row) * width + at, load(copy, column) * scale)
        tile, at = (tile + 1, 0) if at + LANES == width else (tile, at + LANES)
    flux[row, 0] = lane_sum(before_y + after_y * scale) / 2
    flux[row, 1] = lane_sum(before_z + after_z * scale) / 2
    sums[HELD] += count
    sums[EMPTIED] += count * is_emptied
    sums[RESTORED] += abs(count - left)
    sums[SQUARES] += lane_sum(squares) * scale**2
    sums[NEGATIVE] += lane_sum(negative) * scale


@WorkerKernel
def kick_rows(
    worker: int,
    workers: int,
    work: KickWork,
    scratch: np.ndarray,
    margin: int,
    sums: np.ndarray,
    flux: np.ndarray,
) -> None:
    """`flux` (rows, y or z) gets the mean of Σvf before and after. `scratch` is two rows with margins."""
    first, end = share_of_work(worker, workers, work.occupancy.before_row, (0, work.f.shape[1]))
    copy, fluxes = advance(pointer(scratch[worker, 0]), margin), pointer(scratch[worker, 1])
    for row in range(first, end):
        _kick_row(work, row, copy, fluxes, sums[worker], flux)
