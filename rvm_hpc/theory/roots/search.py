"""The search for the roots of one branch, when any guide field is along k.

Roots are counted in rectangles: first in the upper half-plane, then in strips that go ever deeper below the
real axis, as far as the path of the integrals over momentum can be lowered.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rvm_hpc.theory.integrals.panels import Function, Panels, subdivide
from rvm_hpc.theory.response.landau_contour import continued
from rvm_hpc.theory.response.resonance_table import ResonanceTable
from rvm_hpc.theory.roots.descent import CLEARLY_DAMPED, Descent
from rvm_hpc.theory.roots.resolution import Resolution
from rvm_hpc.theory.roots.zeros import RootFinder, UnresolvedError, local_minima

_CLEARANCE = 0.9  # the share of the path's depth down to which roots are sought
_DEEPER = 1.6  # the ratio of the depths of two successive paths
_FAR_LIGHT = 1e3  # light that is this much faster than all else is left outside the rectangles


@dataclass(frozen=True)
class Relation:
    """A branch's dispersion relation.

    `determinant` builds the function of ω from a path of integration for each species' table in `tables`.
    A species resonates at the frequencies of its table plus its entry in `shifts`. `kc` is 0 for a branch
    without light, and `slowest` is the plasma's lowest natural frequency. A relation that is discrete in time
    has a `period` in ω.
    """

    determinant: Callable[[dict[ResonanceTable, Panels]], Function]
    tables: list[ResonanceTable]
    shifts: list[float]
    kc: float
    slowest: float
    period: float | None = None


class _RoughBand(NamedTuple):
    """Frequencies at which a species' f is not resolved, so that growth below `hidden_rate` may be false."""

    low: float
    high: float
    hidden_rate: float


class BranchSearch:
    """The roots of a relation. After `damped`, they are known down to the damping rate `depth`."""

    def __init__(self, relation: Relation) -> None:
        self.relation = relation
        self.depth = 0.0
        tables = relation.tables
        self._cone = tables[0].cone
        self._resonances = [
            table.real.edges + shift for table, shift in zip(tables, relation.shifts, strict=True)
        ]
        self._reach = self._furthest_root()

        # The odd factors keep the edges off any round number, where a root might lie.
        self._has_far_light = relation.period is None and relation.kc > _FAR_LIGHT * self._reach
        width = self._reach + (0 if self._has_far_light else 1.5 * relation.kc)
        self._left, self._right, self._top = -width, 1.01 * width, self._reach
        if period := relation.period:
            self._left, self._right = -0.4931 * period, 0.5069 * period  # roots gather at half the period
            self._top = period / (2 * np.pi) * np.log(1e3 * (1 + self._reach / period) ** 2)

        function = relation.determinant({table: table.real for table in tables})
        self.resolution = Resolution(function, relation.slowest, self._right)
        self._rough_bands = self._find_rough_bands()
        self.hidden_rate = max((band.hidden_rate for band in self._rough_bands), default=0.0)
        self._finder = RootFinder(function, self._landmarks(), self.resolution, self.resolution.floor)

    def growing(self) -> list[complex]:
        finder = replace(self._finder, lowest=self._lowest_growth)
        bottom = float(self.resolution.floor(0))
        return finder.within(complex(self._left, bottom), complex(self._right, self._top))

    def undamped(self) -> list[complex]:
        points, values = self._along_axis
        roots = [
            root
            for root in self._finder.polish(points[local_minima(abs(values))])
            if abs(root.imag) <= self.resolution.floor(root.real)
            and self._left <= root.real <= self._right
            and not self._hidden_rate_at(np.array(root.real))  # it may be a root of f's roughness
        ]
        if self._has_far_light:
            roots += self._finder.polish(self.relation.kc * np.array([-1, 1 + 0j]))
        return [complex(root.real) for root in roots]

    def damped(self, has_undamped: bool) -> list[complex]:
        """The damped roots, down to the first that is clearly damped.

        The path sinks in stages, since f₀ grows fast off the real axis, and with it the number of roots and
        the loss of digits. After a stage that fails, bisection finds the deepest that works. That effort is
        spared if the branch `has_undamped` roots, and so has a wave to show already.
        """
        roots: list[complex] = []
        reached, failed = 0.0, np.pi / 2 * self._cone.kc
        first = trial = min(failed / 4, *map(_narrowest_feature, self.relation.tables))
        shallowest = max(1e-3 * first, float(self.resolution.floor(0)))
        while trial > max(1.04 * reached, shallowest) and reached < self._reach:
            try:
                for root in self._in_strip(reached, trial):
                    # A root and its mirror image are equally deep.
                    is_shallowest = not roots or np.isclose(root.imag, roots[0].imag, atol=0)
                    if (is_shallowest and not has_undamped) or not self._is_beside_light(root):
                        roots.append(root)
                reached = trial
            except UnresolvedError:
                failed = trial
                if reached and has_undamped:
                    break
            self.depth = _CLEARANCE * reached
            if clear := [root.imag for root in roots if root.imag < -CLEARLY_DAMPED * abs(root.real)]:
                return [root for root in roots if root.imag >= max(clear) * (1 + 1e-6)]
            trial = min(_DEEPER * reached or np.inf, (reached + failed) / 2)
        return roots

    def under_other_peaks(self, known: list[complex]) -> tuple[list[complex], list[float]]:
        """The damped roots that make peaks beside the `known`, and the frequencies of peaks left over.

        A plasma wave decays faster than the sound wave of heavy ions, and lies far deeper than their f₀ can
        be continued as a whole. But only the particles that resonate with a wave need be continued to it.
        """
        descent = Descent(self._continued, *self._along_axis, self.resolution)
        found = descent.trusted(descent.roots())
        is_damped = found.imag < -self.resolution.floor(found)
        found = found[is_damped & (self._left < found.real) & (found.real < self._right)]
        distances_to_known = abs(found[:, None] - np.array(known)).min(axis=1, initial=np.inf)
        new = found[(distances_to_known > 1e-4 * abs(found)) & descent.prominent(found)]
        return list(map(complex, new)), descent.unexplained([*known, *found])

    def _furthest_root(self) -> float:
        """Further than this from both the origin and kc, the vacuum's terms dominate and there is no root."""
        tables = self.relation.tables
        moments = np.sum([table.strength * abs(table.real.integral()) for table in tables], axis=0)
        plasma_frequency = np.sqrt(moments[0, 0])
        filamentation_rate = np.sqrt(tables[0].k * np.sqrt(np.trace(moments[1:-1, 1:-1])))
        fastest_resonance = max(abs(edges).max() for edges in self._resonances)
        return 3 * (plasma_frequency + filamentation_rate + fastest_resonance)

    def _landmarks(self) -> np.ndarray:
        """The real frequencies at which every path is sampled."""
        log_grid, kc = self.resolution.log_grid, self.relation.kc
        groups = [log_grid, -log_grid, np.array([0, -kc, kc])]
        groups += [subdivide(edges, 2) for edges in self._resonances]
        for low, high, rate in self._rough_bands:  # the path along the axis steps up here
            groups.append(np.add.outer([low, high], [-rate / 2, rate / 2]).ravel())
        frequencies, period = np.concatenate(groups), self.relation.period
        return frequencies - period * np.floor((frequencies - self._left) / period) if period else frequencies

    def _find_rough_bands(self) -> list[_RoughBand]:
        bands = []
        for table, edges in zip(self.relation.tables, self._resonances, strict=True):
            if len(rough := np.flatnonzero(~table.real.resolved)):
                rate = table.real.hidden_rate
                low, high = edges[rough[0]] - 2 * rate, edges[rough[-1] + 1] + 2 * rate
                if rate > self.resolution.floor(np.clip(0, low, high)):
                    bands.append(_RoughBand(low, high, rate))
        return bands

    def _hidden_rate_at(self, frequency: np.ndarray) -> np.ndarray:
        """The growth that a rough f hides at each real frequency, which is 0 away from its resonances."""
        rates, period = np.zeros_like(frequency), self.relation.period
        for low, high, rate in self._rough_bands:
            past_low = (frequency - low) % period if period else frequency - low
            rates = np.maximum(rates, rate * ((past_low >= 0) & (past_low <= high - low)))
        return rates

    def _lowest_growth(self, frequency: np.ndarray) -> np.ndarray:
        """The slowest growth that can be trusted at each real frequency."""
        return np.maximum(self.resolution.floor(frequency), self._hidden_rate_at(frequency))

    def _continued(self, omega: np.ndarray, rough: bool = False) -> np.ndarray:
        """The dispersion function on either side of the real axis."""
        relation = self.relation
        paths = {
            table: continued(table, omega - shift, rough, relation.period)
            for table, shift in zip(relation.tables, relation.shifts, strict=True)
        }
        with np.errstate(all="ignore"):
            return relation.determinant(paths)(omega)

    @cached_property
    def _along_axis(self) -> tuple[np.ndarray, np.ndarray]:
        return self._finder.along_axis(self._left, self._right)

    def _in_strip(self, searched: float, depth: float) -> list[complex]:
        """The damped roots between the paths at the depths `searched` and `depth`, shallowest first."""
        paths = {table: path for table in self.relation.tables if (path := table.along(depth)) is not None}
        if len(paths) < len(self.relation.tables):
            raise UnresolvedError
        function, cone = self.relation.determinant(paths), self._cone
        landmarks = cone.coordinate(self._finder.landmarks)
        finder = RootFinder(lambda z: function(cone.frequency(z)), landmarks, self.resolution)
        left, right = self._left, self._right
        if not self.relation.period:  # only resonant particles damp
            ends = cone.coordinate(np.concatenate(self._resonances))
            left, right = ends.min(), ends.max()
        top = -_CLEARANCE * searched if searched else depth / 2
        found = finder.within(complex(left, -_CLEARANCE * depth), complex(right, top))
        roots = cone.frequency(np.array(sorted(found, key=lambda z: -z.imag)))
        return list(map(complex, roots[roots.imag < -self.resolution.floor(roots)]))

    def _is_beside_light(self, root: complex) -> bool:
        """Deep paths curl round ±kc, where an endless series of roots runs into the branch point.

        Only the first of them is a wave, and only if that wave has not already outrun light, undamped.
        """
        kc = self._cone.kc
        return kc - abs(root.real) < min(-root.imag, kc / 20)


def _narrowest_feature(table: ResonanceTable) -> float:
    """Half the width of the narrowest panel that holds many particles: about one thermal spread."""
    heights = abs(table.real.values[..., 0, 0]).max(axis=1)
    widths = np.diff(table.cone.coordinate(table.real.edges))
    return float(widths[(heights > 1e-3 * heights.max()) & (widths > 0)].min(initial=np.inf) / 2)
