"""A tangential E at the ends: a magnetised flow enters, and its flux piles up against a conductor."""

import numpy as np
import pytest
from emitting import piling_up
from plasmas import advance, all_fields, maxwellian
from runs import assert_same_run
from walled import between

from rvm_hpc import CaseError, Simulation, load_case, open_history, run


def flow(ends=("reservoir", "open"), changes=None):
    """Electrons and positrons cross B = (0, 0.1, 0.2) at a speed of 0.5, so E = (0, 0.1, −0.05)."""
    f = "gauss(px - 0.5, 1) * gauss(py, 1) * gauss(pz, 1)"
    added = {
        "physics": {"c": 10, "relativistic": False, "background": "none"},
        "species.p": {"charge": 1, "p_max": [6.5] * 3, "points": [20] * 3, "f": f},
        "fields": {"By": 0.1, "Bz": 0.2, "Ey": 0.1, "Ez": -0.05},
    }
    return between(ends, [12], [20] * 3, f, 6.5, changes=added | (changes or {}))


@pytest.mark.parametrize("method", ["corrected", "coupled", "semi-implicit"])
def test_a_magnetised_flow_passes_through_unchanged(method):
    case = flow(changes={"scheme.method": method, "time.step": 0.125 if method == "semi-implicit" else 0.4})
    first, last = Simulation(case), advance(case, 32)  # more than a transit, and a gyration
    np.testing.assert_allclose(all_fields(first)[:, 3], [0, 0.1, -0.05, 0, 0.1, 0.2], atol=1e-6)
    np.testing.assert_allclose(all_fields(last), all_fields(first), atol=1e-4)
    for name in ("density", "Jx", "Jy", "Jz"):
        np.testing.assert_allclose(last.field(name), first.field(name), atol=1e-3)


def vacuum(changes):
    return between(("open", "open"), [16], [8] * 3, 0, changes=changes)


@pytest.mark.parametrize("method", ["corrected", "ap-vm", "h-split", "semi-implicit"])
def test_in_a_vacuum_b_grows_as_faraday_says_and_its_energy_is_the_poynting_flux(method):
    simulation = advance(
        vacuum({"boundary.Ey": [0.3, 0.1], "boundary.Ez": [0, 0.5], "scheme.method": method}), 2
    )
    x, length = simulation.space.axes[0], 4 * np.pi
    expected = [0, 0.3 - 0.2 * x / length, 0.5 * x / length, 0, 0.5 * 2 / length, 0.2 * 2 / length]
    for found, value in zip(all_fields(simulation), expected, strict=True):
        np.testing.assert_allclose(found, value, atol=1e-14)
    poynting = 9 * (0.2**2 + 0.5**2) / length * 2**2 / 2
    for name in ("boundary_work", "magnetic_energy"):
        assert simulation.record()[name] == pytest.approx(poynting, rel=1e-12)


def test_a_collisional_shock_meets_rankine_and_hugoniot_and_keeps_its_flux():
    simulation = advance(load_case("perpendicular-shock", {"output.pressure": True}), 120)
    x = simulation.space.axes[0]

    def front():
        """Where a sharp jump would hold as many ions."""
        density = simulation.field("density")[1]
        return 300 - (density[x < 300] - 1).sum() * (x[1] - x[0]) / (density[behind].mean() - 1)

    behind = (x > 290) & (x < 310)
    earlier = front()
    simulation.step(200)
    speed = 0.75 + np.sqrt(9 / 16 + 1.6)
    ratio = speed / (speed - 1)
    assert 1 + (earlier - front()) / 100 == pytest.approx(speed, rel=0.01)
    behind = (x > 220) & (x < 300)
    np.testing.assert_allclose(simulation.field("density")[:, behind], ratio, rtol=0.01)
    np.testing.assert_allclose(simulation.field("Bz")[behind], 0.2 * ratio, rtol=0.01)
    # The flux of momentum is the same on both sides: ρ U u is the rise in the pressures of gas and field.
    pressure = 2 + 5 * speed - 2 * (ratio**2 - 1)
    np.testing.assert_allclose(simulation.field("Pxx").sum(axis=0)[behind], pressure, rtol=0.01)
    assert simulation.field("Bz").mean() * 400 == pytest.approx(0.2 * (400 + 220), rel=1e-13)
    record = simulation.record()
    assert abs(record["energy_error"]) < 1e-4 * record["total_energy"]


def test_the_work_of_the_field_closes_the_budget():
    record = advance(piling_up([32], [32, 32], {"boundary.circuit": "floating"}), 4).record()
    assert abs(record["energy_error"]) < 0.03 * abs(record["boundary_work"])


def test_a_resume_is_bit_for_bit(tmp_path):
    case = piling_up([6, 3], [10, 9], {"output.snapshot_every": 0.2})
    run(case, tmp_path / "whole")
    run(load_case(case, {"time.end": 0.4}), tmp_path / "broken")
    run(case, tmp_path / "broken", resume=True)
    assert_same_run(tmp_path / "broken", tmp_path / "whole")


@pytest.mark.parametrize("saved", [{}, {"output.snapshot_every": 1, "checkpoint.keep": 0}])
def test_a_run_that_starts_from_another_goes_on_piling_up(tmp_path, saved):
    case = piling_up([24], [20, 20], saved)
    run(case, tmp_path / "first")
    later = load_case(case, {"start.run": tmp_path / "first", "time.end": 2})
    found, unbroken = open_history(run(later, tmp_path / "second").directory), advance(case, 2)
    np.testing.assert_allclose(found["Ey"][-1], unbroken.field("Ey"), atol=2e-3)
    assert found["Bz"][-1].mean() == pytest.approx(unbroken.field("Bz").mean(), rel=1e-12)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: flow(("reservoir", "reflecting")), "fields.Ey: it must be 0.1 at the left end and 0 at the"),
        (lambda: flow(("absorbing", "reflecting")), "fields.Ey: a tangential E must vanish"),
        (lambda: vacuum({"boundary.Ez": [1, 0], "physics.c": "inf"}), "boundary.Ez: .* physics.c = inf"),
        (lambda: vacuum({"boundary.Ey": [1, 0], "absorber.rate": 1}), r"boundary.Ey: .* \[absorber\]"),
        (lambda: vacuum({"boundary.Ey": [1, 2, 3]}), "boundary.Ey: .* a value for each end"),
        (
            lambda: between(("open", "open"), [8], [8], maxwellian(1), changes={"boundary.Ey": 1}),
            "boundary.Ey: this case has no Ey",
        ),
    ],
)
def test_refusals(make, message):
    with pytest.raises(CaseError, match=message):
        Simulation(make())
