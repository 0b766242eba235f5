"""A species' f averaged over space, and where in momentum it lives."""

from collections.abc import Callable

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.names import MOMENTUM_AXES
from rvm_hpc.errors import CaseError
from rvm_hpc.theory.average import space_rule

_FEWEST_POINTS = 32
_SAMPLES = 128
_NEGLIGIBLE = 1e-15  # of the peak of f


class Equilibrium:
    """f₀(p). Call it with the components of momentum, which may be complex if it is `analytic`.

    The formula is followed past the momentum box until it is negligible, since a step at the box's edge
    would have no continuation to complex momenta. Only a formula that does not die away is `cut` there.
    `bounds` holds the two ends of each axis, and `sample` some momenta that between them cover f₀.
    """

    def __init__(self, case: Case, name: str) -> None:
        self.name = name
        self.species = species = case.species[name]
        self.dims = case.momentum_dims
        self.inverse_c2 = case.physics.inverse_c2
        self.box = np.array([species.p_min, species.p_max]).T
        self.cut = False
        self._rule = space_rule(case, species)

        points = np.maximum(species.points, _FEWEST_POINTS)
        self.spacing = np.diff(self.box)[:, 0] / points
        axes = [
            low + (np.arange(n) + 0.5) * h
            for low, n, h in zip(self.box[:, 0], points, self.spacing, strict=True)
        ]
        grid = np.meshgrid(*axes, indexing="ij", sparse=True)
        f = self(*grid)
        self.empty = not f.any()
        self.peak = abs(f).max() or 1.0
        gamma = np.sqrt(1 + self.inverse_c2 * sum(p**2 for p in grid))
        self.flux = np.array([(f * p / gamma).sum() for p in grid]) * self.spacing.prod()
        self.speed_flux = sum(abs(f * p / gamma).sum() for p in grid) * self.spacing.prod()

        # The square root gives a faint beam its share of the sample.
        shares = np.cumsum(np.sqrt(abs(f)))
        drawn = np.searchsorted(shares, shares[-1] * (np.arange(_SAMPLES) + 0.5) / _SAMPLES)
        self.sample = np.array([a[i] for a, i in zip(axes, np.unravel_index(drawn, f.shape), strict=True)])

        ends = np.array([[self._end(axis, side) for side in (0, 1)] for axis in range(self.dims)])
        self.cut = bool(np.isnan(ends).any())
        self.bounds = self.box if self.cut else ends
        self.at_edge = (
            max(abs(self.profile(axis)(ends)).max() for axis, ends in enumerate(self.box)) / self.peak
        )
        self.analytic = species.f.analytic and not self.cut
        self.gyrotropic = self.dims == 3 and self._same_when_turned()

    def __call__(self, *momentum: np.ndarray) -> np.ndarray:
        inside: np.ndarray | bool = True
        if self.cut:
            clipped = tuple(np.clip(p, *ends) for p, ends in zip(momentum, self.box, strict=True))
            for p, within in zip(momentum, clipped, strict=True):
                inside = inside & (p == within)
            momentum = clipped
        named = dict(zip(MOMENTUM_AXES, momentum, strict=False))
        mean = sum(weight * self.species.f(**place, **named) for place, weight in self._rule)
        return np.broadcast_to(mean * inside, np.broadcast(*momentum).shape)

    def profile(self, axis: int) -> Callable[[np.ndarray], np.ndarray]:
        """f₀ along one axis, averaged over the lines through the sample."""

        def along(p: np.ndarray) -> np.ndarray:
            lines = (p[:, None] if i == axis else others for i, others in enumerate(self.sample))
            return self(*lines).mean(axis=1)

        return along

    def radial_profile(self, radius: np.ndarray) -> np.ndarray:
        across = radius[:, None] / np.sqrt(2)
        return self(self.sample[0], across, across).mean(axis=1)

    def _end(self, axis: int, side: int) -> float:
        """Where f₀ has died away beyond this side of the box, or NaN if it does not."""
        edge, other = self.box[axis, side], self.box[axis, 1 - side]
        for distance in (0, *2 ** np.arange(-5, 8.1, 0.5)):
            end = edge + distance * (edge - other)
            try:  # a little further out too, in case f only passes through 0
                remaining = abs(self.profile(axis)(end + np.array([0, 0.01]) * (edge - other))).max()
            except CaseError:  # f need only be defined within its box
                return np.nan
            if remaining <= _NEGLIGIBLE * self.peak:
                return end
        return end if remaining * distance < 1e-6 * self.peak else np.nan  # a power law, or no decay

    def _same_when_turned(self) -> bool:
        px, py, pz = self.sample
        turned = (py + 1j * pz) * np.exp(1j * np.array([[0.0], [0.7], [1.9], [4.1]]))
        return bool(np.ptp(self(px, turned.real, turned.imag), axis=0).max() <= 1e-7 * self.peak)
