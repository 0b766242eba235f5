"""What every part of one simulation is given."""

from collections.abc import Callable
from dataclasses import dataclass, field

from rvm_hpc.case import Case
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.state import State
from rvm_hpc.solver.stopwatch import Stopwatch

Call = Callable[[], None]  # a kernel, bound to its arrays


@dataclass(frozen=True)
class Context:
    case: Case
    mesh: Mesh
    world: World
    workers: int
    state: State = field(default_factory=State)
    stopwatch: Stopwatch = field(default_factory=Stopwatch)
