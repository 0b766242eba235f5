"""A solver that has been started at t = 0."""

from typing import Any

from rvm_hpc.case import Case, load_case
from rvm_hpc.solver.solver import Solver


class Simulation(Solver):
    def __init__(self, case: Any, comm: Any = None, *, threads: int | None = None) -> None:
        self._allocate(case if isinstance(case, Case) else load_case(case), comm, threads)
        self.start()

    def _allocate(self, case: Case, comm: Any, threads: int | None) -> None:
        Solver.__init__(self, case, comm, threads=threads)
        self.field_solver = self.stepper.fields

    @classmethod
    def blank(cls, case: Case, comm: Any = None) -> "Simulation":
        simulation = cls.__new__(cls)
        simulation._allocate(case, comm, None)
        return simulation

    def take_over(self, earlier: Solver, time: float, *, state: Any = None, fields: Any = None) -> Any:
        from rvm_hpc.solver.takeover.handover import Earlier, take_over

        if fields is None:
            return take_over(self, Earlier.from_checkpoint(earlier, state or {}))
        return take_over(self, Earlier.from_snapshot(earlier, time, fields))
