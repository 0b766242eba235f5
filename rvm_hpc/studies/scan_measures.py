"""`scan --measure`: the user's own result of each run, as a formula of what the run recorded."""

import re
from collections.abc import Callable, Mapping, Sequence
from math import inf, nan, pi
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from rvm_hpc.analysis.given import in_code_units
from rvm_hpc.case import Case
from rvm_hpc.case.formulas.parser import NAME, names_in
from rvm_hpc.case.formulas.program import compile_formula
from rvm_hpc.case.formulas.scope import Scope
from rvm_hpc.case.names import suggestion
from rvm_hpc.errors import CaseError
from rvm_hpc.solver.diagnostics import quantities
from rvm_hpc.studies.scan import Member, split_at_commas
from rvm_hpc.studies.scan_outcome import LIGHT, Outcome

_OF_A_SPECIES = re.compile(rf"({NAME.pattern})\s*\(\s*([^()]*?)\s*\)")
_RATE = re.compile(rf"\brate\s*\(\s*({NAME.pattern})\s*(?:\(\s*([^()]*?)\s*\)\s*)?\)")


class _Reading(NamedTuple):
    dataset: str
    species: str | None
    is_rate: bool = False


class Measure(NamedTuple):
    name: str
    formula: str
    panel: int  # of the figure. Those of one --measure share it


def parse_measures(options: Sequence[str]) -> list[Measure]:
    """Each option is a list of NAME=FORMULA, or of datasets."""
    measures: list[Measure] = []
    columns = Outcome(Member({}, Path()), light=dict.fromkeys(LIGHT)).row()
    for panel, option in enumerate(options):
        for text in split_at_commas(option) or [""]:
            name, *formula = (part.strip() for part in re.split(r"(?<![<>=!])=(?!=)", text, maxsplit=1))
            if not name or name in (*columns, *(one.name for one in measures)):
                raise CaseError(f"--measure {option!r}: give each as NAME=FORMULA, with a name of its own.")
            measures.append(Measure(name, formula[0] if formula else name, panel))
    return measures


def try_out(measures: Sequence[Measure], case: Case, mean_from: str | None) -> None:
    """Raise `CaseError` before the runs for what would fail after them."""
    if mean_from is not None and not measures:
        raise CaseError("--mean-from applies to what is measured. Give --measure too.")
    if mean_from is not None and not (start := _time(mean_from, case)) <= case.time.end * (1 + 1e-9):
        raise CaseError(f"--mean-from: t = {start:g} is after the run's end, {case.time.end:g}.")
    _evaluate(measures, case, lambda reading: nan)


def measure(
    measures: Sequence[Measure], case: Case, history: xr.Dataset, mean_from: str | None
) -> dict[str, float]:
    """A dataset stands for its mean over the box, and over the records from that time on or else the last.

    Its rate is its change over those records, or the last two, divided by the time between them.
    """
    start = inf if mean_from is None else _time(mean_from, case)

    def mean(reading: _Reading) -> float:
        dataset, species, is_rate = reading
        if dataset not in history:  # the run had ended before it was asked for
            return nan
        values = history[dataset].sel({"species": species} if species else {})
        times = values[values.dims[0]].values
        first = int((times < min(start, times[-1]) * (1 - 1e-9)).sum())
        if not is_rate:
            return float(values[first:].mean())
        first = min(first, len(times) - 2)
        return float((values[-1] - values[first]).mean()) / (times[-1] - times[first]) if first >= 0 else nan

    return _evaluate(measures, case, mean)


def _constants(case: Case) -> dict[str, float]:
    return {"pi": pi, "c": case.physics.c} | case.parameters


def _time(text: str, case: Case) -> float:
    """A number, with a unit or not, or a formula: the runs of a scan may differ in their scale of time."""
    if _constants(case).keys().isdisjoint(NAME.findall(text)):
        return in_code_units(text, "time", case.units.reference if case.units else None) or 0.0
    try:
        return float(compile_formula(text, Scope(_constants(case)))({}))
    except ValueError as error:
        raise CaseError(f"--mean-from: {error}") from None


def _evaluate(measures: Sequence[Measure], case: Case, read: Callable[[_Reading], float]) -> dict[str, float]:
    found: dict[str, float] = {}
    axes = {one.name: one.axes for one in quantities(case)}
    for name, formula, _ in measures:
        constants = _constants(case) | found
        try:
            text, readings = _with_readings(formula, case, axes, constants)
            values = {stand_in: read(reading) for stand_in, reading in readings.items()}
            found[name] = float(compile_formula(text, Scope(constants | values))({}))
        except ValueError as error:
            raise CaseError(f"--measure {name}: {error}") from None
    return found


def _with_readings(
    formula: str, case: Case, axes: Mapping[str, tuple[str, ...]], constants: Mapping[str, float]
) -> tuple[str, dict[str, _Reading]]:
    """The formula with a plain name for each Txx(ions) or rate(…), and what every name in it stands for."""
    readings: dict[str, _Reading] = {}

    def stand_in(dataset: str, species: str | None, is_rate: bool = False) -> str:
        if dataset not in axes:
            raise ValueError(
                f"{dataset} is no parameter, and no dataset that this case records. "
                f"{suggestion(dataset, [*axes, *constants])} A moment needs output.moments."
            )
        if species is None and "species" in axes[dataset] and len(case.species) > 1:
            raise ValueError(f"say of which species, as in {dataset}({next(iter(case.species))}).")
        if species is not None and "species" not in axes[dataset]:
            raise ValueError(f"{dataset} is not recorded for each species.")
        if species is not None and species not in case.species:
            raise ValueError(f"there is no species {species!r}. {suggestion(species, case.species)}")
        name = dataset if species is None else f"{dataset}_of_{list(case.species).index(species)}"
        readings[name := f"rate_of_{name}" if is_rate else name] = _Reading(dataset, species, is_rate)
        return name

    def of_a_species(call: re.Match[str]) -> str:
        return stand_in(call[1], call[2]) if "species" in axes.get(call[1], ()) else call[0]

    text = _RATE.sub(lambda call: stand_in(call[1], call[2], is_rate=True), formula)
    text = _OF_A_SPECIES.sub(of_a_species, text)
    for name in names_in(text).difference(constants, readings):
        stand_in(name, None)
    return text, readings
