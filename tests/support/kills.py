"""Kills at chosen writes, and a long trial of them: python tests/support/kills.py [KILLS] [SEED]

Each victim is a fork of this warm process, and gets a real SIGKILL just before one of the calls with which it
changes the disk, or half-way through a write. It is then resumed, and must equal a run that was never broken.
"""

import itertools
import logging
import os
import random
import shutil
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from runs import assert_same_run, contents, small_case

from rvm_hpc import load_case, open_history, run

CALLS_THAT_WRITE = ("pwrite", "ftruncate", "fsync", "rename", "replace", "unlink", "link", "mkdir")


def run_until_killed(calls, *args, tolerate=(), **options):
    """`run` in a child that dies after so many calls that write. False if it ended before that."""
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, -signal.SIGKILL)
        return status != 0
    counter = itertools.count()

    def deadly(name, call):
        def counted(*arguments, **keywords):
            if next(counter) == calls:
                if name == "pwrite":  # the kernel stops only between pages
                    descriptor, content, offset = arguments
                    call(
                        descriptor,
                        content[: max((offset + len(content) // 2) // 4096 * 4096 - offset, 0)],
                        offset,
                    )
                os.kill(os.getpid(), signal.SIGKILL)
            return call(*arguments, **keywords)

        return counted

    try:
        for name in CALLS_THAT_WRITE:
            setattr(os, name, deadly(name, getattr(os, name)))
        run(*args, **options)
    except tolerate:
        pass
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def trial(folder, kills, seed):
    """Returns how many kills hit each kind of start."""
    chance, hits = random.Random(seed), Counter()
    case = small_case({"time.end": 0.6, "checkpoint.every": 0.2, "output.snapshot_every": 0.4})
    run(case, folder / "whole")
    run(load_case(case, {"time.end": 0.4}), folder / "resume")
    run(load_case(case, {"title": "old", "time.end": 0.8}), folder / "overwrite")
    (folder / "new").mkdir()
    directory = folder / "victim"
    while hits.total() < kills:
        start = chance.choice(["new", "resume", "overwrite"])
        shutil.copytree(folder / start, directory)
        (directory / "notes.txt").write_text("mine")
        options = {} if start == "new" else {start: True}
        hits[start] += run_until_killed(chance.randrange(200), case, directory, **options)
        is_untouched = start == "overwrite" and not (directory / "run.overwriting").exists()
        if is_untouched and (directory / "history.h5").exists() and open_history(directory).title == "old":
            assert_same_run(directory, folder / "overwrite")
        else:
            while hits.total() < kills and run_until_killed(
                chance.randrange(250), case, directory, resume=True
            ):
                hits["resume after a kill"] += 1
            assert run(case, directory, resume=True).finished
            assert_same_run(directory, folder / "whole")
            assert not [
                path for path in contents(directory) if "damaged" in path.name or "unread" in path.name
            ]
        assert (directory / "notes.txt").read_text() == "mine"
        shutil.rmtree(directory)
    return hits


if __name__ == "__main__":
    os.environ["OMP_NUM_THREADS"] = "1"
    logging.disable()
    kills, seed = map(int, [*sys.argv[1:], *["1000", "1"][len(sys.argv) - 1 :]])
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as temporary:
        hits = trial(Path(temporary), kills, seed)
    print(f"{hits.total()} kills lost nothing, in {time.monotonic() - began:.0f} s: {dict(hits)}")
