"""The polynomial through a stencil, in few operations."""

from collections.abc import Callable
from math import prod

from ..simd.lanes import Real


def polynomial(half: int, hold: Callable[[float], Real]) -> Callable[[list[Real], Real], Real]:
    """The polynomial through values at … −3/2, −1/2, 1/2, 3/2 …, as a function of those values and of x.

    The straight line through the values at ±(j + ½) is taken at x, for each j below `half`. Those results are
    interpolated in s = x² − ¼, in which pair j lies at j(j + 1). That takes fewer operations than Lagrange's
    weights would. `hold` puts a constant in a register.
    """
    places = [j * (j + 1) for j in range(1, half)]
    scales = [place * prod(place - other for other in places if other != place) for place in places]
    factors = [(hold(scale), hold(place * scale)) for place, scale in zip(places, scales, strict=True)]
    slopes = [hold(1 / (2 * j + 1)) for j in range(1, half)]
    middle, quarter, overall = hold(0.5), hold(0.25), hold(1 / prod(scales))

    def evaluate(values: list[Real], x: Real) -> Real:
        pairs = zip(
            values[half - 1 :: -1],
            values[half:],
            [x + middle, *(x * s + middle for s in slopes)],
            strict=True,
        )
        inner, *outer = (low + (high - low) * share for low, high, share in pairs)
        square = x * x - quarter
        product, *others = (square * scale - offset for scale, offset in factors)
        total = outer[0] - inner
        for line, factor in zip(outer[1:], others, strict=True):
            total, product = total * factor + (line - inner) * product, product * factor
        return inner + total * (square * overall)

    return evaluate
