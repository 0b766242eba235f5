"""From a stepper to an empty one on other momentum grids. Both hold the same points of space.

f moves as it reaches a kick, and every point keeps its density. So the fields, which belong to that density,
stay as they are, and the new stepper goes on as if from a checkpoint.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.case import Case
from rvm_hpc.case.values import MAX_POINTS
from rvm_hpc.numerics.mesh import MomentumBox
from rvm_hpc.parallel.limits import node_memory, process_memory_left
from rvm_hpc.solver import correlation
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.memory import bytes_per_rank
from rvm_hpc.solver.stepper import Stepper

_POINTS_AT_ONCE = 2**17  # of f, unless one row is more
_USABLE = 0.8  # of a node's memory. To go nearer the limit would risk being killed with no checkpoint

# The parts of the state that are sums over nodes of momentum, each with its axis of species.
_SUMS_OVER_NODES = {
    "totals/kinetic": 0,
    "totals/squares": 0,
    "totals/negative": 0,
    "totals/restored": 0,
    "advection/moments": 0,
    "advection/before_kick": 0,
    "advection/densest": 0,
    "advection/counts": 0,
    "advection/row_moments": 1,
    "advection/rows_before_kick": 1,
}
_FOR_A_UNIT_OF_SUCH_A_SUM = ("corrected/frequencies",)


def on_boxes(case: Case, boxes: Mapping[str, MomentumBox]) -> Case:
    """The case as if some of its species began on these grids, to reckon what those cost."""
    changed = {name: case.species[name].model_copy(update=box._asdict()) for name, box in boxes.items()}
    return replace(case, species={**case.species, **changed})


def require_room(context: Context, boxes: Mapping[str, MomentumBox]) -> None:
    """Collective. Raise `MemoryError` unless the memory holds f on these grids, beside the present f."""
    case, world = context.case, context.world
    if max(max(box.points) for box in boxes.values()) > MAX_POINTS:
        raise MemoryError(f"an axis of momentum has at most {MAX_POINTS} points.")
    present = on_boxes(case, {name: grid.box for name, grid in context.grids.items()})
    old, new = (
        bytes_per_rank(one, world.size, context.backend.threads)
        for one in (present, on_boxes(present, boxes))
    )
    with world.together():
        room = min(_USABLE * node_memory() / world.node_size - old, process_memory_left()[0])
        if new > room:
            raise MemoryError(
                f"that needs {new / 1e9:.3g} GB more memory in each rank, and there is room for "
                f"{max(room, 0) / 1e9:.3g} GB. Go on with --resume, on more nodes."
            )


def move(old: Stepper, new: Stepper) -> None:
    """Collective. The old stepper is of no use afterwards."""
    old.advection.catch_up()
    pairs = list(zip(old.advection.species, new.advection.species, strict=True))
    for source, target in pairs:
        _move_f(source, target, new.context.case.scheme.positive)
    more_nodes = np.array([source.grid.cell_volume / target.grid.cell_volume for source, target in pairs])
    arrays = new.context.state.arrays()
    for name, values in old.context.state.arrays().items():
        if name.startswith("grids/") or name == "advection/owed_pass":  # as made, they suit the new f
            continue
        if name.startswith(correlation.PREFIX):
            continue
        arrays[name][...] = values
        if name in _SUMS_OVER_NODES:
            np.moveaxis(arrays[name], _SUMS_OVER_NODES[name], -1)[...] *= more_nodes
        elif name in _FOR_A_UNIT_OF_SUCH_A_SUM:
            arrays[name] /= more_nodes
    if new.correlation and old.correlation:
        new.correlation.take_over(old.correlation)
    new.resume()


def _move_f(source: Distribution, target: Distribution, stays_positive: bool) -> None:
    from rvm_hpc.numerics.momentum_map import MomentumMap  # which needs SciPy

    onto_target = MomentumMap(source.grid, target.grid, source.inverse_c2, stays_positive)
    count, columns = max(1, _POINTS_AT_ONCE // max(source.grid.size, target.grid.size)), slice(None)
    for first in range(0, len(source.rows), count):
        rows = slice(first, first + count)
        target.f.write(rows, columns, onto_target(source.f.read(rows, columns)))
