"""`--overwrite` for a command that makes many runs.

It marks all the old runs at once. Otherwise the same command, going on after a stop, would take those that
it had not reached for new ones. A marked run is as good as removed, so every new case is tried first.
"""

from collections.abc import Collection, Mapping
from contextlib import closing
from pathlib import Path

from rvm_hpc.case import Case
from rvm_hpc.driver.journal import Journal
from rvm_hpc.driver.resume import fresh_start
from rvm_hpc.driver.starting import refuse_own_directory
from rvm_hpc.driver.workspace import Workspace
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.parallel.world import World
from rvm_hpc.storage.directory import RunDirectory


def mark_for_overwrite(runs: Mapping[Path, Case], optional: Collection[Path], world: World) -> bool:
    """Collective. Mark the old run in each directory whose new case can start. Nothing is removed yet.

    Returns whether it marked any. If a run that is not `optional` cannot start, or if none can, it raises
    that error and marks nothing.
    """
    occupied = world.on_root(lambda: [path for path in runs if RunDirectory(path).holds_run()])
    if not occupied:
        return False
    world.on_root(_refuse_to_mark_a_source, runs.values(), occupied)
    silent = Journal(active=False, progress=None)
    refused = set()
    for path, case in runs.items():
        try:
            with closing(Workspace(path, world, silent)) as workspace:
                workspace.claim(may_hold_run=True)
                fresh_start(workspace.directory, case, world, silent)
        except (CaseError, RunError):
            refused.add(path)
            if path not in optional or len(refused) == len(runs):
                raise
    to_mark = [path for path in occupied if path not in refused]
    for path in to_mark:
        with closing(Workspace(path, world, silent)) as workspace:
            workspace.claim(may_hold_run=True)
            world.on_root(workspace.directory.mark_as_overwritten)
    return bool(to_mark)


def _refuse_to_mark_a_source(cases: Collection[Case], directories: Collection[Path]) -> None:
    case_by_source = {case.start.run: case for case in cases if case.start}
    for case in case_by_source.values():
        for directory in directories:
            refuse_own_directory(case, directory)
