"""A species' f averaged over space, and where in momentum it lives."""

from collections.abc import Callable
from copy import copy

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.names import MOMENTUM_AXES
from rvm_hpc.errors import CaseError
from rvm_hpc.theory.plasma.average import space_rule

_FEWEST_POINTS = 32  # along each axis of the grid on which f₀ is first looked at
_SAMPLES = 128
_NEGLIGIBLE = 1e-15  # of the peak of f
_SYMMETRIC = 1e-7  # the largest `asymmetry` of a gyrotropic f₀
_GYROPHASES = 7  # over which one that is not gyrotropic is averaged


class Equilibrium:
    """f₀(p). Call it with the components of momentum, which may be complex if it is `analytic`.

    The formula is followed past the momentum box until it is negligible, since a step at the box's edge
    would have no continuation to complex momenta. Only a formula that does not die away is `cut` there.

    box         the ends of the case's momentum grid, with shape (axis, 2)
    bounds      the ends beyond which f₀ is negligible, with the same shape
    sample      momenta that between them cover f₀, with shape (axis, count)
    flux        ∫ v f₀ dp, along each axis
    speed_flux  ∫ |v| f₀ dp, summed over the axes
    at_edge     f₀ at the edge of the box, over its `peak`

    The axes are those of the case, until it is `turned`.
    """

    def __init__(self, case: Case, name: str) -> None:
        self.name = name
        self.species = species = case.species[name]
        self.dims = case.momentum_dims
        self.inverse_c2 = case.physics.inverse_c2
        self.box = np.array([species.p_min, species.p_max]).T
        self.cut = False
        self._rule = space_rule(case, species)
        self._frames = [np.eye(self.dims)]  # f₀ is the mean of the formula over these rotations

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
        self.density = float(f.sum() * self.spacing.prod())
        self.plasma_frequency = abs(species.charge) * float(np.sqrt(abs(self.density) / species.mass))
        self.flux = np.array([(f * p / gamma).sum() for p in grid]) * self.spacing.prod()
        self.speed_flux = sum(abs(f * p / gamma).sum() for p in grid) * self.spacing.prod()

        # The square root gives a faint beam its share of the sample.
        shares = np.cumsum(np.sqrt(abs(f)))
        drawn = np.searchsorted(shares, shares[-1] * (np.arange(_SAMPLES) + 0.5) / _SAMPLES)
        self.sample = np.array([a[i] for a, i in zip(axes, np.unravel_index(drawn, f.shape), strict=True)])

        ends = np.array([[self._end(axis, side) for side in (0, 1)] for axis in range(self.dims)])
        self.cut = bool(np.isnan(ends).any())
        self.bounds = self.box if self.cut else ends
        at_edges = [self.profile(axis)(edges) for axis, edges in enumerate(self.box)]
        self.at_edge = np.abs(at_edges).max() / self.peak
        self.analytic = species.f.analytic and not self.cut
        self.gyrotropic = self.dims == 3 and self.asymmetry() <= _SYMMETRIC

    def turned(self, frame: np.ndarray) -> "Equilibrium":
        """This f₀ in new axes, which are the rows of the matrix `frame`."""
        turned = copy(self)
        turned._frames = [frame @ own for own in self._frames]
        turned.box, turned.bounds = (_enclosing(frame, ends) for ends in (self.box, self.bounds))
        turned.spacing = (frame**2 @ self.spacing**-2.0) ** -0.5
        turned.sample, turned.flux = frame @ self.sample, frame @ self.flux
        if frame[0, 1:].any():
            turned.gyrotropic = self.dims == 3 and turned.asymmetry() <= _SYMMETRIC
        return turned

    def slowest_frequency(self, k: float, gyrofrequency: float = 0.0) -> float:
        """The least of ω_p, |Ω| and k v_th, with v_th along the first axis, leaving out any that is 0."""
        velocities = self.sample[0] / np.sqrt(1 + self.inverse_c2 * (self.sample**2).sum(axis=0))
        # A beam may be narrower than a cell, so that the sample shows no spread.
        thermal_speed = velocities.std() if np.ptp(self.sample[0]) else self.spacing[0]
        return float(min(filter(None, (self.plasma_frequency, abs(gyrofrequency), k * thermal_speed))))

    def asymmetry(self) -> float:
        """How much f₀ changes, over its peak, as it is rotated in the plane of the last two axes."""
        turned = [self(*_gyration(self.dims, angle) @ self.sample) for angle in (0.0, 0.7, 1.9, 4.1)]
        return float(np.ptp(turned, axis=0).max() / self.peak)

    def gyroaveraged(self) -> "Equilibrium":
        """The mean of f₀ over rotations in the plane of the last two axes."""
        mean = copy(self)
        if self.asymmetry() > _SYMMETRIC:
            angles = 2 * np.pi * np.arange(_GYROPHASES) / _GYROPHASES
            mean._frames = [_gyration(self.dims, angle) @ own for angle in angles for own in self._frames]
        mean.gyrotropic = self.dims == 3
        return mean

    def __call__(self, *momentum: np.ndarray) -> np.ndarray:
        total = sum(self._in_case_axes(*_components(frame.T, momentum)) for frame in self._frames)
        return np.broadcast_to(total / len(self._frames), np.broadcast(*momentum).shape)

    def _in_case_axes(self, *momentum: np.ndarray) -> np.ndarray:
        """The formula's mean over space, and 0 beyond the box if it is `cut`."""
        inside: np.ndarray | bool = True
        if self.cut:
            clipped = tuple(map(np.clip, momentum, self.species.p_min, self.species.p_max))
            for p, within in zip(momentum, clipped, strict=True):
                inside = inside & (p == within)
            momentum = clipped
        named = dict(zip(MOMENTUM_AXES, momentum, strict=False))
        mean = sum(weight * self.species.f(**place, **named) for place, weight in self._rule)
        return np.asarray(mean * inside)

    def profile(self, axis: int) -> Callable[[np.ndarray], np.ndarray]:
        """f₀ along one axis, averaged over the lines through the sample."""

        def along(p: np.ndarray) -> np.ndarray:
            lines = (p[:, None] if i == axis else others for i, others in enumerate(self.sample))
            return self(*lines).mean(axis=1)

        return along

    def radial_profile(self, radius: np.ndarray) -> np.ndarray:
        """A gyrotropic f₀ at each p⊥, averaged over the sample's values of p∥."""
        across = radius[:, None] / np.sqrt(2)
        return self(self.sample[0], across, across).mean(axis=1)

    def _end(self, axis: int, side: int) -> float:
        """Where f₀ has died away beyond the lower (0) or upper (1) side of the box, or NaN if it does not."""
        edge = self.box[axis, side]
        outward = edge - self.box[axis, 1 - side]
        for widths in (0, *2 ** np.arange(-5, 8.1, 0.5)):
            end = edge + widths * outward
            try:  # a little further out too, in case f only passes through 0
                remaining = abs(self.profile(axis)(end + np.array([0, 0.01]) * outward)).max()
            except CaseError:  # f need only be defined within its box
                return np.nan
            if remaining <= _NEGLIGIBLE * self.peak:
                return end
        is_steep_power_law = remaining * widths < 1e-6 * self.peak
        return end if is_steep_power_law else np.nan


def _components(matrix: np.ndarray, vector: tuple[np.ndarray, ...]) -> list[np.ndarray]:
    """`matrix` times `vector`, without broadcasting a component over axes that it does not depend on."""
    terms = ([p if a == 1 else a * p for a, p in zip(row, vector, strict=True) if a] for row in matrix)
    return [sum(rest, first) for first, *rest in terms]


def _enclosing(frame: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The box along the rows of `frame` that holds the box with these ends."""
    return np.sort(frame[:, :, None] * ends, axis=-1).sum(axis=1)


def _gyration(dims: int, angle: float) -> np.ndarray:
    """The matrix of a rotation in the plane of the last two axes."""
    matrix = np.eye(dims)
    matrix[-2:, -2:] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
    return matrix
