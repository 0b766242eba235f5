"""Looking at formulas on a sample of points, so that a check costs little however large the grid is."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from math import prod

import numpy as np

from rvm_hpc.case import Case, Formula, Species
from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES
from rvm_hpc.case.rules.combined import acts
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.mesh import Mesh

PIECE = 2**16  # points in one call of a formula
_LONGEST_LINE = 4096
_ROUNDING = 1e-14

Points = dict[str, np.ndarray]


def scattered(count: int, dims: int) -> np.ndarray:
    """Points (dims, count) that fill the unit cube evenly and fall in step with no grid."""
    strides = np.sqrt([2.0, 3.0, 5.0, 7.0])[:dims, None]
    return (0.5 + strides * np.arange(1, count + 1)) % 1


def scattered_nodes(case: Case, count: int) -> Points:
    """Nodes of the space grid, as columns."""
    mesh = Mesh(case)
    indices = np.floor(scattered(count, case.space.dims).T * mesh.shape).T
    return {SPACE_AXES[axis]: mesh.position(axis, index)[:, None] for axis, index in enumerate(indices)}


def scattered_times(case: Case, count: int) -> np.ndarray:
    return case.time.steps * case.time.step * scattered(count, 4)[3]


def thinned(points: tuple[int, ...], most: int) -> tuple[int, ...]:
    """The longest axes cut down until the grid has at most `most` points."""
    counts = list(points)
    while prod(counts) > most:
        longest = counts.index(max(counts))
        counts[longest] = counts[longest] * 7 // 8
    return tuple(counts)


@dataclass(frozen=True)
class Variation:
    """How one formula varies along one axis of space."""

    key: str
    axis: int
    main_mode: int  # the lowest of its strong modes, or 0 if the grid holds none
    highest_mode: int  # of those that matter
    misfit: float  # the part of the variation that the grid loses or mistakes for another mode
    periodic: bool
    steepest: float  # the largest change from one node to the next, over the largest value


def variations(case: Case) -> list[Variation]:
    """Every way in which f, its source, the initial fields and the external fields vary in space."""
    formulas = [(one.f, typical_momenta(case, one, one.f)) for one in case.species.values()]
    for one in case.species.values():
        if acts(one.source):
            with suppress(CaseError):  # the run will say so
                formulas.append(
                    (one.source, typical_momenta(case, one, one.source) | {"t": scattered_times(case, 16)})
                )
    formulas += [(formula, {}) for formula in case.fields.values()]
    formulas += [(formula, {"t": scattered_times(case, 16)}) for formula in case.external.values()]
    return [
        variation
        for formula, others in formulas
        for axis in range(case.space.dims)
        if SPACE_AXES[axis] in formula.variables and (variation := _variation(case, formula, others, axis))
    ]


def typical_momenta(case: Case, species: Species, formula: Formula) -> Points:
    """A few nodes of the momentum grid, drawn in proportion to f or its source."""
    axes = zip(
        scattered(PIECE // 16, case.momentum_dims), species.p_min, species.p_max, species.points, strict=True
    )
    nodes = [low + (np.floor(u * n) + 0.5) * (high - low) / n for u, low, high, n in axes]
    momenta = dict(zip(MOMENTUM_AXES, nodes, strict=False))
    times = scattered_times(case, 16)[:, None]
    f = np.broadcast_to(formula(**scattered_nodes(case, 16), **momenta, t=times), (16, PIECE // 16))
    running = np.cumsum(np.abs(f).sum(axis=0) + 1e-300)
    chosen = np.searchsorted(running, running[-1] * (np.arange(16) + 0.5) / 16)
    return {name: values[chosen] for name, values in momenta.items()}


def _variation(case: Case, formula: Formula, others: Points, axis: int) -> Variation | None:
    points = min(case.space.points[axis], _LONGEST_LINE)
    mesh = Mesh(case, (points,) * case.space.dims)
    offset = 0.381966  # of a cell: irrational, so that no mode looks the same there as its alias
    try:
        on_nodes = np.hstack(
            list(_lines(case, formula, others, axis, mesh.position(axis, np.arange(points))))
        )
        between = np.hstack(
            list(_lines(case, formula, others, axis, mesh.position(axis, np.arange(points) + offset)))
        )
    except CaseError:  # whoever needs the formula at that point will say so
        return None
    scale = max(np.abs(on_nodes).max(), np.abs(between).max())
    if np.ptp(np.vstack([on_nodes, between]), axis=0).max() <= _ROUNDING * scale:
        return None
    on_nodes, between = (on_nodes - on_nodes[0]) / scale, (between - on_nodes[0]) / scale

    spectrum = np.fft.rfft(on_nodes, axis=0)[: (points + 1) // 2]
    phases = np.exp(2j * np.pi * offset / points * np.arange(len(spectrum)))
    as_held = np.fft.irfft(spectrum * phases[:, None], points, axis=0)
    both = np.vstack([on_nodes, between])
    misfit = np.sqrt(np.mean((as_held - between) ** 2) / both.var(axis=0).mean())

    strength = np.linalg.norm(spectrum, axis=1)
    strength[0] = 0.0
    steps_inside = np.abs(np.diff(on_nodes, axis=0)).max(initial=0.0)
    return Variation(
        formula.key,
        axis,
        main_mode=int(np.argmax(strength > 0.5 * strength.max())),
        highest_mode=int(np.flatnonzero(strength >= 1e-6 * strength.max())[-1]),
        misfit=float(misfit) if points == case.space.points[axis] else 0.0,
        periodic=points < 4 or bool(np.abs(on_nodes[-1]).max() <= 2.5 * steps_inside),
        steepest=float(steps_inside) if points == case.space.points[axis] else 0.0,
    )


def _lines(
    case: Case, formula: Formula, others: Points, axis: int, along: np.ndarray
) -> Iterator[np.ndarray]:
    """The formula on a few lines parallel to an axis, each as (along, other arguments)."""
    count = 1 if case.space.dims == 1 else 8
    through = scattered_nodes(case, count)
    for line in range(count):
        position = {name: values[line] for name, values in through.items()}
        values = formula(**position | {SPACE_AXES[axis]: along[:, None]}, **others)
        yield np.broadcast_to(values, np.broadcast_shapes(values.shape, (len(along), 1)))
