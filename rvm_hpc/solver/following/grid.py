"""One species' momentum grid: what of it was left out, and how that follows f."""

from math import inf, prod

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.formulas.formula import acts
from rvm_hpc.case.names import MOMENTUM_AXES
from rvm_hpc.numerics.mesh import MomentumBox, MomentumGrid
from rvm_hpc.solver.following.axis import (
    Axis,
    Extent,
    Freedom,
    after_cooling,
    after_heating,
    for_filaments,
    grown,
)

# The most nodes that refinement may lead to, over those of the first grid. Filaments never stop forming.
_MOST_FOR_FILAMENTS, _MOST_FOR_COOLING = 4, 64
_FINEST = 1e-6  # of the first cell


def axes_of(box: MomentumBox) -> list[Axis]:
    return [Axis(*one) for one in zip(*box, strict=True)]


def _box_of(axes: list[Axis]) -> MomentumBox:
    return MomentumBox(*zip(*axes, strict=True))


class GridRules:
    """Those of one species."""

    def __init__(self, case: Case, name: str) -> None:
        species, ends = case.species[name], case.ends_of(name)
        self._name, self._first = name, axes_of(MomentumGrid(species).box)
        low, high, points = (f"species.{name}.{key}" in case.automatic for key in MomentumBox._fields)
        is_fed = acts(species.source) or acts(species.relaxation) or "reservoir" in ends
        is_fed |= any(table.emitted == name and not table.is_elastic for table in case.emission.values())
        self.freedoms = []
        for number, first in enumerate(self._first):
            is_symmetric = number == 0 and case.reflects(name)
            movable = np.array([low and high] * 2 if is_symmetric else [low, high])
            can_change = first.points > 1 and not (number and case.scheme.is_canonical)
            self.freedoms.append(
                Freedom(
                    movable=movable & can_change,
                    points=points and can_change,
                    is_symmetric=is_symmetric,
                    fed=first.faces if is_fed else None,
                    axes=1 if case.scheme.is_canonical else len(self._first),
                )
            )

    def followed(self, box: MomentumBox, extents: list[Extent]) -> tuple[MomentumBox, list[str]]:
        """The grid that suits f now, and each change in words."""
        axes, changes, first_nodes = axes_of(box), [], prod(one.points for one in self._first)
        for number, (extent, freedom) in enumerate(zip(extents, self.freedoms, strict=True)):
            old, across = axes[number], prod(one.points for one in axes) // axes[number].points
            for rule, most, reason in [
                (grown, inf, "f nears a face"),
                (after_cooling, _MOST_FOR_COOLING, "f has narrowed"),
                (after_heating, inf, "f has spread"),
                (for_filaments, _MOST_FOR_FILAMENTS, "f has structure as fine as the cells"),
            ]:
                new = rule(old, extent, freedom)
                is_affordable = new.points <= max(most * first_nodes / across, old.points)
                if new != old and is_affordable and new.cell > _FINEST * self._first[number].cell:
                    axes[number] = new
                    changes.append(
                        f"the grid of {self._name} becomes {new.points} points from {new.low:.5g} to "
                        f"{new.high:.5g} along {MOMENTUM_AXES[number]}, since {reason}"
                    )
                    break
        return _box_of(axes), changes

    def inherited(self, earlier: MomentumBox, has_followed: bool) -> MomentumBox:
        """The grid on which to start from another run. What was left out is as that run had it.

        Unless that run's cells `has_followed` f, they are no coarser than those chosen for this case.
        """
        axes = []
        for old, first, freedom in zip(axes_of(earlier), self._first, self.freedoms, strict=True):
            low, high = np.where(freedom.movable, freedom.enclosing(old.faces), first.faces).tolist()
            cell = old.cell if has_followed else min(old.cell, first.cell)
            points = max(round((high - low) / cell), 2) if freedom.points else first.points
            # A face that was given may lie beyond all of the earlier box.
            axes.append(Axis(low, high, points) if low < high else first)
        return _box_of(axes)
