"""The integrators of Maxwell's equations, as data. A new one is one entry in `TABLEAUX`."""

from dataclasses import dataclass
from math import sqrt


@dataclass(frozen=True)
class Tableau:
    """A Runge-Kutta method, by its Butcher coefficients."""

    a: tuple[tuple[float, ...], ...]
    b: tuple[float, ...]
    order: int

    @property
    def nodes(self) -> tuple[float, ...]:
        """The stage times, as fractions of the step."""
        return tuple(round(sum(row), 15) for row in self.a)


def _theta_method(theta: float) -> Tableau:
    weights = (1 - theta, theta)
    return Tableau(a=((0.0, 0.0), weights), b=weights, order=2 if theta == 0.5 else 1)


_S = 1 - 1 / sqrt(2)  # the diagonal that makes the two-stage SDIRK method L-stable
_R = sqrt(6)
_RADAU5_WEIGHTS = ((16 - _R) / 36, (16 + _R) / 36, 1 / 9)

TABLEAUX = {
    "radau3": Tableau(a=((5 / 12, -1 / 12), (3 / 4, 1 / 4)), b=(3 / 4, 1 / 4), order=3),
    "radau5": Tableau(
        a=(
            ((88 - 7 * _R) / 360, (296 - 169 * _R) / 1800, (-2 + 3 * _R) / 225),
            ((296 + 169 * _R) / 1800, (88 + 7 * _R) / 360, (-2 - 3 * _R) / 225),
            _RADAU5_WEIGHTS,
        ),
        b=_RADAU5_WEIGHTS,
        order=5,
    ),
    "euler": Tableau(a=((1.0,),), b=(1.0,), order=1),
    "sdirk": Tableau(a=((_S, 0.0), (1 - 2 * _S, _S)), b=(0.5, 0.5), order=2),
    "crank-nicolson": _theta_method(0.5),
}

# Lobatto IIIA, of order 4, which keeps the amplitude of light at any frequency. It is the corrected method's
# own.
LOBATTO = Tableau(
    a=((0.0, 0.0, 0.0), (5 / 24, 1 / 3, -1 / 24), (1 / 6, 2 / 3, 1 / 6)), b=(1 / 6, 2 / 3, 1 / 6), order=4
)

INTEGRATORS = (*TABLEAUX, "theta", "exact")


def tableau(name: str, theta: float | None = None) -> Tableau | None:
    """The tableau of one of `INTEGRATORS`, or None for the exact exponential, which has none."""
    if name == "exact":
        return None
    if name == "theta" and theta is not None:
        return _theta_method(theta)
    return TABLEAUX[name]
