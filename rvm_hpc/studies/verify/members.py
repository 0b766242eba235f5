"""The runs that a verification makes, and what they cost."""

import json
from pathlib import Path

from rvm_hpc.case import Case, load_case
from rvm_hpc.case.automatic import starting_from
from rvm_hpc.errors import CaseError
from rvm_hpc.studies.scan import Member, folder_name
from rvm_hpc.studies.verify.resolutions import Settings
from rvm_hpc.studies.verify.walls import fixed_bins

AS_GIVEN = "as-given"  # the folder of the run in which nothing is refined

_FEWEST_RECORDS, _MOST_RECORDS = 200, 2000


def with_output_to_compare(case: Case, until: str | None) -> Case:
    """The case, ending at `until`, with no output but a checkpoint and the history that is compared.

    Records are an even number of steps apart, so that a run at twice the step has them at the same times.
    Their spacing does not depend on `until`, so that a verification can be taken further.
    """
    steps = case.time.steps
    steps_apart = min(case.cadence(case.output.fields_every), steps // _FEWEST_RECORDS)
    steps_apart = max(steps_apart, steps // _MOST_RECORDS)
    even_steps_apart = 2 * max(steps_apart // 2, 1)
    output = {
        "every": even_steps_apart * case.time.step,
        "moments": list(case.output.moments),
        "wall_spectrum": fixed_bins(case),
    }
    settings: Settings = {"output": output, "checkpoint.keep": 1}
    if until:
        settings["time.end"] = until
    case = load_case(case, starting_from(case, settings))
    if case.time.steps < 2:
        raise CaseError("A run of under two steps leaves nothing to compare. Raise time.end, or --until.")
    return load_case(case, starting_from(case, {"time.end": case.time.steps * case.time.step}))


def varied(case: Case, settings: Settings, folder: Path) -> Member:
    """The run of `case` with these settings, in a directory of `folder` that is named after them."""
    member = Member(as_typed(settings), folder_for(settings, folder))
    if settings.get("time.step", 0) > case.time.step:  # twice the step reaches only the even steps
        settings = settings | {"time.end": case.time.steps // 2 * 2 * case.time.step}
    try:
        member.case = load_case(case, starting_from(case, settings))
    except CaseError as error:
        member.failure = str(error)
    return member


def folder_for(settings: Settings, parent: Path) -> Path:
    return parent / folder_name(",".join(f"{key}={text}" for key, text in as_typed(settings).items()))


def as_typed(settings: Settings) -> dict[str, str]:
    """Each value as it would follow `--set KEY=`."""
    return {key: json.dumps(value) for key, value in settings.items()}


def relative_cost(other: Case, case: Case) -> float:
    """The time of `other` over that of `case`, if time grows with the points of f and with the steps."""
    return other.f_points / case.f_points * case.time.step / other.time.step
