"""The processes that were started on one command line, and how they end as one."""

import sys
import time
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

_POLL_SECONDS = 0.002


@dataclass(frozen=True)
class Ending:
    """How a command has ended on one rank: its exit status, and what to print."""

    status: int
    message: str = ""
    patience: float = float("inf")
    """Seconds to wait for the other ranks to end too, before they are taken to be stuck."""

    def report(self) -> None:
        if self.message:
            sys.stderr.write(self.message.rstrip() + "\n")
            sys.stderr.flush()


class Ranks:
    """The ranks of this command. There is only one until `join` starts MPI and finds the others."""

    def __init__(self) -> None:
        self.rank = 0
        self.size = 1
        self.root_works_alone = False
        """True for a command that only rank 0 carries out, while the others go straight to `end`."""
        self._world: Any = None
        self._exit_comm: Any = None

    def join(self) -> None:
        if self._world is not None:
            return
        from rvm_hpc.parallel.world import World

        self._world = World()
        self.rank, self.size = self._world.rank, self._world.size
        if self.size > 1:
            # On a communicator of its own, a failed rank's call to `end` cannot meet another's step.
            self._exit_comm = self._world.comm.Dup()

    def together(self) -> AbstractContextManager[Any]:
        """A block whose failure on any working rank is raised on all of them."""
        if self.size == 1 or self.root_works_alone:
            return nullcontext()
        return self._world.together()

    def end(self, ending: Ending) -> int:
        """Collective. Print the worst ending once, and return its status on every rank.

        If the other ranks do not arrive in time, this one prints its own ending and aborts them.
        """
        if self.size > 1:
            if not self._all_arrive(ending.patience):
                Ending(ending.status, f"{ending.message.rstrip()} [on rank {self.rank}]").report()
                self._world.abort(ending.status)
            endings = self._exit_comm.allgather(ending)
            ending = max(endings, key=lambda one: (bool(one.message), one.status))  # a message counts first
        if self.rank == 0:
            ending.report()
        return ending.status

    def _all_arrive(self, patience: float) -> bool:
        arrival = self._exit_comm.Ibarrier()
        deadline = time.monotonic() + patience
        while not arrival.Test():
            if time.monotonic() > deadline:
                return False
            time.sleep(_POLL_SECONDS)
        return True
