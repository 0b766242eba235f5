"""The bytes that all ranks together send in one step, without what the network adds."""

from rvm_hpc.case import Case, load_case
from rvm_hpc.solver.advection import advection_of
from rvm_hpc.solver.advection.base import Traffic

_DOUBLE = 8  # bytes


def bytes_sent(case: Case, ranks: int) -> Traffic:
    numbers = advection_of(case).traffic(case, ranks)
    return Traffic(f=case.scheme.number_type.itemsize * numbers.f, fields=_DOUBLE * numbers.fields)


def local_streaming_advice(case: Case, ranks: int) -> str | None:
    """For ranks that span nodes, whose network is far slower than their memory."""
    if advection_of(case).is_local:
        return None
    now = sum(bytes_sent(case, ranks))
    with_halos = sum(bytes_sent(load_case(case, {"scheme.streaming": "local"}), ranks))
    cure = f'Set scheme.streaming = "local", which sends {with_halos / now:.1%} as much.'
    if with_halos >= now:
        cure = "The blocks are too thin for halos to help: use fewer ranks, with threads."
    return f"Between nodes this will be slow. {cure}"
