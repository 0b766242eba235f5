"""What a simulation starts from, and what it refuses to."""

import numpy as np
import pytest
from plasmas import maxwellian, plasma

from rvm_hpc import CaseError, Simulation

RIPPLE = f"{maxwellian(2)} * (1 + 0.1*cos(0.5*x))"


def start(fields, f=RIPPLE, space=(8,), momentum=(24, 24), **physics):
    sections = {"fields": fields, "physics": {"c": 3, **physics}, "scheme": {"method": "corrected"}}
    return Simulation(plasma(list(space), list(momentum), f, **sections))


@pytest.mark.parametrize("fields", [{}, {"Ex": "-0.2001*sin(0.5*x)"}])
def test_the_longitudinal_field_comes_from_gauss_law(fields):
    simulation = start(fields)
    assert simulation.field("Ex") == pytest.approx(-0.2 * np.sin(simulation.space.axes[0] / 2), abs=1e-8)


def test_given_fields_and_f_come_back_as_given():
    fields = {"Ey": "0.3 + sin(0.5*x)", "Ez": "cos(x)", "Bx": 2, "By": "sin(x)", "Bz": "cos(0.5*x) - 1"}
    simulation = start(
        fields, "gauss(px, 1) * (2 + sin(0.5*x) + cos(2*x))", momentum=(9, 2, 3), mean_current="keep"
    )
    x = simulation.space.axes[0]
    expected = {
        "Ey": 0.3 + np.sin(x / 2),
        "Ez": np.cos(x),
        "Bx": 2 + 0 * x,
        "By": np.sin(x),
        "Bz": np.cos(x / 2) - 1,
    }
    for name, values in expected.items():
        assert simulation.field(name) == pytest.approx(values, abs=1e-14)
    assert simulation.record()["magnetic_energy"] == pytest.approx(9 / 2 * 4 * np.pi)  # no guide field in it
    px = (np.arange(9) - 4) * 12 / 9
    without_nyquist = np.outer(2 + np.sin(x / 2), np.exp(-(px**2) / 2) / np.sqrt(2 * np.pi))
    assert simulation.distribution("e")[:, :, 1, 2] == pytest.approx(without_nyquist, abs=1e-14)


def test_a_small_divergence_of_b_is_projected_out():
    simulation = start({"Bx": "5e-4*sin(0.5*x)", "By": "sin(0.5*x)"}, "0", momentum=(4, 4, 4))
    assert not simulation.field("Bx").any()


def test_rounding_in_a_uniform_field_counts_as_absent():
    simulation = start({"Bz": "sin(x)^2 + cos(x)^2 + 1e-12*sin(0.5*x)"}, c=np.inf)
    assert simulation.field("Bz") == pytest.approx(np.ones(8))
    assert simulation.record()["magnetic_energy"] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fields": {"Ex": "0.2*sin(0.5*x)"}}, r"fields\.Ex.*Gauss's law by 0\.4"),
        ({"fields": {"Ex": "-0.2003*sin(0.5*x)"}}, "Gauss's law"),
        ({"fields": {"Bx": "0.1*sin(0.5*x)"}, "momentum": (4, 4, 4)}, r"fields\.Bx.*div B = 0.* 1 of"),
        ({"fields": {"Ey": 0.5}, "mean_current": "remove"}, r"fields\.Ey.*uniform part of size 0\.5.*steady"),
        ({"fields": {"Ey": "cos(0.5*x)"}, "c": np.inf}, r"fields\.Ey.*transverse E.*inf"),
        ({"fields": {"Bz": "1 + 1e-6*cos(0.5*x)"}, "c": np.inf}, r"fields\.Bz.*varying B.*1e-06"),
        ({"fields": {}, "f": f"{maxwellian(2)} * cos(0.5*x)"}, r"species\.e\.f is negative"),
        ({"fields": {}, "f": "1e200"}, "overflows"),
        ({"fields": {}, "space": (4096, 4096), "momentum": (2048, 2048)}, "GB of memory"),
    ],
)
def test_impossible_starts_are_refused(arguments, message):
    with pytest.raises(CaseError, match=message):
        start(**arguments)


def test_asking_for_what_is_not_there_lists_what_is():
    simulation = start({})
    with pytest.raises(CaseError, match="Ex, Ey, Bz"):
        simulation.field("Bx")
    with pytest.raises(CaseError, match="it has e"):
        simulation.distribution("ions")
