"""Ranks that talk over TCP in a private network namespace, where bytes are counted and can be slowed.

At 4 Gbit/s, two cores see the same ratio of stepping to bandwidth as two nodes with links of 100 Gbit/s.
`python -m rvm_hpc.studies.bench.network NAME JSON` is what those ranks run.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from statistics import median
from typing import Any

import psutil

from rvm_hpc.errors import RunError
from rvm_hpc.parallel.launcher import find_mpiexec
from rvm_hpc.parallel.world import World, own_communicator
from rvm_hpc.solver.simulation import Simulation
from rvm_hpc.solver.traffic import bytes_sent
from rvm_hpc.studies.bench.grids import grid_name, unit_maxwellian
from rvm_hpc.studies.bench.projection import communication
from rvm_hpc.studies.bench.timing import Figure, seconds
from rvm_hpc.studies.local import run_here

_RATE = 4e9  # bits a second
_STEPS = 4
_LINE, _SQUARE = ([1024], [96, 96]), ([192, 192], [24, 24])
_PRIVATE = ["unshare", "--map-root-user", "--net", "sh", "-ec", 'ip link set lo up; exec "$@"', "sh"]
_THROTTLE = ["tc", "qdisc", "add", "dev", "lo", "root", "tbf", "rate", f"{_RATE:.0f}"]
_THROTTLE += ["burst", "512kb", "latency", "200ms"]
_OVER_TCP = {
    "MPIR_CVAR_NOLOCAL": "1",
    "MPIR_CVAR_CH4_NETMOD": "ofi",
    "FI_PROVIDER": "tcp",
    "FI_TCP_IFACE": "lo",
    "HYDRA_IFACE": "lo",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "tcp,self",
    "OMPI_MCA_btl_tcp_if_include": "lo",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",  # as everyone seems to be, in a namespace of their own
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}
_CROWDED = {
    "MPIR_CVAR_ENABLE_HEAVY_YIELD": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def network_figures(quick: bool) -> Iterator[Figure]:
    _require_rights()
    for streaming in ("local", "spectral"):
        for (space, momentum), ranks in ((_LINE, 2),) if quick else ((_LINE, 8), (_SQUARE, 16)):
            found = _on_network("traffic", ranks, space=space, momentum=momentum, streaming=streaming)
            name = f"bytes a step, {grid_name(space, momentum)} on {ranks} ranks, {streaming}"
            yield Figure(name, found.pop("counted"), "times f", found)
        found = _on_network("slowdown", 2, streaming=streaming, repeats=1 if quick else 15)
        name = f"2 ranks at 4 Gbit/s, {grid_name(*_LINE)}, {streaming}"
        yield Figure(name, found.pop("over_unlimited"), "times the same without a limit", found)


def _require_rights() -> None:
    try:
        subprocess.run([*_PRIVATE, *_THROTTLE], capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        cause = (getattr(error, "stderr", "") or str(error)).strip().splitlines()[-1]
        raise RunError(
            f"Cannot make a throttled network here: {cause}. --network needs Linux with `unshare`, `ip` and "
            "`tc`, and the rights to make a network namespace, which root has."
        ) from None
    if find_mpiexec() is None:
        raise RunError("--network needs an mpiexec. Install the `mpich` extra, or set MPIEXEC.")


def _on_network(name: str, ranks: int, **arguments: Any) -> dict[str, Any]:
    command = [
        str(find_mpiexec()),
        "-n",
        str(ranks),
        sys.executable,
        "-m",
        __name__,
        name,
        json.dumps(arguments),
    ]
    done = run_here([*_PRIVATE, *command], 1, 1, **_OVER_TCP, **(_CROWDED if name == "traffic" else {}))
    if done.returncode:
        raise RunError(f"A measurement on {ranks} ranks failed:\n{done.stderr.strip()}")
    return json.loads(done.stdout)


def _seconds_a_step(simulation: Simulation) -> float:
    simulation.world.barrier()
    return seconds(lambda: simulation.step(_STEPS, keep_f=False)) / _STEPS


def traffic(world: World, space: list[int], momentum: list[int], streaming: str) -> dict[str, float]:
    """The bytes that the kernel counts, headers and all, beside those that `check` gives."""
    case = unit_maxwellian(space, momentum, {"scheme.streaming": streaming})
    simulation = Simulation(case)
    simulation.step(keep_f=False)
    counts = []
    for steps in (0, _STEPS):
        simulation.step(steps, keep_f=False)
        world.barrier()
        counts.append(psutil.net_io_counters(pernic=True)["lo"].bytes_sent)
        world.barrier()
    size = 8 * case.f_points
    return {
        "counted": (counts[1] - counts[0]) / _STEPS / size,
        "formula": sum(bytes_sent(case, world.size)) / size,
    }


def slowdown(world: World, streaming: str, repeats: int) -> dict[str, float]:
    """One rank, two ranks and two throttled ranks take turns."""
    case = unit_maxwellian(*_LINE, {"scheme.streaming": streaming})
    shared, alone = Simulation(case), Simulation(case, own_communicator())
    for simulation in (shared, alone):
        simulation.step(keep_f=False)
    rounds, streaming_share = [], alone.timings["stream"] / sum(alone.timings.values())
    for _ in range(repeats):
        one = _seconds_a_step(alone) if world.is_root else 1.0
        unlimited = _seconds_a_step(shared)
        world.on_root(subprocess.check_call, _THROTTLE)
        throttled = _seconds_a_step(shared)
        world.on_root(subprocess.check_call, ["tc", "qdisc", "del", "dev", "lo", "root"])
        # Both directions share the one queue, as all of a node's ranks share its link.
        waiting = communication(case, world.size, 1, _RATE / 8, streaming_share * one / world.size)
        rounds.append((throttled / unlimited, throttled / one, throttled / (one / world.size + sum(waiting))))
    names = ("over_unlimited", "over_one_rank", "over_projection")
    return dict(zip(names, map(median, zip(*rounds, strict=True)), strict=True))


def main() -> None:
    world = World()
    probes: dict[str, Any] = {"traffic": traffic, "slowdown": slowdown}
    result = probes[sys.argv[1]](world, **json.loads(sys.argv[2]))
    if world.is_root:
        json.dump(result, sys.stdout)


if __name__ == "__main__":
    main()
