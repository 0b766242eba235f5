"""`rvm-hpc scaling`: how a case speeds up with more ranks and threads."""

import shlex
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rvm_hpc.cli.options import UserPath, takes_case

if TYPE_CHECKING:
    from rvm_hpc.case import Case
    from rvm_hpc.studies.scaling.study import Study


@click.group("scaling")
def command() -> None:
    """Time a case on several numbers of ranks and threads."""


def _read_counts(context: click.Context, option: click.Parameter, text: str) -> list[int]:
    words = [word.strip() for word in text.split(",")]
    if not all(word.isdecimal() and int(word) > 0 for word in words):
        raise click.BadParameter(f"{text!r} should be whole numbers above 0, as in 1,2,4.")
    return sorted(set(map(int, words)))


def _add_study(kind: str, summary: str) -> None:
    """Add the subcommand `strong` or `weak`, which take the same options."""

    @command.command(kind, help=f"{summary}\n\nEvery count of ranks is run with every count of threads.")
    @takes_case
    @click.option("--ranks", metavar="N,N,...", required=True, callback=_read_counts, help="Counts of ranks.")
    @click.option(
        "--threads",
        metavar="N,N,...",
        default="1",
        callback=_read_counts,
        help="Counts of threads for each rank. [default: 1]",
    )
    @click.option(
        "-o",
        "--output",
        metavar="DIR",
        type=UserPath(),
        help=f"The study's directory. [default: runs/NAME-{kind}]",
    )
    @click.option("--slurm", is_flag=True, help="Run nothing: write SLURM jobs, to be gathered later.")
    @click.option("--overwrite", is_flag=True, help="Replace a study that is already in DIR.")
    def start(
        case: "Case", ranks: list[int], threads: list[int], output: Path | None, slurm: bool, overwrite: bool
    ) -> None:
        from rvm_hpc.case import load_case
        from rvm_hpc.checks.probe import validated_survey
        from rvm_hpc.studies.scaling import launch
        from rvm_hpc.studies.scaling.study import Layout, create_study

        layouts = [Layout(*counts) for counts in product(ranks, threads)]
        if not slurm:
            launch.check_local(layouts)
        elif "streaming" not in case.document.get("scheme", {}):
            case = load_case(case, {"scheme.streaming": "local"})
            click.echo(
                "The jobs use local streaming, which suits many nodes. "
                "For spectral streaming, add --set scheme.streaming=spectral."
            )
        validated_survey(case)  # bad initial fields are refused now, not after a wait in the queue
        study = create_study(kind, case, layouts, output or Path("runs", f"{case.name}-{kind}"), overwrite)
        if slurm:
            script = shlex.quote(str(launch.write_jobs(study)))
            directory = shlex.quote(str(study.directory))
            click.echo(f"Submit the jobs:        bash {script} [options of sbatch]")
            click.echo(f"When they have ended:   rvm-hpc scaling gather {directory}")
        else:
            launch.run_locally(study)
            _report(study)


_add_study("strong", "Run the same case on each layout.")
_add_study("weak", "Grow the box and its points along x, or along y between walls, with the cores.")


@command.command()
@click.argument("directory", metavar="DIR", type=UserPath())
def gather(directory: Path) -> None:
    """Report on a study whose SLURM jobs have run."""
    from rvm_hpc.studies.scaling.study import open_study

    _report(open_study(directory))


def _report(study: "Study") -> None:
    from rvm_hpc.analysis.tables import format_table
    from rvm_hpc.stages import RUN_STAGES
    from rvm_hpc.studies.scaling import report
    from rvm_hpc.studies.scaling.study import FIGURE, TABLE

    rows = [
        {name: row[name] for name in ("ranks", "threads", "seconds", *RUN_STAGES)}
        | {"speed-up": row["speedup"], "efficiency": row["efficiency"]}
        for row in report.gather(study)
    ]
    click.echo(format_table(rows, lambda name: {"speed-up": ".2f", "efficiency": ".0%"}.get(name, ".3f")))
    click.echo(f"Wrote {study.directory / TABLE} and {study.directory / FIGURE}")
