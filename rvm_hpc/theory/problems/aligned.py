"""The modes of a collisionless plasma with no guide field, or with one along k."""

from functools import cache, partial

import numpy as np

from rvm_hpc.theory.plasma.equilibrium import Equilibrium
from rvm_hpc.theory.plasma.geometry import components, frame_along
from rvm_hpc.theory.plasma.uniform import Plasma
from rvm_hpc.theory.problems.problem import Mode, Problem
from rvm_hpc.theory.response.discrete import DiscreteRelation
from rvm_hpc.theory.response.dispersion import Branch, determinant, unmagnetised_branches
from rvm_hpc.theory.response.resonance_table import ResonanceTable
from rvm_hpc.theory.roots.search import BranchSearch, Relation


class Aligned(Problem):
    """The relation splits into branches, which are solved one by one. The first axis is along k.

    With `discrete`, the modes are those of the case's time scheme.
    """

    def __init__(self, plasma: Plasma, k: np.ndarray, discrete: bool = False) -> None:
        super().__init__(plasma, k)
        self.case, self.discrete = plasma.case, discrete
        self.frame = frame_along(k)
        self.guide_field = float(plasma.guide_field @ self.frame[0])  # negative if it is against k
        if self.guide_field:  # the species' first axis is already along B
            sign = np.sign(self.guide_field)
            rotation = np.diag([sign, sign, 1])
        else:
            dims = plasma.case.momentum_dims
            rotation = self.frame[:dims, :dims]
        self.species = [equilibrium.turned(rotation) for equilibrium in plasma.species]
        self.table = cache(self._new_table)
        self._isotropic_across = all(equilibrium.gyrotropic for equilibrium in self.species)

    def modes(self, damped: bool = True) -> list[Mode]:
        return [mode for branch in self.branches() for mode in self.solve(branch, damped)]

    def branches(self) -> list[Branch]:
        if not self.kc:
            return [Branch((0,))]
        if self.guide_field:
            return [Branch((0,)), Branch((1,), spin=1), Branch((1,), spin=-1)]
        axes = tuple(range(2 if self._isotropic_across else self.case.momentum_dims))
        return unmagnetised_branches([self.table(one, 0.0) for one in self.species], axes)

    def solve(self, branch: Branch, damped: bool) -> list[Mode]:
        search = BranchSearch(self._relation(branch))
        roots = search.growing()
        if search.hidden_rate:
            self.warn_of_hidden_growth(search.hidden_rate)
        if damped:
            roots += self._not_growing(search, branch, roots)
        return [self.mode(branch, search.resolution.rounded(root)) for root in roots]

    def mode(self, branch: Branch, root: complex) -> Mode:
        return Mode(
            branch=branch.name,
            k=self.k,
            frequency=root.real,
            growth_rate=root.imag,
            polarisation=self._polarisation(branch, root.real),
        )

    def _not_growing(self, search: BranchSearch, branch: Branch, growing: list[complex]) -> list[complex]:
        """The undamped roots, and the damped ones if every f can be continued into complex momenta."""
        roots = search.undamped()
        if not_analytic := [equilibrium for equilibrium in self.species if not equilibrium.analytic]:
            for equilibrium in not_analytic:
                cause = "is cut off by its momentum box" if equilibrium.cut else "is not analytic"
                key = equilibrium.species.f.key
                self.warn(f"Damped modes are not sought, since {key} {cause}. They need a smooth formula.")
            return roots
        roots += search.damped(has_undamped=bool(roots))
        deeper, too_deep = search.under_other_peaks(growing + roots)
        roots += deeper
        if roots:
            self.warn_of_deep_modes(too_deep)
        else:
            self.warn(
                f"The {branch.name} branch has no damped mode down to a rate of {search.depth:.2g}, "
                "which is as far as f can be continued into complex momenta."
            )
        return roots

    def _relation(self, branch: Branch) -> Relation:
        gyrofrequencies = [branch.gyrofrequency(one, self.guide_field) for one in self.species]
        kc = self.kc if any(branch.axes) else 0.0
        slowest = min(
            one.slowest_frequency(self.k, gyrofrequency)
            for one, gyrofrequency in zip(self.species, gyrofrequencies, strict=True)
        )
        if self.discrete:
            tables = [self.table(equilibrium, 0.0) for equilibrium in self.species]
            scheme = DiscreteRelation(self.case, self.k, branch, self.guide_field, tables)
            return Relation(
                scheme.determinant,
                tables,
                shifts=gyrofrequencies,
                kc=kc,
                slowest=slowest,
                period=scheme.period,
            )
        tables = list(map(self.table, self.species, gyrofrequencies))
        return Relation(
            partial(determinant, branch, kc=kc), tables, shifts=[0.0] * len(tables), kc=kc, slowest=slowest
        )

    def _new_table(self, equilibrium: Equilibrium, gyrofrequency: float) -> ResonanceTable:
        widest = 2 / self.case.time.step if self.discrete else np.inf  # the phases of a step must be resolved
        table = ResonanceTable(equilibrium, self.k, gyrofrequency, widest)
        self.warn_of_error(equilibrium, table.resonance.error)
        beyond_light = abs(table.real.nodes) > table.cone.kc
        particles = abs(table.real.values[..., 0, 0])
        if particles[beyond_light].max(initial=0) > 1e-7 * particles.max():
            self.warn("Heavily damped waves that are faster than light are not sought with relativity.")
        return table

    def _polarisation(self, branch: Branch, frequency: float) -> str:
        if branch.spin:
            return "left-handed" if branch.spin * frequency * self.guide_field > 0 else "right-handed"
        if self._isotropic_across and branch.axes == (1,):  # E may point anywhere across k
            return components(np.hypot(*self.frame[1:])).replace("and", "or")
        return components(np.linalg.norm(self.frame[list(branch.axes)], axis=0))
