"""How each formula varies in space, found along a few lines so that it costs little on any grid."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rvm_hpc.case import Case, Formula
from rvm_hpc.case.formulas.formula import acts
from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.case.plasma.sampling import SAMPLES, Points, scattered_nodes, scattered_times, typical_momenta
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.mesh import Mesh

_MOST_POINTS_ON_A_LINE = 4096
_LINES = 8  # along each axis of a box of two or three dimensions
_ROUNDING = 1e-14  # of a formula's largest value
_NEGLIGIBLE_MODE = 1e-6
_LARGEST_PERIODIC_JUMP = 2.5  # from the last node round to the first, over the largest jump inside the box
# A fraction of a cell. It is irrational, so that no mode has the same values there as its alias.
_BETWEEN_NODES = 0.381966


@dataclass(frozen=True)
class Variation:
    """How one formula varies along one axis of space. A mode is a number of wavelengths in the box."""

    key: str  # of the formula in the case, such as "fields.Bz"
    axis: int
    highest_mode: int  # of those that are not negligible
    unresolved: float  # the rms fraction of the variation that the grid loses or aliases to another mode
    is_periodic: bool
    amplitude: float  # half of its largest range along a line
    largest: float  # value of the formula, in size


def variations(case: Case) -> list[Variation]:
    """Every way in which f, its source, the initial fields and the external fields vary in space."""
    times = {"t": scattered_times(case, SAMPLES)}
    # Each formula, with values for its arguments other than the position.
    formulas = [(species.f, typical_momenta(case, species, species.f)) for species in case.species.values()]
    for species in case.species.values():
        if acts(species.source):
            with suppress(CaseError):  # the run reports a formula that fails
                formulas.append((species.source, typical_momenta(case, species, species.source) | times))
    formulas += [(formula, {}) for formula in case.fields.values()]
    formulas += [(formula, times) for formula in (*case.external.values(), *case.accelerations)]

    found = [
        _variation(case, formula, other_arguments, axis)
        for formula, other_arguments in formulas
        for axis in range(case.space.dims)
        if SPACE_AXES[axis] in formula.variables
    ]
    return [variation for variation in found if variation is not None]


def _variation(case: Case, formula: Formula, other_arguments: Points, axis: int) -> Variation | None:
    """How the formula varies along this axis, or None if it is constant or cannot be evaluated."""
    points = min(case.space.points[axis], _MOST_POINTS_ON_A_LINE)
    is_whole_axis = points == case.space.points[axis]
    mesh = Mesh(case, (points,) * case.space.dims)

    def sampled(offset: float) -> np.ndarray:
        positions = mesh.position(axis, np.arange(points) + offset)
        return np.hstack(list(_along_lines(case, formula, other_arguments, axis, positions)))

    try:
        on_nodes, between = sampled(0.0), sampled(_BETWEEN_NODES)
    except CaseError:  # the run reports a formula that fails, if it needs it at that point
        return None
    largest = max(np.abs(on_nodes).max(), np.abs(between).max())
    amplitude = np.ptp(np.vstack([on_nodes, between]), axis=0).max() / 2
    if 2 * amplitude <= _ROUNDING * largest:
        return None
    # From here on, values are measured from that at the first node.
    on_nodes, between = (on_nodes - on_nodes[0]) / largest, (between - on_nodes[0]) / largest

    # Between its nodes the grid takes the formula to be a Fourier series, without the Nyquist mode.
    spectrum = np.fft.rfft(on_nodes, axis=0)[: (points + 1) // 2]
    shift = np.exp(2j * np.pi * _BETWEEN_NODES / points * np.arange(len(spectrum)))
    interpolated = np.fft.irfft(spectrum * shift[:, None], points, axis=0)
    variance = np.vstack([on_nodes, between]).var(axis=0).mean()
    unresolved = np.sqrt(np.mean((interpolated - between) ** 2) / variance)

    amplitudes = np.linalg.norm(spectrum, axis=1)
    amplitudes[0] = 0.0
    largest_jump = np.abs(np.diff(on_nodes, axis=0)).max(initial=0.0)
    jump_at_end = np.abs(on_nodes[-1]).max()
    too_few_to_tell = points < 4
    return Variation(
        key=formula.key,
        axis=axis,
        highest_mode=int(np.flatnonzero(amplitudes >= _NEGLIGIBLE_MODE * amplitudes.max())[-1]),
        unresolved=float(unresolved) if is_whole_axis else 0.0,
        is_periodic=too_few_to_tell or bool(jump_at_end <= _LARGEST_PERIODIC_JUMP * largest_jump),
        amplitude=float(amplitude),
        largest=float(largest),
    )


def _along_lines(
    case: Case, formula: Formula, other_arguments: Points, axis: int, positions: np.ndarray
) -> Iterator[np.ndarray]:
    """The formula on a few lines parallel to an axis, each as (positions, values of other arguments)."""
    count = 1 if case.space.dims == 1 else _LINES
    nodes = scattered_nodes(case, count)
    for index in range(count):
        line = {name: values[index] for name, values in nodes.items()}
        line[SPACE_AXES[axis]] = positions[:, None]
        values = formula(**line, **other_arguments)
        yield np.broadcast_to(values, np.broadcast_shapes(values.shape, (len(positions), 1)))
