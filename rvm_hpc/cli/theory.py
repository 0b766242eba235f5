"""`rvm-hpc theory`: the linear modes of a case."""

import json
import logging
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rvm_hpc.analysis.plots.choices import FORMATS
from rvm_hpc.cli.options import UserPath, look_options, mode_option, takes_case

if TYPE_CHECKING:
    from rvm_hpc.case import Case

logger = logging.getLogger(__name__)

_JSON_KEYS = ("branch", "k", "frequency", "growth_rate")
_POINTS = 24


@click.command()
@takes_case
@mode_option("1")
@click.option("--discrete", is_flag=True, help="Solve for the case's time scheme and step. Needs γ = 1.")
@click.option("--json", "as_json", is_flag=True, help="Print only JSON.")
@click.option("--plot", is_flag=True, help="Also draw the branches over k, and the growth over k and angle.")
@click.option("-o", "--output", metavar="FILE", type=UserPath(), help="The plot; by default NAME-theory.png.")
@click.option("--k-max", metavar="K", help="The plot's largest k; by default past all growth.")
@click.option(
    "--points",
    metavar="N",
    type=click.IntRange(4, 1000),
    help=f"The plot's number of k; {_POINTS} by default.",
)
@look_options
def command(
    case: "Case",
    mode: tuple[int, ...],
    discrete: bool,
    as_json: bool,
    plot: bool,
    output: Path | None,
    k_max: str | None,
    points: int | None,
    look: dict[str, str],
) -> None:
    """Find the frequencies and growth rates of a case's linear modes.

    The equilibrium is the case's f averaged over space, in the mean B. Modes vary as exp(ik·x − iωt), and
    rates are those of the amplitude. Listed are all that grow or are undamped, and the damped ones that
    would show in a spectrum.
    """
    from rvm_hpc.analysis.tables import aligned
    from rvm_hpc.theory import linear_modes

    if not plot and (output, k_max, points) != (None, None, None):
        raise click.UsageError("--output, --k-max and --points are for the plot. Add --plot.")
    if plot and discrete:
        raise click.UsageError("--plot draws only the continuous theory. Leave out --discrete.")
    if output and output.suffix[1:].lower() not in FORMATS:
        raise click.UsageError(f"--output {output} should end in one of: .{', .'.join(FORMATS)}.")
    modes = linear_modes(case, mode if len(mode) > 1 else mode[0], discrete)
    if as_json:
        click.echo(
            json.dumps([{key: getattr(found, key) for key in _JSON_KEYS} for found in modes], indent=2)
        )
    else:
        numbers = ("k", "frequency", "growth rate")
        rows = [
            (m.branch, f"{m.k:.6g}", f"{m.frequency:.7g}", f"{m.growth_rate:.7g}", m.polarisation)
            for m in modes
        ]
        click.echo(aligned(rows, ("branch", *numbers, "polarisation"), right=numbers))
    if plot:
        path = output or Path(f"{case.name}-theory.png")
        click.echo(_plot(case, mode, k_max, points or _POINTS, path, look), err=as_json)


def _plot(
    case: "Case", mode: tuple[int, ...], k_max: str | None, points: int, path: Path, look: dict[str, str]
) -> str:
    """Draw the chart, and return its verdict and its path as the text to print."""
    from tqdm import tqdm

    from rvm_hpc.analysis.given import in_code_units
    from rvm_hpc.analysis.plots.dispersion import chart_figure
    from rvm_hpc.analysis.plots.sheet import save
    from rvm_hpc.theory.chart import Chart

    reach = in_code_units(k_max, "wavenumber", case.units.reference if case.units else None)
    chart = Chart(case, mode, reach, points, partial(tqdm, unit="k", leave=False, disable=None))
    for warning in chart.warnings:
        logger.warning(warning)
    return f"{chart.verdict()}\n{save(chart_figure(chart, **look), path)}"
