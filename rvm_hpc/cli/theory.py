"""`rvm-hpc theory`: the linear modes of a case."""

import json
from typing import TYPE_CHECKING

import click

from rvm_hpc.cli.options import takes_case

if TYPE_CHECKING:
    from rvm_hpc.case import Case

_JSON_KEYS = ("branch", "k", "frequency", "growth_rate")


@click.command()
@takes_case
@click.option(
    "--mode", type=click.IntRange(min=1), default=1, metavar="M", help="Wavelengths along x; 1 by default."
)
@click.option("--discrete", is_flag=True, help="Solve for the case's time scheme and step. Needs γ = 1.")
@click.option("--json", "as_json", is_flag=True, help="Print only JSON.")
def command(case: "Case", mode: int, discrete: bool, as_json: bool) -> None:
    """Find the frequencies and growth rates of a case's linear modes.

    The equilibrium is the case's f averaged over space, and k is along x. Modes vary as exp(ikx − iωt), and
    rates are those of the amplitude. Listed are all that grow or are undamped, and the least damped of each
    branch.
    """
    from rvm_hpc.analysis.tables import aligned
    from rvm_hpc.theory import linear_modes

    modes = linear_modes(case, mode, discrete)
    if as_json:
        click.echo(
            json.dumps([{key: getattr(found, key) for key in _JSON_KEYS} for found in modes], indent=2)
        )
        return
    numbers = ("k", "frequency", "growth rate")
    rows = [
        (m.branch, f"{m.k:.6g}", f"{m.frequency:.7g}", f"{m.growth_rate:.7g}", m.polarisation) for m in modes
    ]
    click.echo(aligned(rows, ("branch", *numbers, "polarisation"), right=numbers))
