"""What each layout's ranks run: `python -m rvm_hpc.studies.scaling.measure FOLDER`."""

import json
import logging
import sys
from pathlib import Path

from rvm_hpc.analysis.saving import save_bytes
from rvm_hpc.case import load_case
from rvm_hpc.driver import run
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.parallel.lone_tasks import refuse_lone_tasks
from rvm_hpc.parallel.threads import choose_threads
from rvm_hpc.parallel.world import World
from rvm_hpc.studies.scaling.study import CASE, RUN, TIMINGS, Layout

log = logging.getLogger(__name__)


def measure(folder: Path, world: World) -> None:
    """Collective. Run the case in a layout's folder, and write there the seconds of each stage on rank 0."""
    refuse_lone_tasks(world)
    found = Layout(world.size, choose_threads(world).count)
    if found.name != folder.resolve().name:
        raise CaseError(
            f"{folder.resolve()} was started on {found.name} ranks x threads. Check the launcher."
        )
    with world.together():
        case = load_case(folder / CASE)
    result = run(case, folder / RUN, overwrite=True)
    if not result.finished:
        raise RunError(f"The run in {folder.resolve()} was stopped early, so it was not timed.")
    timings = {"steps": result.steps, "stages": result.timings}
    world.on_root(save_bytes, f"{json.dumps(timings, indent=2)}\n".encode(), folder / TIMINGS)


def main() -> None:
    world = World()
    try:
        measure(Path(sys.argv[1]), world)
    except (CaseError, RunError) as error:
        if world.is_root:
            log.error("%s", error)
        world.barrier()  # a launcher may kill rank 0 as soon as another has failed
        sys.exit(2 if isinstance(error, CaseError) else 1)


if __name__ == "__main__":
    main()
