"""D and a at every corner, made safe for the step, and the ∂f/∂t with which that starts.

It goes plane by plane, so that each of its short loops finds what the last one left in the cache.
"""

from rvm_hpc.kernels.collisions.landau.arguments import (
    AT_CORNERS,
    BACKGROUND,
    CHECKERBOARD,
    EXACT_FLUX,
    FIRST_RATE,
    HEIGHT,
    OLD_F,
    PACE,
    REFERENCE,
    SLOPES,
    STIFFNESS,
    Corners,
    LandauWork,
    Numbers,
    Side,
    present_axes,
    row_of,
)
from rvm_hpc.kernels.collisions.landau.fluxes import (
    Modes,
    Stencil,
    Tensor,
    Triple,
    coefficients_at,
    divergence_at,
    flux,
    fluxes_of,
    modes_at,
    scatter,
    stencil_of,
    store_coefficients,
)
from rvm_hpc.kernels.collisions.landau.maxwellian import add_maxwellian, tabulate_gaussians, velocity_at
from rvm_hpc.kernels.collisions.landau.reference import juttner_at, maxwellian_at
from rvm_hpc.kernels.collisions.landau.stepping import STIFFEST
from rvm_hpc.kernels.collisions.lines import last_axis, vectors_in_line
from rvm_hpc.kernels.collisions.vectors import (
    lane_max,
    larger,
    reciprocal,
    smaller,
    square_root,
)
from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.simd.lanes import Pointer, Vector
from rvm_hpc.kernels.simd.numbers import LANES
from rvm_hpc.kernels.simd.operations import advance, load, pointer, splat, store

MOST_CYCLES = 32  # Collisions are slowed at any corner that would need more. They are complete there anyway.
_TINY = 1e-150


@inline
def _plane(stencil: Stencil, which: int) -> Pointer:
    return advance(stencil.planes, which * stencil.plane_stride)


@inline
def _per_cell(corners: Corners) -> Numbers:
    """1/4Δp, or 0. It turns the modes of `fluxes`, which are sums over eight nodes, into derivatives."""
    a, b, c = corners.spacing[0], corners.spacing[1], corners.spacing[2]
    return 0.25 / a if a else 0.0, 0.25 / b if b else 0.0, 0.25 / c if c else 0.0


@part
def _find_exact_flux(side: Side, worker: int, i: int, strength: float) -> None:
    """That of this species' reference in plane `i`, without its HEIGHT."""
    lines, corners, stencil = side.lines, side.corners, stencil_of(side, worker)
    notes, factors = pointer(side.room.notes[worker]), pointer(side.room.factors[worker, AT_CORNERS])
    per, at = _per_cell(corners), 0
    for j in range(lines.points[1]):
        of_line = strength * corners.inside[0, i] * corners.inside[1, j]
        for k in range(vectors_in_line(lines)):
            pa, pb, pc = corners.p[0, i], corners.p[1, j], last_axis(lines, corners.p, k)
            v, gamma = velocity_at(pa, pb, pc, lines.inverse_c2)
            if lines.inverse_c2:
                shape = juttner_at(notes, pa, pb, pc, (pa * pa + pb * pb + pc * pc) * reciprocal(1.0 + gamma))
            else:
                shape = maxwellian_at(factors, lines.p.shape[1], i, j, k)
            shape *= of_line * last_axis(lines, corners.inside, k)
            of_v = shape * notes[SLOPES + 3]
            a, b = shape * notes[SLOPES] + of_v * v[0], shape * notes[SLOPES + 1] + of_v * v[1]
            c = shape * notes[SLOPES + 2] + of_v * v[2]
            d, drag = coefficients_at(stencil, i * corners.plane + at)
            for axis, along in enumerate(flux(d, drag, (a, b, c), shape)):
                store(_plane(stencil, EXACT_FLUX + axis), at, per[axis] * along)
            at += LANES


@inline
def _eigenvalue_bounds(d: Tensor, present: Numbers) -> tuple[Vector, Vector]:
    """The lower bound is exact for an isotropic partner, and is never negative for a true D."""
    part = 1 / max(present[0] + present[1] + present[2], 1.0)
    mean = (d[0] + d[1] + d[2]) * part
    aa, bb, cc = d[0] - present[0] * mean, d[1] - present[1] * mean, d[2] - present[2] * mean
    square = aa * aa + bb * bb + cc * cc + 2.0 * (d[3] * d[3] + d[4] * d[4] + d[5] * d[5])
    spread = square_root((1 - part) * square)
    return mean - spread, mean + spread


@inline
def _stabilised(
    d: Tensor, drag: Triple, spacing: Numbers, present: Numbers
) -> tuple[Tensor, Vector, Vector, Vector]:
    """D made positive, with as much more along a as keeps central differences from ringing.

    Also returns its least and its greatest diffusion, and a²/D, the rate that a cycle must resolve.
    """
    lowest, highest = _eigenvalue_bounds(d, present)
    least = larger(lowest, splat(0.0))
    a, b, c = drag
    in_cells = a * spacing[0], b * spacing[1], c * spacing[2]
    square = a * a + b * b + c * c + _TINY
    upwind = 0.5 * square_root(
        in_cells[0] * in_cells[0] + in_cells[1] * in_cells[1] + in_cells[2] * in_cells[2]
    )
    along = larger(least, upwind)
    shift, extra = least - lowest, (along - least) * reciprocal(square)
    ea, eb, ec = extra * a, extra * b, extra * c
    diagonal = d[0] + shift + ea * a, d[1] + shift + eb * b, d[2] + shift + ec * c
    stable = (*diagonal, d[3] + ea * b, d[4] + ea * c, d[5] + eb * c)
    return stable, least, highest + along - lowest, (square - _TINY) * reciprocal(along + _TINY)


@part
def _stabilise(side: Side, worker: int, i: int, strength: float) -> tuple[float, float]:
    """Make plane `i` safe, and scale it for `fluxes`."""
    lines, corners, stencil = side.lines, side.corners, stencil_of(side, worker)
    spacing, per = (corners.spacing[0], corners.spacing[1], corners.spacing[2]), _per_cell(corners)
    finest, coarsest, present = 64 * max(per) ** 2, (0.25 / max(spacing)) ** 2, present_axes(corners)
    stiffest = fastest = splat(0.0)
    start, at = i * corners.plane, 0
    for j in range(lines.points[1]):
        of_line = strength * corners.inside[0, i] * corners.inside[1, j]
        for k in range(vectors_in_line(lines)):
            d, drag = coefficients_at(stencil, start + at)
            d, least, greatest, pace = _stabilised(d, drag, spacing, present)
            scale = of_line * last_axis(lines, corners.inside, k)
            stiffness = scale * finest * greatest
            pace = larger(scale * pace, stiffness * (1 / STIFFEST))
            store(_plane(stencil, STIFFNESS), at, stiffness)
            store(_plane(stencil, PACE), at, pace)
            stiffest, fastest = larger(stiffest, stiffness), larger(fastest, pace)
            a, b, c = scale * per[0], scale * per[1], scale * per[2]
            diagonal = d[0] * a * per[0], d[1] * b * per[1], d[2] * c * per[2]
            mixed = d[3] * a * per[1], d[4] * a * per[2], d[5] * b * per[2]
            drag = 0.125 * a * drag[0], 0.125 * b * drag[1], 0.125 * c * drag[2]
            store_coefficients(stencil, start + at, (*diagonal, *mixed, *drag, scale * coarsest * least))
            at += LANES
    return lane_max(stiffest), lane_max(fastest)


@part
def _slow_down(side: Side, worker: int, i: int) -> float:
    """Scale the whole flux at the corners that would need too many cycles. Returns the new stiffness."""
    stencil, stiffest = stencil_of(side, worker), splat(0.0)
    for at in range(0, side.corners.plane, LANES):
        scale = MOST_CYCLES / larger(load(_plane(stencil, PACE), at), splat(float(MOST_CYCLES)))
        stiffest = larger(stiffest, scale * load(_plane(stencil, STIFFNESS), at))
        for which in range(CHECKERBOARD + 1):
            plane = advance(row_of(side.room, worker, which), i * side.corners.plane)
            store(plane, at, scale * load(plane, at))
        for which in range(EXACT_FLUX, EXACT_FLUX + 3):
            store(_plane(stencil, which), at, scale * load(_plane(stencil, which), at))
    return lane_max(stiffest)


@inline
def _split(f: Modes, shape: Modes, height: float) -> tuple[Modes, Vector]:
    """The modes of the deviation, and the height of the reference that was taken from f.

    That fades where f is far below the reference, whose truncation error would put particles there.
    """
    h = smaller(larger(2.0 * f[0] * reciprocal(shape[0] + _TINY), splat(0.0)), splat(height))
    first = f[0] - h * shape[0], f[1] - h * shape[1], f[2] - h * shape[2], f[3] - h * shape[3]
    return (*first, f[4] - h * shape[4], f[5] - h * shape[5], f[6] - h * shape[6], f[7] - h * shape[7]), h


@part
def _find_first_rate(side: Side, worker: int, i: int) -> None:
    stencil, plane, room = stencil_of(side, worker), side.corners.plane, side.room
    old_f, reference = row_of(room, worker, OLD_F), row_of(room, worker, REFERENCE)
    first_rate, height = row_of(room, worker, FIRST_RATE), room.notes[worker, HEIGHT]
    for at in range(0, plane, LANES):
        place = i * plane + at
        modes, taken = _split(modes_at(stencil, old_f, place), modes_at(stencil, reference, place), height)
        a, b, c, ab, ac, bc, abc = fluxes_of(stencil, modes, place)
        a += taken * load(_plane(stencil, EXACT_FLUX), at)
        b += taken * load(_plane(stencil, EXACT_FLUX + 1), at)
        c += taken * load(_plane(stencil, EXACT_FLUX + 2), at)
        scatter(stencil, (a, b, c, ab, ac, bc, abc), at)
    for at in range(0, plane, LANES):
        store(first_rate, i * plane + at, divergence_at(stencil, at))


@part
def find_coefficients(
    side: Side, partner: Side, work: LandauWork, worker: int, strength: float
) -> tuple[float, float]:
    """Complete the rows of D and a, for this `strength` Γ n′ h, and fill FIRST_RATE.

    Returns the highest rate of decay, and the number of cycles that the whole time would need.
    """
    flow, stiffest, fastest = tabulate_gaussians(side, partner, work, worker), 0.0, 0.0
    for i in range(side.lines.points[0]):
        add_maxwellian(side, worker, i, flow, work.kind == BACKGROUND)
        _find_exact_flux(side, worker, i, strength)
        stiffness, pace = _stabilise(side, worker, i, strength)
        if pace > MOST_CYCLES:
            stiffness, pace = _slow_down(side, worker, i), MOST_CYCLES
        stiffest, fastest = max(stiffest, stiffness), max(fastest, pace)
        _find_first_rate(side, worker, i)
    return stiffest, fastest
