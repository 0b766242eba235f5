"""A study's results, as a table and a figure."""

import json
import logging
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from rvm_hpc.analysis.plots import layout, sheet, style
from rvm_hpc.analysis.tables import write_csv
from rvm_hpc.case import load_case
from rvm_hpc.errors import RunError
from rvm_hpc.stages import RUN_STAGES
from rvm_hpc.studies.scaling.study import CASE, FIGURE, JOB_LOG, TABLE, TIMINGS, Layout, Study

log = logging.getLogger(__name__)

Row = dict[str, Any]
"""One layout's line in scaling.csv, by the name of each column."""


def gather(study: Study) -> list[Row]:
    """Write the table and the figure from the layouts that have been timed, and return the table's rows."""
    timed = [layout for layout in study.layouts if (study.folder(layout) / TIMINGS).exists()]
    waiting = ", ".join(layout.name for layout in study.layouts if layout not in timed)
    advice = f"Wait for the jobs, or read {JOB_LOG} in their folders."
    if not timed:
        raise RunError(f"No layout in {study.directory} has been timed yet. {advice}")
    if waiting:
        log.warning("Not timed, and left out: %s. %s", waiting, advice)

    rows = [_row(study, layout) for layout in timed]
    first = rows[0]
    for row in rows:
        # Comparing the work done in a second serves strong and weak scaling alike.
        row["speedup"] = _points_a_second(row) / _points_a_second(first)
        row["efficiency"] = row["speedup"] * first["cores"] / row["cores"]

    write_csv(rows, study.directory / TABLE)
    sheet.save(draw(study, rows), study.directory / FIGURE)
    return rows


def _row(study: Study, layout: Layout) -> Row:
    folder = study.folder(layout)
    case = load_case(folder / CASE)
    timings = json.loads((folder / TIMINGS).read_text(encoding="utf-8"))
    seconds = dict.fromkeys(RUN_STAGES, 0.0) | timings["stages"]
    stages = {stage: seconds[stage] for stage in RUN_STAGES}
    return {
        "ranks": layout.ranks,
        "threads": layout.threads,
        "cores": layout.cores,
        "points": case.f_points,
        "steps": timings["steps"],
        "seconds": sum(stages.values()),  # without setting up and compiling
        **stages,
    }


def _points_a_second(row: Row) -> float:
    return row["points"] * row["steps"] / row["seconds"]


def draw(study: Study, rows: list[Row]) -> Any:
    """A figure of three panels: the speed-up, the efficiency, and the cost of each stage."""
    title = f"{study.kind.capitalize()} scaling: {study.title}"
    figure, (speedup, efficiency, stages) = sheet.panels(3, title, columns=3)
    cores = sorted({row["cores"] for row in rows})
    for panel, column, ideal in (
        (speedup, "speedup", np.divide(cores, cores[0])),
        (efficiency, "efficiency", np.ones(len(cores))),
    ):
        panel.plot(cores, ideal, color="0.6", linestyle=":", label="ideal")
        _draw_against_cores(panel, rows, column)
        panel.set_xscale("log", base=2)
        panel.set_xticks(cores, [str(count) for count in cores])
        panel.set_xlabel("cores")
        panel.grid(alpha=0.25)
    speedup.set_yscale("log", base=2)
    speedup.yaxis.set_major_formatter("{x:g}")
    speedup.set_ylabel("scaled speed-up" if study.kind == "weak" else "speed-up")
    efficiency.set_ylim(0, 1.1 * max(row["efficiency"] for row in rows))
    efficiency.set_ylabel("efficiency")
    layout.add_legend(speedup)
    _draw_stages(stages, rows)
    return figure


def _draw_against_cores(panel: Axes, rows: list[Row], column: str) -> None:
    """Draw one line for each number of threads, or a single line if only the threads vary."""
    ranks_vary = len({row["ranks"] for row in rows}) > 1
    fixed, unit = ("threads", "thread") if ranks_vary else ("ranks", "rank")
    for place, count in enumerate(sorted({row[fixed] for row in rows})):
        line = [row for row in rows if row[fixed] == count]
        panel.plot(
            [row["cores"] for row in line],
            [row[column] for row in line],
            marker="o",
            label=f"{count} {unit}{'s' * (count > 1)}",
            **style.line_style(place),
        )


def _draw_stages(panel: Axes, rows: list[Row]) -> None:
    """Stack the cost of each stage, per point of f and step. Under ideal scaling all bars are alike."""
    names = [f"{row['ranks']}×{row['threads']}" for row in rows]
    base = np.zeros(len(rows))
    for stage, colour in zip(RUN_STAGES, cycle(style.COLOURS)):
        cost = np.array([1e9 * row[stage] * row["cores"] / (row["points"] * row["steps"]) for row in rows])
        panel.bar(names, cost, bottom=base, color=colour, label=stage)
        base = base + cost
    panel.set(
        xlabel="ranks × threads", ylabel="core-nanoseconds a point and step", ylim=(0, 1.05 * base.max())
    )
    panel.tick_params(axis="x", labelrotation=45 if len(rows) > 5 else 0)
    panel.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False, reverse=True)
