"""A quick look at a species: its moments at the few points of space where it is most unlike the rest."""

from collections.abc import Iterator

import numpy as np

from rvm_hpc.case.formulas.formula import acts
from rvm_hpc.case.model import Case
from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.case.plasma.population import Population, made_of, population
from rvm_hpc.case.plasma.sampling import nodes_of_the_box, typical_momenta
from rvm_hpc.case.schema import Species

_MOST_MOMENTA = 2**15
_UNIFORM_WITHIN = 0.05  # the range of f over space, beside its highest value at that momentum
_PLACES = 5


def representative_nodes(case: Case, species: Species) -> list[dict[str, np.ndarray]]:
    """Nodes from where f is lowest at its typical momenta to where it is highest. Just one if it is uniform.

    Each coordinate of each node is an array of one number.
    """
    nodes = nodes_of_the_box(case)
    values = np.abs(species.f(**nodes, **typical_momenta(case, species, species.f)))
    values = np.broadcast_to(values, np.broadcast_shapes(values.shape, nodes["x"].shape))
    sums = values.sum(axis=1)
    is_uniform = np.all(np.ptp(values, axis=0) <= _UNIFORM_WITHIN * values.max(axis=0))
    levels = np.linspace(sums.min(), sums.max(), 1 if is_uniform else _PLACES)
    rows = np.unique(np.abs(sums[:, None] - levels).argmin(axis=0))
    return [{axis: positions[row] for axis, positions in nodes.items()} for row in rows]


def at_node(case: Case, name: str, species: Species, node: dict[str, np.ndarray]) -> Population:
    return population(case, name, species, node, _MOST_MOMENTA)


def extreme_densities(case: Case, name: str, with_source: bool = True) -> Iterator[np.ndarray]:
    """At a few nodes: a species' density, and what its source adds half way through the run, if they vary."""
    species = case.species[name]
    parts = [species] if species.f.variables & set(SPACE_AXES) else []
    if with_source and acts(species.source):
        parts.append(made_of(case, species, species.source))
    for part in parts:
        if len(nodes := representative_nodes(case, part)) > 1:
            yield np.abs([at_node(case, name, part, node).mean_density for node in nodes])
