"""Ranks that talk over TCP in a private network namespace, where bytes are counted and can be slowed.

At 4 Gbit/s, two cores see the same ratio of stepping to bandwidth as two nodes with links of 100 Gbit/s.
"""

import json
import subprocess
from collections.abc import Iterator
from statistics import median
from typing import Any

import psutil

from rvm_hpc.case import Case
from rvm_hpc.driver.started import StartedSolver
from rvm_hpc.errors import RunError
from rvm_hpc.parallel.launcher import find_mpiexec
from rvm_hpc.parallel.world import World, own_communicator
from rvm_hpc.solver.traffic import bytes_sent
from rvm_hpc.studies.bench.grids import grid_name, unit_maxwellian
from rvm_hpc.studies.bench.processes import cause_of, command_for, output_of, serve
from rvm_hpc.studies.bench.projection import seconds_of_shared_transforms, waiting_times
from rvm_hpc.studies.bench.timing import Figure, seconds

_BITS_A_SECOND = 4e9
_STEPS = 4  # in one measurement
_LINE, _SQUARE = ([1024], [96, 96]), ([192, 192], [24, 24])  # the points of space and of momentum
_LONG_LINE = [262144], [8, 4]  # its ranks share the fields, in messages far longer than the throttle's burst

# Put before a command, this runs it in a network of its own, which has only the loopback device.
_IN_PRIVATE_NETWORK = [
    "unshare",
    "--map-root-user",
    "--net",
    "sh",
    "-ec",
    'ip link set lo up; exec "$@"',
    "sh",
]
_THROTTLE = f"tc qdisc add dev lo root tbf rate {_BITS_A_SECOND:.0f} burst 512kb latency 200ms".split()
_UNTHROTTLE = ["tc", "qdisc", "del", "dev", "lo", "root"]

# The environment in which MPICH and Open MPI send over that device, and not through shared memory.
_OVER_TCP = {
    "MPIR_CVAR_NOLOCAL": "1",
    "MPIR_CVAR_CH4_NETMOD": "ofi",
    "FI_PROVIDER": "tcp",
    "FI_TCP_IFACE": "lo",
    "HYDRA_IFACE": "lo",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "tcp,self",
    "OMPI_MCA_btl_tcp_if_include": "lo",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",  # as every user seems to be, in a namespace of their own
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}
_MORE_RANKS_THAN_CORES = {
    "MPIR_CVAR_ENABLE_HEAVY_YIELD": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def network_figures(quick: bool) -> Iterator[Figure]:
    _require_tools_and_rights()
    for streaming in ("local", "spectral"):
        for grid, ranks in [(_LINE, 2)] if quick else [(_LINE, 8), (_SQUARE, 16)]:
            yield _traffic_figure(*grid, streaming, ranks)
        yield _slowdown_figure(*_LINE, streaming, repeats=1 if quick else 15)
    if not quick:
        yield _traffic_figure(*_LONG_LINE, "local", ranks=8)
        yield _slowdown_figure(*_LONG_LINE, "local", repeats=5)


def _traffic_figure(space: list[int], momentum: list[int], streaming: str, ranks: int) -> Figure:
    command = command_for(_traffic, space=space, momentum=momentum, streaming=streaming)
    result = _on_private_network(command, ranks, _OVER_TCP | _MORE_RANKS_THAN_CORES)
    name = f"bytes a step, {grid_name(space, momentum)} on {ranks} ranks, {streaming}"
    return Figure(name, result.pop("counted"), "times f", result)


def _slowdown_figure(space: list[int], momentum: list[int], streaming: str, repeats: int) -> Figure:
    command = command_for(_slowdown, space=space, momentum=momentum, streaming=streaming, repeats=repeats)
    result = _on_private_network(command, 2, _OVER_TCP)
    name = f"2 ranks at 4 Gbit/s, {grid_name(space, momentum)}, {streaming}"
    return Figure(name, result.pop("over_unlimited"), "times the same without a limit", result)


def _require_tools_and_rights() -> None:
    try:
        subprocess.run([*_IN_PRIVATE_NETWORK, *_THROTTLE], capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise RunError(
            f"Cannot make a throttled network here: {cause_of(error)}. --network needs Linux with `unshare`, "
            "`ip` and `tc`, and the rights to make a network namespace, which root has."
        ) from None
    if find_mpiexec() is None:
        raise RunError("--network needs an mpiexec. Install the `mpich` extra, or set MPIEXEC.")


def _on_private_network(command: list[str], ranks: int, variables: dict[str, str]) -> dict[str, Any]:
    """Make a measurement on these ranks. They must share one namespace, so mpiexec starts inside it."""
    launcher = [str(find_mpiexec()), "-n", str(ranks)]
    return json.loads(output_of([*_IN_PRIVATE_NETWORK, *launcher, *command], 1, 1, **variables))


def _case(space: list[int], momentum: list[int], streaming: str) -> Case:
    """With a short ripple, since the field of one as long as the box would soon empty a long line's grid."""
    f = "gauss(px, 1)*gauss(py, 1) * (1 + 0.01*cos(pi*x/8))"
    return unit_maxwellian(space, momentum, {"scheme.streaming": streaming, "species.electrons.f": f})


def _traffic(world: World, space: list[int], momentum: list[int], streaming: str) -> dict[str, float]:
    """The bytes of a step over those of f: as Linux counts them, with all headers, and as `check` does."""

    def bytes_so_far() -> int:
        world.barrier()
        count = psutil.net_io_counters(pernic=True)["lo"].bytes_sent
        world.barrier()
        return count

    case = _case(space, momentum, streaming)
    simulation = StartedSolver(case)
    simulation.step(keep_f=False)
    before = bytes_so_far()
    simulation.step(_STEPS, keep_f=False)
    counted, bytes_of_f = (bytes_so_far() - before) / _STEPS, 8 * case.f_points
    return {"counted": counted / bytes_of_f, "formula": sum(bytes_sent(case, world.size)) / bytes_of_f}


def _slowdown(
    world: World, space: list[int], momentum: list[int], streaming: str, repeats: int
) -> dict[str, float]:
    """A step on throttled ranks, over one without the limit, one on a single rank, and the projection's."""
    case = _case(space, momentum, streaming)
    shared, alone = StartedSolver(case), StartedSolver(case, own_communicator())
    for simulation in (shared, alone):
        simulation.step(keep_f=False)
    share_of_streaming = alone.timings["stream"] / sum(alone.timings.values())
    sharing = seconds_of_shared_transforms(alone) if shared.shares_fields else 0.0
    ratios: dict[str, list[float]] = {"over_unlimited": [], "over_one_rank": [], "over_projection": []}
    for _ in range(repeats):
        on_one_rank = _seconds_a_step(alone) if world.is_root else 1.0  # only rank 0's result is used
        unlimited = _seconds_a_step(shared)
        world.on_root(subprocess.check_call, _THROTTLE)
        throttled = _seconds_a_step(shared)
        world.on_root(subprocess.check_call, _UNTHROTTLE)

        computing = (on_one_rank + sharing) / world.size
        # Both directions share the one queue, as all the ranks of one node share its link.
        waiting = waiting_times(
            case,
            ranks=world.size,
            nodes=1,
            bandwidth=_BITS_A_SECOND / 8,
            streaming_seconds=share_of_streaming * on_one_rank / world.size,
        )
        ratios["over_unlimited"].append(throttled / unlimited)
        ratios["over_one_rank"].append(throttled / on_one_rank)
        ratios["over_projection"].append(throttled / (computing + sum(waiting)))
    return {name: median(values) for name, values in ratios.items()}


def _seconds_a_step(simulation: StartedSolver) -> float:
    simulation.world.barrier()
    return seconds(lambda: simulation.step(_STEPS, keep_f=False)) / _STEPS


if __name__ == "__main__":
    serve(_traffic, _slowdown)
