"""How finely a root can be placed, which depends on its own size.

One plasma has waves from the electrons' plasma frequency down to a millionth of it and less. So no tolerance
of a search is absolute: each is a share of the |ω| at which it is applied.
"""

import numpy as np

from rvm_hpc.theory.integrals.panels import Function

SLOWEST_RATE = 1e-7  # over |ω|; a mode that grows or decays more slowly counts as undamped
_NOISE_MARGIN = 100  # a rate counts only if it is this many times what rounding could make it
_POINTS_PER_DECADE = 4
_DECADES_BELOW_SLOWEST = 3


class Resolution:
    """The smallest changes of ω that mean anything for one dispersion function.

    `slowest` is the plasma's lowest natural frequency, and `fastest` the highest frequency searched.
    `log_grid` holds positive frequencies in equal ratios, from well below the first up to the second.
    """

    def __init__(self, function: Function, slowest: float, fastest: float) -> None:
        self.slowest = slowest = min(slowest, fastest)
        decades = np.log10(fastest / slowest) + _DECADES_BELOW_SLOWEST
        lowest = slowest / 10**_DECADES_BELOW_SLOWEST
        self.log_grid = np.geomspace(lowest, fastest, int(_POINTS_PER_DECADE * decades))
        self._noise = self.log_grid * _relative_rounding(function, self.log_grid)

    def size(self, omega: np.ndarray | complex) -> np.ndarray:
        """|ω|, but no less than the slowest natural frequency, so that tolerances do not vanish at ω = 0."""
        return np.hypot(np.abs(omega), self.slowest)

    def noise(self, omega: np.ndarray | complex) -> np.ndarray:
        """How far the function's rounding can move a root of this size."""
        return np.interp(np.abs(omega), self.log_grid, self._noise)

    def floor(self, omega: np.ndarray | complex) -> np.ndarray:
        """The smallest rate, or frequency, that is told from 0 in a root of this size."""
        return np.maximum(SLOWEST_RATE * self.size(omega), _NOISE_MARGIN * self.noise(omega))

    def rounded(self, root: complex) -> complex:
        """The root, with a frequency or a rate that is below its floor made exactly 0."""
        floor = self.floor(root)
        frequency, rate = (float(part) if abs(part) > floor else 0.0 for part in (root.real, root.imag))
        return complex(frequency, rate)


def _relative_rounding(function: Function, sizes: np.ndarray) -> np.ndarray:
    """The function's rounding error over its value, measured at each of these |ω|.

    It can be far above 1e-16: in an Alfvén wave, terms as large as the electrons' ω_p² cancel almost wholly.
    Well above the real axis the function is smooth, so a high difference of close values is all rounding.
    """
    points = np.outer(sizes * np.exp(1j), 1 + 1e-4 * np.arange(8))
    with np.errstate(all="ignore"):
        values = function(points.ravel()).reshape(points.shape)
        # A fifth difference magnifies independent errors by √252.
        errors = abs(np.diff(values, 5)).max(axis=1) / np.sqrt(252)
        return np.nan_to_num(errors / abs(values[:, 0]), posinf=0)
