"""`rvm-hpc plot`: figures of one run, or of several compared."""

import os
from pathlib import Path
from typing import Any

import click

from rvm_hpc.analysis.plots.choices import KINDS, MOVIES
from rvm_hpc.cli.options import UserPath, format_option, look_options, mode_option

_FOR_ONE_RUN = ("only", "view", "time", "start", "log", "limits", "movie", "fps")


def _read_limits(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[str, Any]:
    limits = {}
    for text in texts:
        axis, _, ends = text.partition("=")
        if ends.count(",") != 1:
            raise click.BadParameter(f"{text!r} should be an axis and two limits, as in px=-2,2 or f=1e-4,")
        limits[axis.strip()] = [end.strip() or None for end in ends.split(",")]
    return limits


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
@click.option(
    "--time", metavar="T", help='Show fields and f at the nearest recorded time, as in 5 or "2 ps".'
)
@click.option("--from", "start", metavar="T", help="Count what reaches the walls only from this time on.")
@click.option("--log", is_flag=True, default=None, help="Show f on a logarithmic scale.")
@click.option(
    "--limits",
    metavar="AXIS=LOW,HIGH",
    multiple=True,
    callback=_read_limits,
    help="Of an axis of f, or of f itself, as the figure shows it. Either may be left out. May be repeated.",
)
@format_option
@click.option(
    "--movie", type=click.Choice(MOVIES, case_sensitive=False), help="Of animations. [default: gif]"
)
@click.option("--fps", metavar="N", type=float, help="Frames a second in animations. [default: 8]")
@look_options
def command(
    directories: tuple[Path, ...], output: Path | None, format: str, look: dict[str, Any], **options: Any
) -> None:
    """Draw a run, finished or not, or compare several. Prints the paths of the pictures."""
    from rvm_hpc import plot
    from rvm_hpc.analysis.plots.sheet import save

    choices = {name: value for name, value in options.items() if value not in (None, (), {})} | look
    if len(directories) == 1:
        paths = plot.save_all(directories[0], output, format=format, **choices)
    elif misplaced := [name for name in _FOR_ONE_RUN if name in choices]:
        option = {"start": "from"}.get(misplaced[0], misplaced[0])
        raise click.UsageError(f"--{option} is for one run. Leave it out to compare several.")
    else:
        figure = plot.compare(directories, **choices)
        folder = output or Path(os.path.commonpath([path.resolve().parent for path in directories]), "plots")
        paths = [save(figure, folder / f"comparison.{format}")]
    click.echo("\n".join(map(str, paths)))
