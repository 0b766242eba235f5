"""A history's coordinates other than time."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.case.schema.output import region_in_words
from rvm_hpc.numerics.energy_bins import energy_edges, wall_edges
from rvm_hpc.numerics.measures import measures
from rvm_hpc.numerics.mesh import Mesh

PROBE_POSITIONS = tuple(f"probe_{axis}" for axis in SPACE_AXES)
COORDINATES = (
    *(*SPACE_AXES, "species", "plane", "probe", *PROBE_POSITIONS, "bin", "edge", "energy_edges"),
    *("wall_bin", "wall_edge", "wall_energy_edges", "wall_angle"),
    *("measure", "measure_key", "measure_limit"),
)


class Coordinate(NamedTuple):
    axes: tuple[str, ...]
    values: np.ndarray
    meaning: str
    unit: str


def kept_nodes(case: Case) -> list[range]:
    """Along each axis of space, the nodes at which fields are recorded."""
    strides = case.output.strides(case.space.dims)
    # Between walls the nodes are the centres of cells, and those that are kept stay as central as they can.
    firsts = [strides[0] // 2 if case.boundary else 0, 0, 0]
    return [range(*along) for along in zip(firsts, case.space.points, strides, strict=False)]


def coordinates(case: Case) -> dict[str, Coordinate]:
    mesh = Mesh(case)
    found = {
        axis: Coordinate((axis,), nodes[kept], "position", "L")
        for axis, nodes, kept in zip(SPACE_AXES, mesh.axes, kept_nodes(case), strict=False)
    }
    found["species"] = Coordinate(
        ("species",), np.array(list(case.species), object), "name of the species", ""
    )
    names, keys, limits, _ = zip(*measures(case), strict=True)
    found["measure"] = Coordinate(("measure",), np.array(names, object), "measure of resolution", "")
    found["measure_key"] = Coordinate(("measure",), np.array(keys, object), "the key that cures it", "")
    found["measure_limit"] = Coordinate(("measure",), np.array(limits), "the most that it should reach", "")
    if case.detector:
        found["plane"] = Coordinate(("plane",), mesh.planes, "x of the plane", "L")
    if case.output.probes:
        found["probe"] = Coordinate(("probe",), np.arange(len(case.output.probes)), "number of the probe", "")
        for axis, positions in mesh.coordinates(mesh.probes).items():
            found[f"probe_{axis}"] = Coordinate(("probe",), positions, f"{axis} of the probe's node", "L")
    if case.output.energy_spectrum:
        edges, region = energy_edges(case), region_in_words(case.output.spectrum["region"]) or "the whole box"
        found["bin"] = Coordinate(("bin",), np.arange(edges.shape[1] - 1), "number of the bin", "")
        found["edge"] = Coordinate(("edge",), np.arange(edges.shape[1]), "number of the edge", "")
        meaning = f"kinetic energy at the edges of the bins, for the particles in {region}"
        found["energy_edges"] = Coordinate(("species", "edge"), edges, meaning, "m u^2")
    if case.output.wall_spectrum:
        edges, angles = wall_edges(case)
        found["wall_bin"] = Coordinate(("wall_bin",), np.arange(edges.shape[1] - 1), "number of the bin", "")
        found["wall_edge"] = Coordinate(("wall_edge",), np.arange(edges.shape[1]), "number of the edge", "")
        meaning = "kinetic energy at the edges of the bins, for the particles that reach a wall"
        found["wall_energy_edges"] = Coordinate(("species", "wall_edge"), edges, meaning, "m u^2")
        meaning = "angle to the wall's normal at the middle of the bin, in radians"
        found["wall_angle"] = Coordinate(("wall_angle",), (angles[1:] + angles[:-1]) / 2, meaning, "")
    return found
