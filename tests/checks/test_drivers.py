"""Drivers that the step does not resolve, and fields that cannot be what was meant."""

import numpy as np
import pytest
from faults import cured, fault, foreseen
from plasmas import advance, watch

from rvm_hpc import load_case
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.solver.fields.terms.averaging import AveragedDriver


def largest_field(case):
    return watch(case, case.time.end, lambda simulation: np.abs(simulation.field("Ex")).max())[1].max()


@pytest.mark.parametrize(("frequency", "most"), [(60, 1e-4), (125.66, 3e-5)])
def test_a_fast_driver_is_averaged_and_announced(frequency, most):
    """Sampled at the kicks, either would look slow, and drive Ex to 0.03 or more."""
    case = fault("fast-driver", {"external.Ex": f".1*cos(.5*x)*cos({frequency}*t)"})
    assert largest_field(case) < most
    (warning,) = foreseen(case, r"external\.Ex changes faster")
    assert not foreseen(cured(case, warning), "changes faster")
    if frequency == 60:
        assert largest_field(cured(case, warning)) == pytest.approx(5e-5, rel=0.2)


@pytest.mark.parametrize("pulse", [None, "(2.01 < t < 2.03) * 5*cos(.5*x)"])
@pytest.mark.parametrize("order", [1, 2])
def test_a_pulse_between_two_kicks_gives_its_impulse(pulse, order):
    case = fault("short-pulse", {"scheme.order": order} | ({"external.Ex": pulse} if pulse else {}))
    assert largest_field(case) == pytest.approx(0.076, rel=0.03)


def test_an_averaged_driver_does_not_depend_on_when_it_is_asked():
    case = fault("fast-driver")
    arguments = case.external["Ex"], Mesh(case), Mesh(case).coordinates(), case.scheme.order, case.time.step
    in_order = AveragedDriver(*arguments)
    values = [in_order(0.1 * (step + 0.5)) for step in range(70)]
    assert np.array_equal(AveragedDriver(*arguments)(0.1 * 64.5), values[64])


@pytest.mark.parametrize("lens", [None, {"Bz": "-0.1*gauss(x - 5, .15)"}])
def test_a_thin_lens_is_announced_with_a_step_that_resolves_it(lens):
    case = fault("thin-lens", lens and {"external": lens})
    (warning,) = foreseen(case, r"external\... varies within the distance that e fly")
    shorter = cured(case, warning)
    beam = advance(load_case(shorter, {"time.step": 2 / np.ceil(2 / shorter.time.step)}), 2)
    assert -beam.field("Jy")[0] / beam.field("density")[0] == pytest.approx(-0.1, rel=0.03)


@pytest.mark.parametrize(
    "changes",
    [
        {"external": {}, "boundary": {"x": "reflecting", "voltage": "sin(60*t)"}},
        {"external": {}, "species.electrons.source": "gauss(px, 1) * (1 + cos(x/2)*cos(60*t))"},
        {"scheme.order": 4},
    ],
)
def test_other_fast_drivers_are_announced(changes):
    assert foreseen(fault("fast-driver", changes), "changes faster .* only samples it")


@pytest.mark.parametrize("driver", [".1*cos(.5*x - 3*t)", ".1*cos(.5*x)*(t > 1.02)", ".1*cos(.5*x)*tanh(t)"])
def test_a_resolved_driver_gets_no_warning(driver):
    assert not foreseen(fault("fast-driver", {"external.Ex": driver}), "external")


@pytest.mark.parametrize("field", [None, "0.3 + 0.1*exp(-(x - 6)^2/4)"])
def test_a_coil_is_pointed_to_external(field):
    case = fault("coil", field and {"fields.Bz": field})
    assert foreseen(case, r"fields\.Bz: no current holds .*\[external\]")
    assert not foreseen(load_case(case, {"fields": {}, "external.Bz": case.fields["Bz"].text}), "Bz")


def test_a_divergence_of_the_external_field():
    assert foreseen(fault("external-div-b"), r"external\.Bx: B breaks div B")
    plane = {"space": {"length": ["4*pi"] * 2, "points": [8, 8]}, "external.Bx": "sin(x/2)*cos(y/2)"}
    assert foreseen(fault("external-div-b", plane | {"external.By": "cos(x/2)*sin(y/2)"}), "div B")
    assert not foreseen(fault("external-div-b", plane | {"external.By": "-cos(x/2)*sin(y/2)"}), "div B")


def test_a_driver_that_is_switched_on_between_two_steps_does_not_act_before():
    case = fault("fast-driver", {"external.Ex": "(t > 1) * .1*cos(.5*x)"})
    assert np.abs(advance(case, 1).field("Jx")).max() < 1e-14
    assert np.abs(advance(case, 1.1).field("Jx")).max() == pytest.approx(0.01, rel=0.01)
