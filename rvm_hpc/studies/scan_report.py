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
from rvm_hpc.analysis.plots.sheet import save
from rvm_hpc.analysis.saving import all_or_none
from rvm_hpc.analysis.tables import format_table, write_csv
from rvm_hpc.case import Case
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.studies.scan import Member
from rvm_hpc.studies.scan_figure import measures_figure, scan_figure
from rvm_hpc.studies.scan_measures import Measure, measure
from rvm_hpc.studies.scan_outcome import LIGHT, Outcome, series_along

logger = logging.getLogger(__name__)


@all_or_none()
def write_report(
    members: Sequence[Member],
    directory: Path,
    field: str | None,
    mode: tuple[int, ...],
    near: str | None,
    measures: Sequence[Measure],
    mean_from: str | None,
    format: str,
    look: dict[str, str],
) -> str:
    """Write scan.csv and the figures, and return the text to print."""
    outcomes = [
        Outcome(member, f"failed: {member.failure}" if member.failure else "ok") for member in members
    ]
    has_light = any(member.case and member.case.detector for member in members)
    for outcome in outcomes:
        outcome.light = dict.fromkeys(LIGHT if has_light else ())
        outcome.measured = dict.fromkeys(one.name for one in measures)
    done = [outcome for outcome in outcomes if not outcome.member.failure]
    # The histories are opened one at a time, since together they may not fit in memory.
    field = field or leading_field(map(_history, done))
    unresolved = []  # a run that is kept does not warn again
    for outcome in done:
        history, case = _history(outcome), outcome.member.case
        assert case is not None
        outcome.measured |= measure(measures, case, history, mean_from)
        _fit(outcome, history, field, mode, near)
        if (verdict := history.attrs.get("verdict", "")).startswith("Not resolved"):
            unresolved.append(f"{outcome.member.label}: {verdict}")
    # In a scan of measures, a mode that no run can fit is not what the user is after.
    if not (has_rates := not measures or any(one.fit and one.fit.clean for one in done)):
        for outcome in done:
            outcome.fit, outcome.status = None, "ok"
    keys = list(members[0].settings)
    refined = next(filter(_is_a_resolution, keys), None)
    orders = []
    if refined:
        for other_settings, series in series_along(done, refined).items():
            subject = f"{refined} ({other_settings})" if other_settings else refined
            orders.append(f"Observed order of convergence in {subject}: {_convergence(series, field)}")

    rows = [outcome.row() for outcome in outcomes]
    subject = f"Mode {mode_label(mode)} of {field}"
    paths = [
        write_csv(
            [row | {"directory": one.directory.name} for row, one in zip(rows, members, strict=True)],
            directory / "scan.csv",
        ),
    ]
    if has_rates or has_light or refined:
        figure = scan_figure(done, refined or keys[0], subject, **look)
        paths.append(save(figure, directory / f"scan.{format}"))
    if measures:
        paths.append(save(measures_figure(done, keys[0], measures, **look), directory / f"measures.{format}"))
    # On the screen a status goes without its reason, which can be long.
    shown = [row | {"status": row["status"].partition(":")[0]} for row in rows]
    table = format_table(shown, _number_format)
    return "\n".join([*[subject] * has_rates, table, *orders, *unresolved, *map(str, paths)])


def _is_a_resolution(key: str) -> bool:
    return key.lower() == "time.step" or key.lower().endswith(".points")


def _number_format(column: str) -> str:
    if column == "order":
        return ".2f"
    return ".1e" if column.endswith(("error", "change")) else ".7g"


def _history(outcome: Outcome) -> xr.Dataset:
    return open_history(outcome.member.directory)


def _fit(outcome: Outcome, history: xr.Dataset, field: str, mode: tuple[int, ...], near: str | None) -> None:
    outcome.energy_error = float(np.abs(relative_energy_error(history)).max())
    outcome.light = {column: shares_of_energy(history).get(LIGHT[column]) for column in outcome.light}
    try:
        outcome.fit = fit_mode(history, field, mode, near=near)
    except (CaseError, RunError) as error:
        outcome.status = f"no fit: {error}"
        if not outcome.measured:
            logger.warning("No fit for %s. %s", outcome.member.label, error)
        return
    if outcome.fit.clean or not (outcome.light or outcome.measured):
        outcome.theory = Theory(outcome.member.case).beside(outcome.fit)
    if not outcome.fit.clean:
        outcome.status = "no clean exponential"


def _spacings(case: Case) -> list[float]:
    """The step, and then 1/points for each axis of space and of each species' momentum."""
    points = [*case.space.points, *(count for species in case.species.values() for count in species.points)]
    return [case.time.step, *(1 / count for count in points)]


def _convergence(series: list[Outcome], field: str) -> str:
    """Fill in each run's spacing, change and order. Returns the order of the three finest, or why not."""
    cases = [outcome.member.case for outcome in series if outcome.member.case]
    if len({len(_spacings(case)) for case in cases}) > 1:
        return "none, since the runs differ in their dimensions."
    all_spacings = np.array([_spacings(case) for case in cases])
    varying = all_spacings[:, np.ptp(all_spacings, axis=0) > 0]
    if not varying.size:
        return "none, since it takes three runs."
    spacings = np.exp(np.log(varying).mean(axis=1))  # the geometric mean, if several axes are refined
    coarsest_first = np.argsort(-spacings)
    series, spacings = [series[place] for place in coarsest_first], spacings[coarsest_first]
    try:
        changes = successive_changes(list(map(_history, series)), field)
    except CaseError as error:
        return f"none. {error}"
    if not changes:
        return "none, since the runs share no time. Make time.end a multiple of every step."
    for place, change in enumerate(changes, 1):
        outcome = series[place]
        outcome.spacing, outcome.change = float(spacings[place]), change
        if place > 1:
            last_three = spacings[place - 2 : place + 1].tolist()
            outcome.order = observed_order(last_three, changes[place - 2], change)
    if (order := series[-1].order) is not None:
        return f"{order:.2f}"
    return f"none, since {'it takes three runs' if len(series) < 3 else 'the runs agree to rounding'}."
