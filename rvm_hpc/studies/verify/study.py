"""The course of a verification: the case, each resolution finer, and then those with room coarser."""

import logging
from collections.abc import Sequence
from pathlib import Path

from rvm_hpc.case import Case
from rvm_hpc.errors import RunError
from rvm_hpc.parallel.world import World
from rvm_hpc.studies.scan import Member, Runner, run_members
from rvm_hpc.studies.verify.resolutions import Resolution, resolutions
from rvm_hpc.studies.verify.trials import as_given, relative_cost, varied
from rvm_hpc.studies.verify.verdict import Finding, Reference, Verdict

logger = logging.getLogger(__name__)


class Study:
    def __init__(self, case: Case, until: str | None, directory: Path) -> None:
        self.given = as_given(case, until, directory)
        assert self.given.case is not None
        self.case = self.given.case
        self.resolutions = list(resolutions(self.case))
        self.finer = {one.key: varied(self.given, one.scaled(one.finer)) for one in self.resolutions}
        coarser = {one.key: varied(self.given, one.scaled(one.coarser)) for one in self.resolutions}
        self.coarser = {key: one for key, one in coarser.items() if 0 < self.cost(one) < 1}
        self._reference: Reference  # on the root

    @property
    def members(self) -> list[Member]:
        return [one for one in (self.given, *self.finer.values(), *self.coarser.values()) if one.case]

    def cost(self, *members: Member) -> float:
        """In runs of the case as given."""
        return sum(relative_cost(one, self.given) for one in members)

    def run(self, world: World, runner: Runner, tolerance: float, only: Sequence[str]) -> Verdict:
        """Collective."""
        logger.info("The case as given")
        try:
            runner(self.case, self.given.directory)
        except RunError as error:
            raise RunError(f"{error}\nTo verify it up to an earlier time, give --until.") from error
        run_members(list(self.finer.values()), runner)
        verdict = world.on_root(self._judge, tolerance, only)
        coarser = {one.key: self.coarser[one.key] for one in verdict.roomy if one.key in self.coarser}
        if coarser:
            logger.info("Trying coarser what has room")
            run_members(list(coarser.values()), runner, logging.INFO)
            verdict.savings = world.on_root(self._savings, verdict, coarser)
        return verdict

    def _judge(self, tolerance: float, only: Sequence[str]) -> Verdict:
        self._reference = Reference(self.given, only)
        failures = {key: one.failure for key, one in self.finer.items() if one.failure}
        if len(failures) == len(self.finer):
            raise RunError(f"Every finer run failed. The first: {next(iter(failures.values()))}")
        return Verdict(
            tolerance, [self._finding(one) for one in self.resolutions if one.key not in failures], failures
        )

    def _finding(self, resolution: Resolution) -> Finding:
        return Finding(resolution, self._reference.changes(self.finer[resolution.key]))

    def _savings(self, verdict: Verdict, coarser: dict[str, Member]) -> dict[str, float]:
        return {
            key: 1 - self.cost(one)
            for key, one in coarser.items()
            if not one.failure and verdict.bears(self._reference.changes(one))
        }
