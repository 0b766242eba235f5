"""A simulation's beginning from itself, with one species' f replaced. All is collective.

Between steps f and the fields have run ahead, each in the way of its method. Rather than undo that, a new
stepper starts from the whole step, as it would from another run.
"""

import numpy as np

from rvm_hpc.solver import correlation
from rvm_hpc.solver.advection.base import as_chunks
from rvm_hpc.solver.advection.canonical import CanonicalAdvection
from rvm_hpc.solver.initial import FromFormulas, gyration_factor, set_up_for_f
from rvm_hpc.solver.stepper import Stepper
from rvm_hpc.solver.takeover.fields import take_fields, take_static_field
from rvm_hpc.solver.takeover.space import SpaceTransfer

# How the names begin of the parts of the state that tell of the past, and so outlast the new start.
_OF_THE_PAST = (
    "averages/",
    correlation.PREFIX,
    "resolution/",
    "totals/restored",
    "work/done",
)


class WithAnotherF:
    """A `Beginning`. `f` is (this rank's rows, columns), and the new stepper has the grids of the `old`."""

    def __init__(self, old: Stepper, name: str, f: np.ndarray) -> None:
        self.time, self._old, self._name, self._f = old.context.clock.time, old, name, f

    def fill_particles(self, stepper: Stepper) -> None:
        old, every = self._old, slice(None)
        if self.time:
            FromFormulas().fill_particles(stepper)  # which sets up the kick as it was
        for index, one in enumerate(stepper.advection.species):
            if one.name == self._name:
                one.f.write(every, every, self._f)
                continue
            for columns, values in as_chunks(old.advection.whole_step_f(index), one.grid.size):
                one.f.write(every, columns, values)
        if not self.time:  # this f is the initial one
            sums = [(one, one.f.column_sums()) for one in stepper.advection.species]
            set_up_for_f(stepper, [gyration_factor(stepper.context, *pair) for pair in sums])
        if isinstance(old.advection, CanonicalAdvection):
            assert isinstance(stepper.advection, CanonicalAdvection)
            stepper.advection.follow(old.advection.potential)
        for entry, amounts in stepper.budget.running.items():
            amounts[:] = old.budget.recorded[entry]

    def fill_fields(self, stepper: Stepper, charge: np.ndarray) -> None:
        old, space = self._old, SpaceTransfer(self._old, stepper)
        stepper.fields.background[:] = old.fields.background
        take_fields(old, stepper, space, charge)
        take_static_field(old, stepper, space)
        if stepper.context.case.boundary:  # floating walls keep their charge
            offset = "walls/left_offset"
            stepper.context.state.parts[offset][()] = old.context.state.parts[offset]


def hand_on_the_past(old: Stepper, new: Stepper) -> None:
    """Once the new stepper has started."""
    arrays = new.context.state.arrays()
    of_the_past = (*_OF_THE_PAST, "fields/initial_mean_current") if old.context.clock.time else _OF_THE_PAST
    for name, values in old.context.state.arrays().items():
        if name.startswith(of_the_past):
            arrays[name][...] = values
        elif name.startswith("arrivals/"):  # by the whole step. Those since then have just been counted anew
            arrays[name][0] = values[0]
