"""What canonical transverse momentum saves in a laser run, against a kinetic grid of transverse momentum.

Each side has the cheapest grid and step that were found to give the same accuracy: docs/canonical.md has the
errors. The kinetic runs are timed over a few steps, since all of their steps cost the same.
"""

from collections.abc import Iterator
from time import process_time

from rvm_hpc.case import Case, load_case
from rvm_hpc.driver.started import StartedSolver
from rvm_hpc.studies.bench.grids import Changes
from rvm_hpc.studies.bench.timing import CopyTimer, Figure

_STEPS_TIMED = 100  # of a kinetic run
_KINETIC = {"method": "coupled", "streaming": "local", "positive": False, "transverse": "kinetic"}
_FASTER = "times faster than a kinetic grid"


def _on_grid(example: str, points: list[int], across: float, step: str, changes: Changes) -> Case:
    """With `points` along x, px and py, and a box that reaches `across` along py."""
    species = load_case(example).species["electrons"]
    grid = {
        "space.points": points[:1],
        "species.electrons.points": points[1:],
        "species.electrons.p_min": [species.p_min[0], -across],
        "species.electrons.p_max": [species.p_max[0], across],
        "time.step": step,
    }
    return load_case(example, grid | changes)


def _run(case: Case, steps: int | None = None) -> tuple[float, StartedSolver]:
    """The CPU seconds of all steps, scaled from so many, and the simulation after those."""
    simulation, steps = StartedSolver(case, threads=1), steps or case.time.steps
    began = process_time()
    simulation.step(steps)
    return (process_time() - began) * case.time.steps / steps, simulation


def _extremes(simulation: StartedSolver) -> dict[str, float | bool]:
    field = simulation.field("Ex")
    return {"highest_Ex": float(field.max()), "lowest_Ex": float(field.min())}


def canonical_gains() -> Iterator[Figure]:
    scheme: Changes = {"scheme": _KINETIC}
    kinetic, _ = _run(_on_grid("raman", [720, 96, 48], 0.45, "0.07 fs", scheme), _STEPS_TIMED)
    for name, across in (("warm", 7), ("cold", 1)):
        seconds, _ = _run(load_case("raman", {"species.electrons.points": [96, across]}))
        yield Figure(f"raman, canonical and {name}", kinetic / seconds, _FASTER, {"seconds": seconds})

    kinetic, _ = _run(_on_grid("wake", [560, 58, 48], 1.7, "0.2 fs", scheme), _STEPS_TIMED)
    seconds, simulation = _run(_on_grid("wake", [448, 48, 1], 0.6, "0.3125 fs", {}))
    details = {"seconds": seconds} | _extremes(simulation)
    yield Figure("wake of a0 = 1, canonical", kinetic / seconds, _FASTER, details)


def breaking_wake(timer: CopyTimer) -> Figure:
    changes = {
        "laser.pulse.a0": 2,
        "species.electrons.p_min": [-3, -0.6],
        "species.electrons.p_max": [12, 0.6],
        "output.energy_spectrum": {"bins": 2, "max": "5.2 MeV"},
    }
    seconds, simulation = _run(_on_grid("wake", [2688, 480, 1], 0.6, "0.0625 fs", changes))
    fast = float(simulation.field("energy_spectrum")[0, 1] * simulation.case.output.spectrum["max"] / 2)
    details = {"seconds": seconds, "above_2.6_MeV": fast} | _extremes(simulation)
    return Figure("breaking wake of a0 = 2, canonical", seconds / timer.time_a_copy(), "copies", details)
