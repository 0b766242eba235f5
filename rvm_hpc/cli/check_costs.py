"""The lines of `rvm-hpc check` about what a run will need: memory, disk, network and time."""

import os
from math import prod

from humanize import naturalsize

from rvm_hpc.case import Case
from rvm_hpc.checks import disk
from rvm_hpc.checks.probe import Timing
from rvm_hpc.cli.check_plasma import Lines, as_product
from rvm_hpc.parallel.limits import node_memory
from rvm_hpc.parallel.threads import choose_threads
from rvm_hpc.parallel.world import World, own_communicator
from rvm_hpc.solver.advection.cutting import Cutting
from rvm_hpc.solver.memory import bytes_per_rank, smaller_grids
from rvm_hpc.solver.traffic import bytes_sent, local_streaming_advice

_SECONDS_IN = {
    "years": 365 * 86400,
    "days": 86400,
    "hours": 3600,
    "minutes": 60,
    "seconds": 1,
    "milliseconds": 1e-3,
}


def memory_lines(case: Case, ranks: int) -> Lines:
    threads = choose_threads(World(own_communicator())).count if ranks == 1 else 1
    memory = bytes_per_rank(case, ranks, threads)
    text = f"{naturalsize(memory)} a rank, and about 0.3 GB for Python itself"
    is_too_big = memory * ranks > node_memory()
    yield "memory", text + f"; this machine has {naturalsize(node_memory())} in all" * is_too_big
    if is_too_big and (advice := smaller_grids(case, ranks, threads, node_memory() / ranks)):
        yield "", advice
    rows = prod(case.space.points)
    if ranks > rows:
        yield "idle ranks", f"{ranks - rows} hold no f, as space has only {rows} points; use threads instead"


def disk_lines(case: Case) -> Lines:
    history = sum(disk.history_bytes(case))
    others = {"snapshots": disk.snapshots(case), "checkpoints": disk.checkpoints(case)}
    total = history + sum(files.number * files.bytes_each for files in others.values())
    yield "disk", f"{naturalsize(total)} at most"
    yield "  history", naturalsize(history)
    for name, files in others.items():
        yield f"  {name}", f"{files.number} × {naturalsize(files.bytes_each)}" if files.number else "none"


def traffic_lines(case: Case, ranks: int, nodes: int | None) -> Lines:
    if ranks == 1:
        return
    if case.scheme.streaming == "local":
        cutting = Cutting(case, ranks)
        yield (
            "blocks",
            f"{as_product(cutting.blocks.cuts)}, of up to {as_product(cutting.largest_block)} points",
        )
    sent, bytes_of_f = sum(bytes_sent(case, ranks)), case.scheme.number_type.itemsize * case.f_points
    yield "sent in a step", f"{naturalsize(sent)} by all ranks, or {sent / bytes_of_f:.2g} times f"
    spans_nodes = nodes > 1 if nodes else ranks > (os.cpu_count() or 1)
    if spans_nodes and (advice := local_streaming_advice(case, ranks)):
        yield "", advice


def time_lines(timing: Timing, ranks: int) -> Lines:
    threads = "1 thread" if timing.threads == 1 else f"{timing.threads} threads"
    whole_run, step = _duration(timing.seconds), _duration(timing.seconds_a_step)
    yield "time", f"about {whole_run} with {threads} a rank, at {step} a step"
    assumption = ", if the ranks scale perfectly" if ranks > 1 else ""
    yield "", f"from a probe of {timing.probed_points:,} points on this machine{assumption}"


def _duration(seconds: float) -> str:
    unit = next((name for name, length in _SECONDS_IN.items() if seconds >= length), "milliseconds")
    count = float(f"{seconds / _SECONDS_IN[unit]:.2g}")  # an estimate has no more digits
    return f"{count:,g} {unit.removesuffix('s') if count == 1 else unit}"
