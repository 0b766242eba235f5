"""What the semi-implicit method's solve adds to a step."""

from collections.abc import Iterator
from functools import partial
from statistics import median

from rvm_hpc.case import Case, load_case
from rvm_hpc.driver.started import StartedSolver
from rvm_hpc.solver.fields.semi_implicit import SemiImplicitMaxwell
from rvm_hpc.studies.bench.grids import grid_name, unit_maxwellian
from rvm_hpc.studies.bench.timing import CopyTimer, Figure, seconds

_GRIDS = (([64], [32, 32, 32]), ([32, 32], [24, 24, 24]))  # the points of space and of momentum
_CONTRASTS = (1, 100)  # of the density
_STEP = 20  # at c = 100, in cells of three skin depths


def semi_implicit_costs(timer: CopyTimer) -> Iterator[Figure]:
    for space, momentum in _GRIDS:
        for contrast in _CONTRASTS:
            case = _magnetised_plasma(space, momentum, contrast)
            # The same turn in a step, since that decides the cost of a kick.
            short_step = {"time.step": 1, "fields.Bz": 0.2}
            stepping_over, corrected = (
                StartedSolver(one, threads=1) for one in (case, load_case(case, short_step))
            )
            ours, theirs = (partial(seconds, one.step) for one in (stepping_over, corrected))
            ratio = median(ours() / theirs() for _ in range(timer.repeats))
            model = stepping_over.stepper.field_model
            assert isinstance(model, SemiImplicitMaxwell)
            name = f"{grid_name(space, momentum)}, semi-implicit, contrast {contrast}"
            yield Figure(name, ratio, "corrected steps", {"iterations": model.dielectric.iterations})


def _magnetised_plasma(space: list[int], momentum: list[int], contrast: float) -> Case:
    """Electrons against a fixed background. Their pressure varies, so that there is an E to solve for."""
    shape = "*".join(f"cos(2*pi*{axis}/{300 * points})" for axis, points in zip("xy", space, strict=False))
    changes = {
        "physics": {"c": 100, "background": "matched"},
        "space.length": [300 * points for points in space],
        "species.electrons.f": f"juttner(1 + 0.1*{shape}) * {contrast}^(({shape} - 1)/2)",
        "fields.Bz": 0.2 / _STEP,
        "time": {"step": _STEP, "end": _STEP},
    }
    return unit_maxwellian(space, momentum, changes)
