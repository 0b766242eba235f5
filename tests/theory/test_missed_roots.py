"""Roots that are easy to miss, and plasmas whose mean says nothing of them."""

import re

import numpy as np
import pytest
from faults import fault
from magnetised import roots

from rvm_hpc import load_case


@pytest.mark.parametrize("mass", [1836, 1e5])
def test_heavy_ions_do_not_hide_the_plasma_wave(mass):
    ions = {"charge": 1, "mass": mass, "p_max": 7 / mass**0.5, "points": 64, "f": f"gauss(px, {mass**-0.5})"}
    found = roots(fault("heavy-ions", {"species.i": ions}))
    assert np.abs(found - (1.416 - 0.153j)).min() < 1e-3
    assert np.abs(found).min() < 2 / mass**0.5


@pytest.mark.parametrize(
    ("name", "points"), [("two-stream", 201), pytest.param("bump-on-tail", 401, marks=pytest.mark.long)]
)
def test_an_f_that_is_interpolated_linearly_grows_as_the_smooth_one(name, points):
    case = load_case(name)
    ((key, species),) = case.species.items()
    nodes = np.linspace(species.p_min[0], species.p_max[0], points)
    values = species.f(x=np.linspace(0, case.space.length[0], 8, endpoint=False)[:, None], px=nodes).mean(
        axis=0
    )
    rough = load_case(case, {f"species.{key}.f": lambda px: np.interp(px, nodes, values)})
    assert roots(rough)[0] == pytest.approx(roots(case)[0], abs=5e-4)


@pytest.mark.parametrize(
    ("name", "changes", "key"),
    [
        ("sheared-field", {}, "fields.B"),
        (
            "sheared-field",
            {"fields": {"Bz": "1 + 3*cos(k*x)"}, "species.electrons.f": "juttner(0.04)"},
            "fields.B",
        ),
        ("sharp-slab", {}, "species.electrons.f"),
    ],
)
def test_a_plasma_that_is_far_from_uniform_is_announced(name, changes, key, caplog):
    roots(fault(name, changes))
    assert any(key in text and "not those of the run" in text for text in caplog.messages)


def test_a_search_that_finds_nothing_says_how_deep_it_went(caplog):
    """This f has a pole at p = iπ/6, so it cannot be continued to a rate of kπ/6."""
    changes = {"space.length": "2*pi/300", "species.electrons.f": "1/cosh(3*px)^2", "physics.c": "inf"}
    species = {"species.electrons.p_max": 8, "species.electrons.points": 256, "fields": {}}
    assert len(roots(load_case("two-stream", changes | species))) == 0
    (depth,) = re.findall(r"no damped mode down to a rate of (\S+),", caplog.text)
    assert 0.8 < float(depth) / (300 * np.pi / 6) < 1
