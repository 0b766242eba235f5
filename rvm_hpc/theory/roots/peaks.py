"""The roots of a relation that is known on both sides of the real axis.

Growing roots are counted by the turns of the phase round the upper half-plane. The others are followed down
from the real axis, from wherever the relation shows that one is near.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rvm_hpc.theory.integrals.panels import Function
from rvm_hpc.theory.plasma.equilibrium import Equilibrium
from rvm_hpc.theory.response.species import Response
from rvm_hpc.theory.roots.descent import CLEARLY_DAMPED, SLOWEST_RATE, Descent
from rvm_hpc.theory.roots.zeros import RootFinder


@dataclass(frozen=True)
class Scales:
    """Of frequency. No root is further than `reach` from the origin, or from `light`."""

    slowest: float
    reach: float
    light: float

    @classmethod
    def of(
        cls,
        species: Sequence[Equilibrium],
        responses: Sequence[Response],
        light: float,
        gyration: float = np.inf,
    ) -> "Scales":
        frequencies = [equilibrium.plasma_frequency for equilibrium in species]
        resonances = max(abs(response.landmarks).max() for response in responses)
        return cls(min(gyration, *filter(None, frequencies)), 3 * (sum(frequencies) + resonances), light)


class Peaks:
    """`relation` takes ω and `rough`, as its `responses` do. If `symmetric`, −ω* is a root whenever ω is."""

    def __init__(
        self,
        relation: Callable[..., np.ndarray],
        responses: Sequence[Response],
        scales: Scales,
        symmetric: bool,
    ) -> None:
        self._relation, self._scales, self._symmetric = relation, scales, symmetric
        self.blur = max(response.blur for response in responses)
        self.lost: list[float] = []  # the frequencies of peaks whose roots lie too deep to be followed
        self.uncounted = 0  # growing roots that were counted but not found
        self._right = 1.01 * (scales.reach + 1.5 * scales.light)
        self._left = -0.0137 * scales.slowest if symmetric else -self._right
        decades = np.log10(self._right / scales.slowest) + 3
        self._ladder = np.geomspace(1e-3 * scales.slowest, self._right, int(4 * decades))
        own = [0, -scales.light, scales.light]
        self._landmarks = np.concatenate(
            [self._ladder, -self._ladder, own, *(r.landmarks for r in responses)]
        )
        self._finder = RootFinder(relation, self._landmarks, 1e-5 * SLOWEST_RATE * scales.slowest)
        line = np.unique(np.clip(self._landmarks, self._left, self._right))
        points, values = self._finder.trace(line + 1j * self._height(line))
        self._descent = Descent(relation, points, values, scales.slowest)
        self.floor = self._descent.floor

    def roots(self, damped: bool = True) -> list[complex]:
        """Those that grow, and if `damped` is wanted, the undamped and the damped that can be seen."""
        count = self._count()
        if not (count or damped):
            return []
        found = self._descent.roots(damped)
        if self._symmetric:
            found = self._descent.distinct(np.where(found.real < self._left, -found.conj(), found))
        roots = self._completed(list(found[found.imag > self._height(found.real)]), count)
        if damped:
            steady = self._descent.trusted(found)
            self.lost = self._descent.unexplained([*roots, *steady])
            clear = steady.imag < -np.maximum(CLEARLY_DAMPED * abs(steady.real), self.floor(steady))
            least = steady.imag >= (1 + 1e-6) * steady.imag[clear].max(initial=-np.inf)
            roots += list(steady[self._descent.prominent(steady) | (clear & least)])
        roots = list(map(self._rounded, roots))
        if self._symmetric:
            roots = [root for root in roots if root.real >= 0]
            roots += [-root.conjugate() for root in roots if root.real]
        return roots

    def _height(self, frequency: np.ndarray) -> np.ndarray:
        return np.maximum(SLOWEST_RATE * np.hypot(frequency, self._scales.slowest), self.blur)

    def _count(self) -> int:
        first, last = self._descent.points[[0, -1]]
        right, left = (end.real + 1j * np.geomspace(end.imag, self._right, 24) for end in (last, first))
        top = np.linspace(right[-1], left[-1], 8)[1:-1]
        _, values = self._finder.trace(np.concatenate([right, top, left[::-1]]))
        values = np.concatenate([self._descent.values, values])
        return round(np.angle(values[1:] / values[:-1]).sum() / (2 * np.pi))

    def _completed(self, growing: list[complex], count: int) -> list[complex]:
        """Divide out the roots that are known, and look for the rest in columns of like frequencies."""
        rungs = 1.0731 * self._ladder[12:-1:8]
        columns = np.unique(np.clip([self._left, self._right, *rungs, *-rungs], self._left, self._right))
        for left, right in sorted(pairwise(columns), key=lambda ends: abs(sum(ends))):
            if len(growing) >= count:
                break
            rest = RootFinder(_deflated(self._relation, growing), self._landmarks, self._finder.precision)
            bottom = float(self._height(np.array([left, right])).max())
            growing = growing + rest.within(complex(left, bottom), complex(right, self._right))
        self.uncounted = max(0, count - len(growing))
        return growing

    def _rounded(self, root: complex) -> complex:
        floor = float(self.floor(root))
        return complex(root.real * (abs(root.real) > floor) + 0, root.imag * (abs(root.imag) > floor) + 0)


def _deflated(relation: Function, roots: list[complex]) -> Function:
    known = np.array(roots, complex)
    # Each factor has its pole below the axis, and is 1 far away.
    return lambda z: relation(z) * np.prod((z[:, None] - known.conj()) / (z[:, None] - known), axis=1)
