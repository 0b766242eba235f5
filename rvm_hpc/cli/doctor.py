"""`rvm-hpc doctor`: what MPI, HDF5 and threading are in use, and whether they work."""

import json
import logging
from pathlib import Path
from typing import Any

import click

from rvm_hpc.cli.options import directory_option
from rvm_hpc.errors import RunError

_MOST_RANKS_SHOWN = 16


@click.command("doctor")
@click.option("--json", "as_json", is_flag=True, help="Print only JSON.")
@directory_option("the working directory; a test run is made in DIR, then removed")
def command(as_json: bool, directory: Path | None) -> None:
    """Show what MPI, HDF5 and threading are in use, and test them.

    Start it as you would start a run: alone, or under the same mpiexec or srun, in the same directory.
    """
    from rvm_hpc.parallel.world import World
    from rvm_hpc.studies.doctor import examine

    logging.getLogger("rvm_hpc").handlers[0].setLevel(logging.WARNING)  # hide the test run's progress
    report = examine(World(), directory)
    click.echo(json.dumps(report, indent=2) if as_json else _as_text(report))
    if not report["ok"]:
        raise RunError(f"The test run failed. {report['test_run']['error']}")


def _as_text(report: dict[str, Any]) -> str:
    from rvm_hpc.analysis.tables import aligned

    test, binding = report["test_run"], report["binding"]
    verdict = "passed" if test["passed"] else "FAILED"
    if test["damping_rate"] is not None:
        verdict += f": Landau damping rate {test['damping_rate']:.5f}, theory {test['expected']}"
    writing = (
        "parallel: ranks write through MPI-IO"
        if report["parallel_hdf5"]
        else "serial: each rank writes its own bytes"
    )
    lines = [
        ("rvm-hpc", "{version} on Python {python}, NumPy {numpy}, Numba {numba}".format(**report)),
        ("MPI library", report["mpi_library"] or "none"),
        ("launcher", report["launcher"] or "none: started as one process"),
        ("mpiexec", report["mpiexec"] or "none found"),
        ("ranks", f"{report['ranks']} on {report['nodes']} node{'s' * (report['nodes'] > 1)}"),
        *((f"  rank {place['rank']}", _placement(place)) for place in binding[:_MOST_RANKS_SHOWN]),
        *([("  ...", "--json lists them all")] if len(binding) > _MOST_RANKS_SHOWN else []),
        ("threading", report["threading_layer"]),
        ("CPU", "{cpu}, {vector_instructions}, {vector_lanes} numbers a vector".format(**report)),
        ("kernel cache", report["cache_directory"] or "none is writable, so every run compiles"),
        ("HDF5", f"{report['hdf5']} with h5py {report['h5py']}, {writing}"),
        ("checkpoint", f"{'written and read back' if test['checkpoint'] else 'FAILED'} in {test['folder']}"),
        ("test run", verdict),
        *(("warning", warning) for warning in report["warnings"]),
    ]
    return aligned(lines)


def _placement(place: dict[str, Any]) -> str:
    threads = f"{place['threads']} thread{'s' * (place['threads'] > 1)}"
    return f"{threads} on {place['host']}, cores {as_ranges(place['cores'])}"


def as_ranges(numbers: list[int]) -> str:
    """Sorted numbers as Linux lists cores: 0, 1, 2, 8 become "0-2,8"."""
    present = set(numbers)
    firsts = [number for number in numbers if number - 1 not in present]
    lasts = [number for number in numbers if number + 1 not in present]
    ranges = zip(firsts, lasts, strict=True)
    return ",".join(str(first) if first == last else f"{first}-{last}" for first, last in ranges)
