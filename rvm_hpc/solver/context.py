"""What every part of one simulation is given."""

from dataclasses import dataclass

from rvm_hpc.backend.backend import Backend
from rvm_hpc.case import Case
from rvm_hpc.numerics.clock import Clock
from rvm_hpc.numerics.mesh import Mesh, MomentumGrid
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.state import State
from rvm_hpc.solver.stopwatch import Stopwatch


@dataclass(frozen=True)
class Context:
    """Take the step from `clock` and the momentum grids from `grids`: the case has only the first ones."""

    case: Case
    mesh: Mesh
    grids: dict[str, MomentumGrid]  # of each species, in the order of the case
    clock: Clock
    world: World
    backend: Backend
    most_threads: int  # on any rank. What ranks must agree on may depend on this, but not on their own number
    state: State
    stopwatch: Stopwatch
