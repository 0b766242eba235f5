"""Writing a snapshot: the fields, each species' moments, and f or views of it, at a whole step."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import h5py
import numpy as np

from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.case.schema.output import Region, region_in_words
from rvm_hpc.case.units import Reference
from rvm_hpc.solver.simulation import Simulation
from rvm_hpc.storage import openpmd
from rvm_hpc.storage.directory import Series
from rvm_hpc.storage.files import fixed_text
from rvm_hpc.storage.openpmd import Axis
from rvm_hpc.storage.shared import Room, SharedFile, reserve, reserve_checksums, shared_file
from rvm_hpc.storage.views import View, axes_of


class _Field(NamedTuple):
    name: str
    species: str | None
    unit: openpmd.Unit
    components: dict[str, np.ndarray]  # at this rank's rows, by axis; a scalar has the one axis ""


def write_snapshot(series: Series, simulation: Simulation) -> None:
    """Collective."""
    case, world, rows, mesh = simulation.case, simulation.world, simulation.rows, simulation.space
    currents = [f"J{axis}" for axis in SPACE_AXES[: case.momentum_dims]]
    record = {name: simulation.own_field(name) for name in (*case.field_names, "density", *currents)}
    space = axes_of(SPACE_AXES, mesh.axes, mesh.spacing)
    reference = case.units.reference if case.units else None
    prefixes = openpmd.record_names(case.species)
    views = {name: _views(simulation, name, prefix) for name, prefix in prefixes.items()}
    fields = [
        _Field(letter, None, unit, _components(record, letter))
        for letter, unit in [("E", openpmd.ELECTRIC_FIELD), ("B", openpmd.MAGNETIC_FIELD)]
    ]
    for number, (name, prefix) in enumerate(prefixes.items()):
        current = {axis: values[number] for axis, values in _components(record, "J").items()}
        fields.append(
            _Field(f"{prefix}_density", name, openpmd.NUMBER_DENSITY, {"": record["density"][number]})
        )
        fields.append(_Field(f"{prefix}_J", name, openpmd.CURRENT_DENSITY, current))

    def lay_out(file: h5py.File) -> dict[Any, Room]:
        file.attrs["case"] = fixed_text(case.to_toml())
        file.attrs["settings"] = fixed_text(json.dumps(case.flat()))
        meshes = openpmd.start_iteration(
            file, series, simulation.steps, simulation.time, case.time.step, reference
        )
        rooms: dict[Any, Room] = {}
        for field in fields:
            rooms |= _reserve_field(meshes, field, space, reference)
        for name, own in views.items():
            for mesh_name, (view, region) in own.items():
                rooms[mesh_name] = _reserve_f(meshes, mesh_name, view, len(space), reference)
                meshes[mesh_name].attrs["species"] = fixed_text(name)
                if region:
                    meshes[mesh_name].attrs["region"] = fixed_text(region_in_words(region))
        return reserve_checksums(file, rooms)

    with shared_file(series.path(simulation.steps), world, lay_out) as file:
        for field in fields:
            for axis, values in field.components.items():
                file.write_rows((field.name, axis), rows, 0, values[:, None])
        for name, own in views.items():
            _write_f(file, simulation, name, {mesh_name: view for mesh_name, (view, _) in own.items()})
        file.write_checksums()


def _views(simulation: Simulation, species: str, prefix: str) -> dict[str, tuple[View, Region]]:
    """By the names of their meshes. Views that differ only in the order of their axes are one."""
    views: dict[str, tuple[View, Region]] = {}
    regions: list[Region] = []
    for labels, region in simulation.case.output.views:
        view = View(labels, region, simulation.space, simulation.species[species].grid, simulation.rows)
        words = [prefix, "f", *(axis.label for axis in view.space + view.momentum if labels)]
        if region and region not in regions:
            regions.append(region)
        views["_".join([*words, f"region{regions.index(region) + 1}"] if region else words)] = view, region
    return views


def _write_f(file: SharedFile, simulation: Simulation, species: str, views: Mapping[str, View]) -> None:
    integrals = {name: view for name, view in views.items() if view.is_integral}
    for view in integrals.values():
        view.start()
    for first, tile in simulation.distribution_tiles(species):
        for name, view in views.items():
            if view.is_integral:
                view.add(tile, first)
            else:
                file.write_rows(name, view.rows, first, view.part_of(tile, first))
    for name, view in integrals.items():
        rows, values = view.finish(simulation.world)
        file.write_rows(name, rows, 0, values)


def _components(record: Mapping[str, Any], vector: str) -> dict[str, np.ndarray]:
    return {axis: record[vector + axis] for axis in SPACE_AXES if vector + axis in record}


def _reserve_field(
    meshes: h5py.Group, field: _Field, space: list[Axis], reference: Reference | None
) -> dict[Any, Room]:
    shape, rooms = tuple(axis.points for axis in space), {}
    for axis in field.components:
        group, name = (meshes.require_group(field.name), axis) if axis else (meshes, field.name)
        rooms[field.name, axis] = reserve(group, name, shape, len(shape))
    if rooms:
        openpmd.describe_mesh(meshes[field.name], space, field.unit, reference)
    if field.species is not None:
        meshes[field.name].attrs["species"] = fixed_text(field.species)
    return rooms


def _reserve_f(meshes: h5py.Group, name: str, view: View, dims: int, reference: Reference | None) -> Room:
    axes = view.space + view.momentum
    room = reserve(meshes, name, tuple(axis.points for axis in axes), len(view.space))
    # f is a number per volume and per velocity to some power. An integral along space multiplies by a length.
    lengths, speeds = dims - len(view.space), len(view.momentum)
    unit = openpmd.Unit((lengths - speeds - 3, 0, speeds, 0), f"n L^{lengths}/u^{speeds}")
    openpmd.describe_mesh(meshes[name], axes, unit, reference)
    return room
