"""Where in the plane of ω to look for the roots of one branch."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rvm_hpc.theory.integrals.landau_contour import continued
from rvm_hpc.theory.integrals.panels import Function, Panels, subdivide
from rvm_hpc.theory.response.spectrum import Spectrum
from rvm_hpc.theory.roots.descent import CLEARLY_DAMPED, SLOWEST_RATE, Descent
from rvm_hpc.theory.roots.zeros import RootFinder, UnresolvedError

_CLEARANCE = 0.9  # how far down towards the path of integration the search goes


@dataclass(frozen=True)
class Relation:
    """A branch's dispersion function, which `determinant` builds from a path for each of the `spectra`.

    Each spectrum resonates at its own u plus its entry in `shifts`. `light` is kc, or 0 for a branch without
    light. A relation that is discrete in time has a `period` in ω.
    """

    determinant: Callable[[dict[Spectrum, Panels]], Function]
    spectra: list[Spectrum]
    shifts: list[float]
    light: float
    period: float | None = None


class Search:
    """The roots of a relation. Afterwards, damped ones are known down to the rate `depth`."""

    def __init__(self, relation: Relation) -> None:
        self.relation = relation
        self.depth = 0.0
        spectra = relation.spectra
        self._cone = spectra[0].cone
        self._bands = [s.real.edges + shift for s, shift in zip(spectra, relation.shifts, strict=True)]
        inertia = np.sum([s.strength * abs(s.real.integral()) for s in spectra], axis=0)
        plasma_frequency = np.sqrt(inertia[0, 0])
        # No root is further than this from the origin or from light: there the vacuum's terms dominate.
        filamentation = np.sqrt(spectra[0].k * np.sqrt(np.trace(inertia[1:-1, 1:-1])))
        self._reach = 3 * (plasma_frequency + filamentation + max(abs(band).max() for band in self._bands))
        self.floor = max(SLOWEST_RATE * plasma_frequency, 1e-10 * self._reach)
        self.blur = max(s.real.blur for s in spectra)

        self._far_light = relation.period is None and relation.light > 1e3 * self._reach
        width = self._reach + (0 if self._far_light else 1.5 * relation.light)
        self._left, self._right, self._top = -width, 1.01 * width, self._reach
        if period := relation.period:
            self._left, self._right = -0.4931 * period, 0.5069 * period  # roots gather at half the period
            self._top = period / (2 * np.pi) * np.log(1e3 * (1 + self._reach / period) ** 2)
        landmarks = [subdivide(band, 2) for band in self._bands]
        ladder = plasma_frequency * np.geomspace(1e-2, 1e2, 17)
        self._landmarks = self._wrap(
            np.concatenate([*landmarks, ladder, -ladder, [-relation.light, relation.light]])
        )
        function = relation.determinant({s: s.real for s in spectra})
        self._finder = RootFinder(function, self._landmarks, 1e-5 * self.floor)

    def growing(self) -> list[complex]:
        lowest = max(self.floor, self.blur)
        return self._finder.within(complex(self._left, lowest), complex(self._right, self._top))

    def undamped(self) -> list[complex]:
        roots = self._finder.on_axis(*self._on_axis)
        if self.blur > self.floor:  # among the resonances of a rough f, a root may be one of its roughness
            roots = [root for root in roots if not self._is_resonant(root.real)]
        if self._far_light:
            roots += self._finder.polish(self.relation.light * np.array([-1, 1 + 0j]))
        return [complex(root.real) for root in roots]

    def damped(self, has_undamped: bool) -> list[complex]:
        """The damped roots, down to the first whose damping is more than slight.

        The path sinks in stages, since f₀ grows fast off the real axis and so do the number of roots and
        the loss of digits. If a stage fails, the next close in on the deepest that works, unless the branch
        `has_undamped` roots and so is not in need of one.
        """
        roots: list[complex] = []
        reached, failed = 0.0, np.pi / 2 * self._cone.light
        first = trial = min(failed / 4, *(_narrowest_feature(s) for s in self.relation.spectra))
        while trial > max(1.04 * reached, 1e-3 * first, self.floor) and reached < self._reach:
            try:
                for root in self._in_strip(reached, trial):
                    # A root and its mirror image are equally deep.
                    first_of_row = not has_undamped and (not roots or np.isclose(root.imag, roots[0].imag))
                    if first_of_row or not self._beside_light(root):
                        roots.append(root)
                reached = trial
            except UnresolvedError:
                failed = trial
                if reached and has_undamped:
                    break
            self.depth = _CLEARANCE * reached
            clear = [root.imag for root in roots if root.imag < -CLEARLY_DAMPED * abs(root.real)]
            if clear:
                return [root for root in roots if root.imag >= max(clear) * (1 + 1e-6)]
            trial = min(1.6 * reached or np.inf, (reached + failed) / 2)
        return roots

    def under_other_peaks(self, known: list[complex]) -> tuple[list[complex], list[float]]:
        """The damped roots that show in the spectrum beside the `known`, and the peaks that are left over.

        A plasma wave decays faster than the sound wave of heavy ions, and lies far deeper than their f₀ can
        be continued as a whole. But only the particles that resonate with a wave need be continued to it.
        """
        descent = Descent(self._continued, *self._on_axis, self.floor / SLOWEST_RATE)
        found = descent.trusted(descent.roots())
        found = found[(found.imag < -self.floor) & (self._left < found.real) & (found.real < self._right)]
        is_new = abs(found[:, None] - np.array(known)).min(axis=1, initial=np.inf) > 1e-4 * abs(found)
        new = found[is_new & descent.prominent(found)]
        return list(map(complex, new)), descent.unexplained([*known, *found])

    def _continued(self, omega: np.ndarray, rough: bool = False) -> np.ndarray:
        relation = self.relation
        paths = {
            spectrum: continued(spectrum, omega - shift, rough, relation.period)
            for spectrum, shift in zip(relation.spectra, relation.shifts, strict=True)
        }
        with np.errstate(all="ignore"):
            return relation.determinant(paths)(omega)

    @cached_property
    def _on_axis(self) -> tuple[np.ndarray, np.ndarray]:
        return self._finder.along_axis(self._left, self._right, self.floor)

    def _in_strip(self, searched: float, depth: float) -> list[complex]:
        """The roots between two stages, shallowest first."""
        paths = {s: path for s in self.relation.spectra if (path := s.along(depth)) is not None}
        if len(paths) < len(self.relation.spectra):
            raise UnresolvedError
        function, cone = self.relation.determinant(paths), self._cone
        finder = RootFinder(
            lambda z: function(cone.frequency(z)), cone.coordinate(self._landmarks), self._finder.precision
        )
        left, right = self._left, self._right
        if not self.relation.period:  # only resonant particles damp
            ends = cone.coordinate(np.concatenate(self._bands))
            left, right = ends.min(), ends.max()
        top = -_CLEARANCE * searched if searched else depth / 2
        found = finder.within(complex(left, -_CLEARANCE * depth), complex(right, top))
        roots = cone.frequency(np.array(sorted(found, key=lambda z: -z.imag)))
        return list(map(complex, roots[roots.imag < -self.floor]))

    def _beside_light(self, root: complex) -> bool:
        """Deep arcs curl round ±kc, where an endless row of roots runs into the branch point.

        Only the first of the row is a wave, and only if that wave has not already outrun light, undamped.
        """
        light = self._cone.light
        return light - abs(root.real) < min(-root.imag, light / 20)

    def _wrap(self, frequency: np.ndarray) -> np.ndarray:
        period = self.relation.period
        return (frequency - self._left) % period + self._left if period else frequency

    def _is_resonant(self, frequency: float) -> bool:
        """Whether a real frequency is among, or next to, the panels where a spectrum is not resolved."""
        for spectrum, band in zip(self.relation.spectra, self._bands, strict=True):
            if len(rough := np.flatnonzero(~spectrum.real.resolved)):
                low, high = band[rough[0]] - 2 * self.blur, band[rough[-1] + 1] + 2 * self.blur
                if (frequency - low) % (self.relation.period or np.inf) <= high - low:
                    return True
        return False


def _narrowest_feature(spectrum: Spectrum) -> float:
    """Half the width of the narrowest panel that holds many particles: about one thermal spread."""
    heights = abs(spectrum.real.values[..., 0, 0]).max(axis=1)
    widths = np.diff(spectrum.cone.coordinate(spectrum.real.edges))
    return float(widths[(heights > 1e-3 * heights.max()) & (widths > 0)].min(initial=np.inf) / 2)
