"""The plan of a transform in two stages, each of which works on little enough to stay in cache.

An axis of n = R·m points has them at x = m·p + i, and its modes at k = r + R·q. The outer stage transforms
from p to r, for each i. The inner stage then transforms from i to q, within each *residue class*: the modes
that have the same r, which is k modulo R. The modes ±k lie in the classes ±r. So each such pair of classes is
transformed, streamed and transformed back before the next is touched. A small box is one class, and has no
outer stage.

In scratch, each class is the entries of its modes and then one spare entry.
"""

from math import log, prod, sqrt
from typing import NamedTuple

import numpy as np

from .fft import MINUS, PLUS, Plan, Transform, make_plan

_SMALL_BOX = 256  # points at most
_SMALLEST_CLASS = 64  # the fewest modes that are aimed at: a pair of such classes fills the first-level cache
_SHORTEST_RUN = 8  # modes of a class along the axis of the runs, if the axis has so many

CLASS, RUN, MODE, NYQUIST = range(4)  # the columns of `StreamModes.pairs`
FIRST_MODE = 3  # the column of `StreamModes.runs` that follows the three mode numbers


class Stage(NamedTuple):
    transform: Transform
    rows: np.ndarray  # for each of its points. An outer point's and an inner point's add up to a row of f


class StreamModes(NamedTuple):
    """The modes in the order in which they are streamed, which is pair of classes by pair.

    Within a class they come in *runs*, along which the mode number rises by equal steps on one axis.
    """

    pairs: np.ndarray  # (pairs + 1, 4): the first class, run, mode and Nyquist mode of each pair
    runs: np.ndarray  # (runs + 1, 4): the numbers along three axes of each run's first mode, and its index
    run_axis: int
    entries: np.ndarray  # (modes, PLUS or MINUS) in scratch. −0 has the spare entry of the first class
    nyquist_entries: np.ndarray
    fundamental: np.ndarray  # the wavenumber of mode 1 along each of three axes
    highest: np.ndarray  # |mode number| that any run starts from, on each axis; on `run_axis`, a run's step


class StreamPlan(NamedTuple):
    outer: Stage
    inner: Stage
    class_of: np.ndarray  # for each entry that the outer stage leaves, the place of its class in scratch
    twiddles: np.ndarray  # (inner points, outer entries) between the stages; empty if they share no axis
    spare_entries: int  # that either transform needs
    modes: StreamModes


def plan_stream(
    shape: tuple[int, ...], lengths: tuple[float, ...], numbers: np.ndarray, runs: np.ndarray, run_axis: int
) -> tuple[StreamPlan, np.ndarray]:
    """The plan for a box, and the place of each mode in the order of streaming.

    The modes' `numbers` (modes, axes) start with the mean. From each index in `runs` on, they count up along
    `run_axis`.
    """
    inner_shape = np.array(_inner_shape(shape, run_axis))
    outer_shape = np.array(shape) // inner_shape
    outer_indices, inner_indices = _indices(outer_shape), _indices(inner_shape)
    outer, inner = make_plan(tuple(outer_shape), outer_indices), make_plan(tuple(inner_shape), inner_indices)
    classes, class_size = len(outer_indices), len(inner_indices) + 1

    # A pair is known by the lower of its two residues, and its classes lie side by side in scratch.
    pair_of_residue = np.minimum(np.arange(classes), _flat(-outer_indices, outer_shape))
    class_of_residue = np.argsort(np.argsort(pair_of_residue, kind="stable"))
    residue_of_entry = np.argsort(outer.entries[:, PLUS])
    twiddles = np.ones((0, 0), complex)
    if ((inner_shape > 1) & (outer_shape > 1)).any():
        twiddles = np.exp(-2j * np.pi * (inner_indices / shape) @ outer_indices[residue_of_entry].T)

    # Each of the given runs falls apart into one for each class.
    residue = _flat(numbers, outer_shape)
    run_label = np.searchsorted(runs, np.arange(len(numbers)), "right") * classes + residue
    order = np.lexsort((run_label, pair_of_residue[residue]))
    numbers, residue, run_label = numbers[order], residue[order], run_label[order]
    # The mean is in no run. After the first mode of each run comes the end of the last one.
    run_starts = 1 + np.flatnonzero(np.diff(run_label[1:], prepend=-1, append=-2))
    first_numbers = np.pad(numbers[run_starts[:-1]], ((0, 1), (0, 3 - len(shape))))
    highest = np.abs(first_numbers).max(axis=0)
    highest[run_axis] = outer_shape[run_axis]

    def entry_of(k: np.ndarray) -> np.ndarray:
        within_class = inner.entries[_flat(k // outer_shape, inner_shape), PLUS]
        return class_of_residue[_flat(k, outer_shape)] * class_size + within_class

    entries = np.column_stack([entry_of(numbers), entry_of(-numbers)])
    entries[0, MINUS] = class_size - 1
    all_entries = np.arange(classes * class_size).reshape(classes, class_size)[:, :-1]
    nyquist_entries = np.setdiff1d(all_entries, entries)

    pairs = np.append(np.unique(pair_of_residue), classes)
    first_classes = np.searchsorted(np.sort(pair_of_residue), pairs)
    first_modes = np.searchsorted(pair_of_residue[residue], pairs)
    first_runs = np.searchsorted(run_starts, first_modes)
    first_nyquists = np.searchsorted(nyquist_entries, first_classes * class_size)

    plan = StreamPlan(
        outer=Stage(outer.transform, rows=_flat(outer_indices * inner_shape, shape)),
        inner=Stage(inner.transform, rows=_flat(inner_indices, shape)),
        class_of=class_of_residue[residue_of_entry],
        twiddles=twiddles,
        spare_entries=max(map(_spare_entries, (outer, inner))),
        modes=StreamModes(
            pairs=np.column_stack([first_classes, first_runs, first_modes, first_nyquists]),
            runs=np.column_stack([first_numbers, run_starts]),
            run_axis=run_axis,
            entries=entries,
            nyquist_entries=nyquist_entries,
            fundamental=np.pad(2 * np.pi / np.array(lengths), (0, 3 - len(shape))),
            highest=highest,
        ),
    )
    return plan, np.argsort(order)


def _inner_shape(shape: tuple[int, ...], run_axis: int) -> list[int]:
    """Classes of about the square root of the box's points, which are long along the runs."""
    points, inner = prod(shape), [1] * len(shape)
    if points <= _SMALL_BOX:
        return list(shape)
    target = max(_SMALLEST_CLASS, sqrt(points))
    for axis in sorted(range(len(shape)), key=lambda axis: axis != run_axis):
        outer_is_too_large = points // prod(inner) > 2 * target
        if axis == run_axis or outer_is_too_large:
            shortest = min(_SHORTEST_RUN, shape[axis]) if axis == run_axis else 1
            divisors = [m for m in range(shortest, shape[axis] + 1) if shape[axis] % m == 0]
            inner[axis] = min(divisors, key=lambda m: abs(log(m * prod(inner) / target)))
    return inner


def _indices(shape: np.ndarray) -> np.ndarray:
    """(points, axes): the indices of every point of a box."""
    return np.indices(shape.tolist()).reshape(len(shape), -1).T


def _flat(indices: np.ndarray, shape: np.ndarray | tuple[int, ...]) -> np.ndarray:
    """The number of the point that has each row of indices, in a periodic box of this shape."""
    return np.ravel_multi_index(tuple(indices.T), tuple(shape), mode="wrap")


def _spare_entries(plan: Plan) -> int:
    return plan.scratch_entries - plan.transform.points
