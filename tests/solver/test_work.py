"""The work of the field, against the kinetic energy that it gives and against closed forms."""

import numpy as np
import pytest
from plasmas import advance, plasma, stirred

from rvm_hpc import Simulation, load_case, open_history, run

IONS = {"charge": 2, "mass": 4, "p_max": [3, 3], "points": [40, 40], "f": "gauss(px, 0.4)*gauss(py, 0.4)/2"}
GYRATING = {"external.Bz": 6, "external.Ey": "0.3*cos(6*t)"}


@pytest.mark.parametrize(
    ("changes", "tolerance"),
    [
        ({}, 1e-4),
        ({"scheme.streaming": "local"}, 1e-4),
        ({"scheme.order": 4}, 1e-4),
        ({"scheme.method": "ap-vm", "physics.c": 1e4}, 1e-4),
        ({"scheme.method": "h-split"}, 1e-3),
        (GYRATING, 1e-4),
        (GYRATING | {"scheme.order": 1, "physics.relativistic": False}, 1e-4),
        (GYRATING | {"scheme.order": 1}, 1e-2),
    ],
    ids=str,
)
def test_the_work_is_each_species_gain_in_kinetic_energy(changes, tolerance):
    simulation = Simulation(stirred([8], [64, 64], {"species.ions": IONS} | changes))
    before = simulation.record()["kinetic_energy"]
    simulation.step(30)
    after = simulation.record()
    np.testing.assert_allclose(after["field_work"], after["kinetic_energy"] - before, rtol=tolerance)


def test_the_work_does_not_depend_on_the_cadence(tmp_path):
    for name, every in (("often", 0.1), ("seldom", 2.9)):
        run(stirred([8], [32, 32], {"output.every": every, "time.end": 6}), tmp_path / name)
    often, seldom = (open_history(tmp_path / name) for name in ("often", "seldom"))
    np.testing.assert_array_equal(seldom.field_work, often.field_work.sel(time=seldom.time))
    np.testing.assert_allclose(seldom.field_work, seldom.kinetic_energy - seldom.kinetic_energy[0], rtol=0.01)


def test_between_walls_the_work_also_pays_for_what_has_left():
    simulation = Simulation(load_case("sheath", {"species.electrons.points": 64}))
    before = simulation.record()["kinetic_energy"]
    simulation.step(round(20 / simulation.case.time.step))
    after = simulation.record()
    gain = after["kinetic_energy"] - before + after["left_wall_energy"] + after["right_wall_energy"]
    np.testing.assert_allclose(after["field_work"], gain, rtol=0.01)


def test_the_parts_along_and_across_a_field():
    """From rest, a particle gains (E∥t)²/2 along B, and (E⊥/B)²(1 − cos Bt) across it."""
    along, across = np.array([1, 2, -2]) / 3, np.array([2, 1, 2]) / 3
    electric, magnetic, time = 0.2 * along + 0.5 * across, 1.5 * along, 2
    external = dict(zip(["Ex", "Ey", "Ez", "Bx", "By", "Bz"], [*electric, *magnetic], strict=True))
    sections = {"physics": {"c": "inf"}, "external": external, "time": {"step": 0.05, "end": time}}
    record = advance(plasma([1], [24] * 3, "juttner(0.5)", 6, [1], **sections), time).record()
    assert record["field_work_parallel"] == pytest.approx((0.2 * time) ** 2 / 2, rel=1e-4)
    assert record["field_work_perpendicular"] == pytest.approx((1 - np.cos(1.5 * time)) / 9, rel=1e-4)


def test_the_work_on_a_relativistic_beam_that_gyrates():
    """Its shifts are stretched across B, and the work is that of the shifts as they are made."""
    beam = {"physics.c": 1, "species.e.f": "1e-6*juttner(0.05, vx=0.6)", "external": {"Bz": 8, "Ey": 0.8}}
    simulation = Simulation(plasma([1], [96, 96], "1", p_max=3, overrides=beam))
    before = simulation.record()["kinetic_energy"]
    simulation.step(5)
    after = simulation.record()
    np.testing.assert_allclose(after["field_work"], after["kinetic_energy"] - before, rtol=5e-3)
