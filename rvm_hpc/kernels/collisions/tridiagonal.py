"""Drag and diffusion along one axis of momentum, for `LANES` lines at once.

A *bundle* holds one vector for each node of the axis, and each of its lanes is a line. The fluxes between
nodes are Scharfetter and Gummel's, which vanish for f ∝ exp(−(K − u p)/θ). They make ∂f/∂t = A f, with A
tridiagonal. A step of length h is the two-stage implicit Runge–Kutta step

    f ← S (α + (1 − α) S) f        S = (1 − g h A)⁻¹        α = 2 − 1/g
"""

from rvm_hpc.kernels.collisions.vectors import reciprocal
from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.simd.lanes import Pointer, Vector
from rvm_hpc.kernels.simd.numbers import LANES
from rvm_hpc.kernels.simd.operations import absolute, if_less, load, splat, store

_LOWER, _PIVOT, _UPPER, FACTORS = range(4)  # each node's vectors among the LU factors; _PIVOT is inverted
SHIFT, COLDNESS, DIFFUSION = 0, LANES, 2 * LANES  # where the terms of `factorise` are: u Δp, 1/θ, g ν h θ/Δp²
_SECOND_ORDER = 1 - 0.5**0.5  # the g that gives order 2
_STEEPEST = 12.0  # fall of log f from node to node that the Bernoulli function follows


@inline
def implicit_share(duration: float) -> float:
    """g for a step of ν h. It rises from that of order 2 to ½, two backward Euler steps, which keep f ≥ 0."""
    return _SECOND_ORDER + (0.5 - _SECOND_ORDER) * min(duration * duration, 1.0)


@inline
def relaxed_share(duration: float, mode: float) -> float:
    """What a step of ν h removes of a mode that decays at the rate `mode` ν: nearly 1 − exp(−mode ν h)."""
    g, z = implicit_share(duration), mode * duration
    return z * (1 + g * g * z) / (1 + g * z) ** 2


@inline
def _jump_rates(rise: Vector, diffusion: Vector) -> tuple[Vector, Vector, Vector]:
    """The rates up and down between two nodes, as two numerators and their common denominator.

    They are `diffusion` times B(rise) and B(−rise), where `rise` is that of (K − u p)/θ from the one node to
    the next. B(x) = x/(eˣ − 1), with the Padé approximant of degree 8 for eˣ, which is positive.
    """
    x = if_less(absolute(rise), _STEEPEST, absolute(rise), _STEEPEST)
    square = x * x
    even = 1.0 + square * (7 / 60 + square * (1 / 624 + square * (1 / 205920 + square * (1 / 518918400))))
    odd = 1.0 + square * (1 / 30 + square * (1 / 4680 + square * (1 / 3603600)))
    uphill = diffusion * (even - (0.5 * x) * odd)
    drag = (diffusion * rise) * odd
    return if_less(rise, 0.0, uphill - drag, uphill), if_less(rise, 0.0, uphill, uphill + drag), odd


@part
def factorise(kinetic: Pointer, stride: int, nodes: int, terms: Pointer, factors: Pointer) -> None:
    """The LU factors of 1 − g h A, from the `terms` and from K at nodes that are `stride` apart.

    A pivot is a sum of positive terms, so nothing cancels at any rate.
    """
    shift, coldness, diffusion = load(terms, SHIFT), load(terms, COLDNESS), load(terms, DIFFUSION)
    kept = splat(1.0)  # a node's pivot, less its rate up to the next node
    here, there = load(kinetic, 0), load(kinetic, stride)
    coming = _jump_rates((there - here - shift) * coldness, diffusion)
    for i in range(nodes - 1):
        # The next rates are found while this pivot waits on the last.
        up, down, scale = coming
        here, there = there, load(kinetic, min(i + 2, nodes - 1) * stride)
        coming = _jump_rates((there - here - shift) * coldness, diffusion)
        inverse = reciprocal(kept * scale + up)
        store(factors, (FACTORS * i + _LOWER) * LANES, up * inverse)
        store(factors, (FACTORS * i + _PIVOT) * LANES, scale * inverse)
        store(factors, (FACTORS * i + _UPPER) * LANES, down * inverse)
        kept = 1.0 + (down * kept) * inverse
    store(factors, (FACTORS * (nodes - 1) + _LOWER) * LANES, splat(0.0))
    store(factors, (FACTORS * (nodes - 1) + _PIVOT) * LANES, reciprocal(kept))
    store(factors, (FACTORS * (nodes - 1) + _UPPER) * LANES, splat(0.0))


@inline
def keep_first_lane(factors: Pointer, nodes: int) -> None:
    """Shrink factors that every line shares to one number each."""
    for index in range(FACTORS * nodes):
        factors[index] = factors[index * LANES]


@inline
def _factor(factors: Pointer, node: int, which: int, shared: bool) -> Vector:
    index = FACTORS * node + which
    return splat(factors[index]) if shared else load(factors, index * LANES)


@inline
def _eliminate(bundle: Pointer, nodes: int, factors: Pointer, shared: bool) -> None:
    """The forward substitution of S, in place."""
    y = load(bundle, 0)
    for i in range(1, nodes):
        y = load(bundle, i * LANES) + _factor(factors, i - 1, _LOWER, shared) * y
        store(bundle, i * LANES, y)


@inline
def _step(bundle: Pointer, nodes: int, factors: Pointer, alpha: Vector, shared: bool) -> None:
    _eliminate(bundle, nodes, factors, shared)
    x, y, rest = splat(0.0), load(bundle, (nodes - 1) * LANES), 1.0 - alpha
    for i in range(nodes - 1, -1, -1):
        x = _factor(factors, i, _UPPER, shared) * x + _factor(factors, i, _PIVOT, shared) * y
        original = y  # found again by undoing the elimination, so that one bundle in cache is enough
        if i:
            y = load(bundle, (i - 1) * LANES)
            original -= _factor(factors, i - 1, _LOWER, shared) * y
        store(bundle, i * LANES, alpha * original + rest * x)
    _eliminate(bundle, nodes, factors, shared)
    x = splat(0.0)
    for i in range(nodes - 1, -1, -1):
        scaled = _factor(factors, i, _PIVOT, shared) * load(bundle, i * LANES)
        x = _factor(factors, i, _UPPER, shared) * x + scaled
        store(bundle, i * LANES, x)


@part
def step_bundle(bundle: Pointer, nodes: int, factors: Pointer, alpha: Pointer, shared: bool) -> None:
    """Take one step, in place. The factors are `shared` if `keep_first_lane` has shrunk them."""
    if shared:  # each way is compiled by itself
        _step(bundle, nodes, factors, load(alpha, 0), True)
    else:
        _step(bundle, nodes, factors, load(alpha, 0), False)
