"""The kernel of Landau collisions, bound to one species or two."""

from collections.abc import Callable, Sequence
from math import prod

import numpy as np

from rvm_hpc.backend.collisions import LocalMoments, PointKernels
from rvm_hpc.kernels.collisions.landau.arguments import (
    BACKGROUND,
    BETWEEN,
    ROWS,
    WITHIN,
    LandauWork,
    Matrices,
    Side,
    describe_corners,
    make_potentials,
)
from rvm_hpc.kernels.collisions.landau.cycles import collide
from rvm_hpc.kernels.collisions.lines import whole_vectors
from rvm_hpc.kernels.simd.memory import aligned_zeros
from rvm_hpc.numerics.landau import axis_modes, gaussians


def room_numbers(points: Sequence[int]) -> int:
    """About what each thread needs for a species on a grid of so many points."""
    return (ROWS + 1) * prod(points[:-1]) * whole_vectors(points[-1])


def bind_landau(
    species: Sequence[PointKernels],
    moments: Sequence[LocalMoments],
    rates: np.ndarray,
    background: bool,
    updates_moments: bool,
) -> Callable[[float], None]:
    """The call that collides for a given time, at the first species' thermal `rates`.

    Each species' `moments` must be measured before it. If it `updates_moments`, it leaves them up to date.
    """
    first, last = species[0], species[-1]
    kernel = gaussians(first.species.grid, None if background else last.species.grid)
    sides = [
        _side(one, partner, own, kernel.exponents)
        for one, partner, own in zip(species, reversed(species), moments, strict=True)
    ]
    work = LandauWork(
        kind=BACKGROUND if background else WITHIN if first is last else BETWEEN,
        rates=rates,
        updates_moments=updates_moments,
        **kernel._asdict(),
    )
    return collide.bind_first(3, first.threads, sides[0], sides[-1], work, 0.0)


def _side(one: PointKernels, partner: PointKernels, moments: LocalMoments, exponents: np.ndarray) -> Side:
    lines, source, corners = one.lines, partner.lines, describe_corners(one.lines)
    along_axes = []
    for axis in range(3):
        is_inside = corners.inside[axis] > 0
        modes = axis_modes(exponents, source.p[axis, : source.points[axis]], corners.p[axis, is_inside])
        beyond = lines.points[axis] - is_inside.sum()  # the last node's corner, which carries no flux
        along_axes.append(modes._replace(expand=np.pad(modes.expand, ((0, 0), (0, beyond), (0, 0)))))
    project, couple, expand = (Matrices(*matrices) for matrices in zip(*along_axes, strict=True))
    return Side(
        lines=lines,
        corners=corners,
        room=one.landau_room,
        potentials=make_potentials(project, couple, expand, one.threads),
        factors=aligned_zeros((one.threads, len(exponents), 4, lines.p.shape[1])),
        moments=moments.values,
        mass=float(one.species.description.mass),
        cell_volume=one.species.grid.cell_volume,
    )
