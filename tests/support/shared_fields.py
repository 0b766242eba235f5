"""A run whose ranks share out the fields, made on four ranks and resumed on three. Start it on four."""

import os
import sys
from collections import defaultdict
from pathlib import Path

from mpi4py import MPI

from rvm_hpc import load_case, run
from rvm_hpc.storage.pages import PAGE_BYTES


def run_and_watch_pages(case, comm):
    """Go on with the run, and check that no page of any file is written by two ranks."""
    written, pwrite = set(), os.pwrite

    def note_and_write(descriptor, content, offset):
        name = Path(f"/proc/self/fd/{descriptor}").readlink().name.removesuffix(".partial")
        last = offset + len(content) - 1
        written.update((name, page) for page in range(offset // PAGE_BYTES, last // PAGE_BYTES + 1))
        return pwrite(descriptor, content, offset)

    os.pwrite = note_and_write
    run(case, "shared", resume=True, comm=comm)
    os.pwrite = pwrite

    assert {name.split("_")[0] for name, _ in written} == {"history.h5", "snapshot", "checkpoint"}
    writers = defaultdict(list)
    for rank, pages in enumerate(comm.allgather(written)):
        for page in pages:
            writers[page].append(rank)
    assert not {page: ranks for page, ranks in writers.items() if len(ranks) > 1}


if __name__ == "__main__":
    for ranks, end in ((4, 0.2), (3, 0.4)):
        comm = MPI.COMM_WORLD.Split(0 if MPI.COMM_WORLD.rank < ranks else MPI.UNDEFINED)
        if comm:
            run_and_watch_pages(load_case(sys.argv[1], {"time.end": end}), comm)
