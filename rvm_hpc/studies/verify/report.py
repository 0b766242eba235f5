"""A verdict as data, and as text."""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from humanize import naturaldelta

from rvm_hpc.analysis.tables import aligned
from rvm_hpc.studies.verify.members import as_typed
from rvm_hpc.studies.verify.rounds import Rounds
from rvm_hpc.studies.verify.study import Study
from rvm_hpc.studies.verify.verdict import DIVERGED, Verdict

_ROUNDING = 1e-10  # a smaller relative change is not worth showing
_SWITCH_ON = 0.05  # the share of a run in which an error may be only the answer to its sudden start
_LONGEST_SECONDS = 1e12  # humanize overflows beyond this


def summary(study: Study, verdict: Verdict, seconds: float) -> dict[str, Any]:
    """What `--json` prints. `seconds` are those of one run of the case."""
    resolutions = {one.key: one for one in study.resolutions}
    at_end = verdict.errors.isel(time=-1)
    return {
        "converged": verdict.converged,
        "refine": [one.resolution.key for one in verdict.limiting],
        "tolerance": verdict.tolerance,
        "error": float(at_end.max()),
        "errors": dict(zip(map(str, at_end.quantity.values), map(float, at_end.values), strict=True)),
        "start": float(verdict.errors.time[0]),
        "end": float(verdict.errors.time[-1]),
        "trusted_until": verdict.trusted_until(verdict.errors),
        "worst_time": verdict.worst_time,
        "refinements": {
            one.resolution.key: {
                "settings": one.resolution.finer_settings,
                "quantity": one.most_changed_quantity,
                "change": float(one.change.max()),
                "error": one.error,
                "trusted_until": verdict.trusted_until(one.errors),
            }
            for one in verdict.refinements
        },
        "try": {
            one.resolution.key: study.as_advice(one.resolution.scaled(verdict.factor_to_try(one)))
            for one in verdict.limiting
        },
        "coarser": {
            key: {
                "settings": study.as_advice(resolutions[key].coarser_settings),
                "saving": saving,
                "seconds_saved": saving * seconds,
            }
            for key, saving in verdict.savings.items()
        },
        "unchecked": verdict.unchecked,
    }


def summary_of_rounds(rounds: Rounds, written: Path | None) -> dict[str, Any]:
    """What `--converge` adds to the summary of its last verdict."""
    return {
        "rounds": [
            {
                "settings": one.settings,
                "error": float(one.verdict.errors.max()) if one.verdict else None,
                "cost": one.cost,
            }
            for one in rounds.done
        ],
        "stopped": rounds.stop,
        "case": str(written) if written else None,
    }


def rows(verdict: Verdict) -> list[dict[str, Any]]:
    """For the CSV file: each change and error, at the end."""
    return [
        {"refined": one.resolution.key, "quantity": str(name), "change": float(change), "error": float(error)}
        for one in verdict.refinements
        for name, change, error in zip(
            one.change.quantity.values, one.change.values[:, -1], one.errors.values[:, -1], strict=True
        )
    ]


def text(found: dict[str, Any]) -> str:
    """The report for a person, from what `summary` has found."""
    table = [
        (
            key,
            as_typed(one["settings"])[key],
            percent(one["change"]),
            percent(one["error"]),
            f"{one['trusted_until']:g}",
            one["quantity"] if one["change"] > _ROUNDING else "",
        )
        for key, one in found["refinements"].items()
    ]
    numbers = ("change", "error", "holds until")
    headers = ("refined", "to", *numbers, "most changed")
    lines = [aligned(table, headers, right=numbers), "", *_conclusion(found), *_advice(found)]
    return "\n".join([*lines, *_rounds(found)] if "rounds" in found else lines)


def _rounds(found: dict[str, Any]) -> Iterator[str]:
    table = [
        (
            str(number),
            "broke down" if one["error"] is None else percent(one["error"]),
            f"{one['cost']:.0f}",
            _options(one["settings"]) or "as given",
        )
        for number, one in enumerate(found["rounds"], 1)
    ]
    yield "\n" + aligned(table, ("round", "error", "cost", "settings"), right=("round", "error", "cost"))
    if found["stopped"]:
        yield f"\n{found['stopped']}"
    if found["case"]:
        yield f"\nThe case that converged is {found['case']}"


def percent(share: float) -> str:
    if share > 1:
        return ">100%"
    if share < _ROUNDING:
        return "<1e-8%"
    to_two_digits = float(f"{100 * share:.2g}")
    return f"{to_two_digits:g}%"


def span(start: float, end: float) -> str:
    return f"from t = {start:g} to {end:g}" if start else f"up to t = {end:g}"


def _conclusion(found: dict[str, Any]) -> Iterator[str]:
    worst_quantity = max(found["errors"], key=found["errors"].get)
    error = f"{percent(found['error'])}, in {worst_quantity}"
    tolerance = percent(found["tolerance"])
    if found["refine"]:
        yield f"Not converged. The error is estimated at {error}, against a tolerance of {tolerance}."
        yield f"The run can be trusted until t = {found['trusted_until']:g}, of {found['end']:g}."
        if not found["start"] and found["worst_time"] < _SWITCH_ON * found["end"]:
            yield (
                f"The error is at its worst by t = {found['worst_time']:g}. If only a later, steady state "
                "matters, give the time at which that begins as --from."
            )
    elif found["converged"]:
        times = span(found["start"], found["end"])
        yield f"Converged to {tolerance} {times}. The error is estimated at {error}."
    for key, failure in found["unchecked"].items():
        yield f"Convergence is not shown, since the run with a finer {key} failed. {failure}"


def _advice(found: dict[str, Any]) -> Iterator[str]:
    if found["try"]:
        yield "\nThese limit the accuracy. Try:"
        yield from (f"  {_options(settings)}" for settings in found["try"].values())
        if len(found["try"]) > 1 and found["error"] > DIVERGED:
            yield (
                "Start with the first: once a run has gone wrong, any change moves it. If no refinement "
                "gains much time, the run is chaotic, and only its statistics can converge."
            )
    if found["coarser"]:
        yield "\nAny one of these may be coarser, and stayed within the tolerance:"
        yield aligned(
            (
                f"  {_options(one['settings'])}",
                f"saves about {one['saving']:.0%}, or {duration(one['seconds_saved'])}",
            )
            for one in found["coarser"].values()
        )


def duration(seconds: float) -> str:
    return naturaldelta(min(seconds, _LONGEST_SECONDS), minimum_unit="milliseconds")


def _options(settings: dict[str, Any]) -> str:
    return " ".join(f"--set {shlex.quote(f'{key}={value}')}" for key, value in as_typed(settings).items())
