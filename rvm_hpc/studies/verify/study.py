"""The course of a verification: run the case, then each resolution finer, then coarser where that may do."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import xarray as xr

from rvm_hpc.case import Case, load_case
from rvm_hpc.case.plasma.choices import chosen_keys, chosen_values
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.parallel.world import World
from rvm_hpc.studies.scan import Member, Runner, run_members
from rvm_hpc.studies.verify.comparison import Comparison, refuse_unknown_words
from rvm_hpc.studies.verify.members import AS_GIVEN, relative_cost, varied, with_output_to_compare
from rvm_hpc.studies.verify.resolutions import Resolution, Settings, head_starts, resolutions
from rvm_hpc.studies.verify.verdict import Refinement, Verdict

logger = logging.getLogger(__name__)


class Study:
    """Making one writes nothing. `only` narrows it to quantities with such a word in their name.

    `start` is the time from which the runs are compared.
    Every run gets the settings in `defaults`, which might otherwise follow its grid, step or length.
    """

    _comparison: Comparison  # on rank 0, once the case as given has run

    def __init__(
        self,
        case: Case,
        defaults: Settings,
        until: str | None,
        only: Sequence[str],
        folder: Path,
        start: float = 0.0,
    ) -> None:
        self._as_written, self._defaults = case, defaults
        self.whole_case = load_case(case, defaults)  # with its own end and output
        self.case = case = with_output_to_compare(self.whole_case, until)
        refuse_unknown_words(only, case)
        latest = max(case.time.end - 2 * case.output.every, 0.0)  # which leaves two records of every run
        if not 0 <= start <= latest * (1 + 1e-9):
            raise CaseError(
                f"--from should be from 0 to {latest:g}, since the runs end at {case.time.end:g}."
            )
        self.until, self.only, self.folder, self.start = until, only, folder, start
        self.has_run = False  # whether the case as given has reached its end
        self.directory_as_given = folder / AS_GIVEN
        self._plan(list(resolutions(case)))

    def _plan(self, planned: list[Resolution]) -> None:
        """The runs, by the key of the resolution that each one varies."""
        self.resolutions = planned
        self.finer = {one.key: varied(self.case, one.finer_settings, self.folder) for one in planned}
        coarser = {one.key: varied(self.case, one.coarser_settings, self.folder) for one in planned}
        self.coarser = {key: member for key, member in coarser.items() if 0 < self.cost(member) < 1}

    @property
    def variants(self) -> dict[Path, Case]:
        """The case of each finer or coarser run that may be made, by its directory."""
        members = [*self.finer.values(), *self.coarser.values()]
        return {member.directory: member.case for member in members if member.case}

    def as_advice(self, settings: Settings) -> Settings:
        """The settings, with any default that they would change in the case as it was written."""
        try:
            changed = chosen_values(load_case(self._as_written, settings))
        except CaseError:  # the user who tries them will hear why
            return settings
        keys = [key for key in chosen_keys(self.case) if changed[key] != self._defaults[key]]
        return settings | {key: self._defaults[key] for key in keys}

    def cost(self, *members: Member) -> float:
        """The time that these runs take together, in runs of the case as given."""
        return sum(relative_cost(member.case, self.case) for member in members if member.case)

    def run(self, world: World, runner: Runner, tolerance: float, *, tries_coarser: bool) -> Verdict:
        """Collective."""
        logger.info("The case as given")
        try:
            runner(self.case, self.directory_as_given)
        except RunError as error:
            raise RunError(f"{error}\nTo verify it up to an earlier time, give --until.") from error
        self.has_run = True
        if starts := world.on_root(head_starts, self.case, self.directory_as_given):
            self._plan([replace(one, head_start=starts.get(one.key, 1)) for one in self.resolutions])
        run_members(list(self.finer.values()), runner)
        verdict = world.on_root(self._judge, tolerance)
        coarser = {key: self.coarser[key] for key in verdict.overresolved_keys if key in self.coarser}
        if coarser and tries_coarser:
            logger.info("Coarser runs, for the keys whose error is well within the tolerance")
            run_members(list(coarser.values()), runner, logging.INFO)
            verdict.savings = world.on_root(self._savings, verdict, coarser)
        return verdict

    def _judge(self, tolerance: float) -> Verdict:
        self._comparison = Comparison(self.case, self.directory_as_given, self.only, self.start)
        failures = {key: member.failure for key, member in self.finer.items() if member.failure}
        if len(failures) == len(self.finer):
            raise RunError(f"Every finer run failed. The first: {next(iter(failures.values()))}")
        refinements = [
            Refinement(resolution, self._change_by(resolution))
            for resolution in self.resolutions
            if resolution.key not in failures
        ]
        return Verdict(tolerance, refinements, unchecked=failures)

    def _change_by(self, resolution: Resolution) -> xr.DataArray:
        """That of its finer run. If it had to take the finer step too, it is from the run at that step."""
        comparison, finer_step = self._comparison, self.finer["time.step"]
        needs_finer_step = resolution.key != "time.step" and "time.step" in resolution.finer_settings
        if needs_finer_step and not finer_step.failure:
            comparison = Comparison(self.case, finer_step.directory, self.only, self.start)
        return comparison.changes_in(self.finer[resolution.key].directory)

    def _savings(self, verdict: Verdict, coarser: dict[str, Member]) -> dict[str, float]:
        """By key, the share of the time that a coarser run saves, if it stayed within the tolerance."""
        return {
            key: 1 - self.cost(member)
            for key, member in coarser.items()
            if not member.failure and verdict.tolerates(self._comparison.changes_in(member.directory))
        }
