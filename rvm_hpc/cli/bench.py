"""`rvm-hpc bench`: speed and memory on this machine."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict

import click


@click.command("bench")
@click.option("--json", "as_json", is_flag=True, help="Print only JSON.")
@click.option("--quick", is_flag=True, help="Only three kinds of step, and the Weibel and Landau problems.")
@click.option(
    "--peer-python",
    metavar="PYTHON",
    type=os.path.expanduser,
    help="Also time SPECTRAX, installed for this Python.",
)
@click.option("--network", is_flag=True, help="Instead, count and throttle what ranks send over TCP.")
@click.option("--only", metavar="PART", multiple=True, help="Take only this part, such as steps or memory.")
def command(
    as_json: bool, quick: bool, only: tuple[str, ...], network: bool, peer_python: str | None
) -> None:
    """Measure speed and memory on this machine. Run nothing else meanwhile.

    Times are on one core. Their unit is a copy: the time of one np.copyto of a 64 x 256 x 256 array, measured
    just before. Steps are relativistic, with the method ap-vm at degree 3, unless they say otherwise.
    """
    from rvm_hpc.analysis.tables import aligned
    from rvm_hpc.backend.runtime import machine_report
    from rvm_hpc.studies.bench.network import network_figures
    from rvm_hpc.studies.bench.suite import measure

    report = machine_report()
    machine = {key: report[key] for key in ("cpu", "vector_instructions", "numba")}
    figures = network_figures(quick) if network else measure(quick, peer_python, only)
    if as_json:
        click.echo(json.dumps({**machine, "figures": [asdict(figure) for figure in figures]}, indent=2))
        return
    click.echo("{cpu} with {vector_instructions}, Numba {numba}".format(**machine))
    lines = [(one.name, f"{one.value:.3g}", one.unit, _details(one.details)) for one in figures]
    click.echo(aligned(lines, ("measurement", "value", "unit", "details"), right=["value"]))


def _details(details: Mapping[str, float | bool]) -> str:
    return ", ".join(f"{key.replace('_', ' ')} {_shown(value)}" for key, value in details.items())


def _shown(value: float | bool) -> str:
    if isinstance(value, bool):
        return "yes" if value else "NO"
    return f"{value:.3g}"
