"""The bytes of data that a run will write."""

from math import prod

from rvm_hpc.case import Case
from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES
from rvm_hpc.numerics.history_axes import coordinates
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.solver.diagnostics import quantities

_BYTES = 8


def _count(case: Case, every: float) -> int:
    """Output comes at the start, after each interval, and at the end."""
    return 1 + -(-case.steps_to_take // case.cadence(every))


def history_bytes(case: Case) -> tuple[int, int]:
    """Of the datasets that are small, and of those along `field_time`."""
    sizes = {name: len(one.values) for name, one in coordinates(case).items()}
    totals = {}
    for axis, every in case.record_intervals.items():
        records = _count(case, every)
        own = [q.axes[1:] for q in quantities(case) if q.axes[0] == axis and q.name != axis]
        totals[axis] = _BYTES * records * (1 + sum(prod(sizes[name] for name in axes) for axes in own))
    of_fields = totals.pop("field_time")
    return sum(totals.values()), of_fields


def snapshots(case: Case) -> tuple[int, int]:
    """How many there will be, and the bytes of each."""
    every = case.output.snapshot_every
    count = 0 if every is None else _count(case, every)
    values = prod(case.space.points) * (len(case.field_names) + len(case.species) * (1 + case.momentum_dims))
    views = {(frozenset(axes), tuple(Mesh(case).inside(region))) for axes, region in case.output.views}
    for one in case.species.values():
        for axes, inside in views:
            sizes = dict(zip(SPACE_AXES, map(len, inside), strict=False))
            sizes.update(zip(MOMENTUM_AXES, one.points, strict=False))
            values += prod(sizes[axis] for axis in axes or sizes)
    return count, _BYTES * values


def checkpoints(case: Case) -> tuple[int, int]:
    """The most that can exist at once, and the bytes of each. A new one is written before an old one goes."""
    return case.checkpoint.keep and case.checkpoint.keep + 1, _BYTES * case.f_points
