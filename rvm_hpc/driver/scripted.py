"""The `Simulation` that scripts get.

With local streaming, looking at the plasma takes every rank. A script cannot be expected to know that when it
never asked for local streaming, and one that looks from a single rank would hang.
"""

from copy import deepcopy
from typing import Any

import numpy as np

from rvm_hpc.driver import simulation


class Simulation(simulation.Simulation):
    """The plasma of a case, at t = 0 when made, or where `start.run` left it.

    `comm` is an mpi4py communicator, by default the whole world. `threads` overrides each rank's own
    choice. Making one, `step` and `distribution` are collective. If the case has walls or asks for local
    streaming, so is every method that looks at the plasma. Looking never changes the result.
    """

    def __init__(self, case: Any, comm: Any = None, *, threads: int | None = None) -> None:
        self._gathered: dict[str, Any] = {}  # by the name of a field, or of the method that gives a record
        super().__init__(case, comm, threads=threads)
        self._gather()

    def step(self, count: int = 1, *, keep_f: bool = True) -> None:
        self._gathered = {}
        super().step(count, keep_f=keep_f)
        self._gather()

    def _gather(self) -> None:
        case = self.case
        asked = case.boundary or not (
            case.leaves_out("scheme.streaming") and case.leaves_out("scheme.positive")
        )
        if asked or case.scheme.streaming != "local":
            return
        if len(self.rows) == 0 or self.rows[-1] - self.rows[0] == len(self.rows) - 1:
            first = int(self.rows[0]) if len(self.rows) else self.space.size
            self.rows = range(first, first + len(self.rows))
        if self.world.size > 1:
            gathered = {name: self.field(name) for name, one in self._fields.items() if not one.needs_f}
            records = {
                "record": self.record,
                "plane_record": self.plane_record,
                "probe_record": self.probe_record,
            }
            self._gathered = gathered | {name: look() for name, look in records.items()}

    def field(self, name: str) -> np.ndarray:
        is_at_hand = name in self._fields and name in self._gathered
        return self._gathered[name].copy() if is_at_hand else super().field(name)

    def record(self) -> dict[str, Any]:
        return deepcopy(self._gathered["record"]) if self._gathered else super().record()

    def plane_record(self) -> dict[str, np.ndarray]:
        return deepcopy(self._gathered["plane_record"]) if self._gathered else super().plane_record()

    def probe_record(self) -> dict[str, np.ndarray]:
        return deepcopy(self._gathered["probe_record"]) if self._gathered else super().probe_record()
