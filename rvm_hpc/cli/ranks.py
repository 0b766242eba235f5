"""The processes that were started on one command line, and how they end as one."""

import sys
import time
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Ending:
    status: int
    message: str = ""
    patience: float = float("inf")
    """Seconds to wait for the other ranks to end too, before they are taken to be stuck."""

    def report(self) -> None:
        if self.message:
            sys.stderr.write(self.message.rstrip() + "\n")
            sys.stderr.flush()


class Ranks:
    """One process, until `join` finds out otherwise. MPI is not started before that."""

    def __init__(self) -> None:
        self.rank = 0
        self.size = 1
        self.root_works_alone = False
        self._world: Any = None
        self._exit_comm: Any = None

    def join(self) -> None:
        if self._world is not None:
            return
        from rvm_hpc.parallel.world import World

        self._world = World()
        self.rank, self.size = self._world.rank, self._world.size
        if self.size > 1:
            # Its own communicator, so that a failed rank is not mistaken for one that is still stepping.
            self._exit_comm = self._world.comm.Dup()

    def together(self) -> AbstractContextManager[Any]:
        if self.size == 1 or self.root_works_alone:
            return nullcontext()
        return self._world.together()

    def end(self, ending: Ending) -> int:
        """Print the worst ending once, and return its status on every rank."""
        if self.size > 1:
            if not self._all_arrive(ending.patience):
                Ending(ending.status, f"{ending.message.rstrip()} [on rank {self.rank}]").report()
                self._world.abort(ending.status)
            ending = max(self._exit_comm.allgather(ending), key=lambda e: (bool(e.message), e.status))
        if self.rank == 0:
            ending.report()
        return ending.status

    def _all_arrive(self, patience: float) -> bool:
        arrival = self._exit_comm.Ibarrier()
        deadline = time.monotonic() + patience
        while not arrival.Test():
            if time.monotonic() > deadline:
                return False
            time.sleep(0.002)
        return True
