"""What a scan found: a table, its CSV file, and a figure of the fitted rates beside theory."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from rvm_hpc.analysis.beams import shares_of_energy
from rvm_hpc.analysis.convergence import observed_order, successive_changes
from rvm_hpc.analysis.fit.mode import fit_mode
from rvm_hpc.analysis.fit.prediction import Theory
from rvm_hpc.analysis.fourier import mode_label
from rvm_hpc.analysis.history import open_history
from rvm_hpc.analysis.leading import leading_field
from rvm_hpc.analysis.plots.series import relative_energy_error
from rvm_hpc.analysis.plots.style import save
from rvm_hpc.analysis.saving import all_or_none
from rvm_hpc.analysis.tables import format_table, write_csv
from rvm_hpc.case import Case
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.studies.scan import Member
from rvm_hpc.studies.scan_figure import scan_figure
from rvm_hpc.studies.scan_outcome import LIGHT, Outcome, series_along

logger = logging.getLogger(__name__)


@all_or_none()
def write_report(
    members: Sequence[Member],
    directory: Path,
    field: str | None,
    mode: tuple[int, ...],
    near: float | None,
    format: str,
) -> str:
    """Write scan.csv and the figure, and return what there is to tell."""
    outcomes = [
        Outcome(member, f"failed: {member.failure}" if member.failure else "ok") for member in members
    ]
    if any(member.case and member.case.detector for member in members):
        for outcome in outcomes:
            outcome.light = dict.fromkeys(LIGHT)
    done = [outcome for outcome in outcomes if not outcome.member.failure]
    # One at a time, since together the histories may not fit in memory.
    field = field or leading_field(map(_history, done))
    for outcome in done:
        _measure(outcome, _history(outcome), field, mode, near)
    keys = list(members[0].settings)
    refined = next(
        (key for key in keys if key.lower() == "time.step" or key.lower().endswith(".points")), None
    )
    orders = (
        [_converge(series, refined, field) for series in series_along(done, refined).values()]
        if refined
        else []
    )

    rows = [outcome.row() for outcome in outcomes]
    subject = f"Mode {mode_label(mode)} of {field}"
    paths = [
        write_csv(
            [row | {"directory": one.directory.name} for row, one in zip(rows, members, strict=True)],
            directory / "scan.csv",
        ),
        save(scan_figure(done, refined or keys[0], subject), directory / f"scan.{format}"),
    ]
    shown = [row | {"status": row["status"].partition(":")[0]} for row in rows]
    return "\n".join([subject, format_table(shown, _number_format), *orders, *map(str, paths)])


def _number_format(column: str) -> str:
    return ".2f" if column == "order" else ".1e" if column.endswith(("error", "change")) else ".7g"


def _history(outcome: Outcome) -> xr.Dataset:
    return open_history(outcome.member.directory)


def _measure(
    outcome: Outcome, history: xr.Dataset, field: str, mode: tuple[int, ...], near: float | None
) -> None:
    outcome.energy_error = float(np.abs(relative_energy_error(history)).max())
    outcome.light = {column: shares_of_energy(history).get(LIGHT[column]) for column in outcome.light}
    try:
        outcome.fit = fit_mode(history, field, mode, near=near)
    except (CaseError, RunError) as error:
        outcome.status = f"no fit: {error}"
        logger.warning("No fit for %s. %s", outcome.member.label, error)
        return
    if outcome.fit.clean or not outcome.light:
        outcome.theory = Theory(outcome.member.case).beside(outcome.fit)
    if not outcome.fit.clean:
        outcome.status = "no clean exponential"


def _sizes(case: Case) -> list[float]:
    points = [*case.space.points, *(count for species in case.species.values() for count in species.points)]
    return [case.time.step, *(1 / count for count in points)]


def _converge(series: list[Outcome], key: str, field: str) -> str:
    """Fill in each run's change and order, and say what the three finest show."""
    others = next(iter(series_along(series, key)))
    heading = f"Observed order of convergence in {key}{f' ({others})' if others else ''}:"
    try:
        sizes = np.array([_sizes(outcome.member.case) for outcome in series if outcome.member.case])
        varying = sizes[:, np.ptp(sizes, axis=0) > 0]
    except ValueError:
        return f"{heading} none, since the runs differ in their dimensions."
    if not varying.size:
        return f"{heading} none, since it takes three runs."
    spacings = np.exp(np.log(varying).mean(axis=1))
    series = [series[place] for place in np.argsort(-spacings)]
    spacings = np.sort(spacings)[::-1]
    try:
        changes = successive_changes(list(map(_history, series)), field)
    except CaseError as error:
        return f"{heading} none. {error}"
    if not changes:
        return f"{heading} none, since the runs share no time. Make time.end a multiple of every step."
    for place, change in enumerate(changes, 1):
        series[place].spacing, series[place].change = float(spacings[place]), change
        if place > 1:
            series[place].order = observed_order(
                spacings[place - 2 : place + 1].tolist(), changes[place - 2], change
            )
    if (order := series[-1].order) is not None:
        return f"{heading} {order:.2f}"
    return (
        f"{heading} none, since {'it takes three runs' if len(series) < 3 else 'the runs agree to rounding'}."
    )
