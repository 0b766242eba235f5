"""From the finished runs to the figures, the table and the claims."""

from pathlib import Path

from rvm_hpc.analysis.plots.sheet import save
from rvm_hpc.analysis.saving import all_or_none
from rvm_hpc.analysis.tables import format_table, write_csv
from rvm_hpc.studies.paper import table
from rvm_hpc.studies.paper.claims import every_claim
from rvm_hpc.studies.paper.figures import FIGURES
from rvm_hpc.studies.paper.results import Results
from rvm_hpc.studies.paper.runs import TABLE_END


def report_files(directory: Path) -> list[Path]:
    """The files that `write_report` writes."""
    return [directory / name for name in (*(f"{name}.png" for name in FIGURES), "table.csv", "claims.csv")]


@all_or_none()
def write_report(directory: Path, quick: bool) -> str:
    """Write the figures, table.csv and claims.csv, and return the text to print."""
    results = Results(directory, quick)
    paths = [save(draw(results), directory / f"{name}.png") for name, draw in FIGURES.items()]
    errors = table.errors_against_c(results)
    claims = every_claim(results, errors)
    paths.append(write_csv(table.rows(errors), directory / "table.csv"))
    paths.append(write_csv([claim._asdict() for claim in claims], directory / "claims.csv"))
    lines = [
        f"Largest differences from the Vlasov-Poisson run at t = {TABLE_END}, beside the paper's",
        format_table(table.rows(errors), lambda column: ".2f" if column.endswith("rate") else ".2e"),
        "",
        f"The paper's claims, and what the runs show{' on coarse grids' if quick else ''}",
    ]
    for claim in claims:
        lines.append(f"{claim.source:<7} {claim.claim}")
        lines.append(f"{'':<9} {'agrees' if claim.agrees else 'DIFFERS'}: {claim.measured}")
    return "\n".join([*lines, "", *map(str, paths)])
