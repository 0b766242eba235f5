"""The rules of [output]. `combined.py` says what a rule is."""

from collections.abc import Iterator, Mapping
from math import inf
from typing import Any

from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES
from rvm_hpc.case.schema.boundary import Boundary
from rvm_hpc.case.schema.box import Space, Time
from rvm_hpc.case.schema.output import Output, Region
from rvm_hpc.case.schema.species import AllSpecies, momentum_dims


def _region(key: str, region: Region, space: Space) -> Iterator[str]:
    lengths = dict(zip(SPACE_AXES, space.length, strict=False))
    for axis, (low, high) in region.items():
        if axis not in lengths:
            yield f"{key}: the box has no {axis}. Leave it out of the region."
        elif high < 0 or low > lengths[axis]:
            yield (
                f"{key}: the region from {axis} = {low:g} to {high:g} is outside the box, which runs from 0 "
                f"to {lengths[axis]:g}."
            )


def _snapshot_views(space: Space, species: AllSpecies, output: Output) -> Iterator[str]:
    axes = (*SPACE_AXES[: space.dims], *MOMENTUM_AXES[: momentum_dims(species)])
    views = output.views
    for view, region in views:
        if len(set(view) & set(axes)) != len(view):
            yield f"output.snapshot_views: {list(view)} is no view of f. Pick from {list(axes)}, once each."
        yield from _region("output.snapshot_views", region, space)
    if len(set(map(str, views))) != len(views):
        yield "output.snapshot_views: a view is listed twice. Remove one."


def _energy_spectrum(space: Space, output: Output) -> Iterator[str]:
    key, options = "output.energy_spectrum", output.spectrum
    yield from _region(key, options["region"], space)
    yield from _bins(key, options)


def _wall_spectrum(boundary: Boundary | None, output: Output) -> Iterator[str]:
    if output.wall_spectrum and boundary is None:
        yield "output.wall_spectrum: the box is periodic. Give it walls with boundary.x, or remove the key."
    yield from _bins("output.wall_spectrum", output.spectrum_at_walls)


def _bins(key: str, options: Mapping[str, Any]) -> Iterator[str]:
    if options.get("min", 0) >= options.get("max", inf):
        yield f"{key}: the bins run from {options.get('min', 0):g} to {options['max']:g}. Put max above min."


def _probes(space: Space, output: Output) -> Iterator[str]:
    for point in output.probes:
        if len(point) != space.dims:
            yield (
                f"output.probes: the point {list(point)} does not have one coordinate for each axis. "
                f"Write each as [{', '.join(SPACE_AXES[: space.dims])}]."
            )
        for axis, position, length in zip(SPACE_AXES, point, space.length, strict=False):
            if not 0 <= position <= length:
                yield f"output.probes: {axis} = {position:g} is outside the box. Give 0 to {length:g}."


def _strides(space: Space, output: Output) -> Iterator[str]:
    """Thinned nodes must be evenly spaced around the box, or they would have no Fourier modes."""
    key, strides = "output.fields_stride", output.strides(space.dims)
    if len(strides) != space.dims:
        yield f"{key}: there are {len(strides)} entries. Give one, or one for each axis of space."
        return
    for axis, stride, points in zip(SPACE_AXES, strides, space.points, strict=False):
        if points % stride:
            fitting = next(less for less in range(min(stride, points), 0, -1) if points % less == 0)
            yield f"{key}: {stride} does not divide the {points} points along {axis}. Give {fitting}, say."


def _average(time: Time, output: Output) -> Iterator[str]:
    if output.average is not None and output.average < time.step:
        yield f"output.average: {output.average:g} is shorter than time.step. Give {time.step:g} or more."


def _correlation(space: Space, time: Time, output: Output) -> Iterator[str]:
    key, options = "output.correlation", output.correlation_options
    yield from _region(key, options["region"], space)
    start, end = options["time"]
    start = max(start, 0.0)
    if end - start < time.step * (1 - 1e-9):
        yield f"{key}: the time from {start:g} to {end:g} is shorter than time.step. Widen it."
    elif start > time.end - time.step / 2 and start:
        yield f"{key}: it begins at t = {start:g}, but time.end is {time.end:g}. Begin earlier, or end later."


OUTPUT_RULES = (_average, _correlation, _snapshot_views, _energy_spectrum, _wall_spectrum, _probes, _strides)
