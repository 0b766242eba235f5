"""`verify --converge`: verify a case, refine what limits it, and verify again."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from rvm_hpc.case import Case, load_case
from rvm_hpc.case.automatic import starting_from
from rvm_hpc.case.plasma.choices import chosen_values
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.parallel.world import World
from rvm_hpc.storage.directory import RunDirectory
from rvm_hpc.storage.history.reader import read_outline
from rvm_hpc.studies.verify.members import folder_for, relative_cost
from rvm_hpc.studies.verify.resolutions import Resolution, Settings, resolutions
from rvm_hpc.studies.verify.study import Study
from rvm_hpc.studies.verify.verdict import DIVERGED, Verdict

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Round:
    case: Case  # with its own end and output
    settings: Settings  # by which that differs from the case as given
    study: Study
    cost: float  # in runs of the case as given
    verdict: Verdict | None = None  # None until it has run, and if it broke down


@dataclass
class Rounds:
    """Making one writes nothing. `budget` is in runs of the case as given, and counts runs that are kept."""

    first: Study
    budget: float
    done: list[Round] = field(default_factory=list)
    stop: str | None = None  # why no further round was made, if the tolerance is not met

    def __post_init__(self) -> None:
        if (cost := self._cost(self.first)) > self.budget:
            raise CaseError(f"--budget {self.budget:g} is less than the {cost:.3g} runs of the first round.")

    @property
    def spent(self) -> float:
        return sum(one.cost for one in self.done)

    def run(self, world: World, verify: Callable[[Study], Verdict]) -> tuple[Round, Verdict]:
        """Collective. Gives the last round that has a verdict, and that verdict."""
        coming: Round | None = Round(self.first.whole_case, {}, self.first, self._cost(self.first))
        failure = None
        while coming:
            logger.info("Round %d, at %.3g times the case as given", len(self.done) + 1, coming.cost)
            try:
                verdict = verify(coming.study)
            except RunError as error:
                if not (key := world.on_root(_key_behind_breakdown, coming.study)):
                    raise
                logger.info("The run broke down, and its own measures blame %s.", key)
                self.done.append(coming)
                failure = error
                coming = self._next({key: _resolution(coming.case, key).finer})
            else:
                self.done.append(replace(coming, verdict=verdict))
                coming = self._next(_factors(verdict))
        for last in reversed(self.done):
            if last.verdict:
                return last, last.verdict
        raise RunError(f"{self.stop} {failure}")

    def _next(self, factors: dict[str, float]) -> Round | None:
        """The keys are refined one after another, since a wider box also changes the points."""
        case, settings = self.done[-1].case, dict(self.done[-1].settings)
        if not factors:
            return None
        try:
            for key, factor in factors.items():
                new = _resolution(case, key).scaled(factor)
                case, settings = load_case(case, starting_from(case, new)), settings | new
            first, folder = self.first, folder_for(settings, self.first.folder / "refined")
            study = Study(case, chosen_values(case), first.until, first.only, folder, first.start)
        except CaseError as error:
            self.stop = f"The refined case is refused. {error}"
            return None
        cost, left = self._cost(study), self.budget - self.spent
        if cost > left:
            self.stop = f"The next round would cost {cost:.0f} runs, and the budget has only {left:.0f} left."
            return None
        return Round(case, settings, study, cost)

    def _cost(self, study: Study) -> float:
        return (1 + study.cost(*study.finer.values())) * relative_cost(study.case, self.first.case)


def _resolution(case: Case, key: str) -> Resolution:
    return next(one for one in resolutions(case) if one.key == key)


def _factors(verdict: Verdict) -> dict[str, float]:
    """Once a run has gone wrong any change moves it, so then only the key that spoils it first is refined."""
    limiting = verdict.limiting[:1] if verdict.errors.max() > DIVERGED else verdict.limiting
    return {one.resolution.key: verdict.factor_to_try(one) for one in limiting}


def _key_behind_breakdown(study: Study) -> str | None:
    """None if the case itself ran to its end, or if its verdict names no key that can be refined."""
    history = RunDirectory(study.directory_as_given).history
    if study.has_run or not history.is_file() or not (verdict := read_outline(history).resolution):
        return None
    return verdict.key if verdict.key in study.finer else None
