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
    _evaluate(measures, case, lambda dataset, species: nan)


def measure(
    measures: Sequence[Measure], case: Case, history: xr.Dataset, mean_from: str | None
) -> dict[str, float]:
    """A dataset stands for its mean over the box, and over the records from that time on or else the last."""
    start = inf if mean_from is None else _time(mean_from, case)

    def mean(dataset: str, species: str | None) -> float:
        if dataset not in history:  # the run had ended before it was asked for
            return nan
        values = history[dataset].sel({"species": species} if species else {})
        times = values[values.dims[0]].values
        return float(values[times >= min(start, times[-1]) * (1 - 1e-9)].mean())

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


def _evaluate(
    measures: Sequence[Measure], case: Case, read: Callable[[str, str | None], float]
) -> dict[str, float]:
    found: dict[str, float] = {}
    axes = {one.name: one.axes for one in quantities(case)}
    for name, formula, _ in measures:
        constants = _constants(case) | found
        try:
            text, readings = _with_readings(formula, case, axes, constants)
            values = {stand_in: read(*reading) for stand_in, reading in readings.items()}
            found[name] = float(compile_formula(text, Scope(constants | values))({}))
        except ValueError as error:
            raise CaseError(f"--measure {name}: {error}") from None
    return found


def _with_readings(
    formula: str, case: Case, axes: Mapping[str, tuple[str, ...]], constants: Mapping[str, float]
) -> tuple[str, dict[str, tuple[str, str | None]]]:
    """The formula with a plain name for each Txx(ions), and the dataset and species of every name in it."""
    readings: dict[str, tuple[str, str | None]] = {}

    def renamed(call: re.Match[str]) -> str:
        dataset, species = call.groups()
        if "species" not in axes.get(dataset, ()):
            return call[0]
        if species not in case.species:
            raise ValueError(f"there is no species {species!r}. {suggestion(species, case.species)}")
        readings[name := f"{dataset}_of_{list(case.species).index(species)}"] = dataset, species
        return name

    text, first = _OF_A_SPECIES.sub(renamed, formula), next(iter(case.species))
    for name in names_in(text).difference(constants, readings):
        if name not in axes:
            raise ValueError(
                f"{name} is no parameter, and no dataset that this case records. "
                f"{suggestion(name, [*axes, *constants])} A moment needs output.moments."
            )
        if "species" in axes[name] and len(case.species) > 1:
            raise ValueError(f"say of which species, as in {name}({first}).")
        readings[name] = name, None
    return text, readings
