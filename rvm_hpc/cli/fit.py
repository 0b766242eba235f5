"""`rvm-hpc fit`: the frequency and growth rate of one mode of a run."""

import dataclasses
import json
import logging
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rvm_hpc.cli.options import UserPath, mode_option

if TYPE_CHECKING:
    from rvm_hpc.analysis.fit.mode import Fit
    from rvm_hpc.case.units import Reference

logger = logging.getLogger(__name__)


@click.command("fit")
@click.argument("directory", metavar="DIR", type=UserPath())
@click.option("--field", required=True, help="Ex ... Bz, or a moment such as density or Jx.")
@mode_option("1")
@click.option("--from", "start", metavar="T", help='Start of the window, as in 5 or "2 ps".')
@click.option("--to", "end", metavar="T", help="End of the window.")
@click.option("--species", help="The species whose moment to fit.")
@click.option("--near", metavar="OMEGA", help="Report the wave nearest to this frequency.")
@click.option("--json", "as_json", is_flag=True, help="Print only JSON.")
def command(directory: Path, as_json: bool, **choices: Any) -> None:
    """Fit the frequency and growth rate of one mode of a run.

    Without --from or --to, the linear phase is searched for. Rates are those of the amplitude.
    """
    from rvm_hpc.analysis.fit.mode import fit_mode
    from rvm_hpc.analysis.history import as_history, reference_of

    history = as_history(directory)
    fit = fit_mode(history, **choices)
    if fit.note:
        logger.warning(fit.note)
    if as_json:
        click.echo(json.dumps(dataclasses.asdict(fit), indent=2))
        return
    click.echo(fit.table())
    if reference := reference_of(history):
        click.echo(_in_laboratory_units(fit, reference))


def _in_laboratory_units(fit: "Fit", reference: "Reference") -> str:
    from rvm_hpc.case.prefixes import in_laboratory_units

    shown = partial(in_laboratory_units, reference)
    return (
        f"In laboratory units: frequency {shown(fit.frequency, 'frequency')}, "
        f"growth rate {shown(fit.growth_rate, 'rate')}, k = {shown(fit.k, 'wavenumber')}, "
        f"t = {shown(fit.start, 'time')} to {shown(fit.end, 'time')}"
    )
