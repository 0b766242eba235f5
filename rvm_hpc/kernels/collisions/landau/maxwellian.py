"""What the partner's reference gives: D = λ I + β (r² I − r r) and a = −μ r, where r = v − u′.

The three functions λ, β and μ of r² are sums over the kernel's Gaussians. With relativity they are found from
p and scaled by γ³, which is right for a fast particle among slow ones. A Jüttner distribution stays still all
the same, since μ/λ = m/T′.
"""

from rvm_hpc.kernels.collisions.invariants import LOG2_E
from rvm_hpc.kernels.collisions.landau.arguments import (
    BACKGROUND,
    CENTRE,
    DRIFT,
    SHARE,
    THETA,
    LandauWork,
    Numbers,
    Side,
    present_axes,
)
from rvm_hpc.kernels.collisions.landau.fluxes import (
    Tensor,
    Triple,
    coefficients_at,
    stencil_of,
    store_coefficients,
)
from rvm_hpc.kernels.collisions.lines import last_axis, vectors_in_line
from rvm_hpc.kernels.collisions.vectors import (
    power_of_two,
    reciprocal,
    square_root,
)
from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.simd.lanes import Pointer, Vector
from rvm_hpc.kernels.simd.numbers import LANES
from rvm_hpc.kernels.simd.operations import advance, load, pointer, splat, store


@part
def tabulate_gaussians(side: Side, partner: Side, work: LandauWork, worker: int) -> Numbers:
    """Store each Gaussian's factor along each axis, and its weights in λ, β and μ. Returns u′.

    The partner's Maxwellian widens each Gaussian, and so does this species' along any absent axis.
    """
    notes, theta = partner.room.notes[worker], side.room.notes[worker, THETA]
    moves = 0.0 if work.kind == BACKGROUND else 1.0
    partner_theta, share = moves * notes[THETA], notes[SHARE] if moves else 1.0
    absent = 3 - side.lines.dims
    for term in range(len(work.exponents)):
        factors = side.factors[worker, term]
        by_partner = 1 / (1 + 2 * work.exponents[term] * partner_theta)
        exponent = work.exponents[term] * by_partner
        by_own = 1 / (1 + 2 * exponent * theta)
        weight = share * work.tensor[term] * by_partner**2.5 * by_own ** (absent / 2)
        across = absent * by_partner * by_own
        factors[3, 0] = weight * (2 * partner_theta + across * theta)
        factors[3, 1] = weight * by_partner
        factors[3, 2] = weight * (2 * moves * side.mass / partner.mass + across)
        for axis in range(3):
            for at in range(0, side.lines.points[axis], LANES):
                offset = load(pointer(side.corners.p[axis]), at) - moves * notes[CENTRE + axis]
                store(pointer(factors[axis]), at, power_of_two((-LOG2_E * exponent) * offset * offset))
    return moves * notes[DRIFT], moves * notes[DRIFT + 1], moves * notes[DRIFT + 2]


@inline
def _sum_gaussians(factors: Pointer, terms: int, width: int, i: int, j: int, k: int) -> Triple:
    """λ, β and μ."""
    isotropic = tangential = friction = splat(0.0)
    for term in range(terms):
        own = advance(factors, 4 * width * term)
        gaussian = (own[i] * own[width + j]) * load(own, 2 * width + k * LANES)
        isotropic += own[3 * width] * gaussian
        tangential += own[3 * width + 1] * gaussian
        friction += own[3 * width + 2] * gaussian
    return isotropic, tangential, friction


@inline
def _of_reference(sums: Triple, r: Triple, present: Numbers) -> tuple[Tensor, Triple]:
    (isotropic, tangential, friction), (a, b, c) = sums, r
    ta, tb, tc = tangential * a, tangential * b, tangential * c
    aa, bb, cc = ta * a, tb * b, tc * c
    diagonal = isotropic + bb + cc, isotropic + aa + cc, isotropic + aa + bb
    on_axes = present[0] * diagonal[0], present[1] * diagonal[1], present[2] * diagonal[2]
    return (*on_axes, -(ta * b), -(ta * c), -(tb * c)), (-(friction * a), -(friction * b), -(friction * c))


@inline
def velocity_at(pa: float, pb: float, pc: Vector, inverse_c2: float) -> tuple[Triple, Vector]:
    """v and γ."""
    if not inverse_c2:
        return (splat(pa), splat(pb), pc), splat(1.0)
    gamma = square_root(1.0 + inverse_c2 * (pa * pa + pb * pb + pc * pc))
    inverse = reciprocal(gamma)
    return (pa * inverse, pb * inverse, pc * inverse), gamma


@part
def add_maxwellian(side: Side, worker: int, i: int, flow: Numbers, alone: bool) -> None:
    """Add to D and a in plane `i`, or set them if there is no deviation and this part is `alone`."""
    lines, corners, stencil = side.lines, side.corners, stencil_of(side, worker)
    factors, (_, terms, _, width) = pointer(side.factors[worker]), side.factors.shape
    present, at = present_axes(corners), i * corners.plane
    for j in range(lines.points[1]):
        for k in range(vectors_in_line(lines)):
            sums = _sum_gaussians(factors, terms, width, i, j, k)
            v, gamma = velocity_at(
                corners.p[0, i], corners.p[1, j], last_axis(lines, corners.p, k), lines.inverse_c2
            )
            cube, r = gamma * gamma * gamma, (v[0] - flow[0], v[1] - flow[1], v[2] - flow[2])
            d, a = _of_reference((sums[0] * cube, sums[1] * cube, sums[2] * cube), r, present)
            if not alone:
                more, drag = coefficients_at(stencil, at)
                d = (
                    d[0] + more[0],
                    d[1] + more[1],
                    d[2] + more[2],
                    d[3] + more[3],
                    d[4] + more[4],
                    d[5] + more[5],
                )
                a = a[0] + drag[0], a[1] + drag[1], a[2] + drag[2]
            store_coefficients(stencil, at, (*d, *a))
            at += LANES
