"""Stable plasmas stay so on the step and the grids that are chosen for them."""

from itertools import islice
from math import pi

import numpy as np
import pytest
from stable_plasmas import e_foldings, stable_plasma
from without_numerics import without_numerics

from rvm_hpc import load_case
from rvm_hpc.case.automatic import starting_from


def draw_without_numerics(family, seed):
    """Its grids are chosen for 30 radians of phase mixing, to keep them small. It then takes 400 steps."""
    drawn = stable_plasma(family, seed)
    electrons = drawn.species["e"]
    width = np.subtract(electrons.p_max, electrons.p_min).min() / 12
    end = 30 / (6 * pi / min(drawn.space.length) * width)
    case = without_numerics(drawn, {"time.end": end, "scheme": drawn.document.get("scheme", {})})
    return load_case(case, starting_from(case, {"time.end": 400 * case.time.step}))


@pytest.mark.parametrize(
    ("family", "count", "most_points"),
    [
        ("spectral", 10, 1.5e5),
        *(
            pytest.param(family, 8, 1e5, marks=pytest.mark.long)
            for family in ("local", "collisions", "schemes")
        ),
        pytest.param("walls", 4, 1e5, marks=pytest.mark.long),
        pytest.param("3V", 3, 3e5, marks=pytest.mark.long),
    ],
)
def test_seeded_draws_with_no_numerics_do_not_grow(family, count, most_points):
    """Beside a wall, the error of gyration builds a field as a power of time. That counts for about 1."""
    draws = (draw_without_numerics(family, seed) for seed in range(100))
    affordable = list(islice((case for case in draws if case.f_points < most_points), count))
    assert len(affordable) == count
    assert max(map(e_foldings, affordable)) < (2 if family == "walls" else 0.5)


def test_such_a_draw_does_grow_at_a_far_longer_step():
    changes = {"time.step": 2.2, "time.end": 400, "scheme.method": "corrected"}
    assert e_foldings(load_case(draw_without_numerics("spectral", 2), changes)) > 5
