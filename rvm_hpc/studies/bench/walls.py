"""What walls add to a step."""

from collections.abc import Iterator
from statistics import median

from rvm_hpc.driver.started import StartedSolver
from rvm_hpc.studies.bench.grids import Changes, grid_name, unit_maxwellian
from rvm_hpc.studies.bench.timing import CopyTimer, Figure, seconds

_GRIDS = (([256], [96, 96]), ([64, 64], [32, 32]))  # the points of space and of momentum

_EMITTING = {"wall": "both", "incident": "electrons", "emitted": "electrons", "yield": "0.5*exp(-energy)"}
# Each addition to absorbing walls, and the points of momentum. A tangential E needs a second axis.
_ADDITIONS: dict[str, tuple[list[int], Changes]] = {
    "secondary emission": ([256], {"emission.wall": _EMITTING | {"spectrum": "gauss(px, 0.5)"}}),
    "elastic emission": ([256], {"emission.wall": _EMITTING | {"spectrum": "elastic"}}),
    "spectra at the walls": ([256], {"output.wall_spectrum": True}),
    "a tangential E": ([16, 16], {"boundary.Ey": [1e-3, 0]}),
}


def wall_costs(timer: CopyTimer) -> Iterator[Figure]:
    for space, momentum in _GRIDS:
        periodic = StartedSolver(unit_maxwellian(space, momentum, {"scheme.streaming": "local"}), threads=1)
        for end in ("absorbing", "reflecting"):
            walled = StartedSolver(unit_maxwellian(space, momentum, {"boundary.x": end}), threads=1)
            ratio = median(_step_seconds(walled) / _step_seconds(periodic) for _ in range(2 * timer.repeats))
            yield Figure(f"{grid_name(space, momentum)}, {end} walls", ratio, "times a periodic local step")


def end_costs(timer: CopyTimer) -> Iterator[Figure]:
    for name, (momentum, changes) in _ADDITIONS.items():
        # A tangential E changes B, so the plain step is given a B to turn about too.
        walls: Changes = {"boundary.x": "absorbing"} | ({"fields.Bz": 0.1} if len(momentum) > 1 else {})
        plain, added = (
            StartedSolver(unit_maxwellian([512], momentum, walls | own), threads=1) for own in ({}, changes)
        )
        ratio = median(_step_seconds(added) / _step_seconds(plain) for _ in range(10 * timer.repeats))
        yield Figure(f"{grid_name([512], momentum)}, {name}", ratio, "times a step between absorbing walls")


def _step_seconds(simulation: StartedSolver) -> float:
    return seconds(lambda: simulation.step(keep_f=False))
