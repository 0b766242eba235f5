"""Sources together with losses, or sources that read the plasma: ionisation, recombination and the like.

Before the kick the losses act, and then the sources, whose lost(NAME) is what has just been removed. After
the kick it is the other way round, for order 2. The sources must then go by the first half's lost(NAME), and
are put right afterwards. So a source of lost(NAME) gives back every particle, however long the step.
"""

from collections.abc import Iterable

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.formulas.formula import acts
from rvm_hpc.case.formulas.readings import kind_and_species, reading
from rvm_hpc.solver.budget import Counts, Entry
from rvm_hpc.solver.operators.base import Change, Points
from rvm_hpc.solver.operators.loss import Loss
from rvm_hpc.solver.operators.readings import LocalReadings, Values, WallFluxes
from rvm_hpc.solver.operators.source import Source, Tally, has_reactions

LOST_PARTICLES = Entry(
    "lost_particles",
    "particles that the loss has removed",
    Counts.PARTICLES,
    per_species=True,
    particles_sign=-1,
)
LOST_ENERGY = Entry("lost_energy", "kinetic energy that went with them", Counts.ENERGY_LOST, True)


class Reactions(Source):
    entries = (*Source.entries, LOST_PARTICLES, LOST_ENERGY)

    def __init__(self, points: Points) -> None:
        super().__init__(points)
        species = points.case.species
        self._losses = [Loss(points, name) for name, one in species.items() if acts(one.loss)]
        self._returns = [feed for feed in self._feeds if _of_kinds(feed.readings, "lost")]
        of_sources = {one for feed in self._feeds for one in feed.readings}
        of_losses = {one for loss in self._losses for one in loss.formula.readings}
        self._local = LocalReadings(points, of_losses | _of_kinds(of_sources, "density", "temperature"))
        self._walls = WallFluxes(points) if _of_kinds(of_sources, "wall_flux") else None
        # Of the half before the kick: the readings that its sources had, and the density that it added.
        self._of_sources: Values = {reading("lost", name): np.zeros(()) for name in species}
        self._added: Values = {}

    @staticmethod
    def applies_to(case: Case) -> bool:
        return has_reactions(case)

    def apply(self, time: float, length: float) -> Change:
        tally, local = Tally(self.points), self._local.values
        self._local.before_kick(time)
        if self._walls:
            self._of_sources |= self._walls.in_step(
                length, length if self.points.case.scheme.order > 1 else 0
            )
        lost = self._remove(time, length, local, tally)
        for feed in self._feeds:
            feed.add(time, length, tally, local | self._of_sources)
        self._added = dict(zip(self.points.species, tally.densities, strict=True))
        if not self._local.are_only_densities:
            self._local.note_changes(time)
        return tally.change(lost)

    def apply_after_kick(self, time: float, length: float) -> Change:
        tally, local = Tally(self.points), self._local.values
        if self._local.are_only_densities:
            self._local.densities_after_kick(self._added)
        else:
            self._local.after_kick(time)
        for feed in self._feeds:
            feed.add(time, length, tally, local | self._of_sources)
        lost = self._remove(time, length, local, tally)
        for feed in self._returns:
            feed.put_right(time, length, tally, local | self._of_sources)
        return tally.change(lost)

    def _remove(self, time: float, length: float, local: Values, tally: Tally) -> dict[Entry, np.ndarray]:
        """Apply every loss, and return the entries of the budget."""
        names = list(self.points.species)
        particles, energies = np.zeros((2, len(names)))
        for loss in self._losses:
            loss.remove(time, length, local)
            species, index = loss.species, names.index(loss.species.name)
            density = loss.counts * species.grid.cell_volume
            self._of_sources[reading("lost", species.name)] = density / length
            node_volume = species.grid.cell_volume * self.points.cell_volume
            particles[index] = node_volume * loss.counts.sum()
            energies[index] = species.description.mass * node_volume * loss.energies.sum()
            tally.densities[index] -= density
            if self.points.wants_current:
                tally.add_current(-species.cell_charge * loss.fluxes)
        return {LOST_PARTICLES: particles, LOST_ENERGY: energies}


def _of_kinds(readings: Iterable[str], *kinds: str) -> set[str]:
    return {one for one in readings if kind_and_species(one)[0] in kinds}
