"""The history of a `Simulation`, in memory. To stay small and cheap, it is thinned evenly as it grows."""

from collections.abc import Iterator
from copy import copy
from math import prod

from rvm_hpc.driver.records import Record, present_record
from rvm_hpc.numerics.history_axes import coordinates
from rvm_hpc.solver.diagnostics import quantities
from rvm_hpc.solver.solver import Solver

MOST_RECORDS = 1000  # of the totals, and of the fields. Planes and probes are there to show fast waves
_MOST_BYTES = 2**25  # on each time axis
_BYTES_OF_AN_ARRAY = 128  # beside its numbers
_FEWEST_RECORDS = 8  # that are worth keeping


class LiveHistory:
    """Its methods that take a solver are collective. Every rank holds the same records."""

    def __init__(self, solver: Solver) -> None:
        case, self._step = solver.case, solver.case.time.step
        self._axes = list(case.record_intervals)
        self._capacities = {axis: _capacity(solver, axis) for axis in self._axes}
        self._intervals = {
            axis: case.cadence(case.record_intervals[axis]) * self._step
            for axis, capacity in self._capacities.items()
            if capacity >= _FEWEST_RECORDS
        }
        self._records: dict[str, list[Record]] = {axis: [] for axis in self._axes}
        for axis in self._intervals:
            self._records[axis].append(present_record(solver, axis))

    def copy(self) -> "LiveHistory":
        twin = copy(self)
        twin._intervals = dict(self._intervals)
        twin._records = {axis: list(records) for axis, records in self._records.items()}
        return twin

    def needs_next_f(self, solver: Solver) -> bool:
        return solver.fields_need_f and solver.clock.is_due_next(self._intervals.get("field_time"))

    def after_step(self, solver: Solver) -> None:
        for axis, interval in self._intervals.items():
            if solver.clock.is_due(interval):
                self._records[axis].append(present_record(solver, axis))
                while len(self._records[axis]) > self._capacities[axis]:
                    self._thin(axis)

    def after_change(self, solver: Solver) -> None:
        """The plasma has changed with no step, so a record of this time is taken anew."""
        for axis, records in self._records.items():
            if records and records[-1][axis] == solver.time:
                records[-1] = present_record(solver, axis)

    def up_to_now(self, solver: Solver) -> list[tuple[str, Record]]:
        """Each record with its time axis. The last of each axis is of the present."""
        return [pair for axis in self._axes for pair in self._along(solver, axis)]

    def _along(self, solver: Solver, axis: str) -> Iterator[tuple[str, Record]]:
        yield from ((axis, record) for record in self._records[axis] if record[axis] < solver.time)
        yield axis, present_record(solver, axis)

    def _thin(self, axis: str) -> None:
        interval = self._intervals[axis] = 2 * self._intervals[axis]
        first, *others = self._records[axis]
        on_time = [one for one in others if (one[axis] + self._step / 2) % interval < self._step]
        self._records[axis] = [first, *on_time]


def _capacity(solver: Solver, axis: str) -> int:
    lengths = {name: len(coordinate.values) for name, coordinate in coordinates(solver.case).items()}
    lengths.update(zip("xyz", solver.space.shape, strict=False))  # a stride applies only in the file
    shapes = [one.axes[1:] for one in quantities(solver.case) if one.axes[0] == axis]
    record_bytes = sum(_BYTES_OF_AN_ARRAY + 8 * prod(lengths[name] for name in shape) for shape in shapes)
    capacity = _MOST_BYTES // record_bytes
    return min(capacity, MOST_RECORDS) if axis in ("time", "field_time") else capacity
