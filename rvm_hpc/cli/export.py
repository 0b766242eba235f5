"""`rvm-hpc export`: a run's history as CSV."""

from pathlib import Path
from typing import Any

import click

from rvm_hpc.cli.options import UserPath


@click.command("export")
@click.argument("directory", metavar="DIR", type=UserPath())
@click.argument("names", metavar="[QUANTITY]...", nargs=-1)
@click.option(
    "-o",
    "--output",
    metavar="FOLDER",
    type=UserPath(file_okay=False),
    help="Where to write. [default: export, in the run's directory]",
)
@click.option("--species", help="Only this species' columns.")
@click.option("--time", metavar="T", help='Only the nearest recorded time, as in 5 or "2 ps".')
@click.option("--si", is_flag=True, help="In SI, for a case with [units].")
def command(directory: Path, names: tuple[str, ...], **choices: Any) -> None:
    """Write quantities of a run's history as CSV, such as kinetic_energy or Ex. Prints the paths.

    With none named it writes them all, but the fields only at the last time.
    """
    from rvm_hpc.analysis.export import export

    quantities = " ".join(names).replace(",", " ").split()  # "Ex,Ey" is two
    click.echo("\n".join(map(str, export(directory, quantities, **choices))))
