"""A species' own acceleration, against closed forms."""

import numpy as np
import pytest
from collisional import box, fluid, gas
from plasmas import advance, plasma, watch

from rvm_hpc import CaseError, Simulation, load_case, open_history, run


@pytest.mark.parametrize("c", ["inf", 2])
def test_only_its_own_species_falls_and_the_work_is_booked(c):
    one = box([64, 64], 8, "juttner(1.5)", mass=3)
    case = gas({"idle": one, "falling": one | {"acceleration": ["2*t", -0.5]}}, {}, c=c)
    simulation = Simulation(case)
    first = simulation.record()
    simulation.step(10)
    np.testing.assert_allclose(fluid(simulation, "falling").momentum, [[3, -1.5]], rtol=1e-4)
    np.testing.assert_allclose(fluid(simulation, "idle").momentum, 0, atol=1e-12)
    record = simulation.record()
    gained = record["kinetic_energy"] - first["kinetic_energy"]
    np.testing.assert_allclose(record["acceleration_work"], gained, rtol=1e-3, atol=1e-10)
    assert abs(record["energy_error"]) < 1e-3 * gained[1]
    assert not record["field_work"].any()


@pytest.mark.parametrize(
    "scheme",
    [{}, {"method": "coupled", "order": 4}, {"method": "ap-vm", "order": 1}, {"method": "semi-implicit"}],
    ids=str,
)
@pytest.mark.parametrize("c", [3, 300])
def test_it_acts_as_an_external_field_would(scheme, c):
    """That holds the drift across B, and the correction of the kick in light modes and Darwin modes."""
    common = {"scheme": scheme, "fields.Bz": 2, "physics.c": c, "physics.relativistic": False}
    forces = {"species.e.acceleration": ["-0.1*sin(x/2)", "-0.2*cos(x/2)"]}
    fields = {"external": {"Ex": "0.1*sin(x/2)", "Ey": "0.2*cos(x/2)"}}
    one, other = (
        advance(plasma([8], [24, 24], "juttner(1)", overrides=common | given), 1)
        for given in (forces, fields)
    )
    np.testing.assert_allclose(one.distribution("e"), other.distribution("e"), atol=1e-13)
    record, expected = one.record(), other.record()
    assert record["acceleration_work"] + record["field_work"] == pytest.approx(expected["field_work"])
    if one.case.scheme.order > 1:  # the two are summed in different ways, which agree to the scheme's order
        assert record["acceleration_work"] == pytest.approx(expected["external_work"], rel=0.02)


def atmosphere(points, **changes):
    """Gravity holds the ions, and E the electrons. With M = 4 and T = 1 the scale height is 2T/Mg = 10."""
    ions = {"charge": 1, "mass": 4, "p_max": [3], "points": [48], "acceleration": [-0.05]}
    document = {
        "physics": {"c": "inf"},
        "space": {"length": [10], "points": [points]},
        "boundary": {"x": "reflecting", "voltage": -1},
        "species": {"e": {"charge": -1, "p_max": [6], "points": [48]}, "ions": ions},
        "time": {"step": 8 / points, "end": 100},
    }
    return load_case(
        document, {f"species.{name}.f": "exp(-x/10) * juttner(1)" for name in ("e", "ions")} | changes
    )


def unrest(case):
    """The relative change of each density at each point, at its worst in the run."""
    _, densities = watch(case, 100, lambda one: one.field("density"), every=round(10 / case.time.step))
    return np.abs(densities / densities[0] - 1).max(axis=0)


def test_an_isothermal_atmosphere_stays_at_rest():
    """A mirror makes a kink of the density's slope, which ripples the few cells beside it."""
    coarse, fine = unrest(atmosphere(32)), unrest(atmosphere(64))
    assert fine.max() < 0.005
    assert fine[:, 16:48].max() < 1e-3
    assert fine.mean() < coarse.mean() / 2
    assert unrest(atmosphere(32, **{"species.ions.acceleration": [0]})).max() > 0.3


def test_a_periodic_atmosphere_stays_at_rest_to_order_2():
    air = box([64], 7, "exp(cos(x/2)) * juttner(1)", acceleration="-sin(x/2) / 2")
    coarse, fine = (unrest(gas({"air": air}, {}, step=step, points=24)).max() for step in (0.2, 0.1))
    assert fine < 1e-3
    assert coarse / fine == pytest.approx(4, rel=0.1)


def test_an_automatic_box_follows_a_species_that_falls_in_laboratory_units(tmp_path):
    document = {
        "units": {"density": "1e16 m^-3", "velocity": "1e3 m/s"},
        "physics": {"c": "inf"},
        "space": {"length": "1 m"},
        "species": {"gas": {"charge": 0, "f": "juttner(1)", "acceleration": [0, "-2e9 m/s^2"]}},
        "time": {"end": "10 us"},
        "output": {"moments": "velocity"},
    }
    history = open_history(run(document, tmp_path).directory)
    assert history.uy[-1].item() == pytest.approx(-20, rel=1e-4)  # in km/s


@pytest.mark.parametrize(
    ("given", "message"), [([1, 2], "it has 2 entries"), (["px"], "this formula cannot depend on px")]
)
def test_refusals(given, message):
    with pytest.raises(CaseError, match=rf"species\.e\.acceleration: {message}"):
        gas({"e": box([8], 4, 1, acceleration=given)}, {})
