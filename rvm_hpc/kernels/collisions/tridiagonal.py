"""Drag and diffusion along one axis of momentum, for `LANES` lines at once.

A strip holds one vector for each node. The fluxes are Scharfetter and Gummel's, which vanish for
f ∝ exp(−(K − u p)/θ). With A for them, a step is (α + (1 − α) S) S, where S = (1 − g h A)⁻¹ and α = 2 − 1/g.
"""

from rvm_hpc.kernels.collisions.lines import reciprocal
from rvm_hpc.kernels.runtime.compile import LANES, inline, part
from rvm_hpc.kernels.simd.lanes import Pointer, Vector
from rvm_hpc.kernels.simd.operations import absolute, if_less, load, splat, store

_LOWER, _PIVOT, _UPPER, FACTORS = range(4)
_SECOND_ORDER = 1 - 0.5**0.5
_STEEPEST = 12.0  # fall of log f from node to node that the Bernoulli function follows


@inline
def implicit_share(duration: float) -> float:
    """g for a step of ν h. It goes from SDIRK's, of order 2, to backward Euler's, which keeps f ≥ 0."""
    return _SECOND_ORDER + (0.5 - _SECOND_ORDER) * min(duration * duration, 1.0)


@inline
def relaxed_share(duration: float, mode: float) -> float:
    """What a step of ν h removes of a mode that decays at `mode` times ν. It is near 1 − exp(−mode ν h)."""
    g, z = implicit_share(duration), mode * duration
    return z * (1 + g * g * z) / (1 + g * z) ** 2


@inline
def _jump_rates(rise: Vector, diffusion: Vector) -> tuple[Vector, Vector, Vector]:
    """`diffusion` times B(rise) and B(−rise), as two numerators and their denominator.

    B(x) = x/(eˣ − 1), with the Padé approximant of degree 8 for eˣ, which is positive.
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
    """The LU factors of 1 − g h A, from K at each node and three vectors: u Δp, 1/θ and g ν h θ/Δp².

    A pivot is a sum of positive terms, so nothing cancels at any rate.
    """
    shift, coldness, diffusion = load(terms, 0), load(terms, LANES), load(terms, 2 * LANES)
    kept, here, there = splat(1.0), load(kinetic, 0), load(kinetic, stride)
    coming = _jump_rates((there - here - shift) * coldness, diffusion)
    for i in range(nodes - 1):
        # The next rates are found while this pivot waits on the last.
        (up, down, scale), here, there = coming, there, load(kinetic, min(i + 2, nodes - 1) * stride)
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
def _eliminate(strip: Pointer, nodes: int, factors: Pointer, shared: bool) -> None:
    y = load(strip, 0)
    for i in range(1, nodes):
        y = load(strip, i * LANES) + _factor(factors, i - 1, _LOWER, shared) * y
        store(strip, i * LANES, y)


@inline
def _step(strip: Pointer, nodes: int, factors: Pointer, alpha: Vector, shared: bool) -> None:
    _eliminate(strip, nodes, factors, shared)
    x, y, rest = splat(0.0), load(strip, (nodes - 1) * LANES), 1.0 - alpha
    for i in range(nodes - 1, -1, -1):
        x = _factor(factors, i, _UPPER, shared) * x + _factor(factors, i, _PIVOT, shared) * y
        original = y  # found again by undoing the elimination, so that one strip in cache is enough
        if i:
            y = load(strip, (i - 1) * LANES)
            original -= _factor(factors, i - 1, _LOWER, shared) * y
        store(strip, i * LANES, alpha * original + rest * x)
    _eliminate(strip, nodes, factors, shared)
    x = splat(0.0)
    for i in range(nodes - 1, -1, -1):
        scaled = _factor(factors, i, _PIVOT, shared) * load(strip, i * LANES)
        x = _factor(factors, i, _UPPER, shared) * x + scaled
        store(strip, i * LANES, x)


@part
def step_strip(strip: Pointer, nodes: int, factors: Pointer, alpha: Pointer, shared: bool) -> None:
    if shared:
        _step(strip, nodes, factors, load(alpha, 0), True)
    else:
        _step(strip, nodes, factors, load(alpha, 0), False)
