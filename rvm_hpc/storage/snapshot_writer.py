"""Writing a snapshot: the fields, each species' moments, and f or views of it, at a whole step."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import h5py
import numpy as np

from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES
from rvm_hpc.case.units import Reference
from rvm_hpc.solver.simulation import Simulation
from rvm_hpc.storage import openpmd
from rvm_hpc.storage.directory import Series
from rvm_hpc.storage.files import fixed_text
from rvm_hpc.storage.openpmd import Axis
from rvm_hpc.storage.shared import Room, set_aside, set_aside_checksums, shared_file
from rvm_hpc.storage.views import View

WHOLE_F: frozenset[str] = frozenset()


class _Field(NamedTuple):
    name: str
    species: str | None
    unit: openpmd.Unit
    components: dict[str, np.ndarray]  # at this rank's rows, by axis; a scalar has the one axis ""


def write_snapshot(series: Series, simulation: Simulation) -> None:
    """Collective."""
    case, world, rows = simulation.case, simulation.world, simulation.rows
    record = simulation.own_field_record()
    space, reference = _space_axes(simulation), case.units.reference if case.units else None
    # Views that differ only in the order of their axes are one.
    views = list(dict.fromkeys(frozenset(view) for view in case.output.snapshot_views))
    prefixes = openpmd.record_names(case.species)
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
            rooms |= _set_aside_field(meshes, field, space, reference)
        for name, prefix in prefixes.items():
            for view in views or [WHOLE_F]:
                rooms[name, view] = _set_aside_f(
                    meshes, prefix, view, space, _momentum_axes(simulation, name), reference
                )
                file[rooms[name, view].name].attrs["species"] = fixed_text(name)
        return set_aside_checksums(file, rooms)

    with shared_file(series.path(simulation.steps), world, lay_out) as file:
        for field in fields:
            for axis, values in field.components.items():
                file.write_rows((field.name, axis), rows, 0, values[:, None])
        for name in case.species:
            sums = {view: View(view, space, _momentum_axes(simulation, name), rows) for view in views}
            for columns, values in simulation.distribution_chunks(name):
                if not views:
                    file.write_rows((name, WHOLE_F), rows, columns.start, values)
                for total in sums.values():
                    total.add(columns, values)
            for view, total in sums.items():
                view_rows, values = total.finish(world)
                file.write_rows((name, view), view_rows, 0, values)
        file.write_checksums(world)


def _components(record: Mapping[str, Any], vector: str) -> dict[str, np.ndarray]:
    return {axis: record[vector + axis] for axis in SPACE_AXES if vector + axis in record}


def _set_aside_field(
    meshes: h5py.Group, field: _Field, space: list[Axis], reference: Reference | None
) -> dict[Any, Room]:
    shape, rooms = tuple(axis.points for axis in space), {}
    for axis in field.components:
        group, name = (meshes.require_group(field.name), axis) if axis else (meshes, field.name)
        rooms[field.name, axis] = set_aside(group, name, shape, len(shape))
    if rooms:
        openpmd.describe_mesh(meshes[field.name], space, field.unit, reference)
    if field.species is not None:
        meshes[field.name].attrs["species"] = fixed_text(field.species)
    return rooms


def _set_aside_f(
    meshes: h5py.Group,
    prefix: str,
    view: frozenset[str],
    space: list[Axis],
    momentum: list[Axis],
    reference: Reference | None,
) -> Room:
    kept_space = [axis for axis in space if view == WHOLE_F or axis.label in view]
    kept_momentum = [axis for axis in momentum if view == WHOLE_F or axis.label in view]
    axes = kept_space + kept_momentum
    name = "_".join([prefix, "f", *(axis.label for axis in axes if view)])
    room = set_aside(meshes, name, tuple(axis.points for axis in axes), len(kept_space))
    # f is a number per volume and per velocity to some power. An integral along space multiplies by a length.
    lengths, speeds = len(space) - len(kept_space), len(kept_momentum)
    unit = openpmd.Unit((lengths - speeds - 3, 0, speeds, 0), f"n L^{lengths}/u^{speeds}")
    openpmd.describe_mesh(meshes[name], axes, unit, reference)
    return room


def _space_axes(simulation: Simulation) -> list[Axis]:
    mesh = simulation.space
    sides = zip(SPACE_AXES, mesh.axes, mesh.spacing, strict=False)
    return [Axis(label, nodes[0], spacing, len(nodes)) for label, nodes, spacing in sides]


def _momentum_axes(simulation: Simulation, name: str) -> list[Axis]:
    grid = simulation.species[name].grid
    sides = zip(MOMENTUM_AXES, grid.axes, grid.spacing, strict=False)
    return [Axis(label, nodes[0], spacing, len(nodes)) for label, nodes, spacing in sides]
