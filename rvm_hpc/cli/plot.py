"""`rvm-hpc plot`: figures of one run, or of several compared."""

import os
from pathlib import Path
from typing import Any

import click

from rvm_hpc.analysis.plots.choices import KINDS
from rvm_hpc.cli.options import UserPath, format_option, mode_option


@click.command("plot")
@click.argument("directories", metavar="DIR...", nargs=-1, required=True, type=UserPath())
@click.option(
    "-o",
    "--output",
    metavar="FOLDER",
    type=UserPath(file_okay=False),
    help="Where to write. [default: plots, in the run's directory, or in the one that holds all the runs]",
)
@click.option(
    "--only",
    metavar="KIND",
    multiple=True,
    help=f"One of {', '.join(KINDS)}. May be repeated.",
)
@click.option("--field", help="Ex ... Bz, or a moment such as density. [default: those that are excited]")
@mode_option(None)
@click.option("--species", help="The species whose moment or f to show.")
@click.option("--view", metavar="AXES", help="The axes of f to show, as in x,px.")
@click.option("--time", metavar="T", type=float, help="Show fields and f at the nearest recorded time.")
@format_option
def command(
    directories: tuple[Path, ...],
    output: Path | None,
    only: tuple[str, ...],
    view: str | None,
    time: float | None,
    format: str,
    **choices: Any,
) -> None:
    """Draw a run, finished or not, or compare several. Prints the paths of the pictures."""
    from rvm_hpc import plot
    from rvm_hpc.analysis.plots.style import save

    if len(directories) == 1:
        axes = None if view is None else view.replace(",", " ").split()
        paths = plot.save_all(
            directories[0], output, only=only, view=axes, time=time, format=format, **choices
        )
    elif only or view is not None or time is not None:
        raise click.UsageError(
            "--only, --view and --time are for one run. Leave them out to compare several."
        )
    else:
        figure = plot.compare(directories, **choices)
        folder = output or Path(os.path.commonpath([path.resolve().parent for path in directories]), "plots")
        paths = [save(figure, folder / f"comparison.{format}")]
    click.echo("\n".join(map(str, paths)))
