"""Writing a snapshot: the fields, each species' moments, f or its views, and any correlation."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import h5py
import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES
from rvm_hpc.case.schema.output import Region, region_in_words
from rvm_hpc.case.units import Reference
from rvm_hpc.solver.solver import Solver
from rvm_hpc.storage import openpmd
from rvm_hpc.storage.directory import Series
from rvm_hpc.storage.files import fixed_text
from rvm_hpc.storage.openpmd import Axis
from rvm_hpc.storage.shared import Room, SharedFile, reserve, reserve_checksums, shared_file
from rvm_hpc.storage.views import View, axes_of


class _Field(NamedTuple):
    """A mesh over space: E, B, or a species' density or current."""

    name: str
    species: str | None
    unit: openpmd.Unit
    components: dict[str, np.ndarray]
    """The values at this rank's rows, by the axis of each component. A scalar has the one axis ""."""


def write_snapshot(series: Series, solver: Solver) -> None:
    """Collective. Add the file of the present step to `series`, in place of any that is there."""
    case, world, rows, mesh = solver.case, solver.world, solver.rows, solver.space
    space = axes_of(SPACE_AXES, mesh.axes, mesh.spacing)
    reference = case.units.reference if case.units else None
    prefixes = openpmd.record_names(case.species)
    fields = _fields(solver, prefixes)
    views = {species: _views(solver, species, prefix) for species, prefix in prefixes.items()}
    correlation = solver.stepper.correlation
    correlations = {name: correlation.of(index) for index, name in enumerate(prefixes) if correlation}

    def lay_out(file: h5py.File) -> dict[Any, Room]:
        file.attrs["case"] = fixed_text(case.to_toml())
        file.attrs["settings"] = fixed_text(json.dumps(case.flat()))
        boxes = {name: one.grid.box._asdict() for name, one in solver.species.items()}
        file.attrs["momentum_grids"] = fixed_text(json.dumps(boxes))
        file.attrs["guide_field"] = solver.stepper.fields.guide_field
        meshes = openpmd.start_iteration(file, series, solver.steps, solver.time, solver.clock.dt, reference)
        rooms: dict[Any, Room] = {}
        for field in fields:
            rooms |= _reserve_field(meshes, field, space, reference)
        for species, its_views in views.items():
            for name, view in its_views.items():
                rooms[name] = _reserve_f(meshes, name, view, case, reference)
                meshes[name].attrs["species"] = fixed_text(species)
                if case.scheme.is_canonical:
                    meshes[name].attrs["transverseMomentum"] = fixed_text("canonical")
                if view.region:
                    meshes[name].attrs["region"] = fixed_text(region_in_words(view.region))
        for species in correlations:
            rooms |= _reserve_correlation(meshes, f"{prefixes[species]}_C", species, solver, reference)
        return reserve_checksums(file, rooms)

    with shared_file(series.path(solver.steps), world, lay_out) as file:
        for field in fields:
            for axis, values in field.components.items():
                file.write_rows((field.name, axis), rows, 0, values[:, None])
        for species, its_views in views.items():
            _write_f(file, solver, species, its_views)
        for species, components in correlations.items() if world.is_root else ():
            for axis, values in zip(SPACE_AXES, components, strict=False):
                file.write_rows((f"{prefixes[species]}_C", axis), range(1), 0, values.reshape(1, -1))
        file.write_checksums()


def _fields(solver: Solver, prefixes: Mapping[str, str]) -> list[_Field]:
    """`prefixes` gives, for each species, how the names of its meshes begin."""
    case = solver.case
    currents = [f"J{axis}" for axis in SPACE_AXES[: case.momentum_dims]]
    record = {name: solver.own_field(name) for name in (*case.field_names, "density", *currents)}
    fields = [
        _Field("E", None, openpmd.ELECTRIC_FIELD, _components(record, "E")),
        _Field("B", None, openpmd.MAGNETIC_FIELD, _components(record, "B")),
    ]
    if case.scheme.is_canonical:
        potential = {axis: solver.own_field(f"A{axis}") for axis in SPACE_AXES[1 : case.momentum_dims]}
        fields.append(_Field("A", None, openpmd.VECTOR_POTENTIAL, potential))
    for number, (species, prefix) in enumerate(prefixes.items()):
        density = {"": record["density"][number]}
        current = {axis: values[number] for axis, values in _components(record, "J").items()}
        fields.append(_Field(f"{prefix}_density", species, openpmd.NUMBER_DENSITY, density))
        fields.append(_Field(f"{prefix}_J", species, openpmd.CURRENT_DENSITY, current))
    return fields


def _views(solver: Solver, species: str, prefix: str) -> dict[str, View]:
    """A species' views of f, by the names of their meshes, such as `ions_f` and `ions_f_x_px_region1`.

    Views that differ only in the order of their axes get the same name, and so are written once.
    """
    views: dict[str, View] = {}
    regions: list[Region] = []
    for labels, region in solver.case.output.views:
        view = View(labels, region, solver.space, solver.species[species].grid, solver.rows)
        words = [prefix, "f"]
        if labels:
            words += [axis.label for axis in view.space + view.momentum]
        if region:
            if region not in regions:
                regions.append(region)
            words.append(f"region{regions.index(region) + 1}")
        views["_".join(words)] = view
    return views


def _write_f(file: SharedFile, solver: Solver, species: str, views: Mapping[str, View]) -> None:
    """Collective. Write all of a species' views in one pass over its f."""
    integrals = {name: view for name, view in views.items() if view.is_integral}
    for view in integrals.values():
        view.start(solver.case.scheme.number_type)
    for first, tile in solver.distribution_tiles(species):
        for name, view in views.items():
            if view.is_integral:
                view.add(tile, first)
            else:
                file.write_rows(name, view.rows, first, view.part_of(tile, first))
    for name, view in integrals.items():
        rows, values = view.finish(solver.world)
        file.write_rows(name, rows, 0, values)


def _components(record: Mapping[str, Any], vector: str) -> dict[str, np.ndarray]:
    return {axis: record[vector + axis] for axis in SPACE_AXES if vector + axis in record}


def _reserve_field(
    meshes: h5py.Group, field: _Field, space: list[Axis], reference: Reference | None
) -> dict[Any, Room]:
    shape, rooms = tuple(axis.points for axis in space), {}
    for axis in field.components:
        group, name = (meshes.require_group(field.name), axis) if axis else (meshes, field.name)
        rooms[field.name, axis] = reserve(group, name, shape, row_axes=len(shape))
    if rooms:  # a case may have no component of B
        openpmd.describe_mesh(meshes[field.name], space, field.unit, reference)
    if field.species is not None:
        meshes[field.name].attrs["species"] = fixed_text(field.species)
    return rooms


def _reserve_correlation(
    meshes: h5py.Group, name: str, species: str, solver: Solver, reference: Reference | None
) -> dict[Any, Room]:
    """A vector over momentum, with a component for each of E."""
    grid, correlation = solver.species[species].grid, solver.stepper.correlation
    assert correlation is not None
    mesh, dims = meshes.create_group(name), len(grid.shape)
    rooms: dict[Any, Room] = {
        (name, axis): reserve(mesh, axis, grid.shape, row_axes=0) for axis in SPACE_AXES[:dims]
    }
    unit = openpmd.Unit(powers=(-1 - dims, 1, dims - 3, 0), in_code=f"m n u^2 wp/u^{dims}")
    openpmd.describe_mesh(mesh, axes_of(MOMENTUM_AXES, grid.axes, grid.spacing), unit, reference)
    mesh.attrs.update(species=fixed_text(species), interval=correlation.interval, volume=correlation.volume)
    if region := solver.case.output.correlation_options["region"]:
        mesh.attrs["region"] = fixed_text(region_in_words(region))
    return rooms


def _reserve_f(meshes: h5py.Group, name: str, view: View, case: Case, reference: Reference | None) -> Room:
    axes = view.space + view.momentum
    room = reserve(
        meshes, name, tuple(axis.points for axis in axes), len(view.space), case.scheme.number_type
    )
    # A view is a number per volume, times a length for each axis of space that it integrates over, and
    # divided by a velocity for each axis of momentum that it keeps.
    lengths, speeds = case.space.dims - len(view.space), len(view.momentum)
    unit = openpmd.Unit(powers=(-3 + lengths - speeds, 0, speeds, 0), in_code=f"n L^{lengths}/u^{speeds}")
    openpmd.describe_mesh(meshes[name], axes, unit, reference)
    return room
