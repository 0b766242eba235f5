"""The paper's table: how far the Landau problem at each c is from the Vlasov–Poisson one."""

import numpy as np

from rvm_hpc.studies.paper import runs
from rvm_hpc.studies.paper.results import Results

SPEEDS = [setting.c for setting in runs.TABLE[:-1]]
# The paper's errors, at each of those values of c.
PUBLISHED = {
    "Ex": [2.55e-04, 2.87e-06, 3.78e-08, 5.11e-12, 1.53e-14, 1.19e-15],
    "Ey": [3e-03, 1.47e-02, 2.22e-03, 5.81e-07, 2.58e-08, 2.8e-10],
    "Bz": [6.05e-03, 2.49e-04, 2.97e-04, 2.42e-09, 5.07e-11, 6.19e-13],
    "f": [4.25e-04, 1.56e-05, 1.42e-06, 2.15e-07, 9.8e-09, 4.87e-10],
}

Errors = dict[str, list[float]]


def errors_against_c(results: Results) -> Errors:
    """The largest difference from the run at c = inf, at the final time."""

    def final(setting: runs.Setting, name: str) -> np.ndarray:
        return results.final_f(setting) if name == "f" else results.history(setting)[name].values[-1]

    errors = {}
    for name in PUBLISHED:
        limit = final(runs.TABLE[-1], name)
        errors[name] = [float(np.abs(final(setting, name) - limit).max()) for setting in runs.TABLE[:-1]]
    return errors


def power_of_c(errors: list[float], first: int, last: int) -> float:
    """The power of c by which the error changes between two rows."""
    return float(np.log(errors[last] / errors[first]) / np.log(SPEEDS[last] / SPEEDS[first]))


def rows(errors: Errors) -> list[dict[str, float | None]]:
    table = []
    for place, c in enumerate(SPEEDS):
        row: dict[str, float | None] = {"c": c}
        for name, column in errors.items():
            row[f"{name} error"] = column[place]
            row[f"{name} rate"] = power_of_c(column, place - 1, place) if place else None
            row[f"{name} paper"] = PUBLISHED[name][place]
        table.append(row)
    return table
