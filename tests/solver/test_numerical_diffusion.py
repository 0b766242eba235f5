"""A Maxwellian that only gyrates should not change, so all that it does change is numerical diffusion."""

import numpy as np
import pytest
from faults import blamed
from plasmas import maxwellian, plasma, recorded, watch

from rvm_hpc import Simulation

DEGREE_5 = {"interpolation": 5, "acceleration": "tensor"}


def gyrating(dims, points, angle, steps, scheme, c="inf"):
    along = {"Bz": 1} if dims == 2 else {"Bx": 1 / 3, "By": 2 / 3, "Bz": 2 / 3}
    fields = {name: 10 * angle * part for name, part in along.items()}
    overrides = {"physics.c": c, "time.step": 0.1, "time.end": 0.1 * steps}
    return plasma(
        [1], [points] * dims, maxwellian(dims), 6, fields=fields, scheme=scheme, overrides=overrides
    )


def diffusion(case):
    simulation = Simulation(case, threads=1)
    first = simulation.distribution("e")
    simulation.step(case.time.steps)
    return np.abs(simulation.distribution("e") - first).max() / first.max()


@pytest.mark.parametrize("c", ["inf", 2])
@pytest.mark.parametrize("angle", [0.02, 0.3, 0.59, 1.5])
def test_the_defaults_diffuse_less_than_a_tensor_product_of_degree_5_in_two_dimensions(angle, c):
    assert diffusion(gyrating(2, 36, angle, 3000, {}, c)) < 0.6 * diffusion(
        gyrating(2, 36, angle, 3000, DEGREE_5, c)
    )


@pytest.mark.long
@pytest.mark.parametrize("c", ["inf", 2])
def test_and_in_three(c):
    assert diffusion(gyrating(3, 24, 0.59, 2000, {}, c)) < 0.8 * diffusion(
        gyrating(3, 24, 0.59, 2000, DEGREE_5, c)
    )


@pytest.mark.parametrize(("degree", "points"), [(5, (60, 38)), (7, (40, 30)), (9, (40, 28)), (11, (32, 26))])
def test_a_grid_is_blamed_if_its_thermal_energy_changes_by_half_a_percent(degree, points):
    for count, is_worn in zip(points, (False, True), strict=True):
        case = gyrating(2, count, 0.5, 3000, {"interpolation": degree})
        energy = watch(case, case.time.end, recorded("kinetic_energy"), every=100)[1]
        assert (np.abs(energy / energy[0] - 1).max() > 0.005) == is_worn
        assert blamed(case) == ("species.e.points" if is_worn else None)
