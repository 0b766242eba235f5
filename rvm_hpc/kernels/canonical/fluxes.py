"""The fluxes along x of one strip, for the shifts to the middle and to the end of a pass.

Face i lies below the block's row i. Slow columns get the floor under their dissipation that `local/` gives
them, here as a flux. The values of the second shift lie `gap` numbers after those of the first.
"""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.canonical.crossing import clamped, crossing
from rvm_hpc.kernels.canonical.particles import Model, inverse_gamma_at, particles_at
from rvm_hpc.kernels.local.batch import TO_END
from rvm_hpc.kernels.local.shift import missing_dissipation
from rvm_hpc.kernels.occupancy import Occupancy
from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.simd.lanes import Pointer, Vector
from rvm_hpc.kernels.simd.numbers import LANES, STRIP
from rvm_hpc.kernels.simd.operations import (
    absolute,
    advance,
    any_less,
    load,
    splat,
    store,
)

_HIGHEST_FLOOR = 0.5  # cells. With more, the room that the limiter leaves for it would hold particles back


class StreamWork(NamedTuple):
    model: Model
    at_rows: np.ndarray  # the potential in the middle of the pass
    at_faces: np.ndarray
    cells: np.ndarray  # the times to the middle and to the end, over Δx
    lengths: np.ndarray  # those times themselves
    ahead: float  # over Δx, how long the momenta are ahead of the positions
    frequency: np.ndarray  # this and the rest are as in `local.work.LocalWork`
    moments: np.ndarray
    sums: np.ndarray
    whole_step: int
    occupancy: Occupancy
    spans: np.ndarray


class Line(NamedTuple):
    """A strip's copy, whose rows count from the first of the block."""

    start: Pointer
    column: int
    lowest_foot: float  # that the halos allow, in cells above a face
    highest_foot: float
    first: int  # the rows between the walls that particles cross, however far off those are
    end: int


@inline
def _dissipation(line: Line, face: int, half: int, stencil: tuple[float, ...]) -> Vector:
    """Its flux for a unit of strength. It sees the mirror image of f in a wall, so none goes through."""
    flux, first = splat(0.0), face - len(stencil) // 2
    for tap in range(len(stencil)):
        row = min(max(first + tap, 2 * line.first - 1 - first - tap), 2 * line.end - 1 - first - tap)
        flux += stencil[tap] * load(line.start, row * STRIP + half)
    return flux


@inline
def _find_feet(work: StreamWork, line: Line, face: int, half: int, out: Pointer, gap: int) -> None:
    """Store at `out` a face's feet for the shift to the middle, and `gap` later those for the end."""
    inverse_c2, one = work.model.inverse_c2, particles_at(work.model, line.column + half, work.at_faces, face)
    inverse = inverse_gamma_at(one.px, one, inverse_c2)
    v = one.px * inverse
    slope = v * one.pull * (inverse * inverse * inverse_c2)  # ∂v/∂x
    for which in range(2):
        foot = v * (slope * (work.lengths[which] / 2) - 1.0) * work.cells[which]
        store(out, which * gap, clamped(foot, splat(line.lowest_foot), splat(line.highest_foot)))


@part
def find_fluxes(
    work: StreamWork,
    line: Line,
    faces: tuple[int, int],
    first_shift: int,
    frequency: float,
    out: Pointer,
    gap: int,
) -> None:
    """Through the first of the `faces` and up to the second. They take the places of their feet."""
    model = work.model
    for face in range(faces[0], faces[1]):  # two short loops hide more latency than a long one
        for half in range(0, STRIP, LANES):
            _find_feet(work, line, face, half, advance(out, (face - faces[0]) * STRIP + half), gap)
    for face in range(faces[0], faces[1]):
        for half in range(0, STRIP, LANES):
            above = advance(line.start, face * STRIP + half)
            place = advance(out, (face - faces[0]) * STRIP + half)
            added = splat(0.0)
            if any_less(absolute(load(place, gap)), frequency * work.lengths[TO_END] / 2):
                added = _dissipation(line, face, half, model.stencil)
                if model.positive:
                    added = clamped(added, load(above, 0) * -0.25, load(above, -STRIP) * 0.25)
            for which in range(first_shift, 2):
                foot = load(place, which * gap)
                least = min(frequency * work.lengths[which] / 2, _HIGHEST_FLOOR)
                most = 1.0 - 0.5 * missing_dissipation(foot, 2 * least)  # it leaves room for the dissipation
                flux = crossing(above, STRIP, foot, model.stencil, model.positive, most)
                store(place, which * gap, flux + added * missing_dissipation(foot, least))
