"""The runs that a verification makes, and what they cost."""

import json
from pathlib import Path

from rvm_hpc.case import Case, load_case
from rvm_hpc.errors import CaseError
from rvm_hpc.studies.scan import Member, folder_name
from rvm_hpc.studies.verify.resolutions import Changes

_FEWEST_ROWS, _MOST_ROWS = 200, 2000


def as_given(case: Case, until: str | None, directory: Path) -> Member:
    """The case, with only the output that is compared. Its rows fall on every other step, for a coarser run.

    They do not depend on `until`, so that a verification can be taken further.
    """
    steps = case.time.steps
    apart = max(min(case.cadence(case.output.fields_every), steps // _FEWEST_ROWS), steps // _MOST_ROWS)
    output = {"every": 2 * max(apart // 2, 1) * case.time.step}
    case = load_case(case, {"output": output, "checkpoint.keep": 1} | ({"time.end": until} if until else {}))
    if case.time.steps < 2:
        raise CaseError("A run of under two steps leaves nothing to compare. Raise time.end, or --until.")
    case = load_case(case, {"time.end": case.time.steps * case.time.step})
    return Member({}, directory / "as-given", case)


def varied(given: Member, changes: Changes) -> Member:
    assert given.case is not None
    member = Member(written(changes), given.directory.parent / folder_name(typed(changes, ",")))
    case = given.case
    if changes.get("time.step", 0) > case.time.step:
        changes = changes | {"time.end": case.time.steps // 2 * 2 * case.time.step}
    try:
        member.case = load_case(case, changes)
    except CaseError as error:
        member.failure = str(error)
    return member


def written(changes: Changes) -> dict[str, str]:
    return {key: json.dumps(value) for key, value in changes.items()}


def typed(changes: Changes, separator: str) -> str:
    return separator.join(f"{key}={text}" for key, text in written(changes).items())


def relative_cost(member: Member, given: Member) -> float:
    """If time grows with the points of f and the steps."""
    assert given.case is not None
    case = member.case
    return case.f_points / given.case.f_points * given.case.time.step / case.time.step if case else 0.0
