"""A verdict as data, and as text."""

import shlex
from collections.abc import Iterator
from typing import Any

from humanize import naturaldelta

from rvm_hpc.analysis.tables import aligned
from rvm_hpc.studies.verify.study import Study
from rvm_hpc.studies.verify.trials import written
from rvm_hpc.studies.verify.verdict import Verdict

_LOST = 0.3  # beyond this error two runs have parted, and their distance says no more


def summary(study: Study, verdict: Verdict, seconds: float) -> dict[str, Any]:
    """What `--json` prints. `seconds` are those of one run of the case."""
    resolutions, worst = {one.key: one for one in study.resolutions}, verdict.errors.isel(time=-1)
    return {
        "converged": verdict.converged,
        "refine": [one.resolution.key for one in verdict.limiting],
        "tolerance": verdict.tolerance,
        "error": float(worst.max()),
        "errors": dict(zip(map(str, worst.quantity.values), map(float, worst.values), strict=True)),
        "end": float(verdict.errors.time[-1]),
        "trusted_until": verdict.holds_until(verdict.errors),
        "refinements": {
            one.resolution.key: {
                "settings": one.resolution.scaled(one.resolution.finer),
                "quantity": one.quantity,
                "change": float(one.change.max()),
                "error": one.error,
                "trusted_until": verdict.holds_until(one.errors),
            }
            for one in verdict.findings
        },
        "try": {one.resolution.key: verdict.to_try(one) for one in verdict.limiting},
        "coarser": {
            key: {
                "settings": resolutions[key].scaled(resolutions[key].coarser),
                "saving": saving,
                "seconds_saved": saving * seconds,
            }
            for key, saving in verdict.savings.items()
        },
        "unchecked": verdict.unchecked,
    }


def rows(verdict: Verdict) -> list[dict[str, Any]]:
    """For the CSV file: each change and error, at the end."""
    return [
        {"refined": one.resolution.key, "quantity": str(name), "change": float(change), "error": float(error)}
        for one in verdict.findings
        for name, change, error in zip(
            one.change.quantity.values, one.change.values[:, -1], one.errors.values[:, -1], strict=True
        )
    ]


def text(found: dict[str, Any]) -> str:
    table = (
        (key, written(one["settings"])[key], percent(one["change"]), percent(one["error"]),
         f"{one['trusted_until']:g}", one["quantity"] if one["change"] > 1e-10 else "")
        for key, one in found["refinements"].items()
    )  # fmt: skip
    headers = ("refined", "to", "change", "error", "holds until", "most changed")
    return "\n".join([aligned(table, headers, headers[2:5]), "", *_conclusion(found), *_advice(found)])


def percent(share: float) -> str:
    return ">100%" if share > 1 else "<1e-8%" if share < 1e-10 else f"{float(f'{100 * share:.2g}'):g}%"


def _conclusion(found: dict[str, Any]) -> Iterator[str]:
    error = f"{percent(found['error'])}, in {max(found['errors'], key=found['errors'].get)}"
    tolerance = percent(found["tolerance"])
    if found["refine"]:
        yield f"Not converged. The error is estimated at {error}, against a tolerance of {tolerance}."
        yield f"The run can be trusted until t = {found['trusted_until']:g}, of {found['end']:g}."
    elif found["converged"]:
        yield f"Converged to {tolerance} up to t = {found['end']:g}. The error is estimated at {error}."
    for key, failure in found["unchecked"].items():
        yield f"Convergence is not shown, since the run with a finer {key} failed. {failure}"


def _advice(found: dict[str, Any]) -> Iterator[str]:
    if found["try"]:
        yield "\nThese limit the accuracy. Try:"
        yield from (f"  {_options(changes)}" for changes in found["try"].values())
        if len(found["try"]) > 1 and found["error"] > _LOST:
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
    return naturaldelta(min(seconds, 1e12), minimum_unit="milliseconds")


def _options(changes: dict[str, Any]) -> str:
    return " ".join(f"--set {shlex.quote(f'{key}={value}')}" for key, value in written(changes).items())
