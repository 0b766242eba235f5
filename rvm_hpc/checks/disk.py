"""The bytes of data that a run will write."""

from math import ceil, prod
from typing import NamedTuple

from rvm_hpc.case import Case
from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES
from rvm_hpc.numerics.history_axes import coordinates
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.solver.diagnostics import quantities

_DOUBLE = 8  # bytes. All is stored in double precision but f and its views
_BYTES_BESIDE_F = 40_000  # in a checkpoint: its case, and the many small parts of its state
_DOUBLES_A_POINT = 40  # of space, in a checkpoint: about what the fields and moments of a step come to


class HistoryBytes(NamedTuple):
    totals: int  # the energies, the probes and all else that is not a function of space
    fields: int  # the datasets along `field_time`


class Files(NamedTuple):
    number: int
    bytes_each: int


def _outputs(case: Case, every: float) -> int:
    """How often a run writes: at the start, after each interval of `every`, and at the end."""
    return 1 + ceil(case.steps_to_take / case.cadence(every))


def history_bytes(case: Case) -> HistoryBytes:
    lengths = {name: len(coordinate.values) for name, coordinate in coordinates(case).items()}
    along = {}
    for time_axis, every in case.record_intervals.items():
        recorded = [one for one in quantities(case) if one.axes[0] == time_axis and one.name != time_axis]
        numbers = sum(prod(lengths[axis] for axis in one.axes[1:]) for one in recorded)
        record_bytes = _DOUBLE * (1 + numbers)  # with its time
        along[time_axis] = _outputs(case, every) * record_bytes
    fields = along.pop("field_time")
    return HistoryBytes(totals=sum(along.values()), fields=fields)


def snapshots(case: Case) -> Files:
    """A snapshot holds the fields, each species' density and current, the views of f and any correlation."""
    moments = len(case.species) * (1 + case.momentum_dims)
    doubles, of_f = prod(case.space.points) * (len(case.field_names) + moments), 0
    views = {(frozenset(axes), tuple(Mesh(case).inside(region))) for axes, region in case.output.views}
    for species in case.species.values():
        for axes, nodes_inside in views:
            lengths = dict(zip(SPACE_AXES, map(len, nodes_inside), strict=False))
            lengths.update(zip(MOMENTUM_AXES, species.points, strict=False))
            kept_axes = axes or lengths.keys()  # a view that names no axes is the whole of f
            of_f += prod(lengths[axis] for axis in kept_axes)
        doubles += bool(case.output.correlation) * case.momentum_dims * prod(species.points)
    every = case.output.snapshot_interval
    bytes_each = _DOUBLE * doubles + case.scheme.number_type.itemsize * of_f
    return Files(number=0 if every is None else _outputs(case, every), bytes_each=bytes_each)


def checkpoints(case: Case) -> Files:
    """The most that can exist at once. A new one is written before an old one is removed."""
    keep = case.checkpoint.keep
    bytes_of_f = case.scheme.number_type.itemsize * case.f_points
    bytes_of_fields = _DOUBLE * _DOUBLES_A_POINT * prod(case.space.points)
    return Files(number=keep + 1 if keep else 0, bytes_each=bytes_of_f + bytes_of_fields + _BYTES_BESIDE_F)
