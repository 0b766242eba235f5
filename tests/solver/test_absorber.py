"""An absorber takes light at any angle that it is designed for, and leaves static fields alone."""

import numpy as np
import pytest
from faults import fault
from lit import WAVELENGTH, absorber, detected, vacuum
from plasmas import advance, plasma

from rvm_hpc import Simulation, load_case, run

WALLS = {"boundary.x": "absorbing"}
TILT = np.pi / 6


@pytest.mark.parametrize(
    "changes", [{}, pytest.param(WALLS, marks=pytest.mark.long)], ids=["periodic", "walls"]
)
def test_the_absorber_sends_back_under_1e_11_of_the_power(changes):
    changes = changes | {"space.points": 256, "time.step": 2 * np.pi / 60}
    envelope = "(1 + tanh((t - 60)/8))/2"
    _, light = detected(vacuum({"envelope": envelope}, changes), 2400, 60)
    # Behind the laser, since what leaves a periodic box comes round to there.
    returned = light["backward_power"][:, 1].mean() + light["forward_power"][:, 0].mean()
    assert returned < 3e-11 * light["forward_power"][:, 1].mean()


def test_the_absorber_leaves_1e_4_of_a_tilted_pulse():
    laser = {"angle": TILT, "envelope": "exp(-((t - 36)/12)^2)"}
    record = advance(vacuum(laser, None, (80, 3), [2 * WAVELENGTH]), 120).record()
    assert record["total_energy"] < 2e-4 * record["antenna_work"]


def test_the_absorber_takes_a_pulse_with_a_net_flux_and_spares_the_guide_field():
    """The mean of B goes with the pulse, which needs it to be carried apart from the guide field."""
    pulse = f"0.01*gauss(x - {5 * WAVELENGTH}, 2)"
    simulation = advance(vacuum({}, {"laser": {}, "fields": {"Ey": pulse, "Bz": f"0.3 + {pulse}"}}), 120)
    guide = 0.3 + 0.01 / (10 * WAVELENGTH)  # the initial mean
    assert simulation.field("Bz").mean() == pytest.approx(guide, abs=2e-5)
    assert abs(simulation.record()["energy_error"]) < 1e-15
    uniform = advance(vacuum({}, {"laser": {}, "fields.Bz": 0.3}), 20)
    assert np.array_equal(uniform.field("Bz"), np.full(80, 0.3))


@pytest.mark.parametrize(
    ("degrees", "changes"),
    [
        (0, {}),
        (65, {}),
        pytest.param(75, {}, marks=pytest.mark.long),
        pytest.param(45, WALLS | {"space.points": [192, 8]}, marks=pytest.mark.long),
    ],
    ids=str,
)
def test_automatic_layers_send_back_under_1e_4_of_the_power(degrees, changes):
    angle = np.radians(degrees)
    changes = {"absorber.rate": "auto", "laser.a.angle": angle, "species.trace.points": [2, 2]} | changes
    changes |= {"space.length": [130, WAVELENGTH / (np.sin(angle) or 1)], "time.step": np.pi / 8}
    changes |= {"laser.a.envelope": f"(1 + tanh((t - {25 / np.cos(angle) ** 2})*{np.cos(angle) ** 2 / 6}))/2"}
    _, light = detected(fault("absorber-oblique", changes), round(400 / np.cos(angle) ** 1.5), 16)
    incident = light["forward_power"].mean()
    area = changes["space.length"][1]
    assert incident == pytest.approx(area * np.cos(angle) * 0.005**2 / 2, rel=0.03)
    assert light["backward_power"].mean() < 1e-4 * incident


@pytest.mark.parametrize(
    "order", [1, pytest.param(-1, marks=pytest.mark.long)], ids=["the steep one", "the other"]
)
def test_automatic_layers_suit_two_different_lasers_at_once(order):
    """Only the first shines, since the detector parts the light at its angle."""
    lit, dark = [{"frequency": 1, "angle": "60 deg"}, {"frequency": 0.8}][::order]
    lasers = {
        "lit": lit | {"a0": 0.01, "position": 60, "envelope": "1 + tanh((t - 100)/24)"},
        "dark": dark | {"a0": 0, "position": 60},
    }
    changes = {"absorber.rate": "auto", "laser": lasers, "detector.x": 90}
    changes["space.length"] = [150, WAVELENGTH / np.sin(np.pi / 3)]
    _, light = detected(vacuum({}, changes, (96, 3), [1]), 1200, 50)
    assert light["backward_power"].mean() < 1e-4 * light["forward_power"].mean()


def test_a_current_sheet_keeps_its_field():
    case = fault("absorber-eats-sheet", {"time.end": 30})
    first, last = advance(case, 0), advance(case, 30)
    assert last.record()["magnetic_energy"] / first.record()["magnetic_energy"] == pytest.approx(1, abs=2e-3)
    assert abs(last.record()["absorbed_energy"]) < 1e-3 * first.record()["magnetic_energy"]


@pytest.mark.parametrize("changes", [{}, WALLS], ids=["periodic", "walls"])
@pytest.mark.parametrize("dims", [1, 2])
@pytest.mark.parametrize("from_the_start", [True, False], ids=["there from the start", "switched on"])
def test_a_steady_current_holds_the_field_of_amperes_law(changes, dims, from_the_start):
    """With c = 1, J = ∇ × B."""
    k, across = 0.1, " * cos(0.2*y)" * (dims - 1)
    antenna = {"Jy": f"{k}*sin({k}*x)" + across} | (
        {"Jx": f"-0.2*cos({k}*x)*sin(0.2*y)"} if dims == 2 else {}
    )
    if not from_the_start:
        antenna = {name: f"({current}) * (1 + tanh((t - 240)/40))/2" for name, current in antenna.items()}
    changes = changes | {"laser": {}, "antenna": antenna, "time.step": 1}
    changes |= {"fields.Bz": f"cos({k}*x)" + across} if from_the_start else {}
    case = vacuum({}, changes, (32, 16)[:dims], [10 * np.pi][: dims - 1])
    simulation = advance(case, 40 if from_the_start else 800)
    x, y = np.meshgrid(simulation.space.axes[0], (*simulation.space.axes, 0)[1], indexing="ij")
    assert simulation.field("Bz") == pytest.approx(np.squeeze(np.cos(k * x) * np.cos(0.2 * y)), abs=1e-4)
    assert np.abs(simulation.field("Ey")).max() < 1e-4
    assert simulation.plane_record()["forward_power"].max() < 1e-7


@pytest.mark.parametrize(
    "saving", [{}, {"output.snapshot_every": 2, "checkpoint.keep": 0}], ids=["checkpoint", "snapshot"]
)
def test_a_run_that_starts_from_another_goes_on_sparing_its_current_sheet(tmp_path, saving):
    """Only a checkpoint can tell the sheet's field from that of a current which oscillates beside it."""
    changes = {"time.end": 2, "species.electrons.points": [28, 28]}
    changes |= {} if saving else {"antenna.Jy": "gauss(x - 30, 3) * sin(2*t)"}
    run(first := fault("absorber-eats-sheet", changes | saving), tmp_path)
    finer = load_case(first, {"space.points": 120, "time.end": 5})
    started = Simulation(load_case(finer, {"start.run": str(tmp_path)}))
    started.step(30)
    assert started.field("Bz") == pytest.approx(advance(finer, 5).field("Bz"), abs=2e-4)


def test_a_plasma_that_drifts_across_a_magnetic_field_keeps_its_electric_field():
    f = "gauss(px - 0.4, 1) * gauss(py, 1)"
    ions = {"charge": 1, "p_max": [6, 6], "points": [24, 24], "f": f}
    changes = {"physics.relativistic": False, "species.ions": ions, "absorber": absorber(4 * np.pi, 3)}
    case = plasma([8], [24, 24], f, overrides=changes, fields={"Ey": 0.2, "Bz": 0.5})
    assert advance(case, 5).field("Ey") == pytest.approx(0.2, abs=1e-4)
