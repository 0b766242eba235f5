"""Sources and relaxation, against closed forms."""

import numpy as np
import pytest
from collisional import box, fluid, gas
from plasmas import advance, maxwellian, plasma

from rvm_hpc import RunError, Simulation, open_history, run
from rvm_hpc.case.formulas.factors import amplitude_and_shape


@pytest.mark.parametrize(("streaming", "order"), [("spectral", 2), ("local", 2), ("spectral", 4)])
def test_a_source_of_charge_in_a_cold_plasma(streaming, order):
    """With the source s cos(kx) f₀, Ex = −(s/k) sin t sin kx."""
    cold = maxwellian(1, 0.001)
    changes = {
        "species.e.source": f"1e-6 * cos(x/2) * {cold}",
        "scheme": {"streaming": streaming, "order": order},
    }
    simulation = advance(plasma([16], [96], cold, p_max=0.008, overrides=changes), 2)
    exact, record = -2e-6 * np.sin(2) * np.sin(simulation.space.axes[0] / 2), simulation.record()
    assert np.abs(simulation.field("Ex") - exact).max() < {2: 2e-3, 4: 1e-5}[order] * exact.max()
    assert record["gauss_residual"] < 1e-14
    assert abs(record["energy_error"]) < 0.01 * record["source_energy"]


@pytest.mark.parametrize(
    "source",
    [
        "t * gauss(px, 1) * gauss(py, 1) / 2",
        "gauss(px, 1) * gauss(py, 1) * (t + 0*px) / 2",
        lambda t, px, py: t * np.exp(-(px**2 + py**2) / 2) / (4 * np.pi),
    ],
)
def test_a_source_fills_an_empty_species_and_is_booked(source, tmp_path):
    species = {"idle": box([8, 8], 4, "juttner(1)"), "fed": box([30, 35], 8, 0, mass=3, source=source)}
    result = run(gas(species, {}, points=3), tmp_path)
    history = open_history(result.directory)
    count = np.pi * history.time.values**2
    np.testing.assert_allclose(history.source_particles, np.c_[0 * count, count], atol=1e-12)
    np.testing.assert_allclose(history.particles[:, 1], count, atol=1e-12)
    np.testing.assert_allclose(history.source_energy, 3 * count, atol=1e-11)
    assert abs(history.energy_error).max() < 1e-12
    assert "budget" not in (tmp_path / "run.log").read_text()


@pytest.mark.parametrize(
    ("text", "of_shape"),
    [
        ("sin(t)*x / (2 / gauss(px, 1) * (1 + t)) / 3", {"px"}),
        ("exp(-t) * juttner(1 + x) * gamma", {"x", "px", "gamma"}),
        ("-(t * px)", {"t", "px"}),
        ("t + x", set()),
    ],
)
def test_a_formula_is_the_product_of_its_amplitude_and_shape(text, of_shape):
    source = gas({"e": box([8], 4, 1, source=text)}, {}, c=2).species["e"].source
    amplitude, shape = amplitude_and_shape(source)
    at = {"x": np.array([[0.3], [2.0]]), "px": np.linspace(-1, 2, 5), "t": 0.7}
    assert shape.variables == of_shape
    np.testing.assert_allclose(amplitude(x=at["x"], t=0.7) * shape(**at), source(**at), rtol=1e-14)


def test_relaxation_balances_a_field_and_is_booked():
    """The drift obeys du/dt = qE/m − ν(t) u, with ν = 2t."""
    species = {"e": box([96], 8, "2 * juttner(1)", charge=1, relaxation="2*t")}
    simulation = advance(gas(species, {}, step=0.02, overrides={"external.Ex": 0.5}), 1)
    dawson_of_1 = 0.5380795069
    assert fluid(simulation, "e").velocity.item() == pytest.approx(0.5 * dawson_of_1, rel=1e-3)
    record = simulation.record()
    assert abs(record["energy_error"]) < 1e-3 * -record["relaxation_energy"]


@pytest.mark.parametrize("width", ["1", "where(x < 6, 1, 0.8)", "1 + 0.2*cos(x/2)"])
def test_relaxation_gives_each_point_its_own_initial_shape_at_its_present_density(width):
    species = {
        "e": box([20, 19], 6, f"(2 + sin(x/2)) * gauss(px, {width}) * gauss(py, 1)", relaxation="3*(x > 2)")
    }
    simulation = Simulation(gas(species, {}, points=9))
    stepper, one, everything = simulation.stepper, simulation.species["e"], slice(None)
    x, (px, py) = simulation.space.axes[0][:, None], one.grid.momenta(everything)
    old, initial = np.random.default_rng(0).random(one.f.shape), one.description.f(x=x, px=px, py=py)
    one.f.write(everything, everything, old)
    stepper.operators.before_kick(stepper.substeps(0.1, 0.1)[0].kick, 0.05)
    goal = initial * (old.sum(axis=1) / initial.sum(axis=1))[:, None]
    np.testing.assert_allclose(
        one.f.read(everything, everything), goal + (old - goal) * np.exp(-0.15 * (x > 2)), rtol=1e-12
    )


NARROW = "0.02 * gauss(x - {}, {}) * juttner(1)"


def fed(source, space=(40,), momentum=(24,), f="0", **sections):
    changes = {"species.e.source": source, "species.e.charge": 0, "physics.c": "inf"}
    return plasma(list(space), list(momentum), f, 7, [40] * len(space), changes, **sections)


@pytest.mark.parametrize(
    "case",
    [
        fed(NARROW.format(20, 0.25), boundary={"x": "absorbing"}),  # between two nodes
        fed(NARROW.format(20, 0.25)),  # on one
        fed(NARROW.format(20.3, 0.01)),
        fed("0.04 * gauss(x, 0.1) * juttner(1)"),  # half of it lies in the box
        fed(NARROW.format("20 - 3.1*t", 0.1)),
        fed("0.02 / 0.3 * (20.1 < x < 20.4) * juttner(1)"),
        fed(f"({NARROW.format(10.5, 0.2)} + 0.02*gauss(x - 30.5, 0.2)*juttner(0.5))/2"),
        fed(lambda x, px: 0.02 * np.exp(-50 * (x - 20.5) ** 2 - px**2 / 2) / (0.2 * np.pi)),
        fed("0.02/40 * gauss(t - 0.51, 0.004) * juttner(1)"),
        fed(NARROW.format(20, 0.8) + " * gauss(y - 7, 1)", space=(8, 6), momentum=(14, 14)),
    ],
    ids=lambda case: case.species["e"].source.text,
)
def test_a_source_that_is_narrower_than_a_cell_or_a_step_adds_all_its_particles(case):
    record = advance(case, 1).record()
    assert record["source_particles"] == pytest.approx(0.02, rel=1e-3)
    assert record["particles"] == pytest.approx(record["source_particles"], rel=1e-9)


def test_a_narrow_source_beside_a_narrow_sink_keeps_both():
    dipole = "0.02 * (gauss(x - 10.5, 0.2) - gauss(x - 30.5, 0.2)) * juttner(1)"
    density = advance(fed(dipole, f="juttner(1)", scheme={"streaming": "local"}), 1).field("density")[0]
    assert density[:20].sum() - 20 == pytest.approx(0.02, rel=1e-3)


@pytest.mark.parametrize(
    ("source", "empty_at"),
    [
        ("-0.5 * gauss(px, 1)", 2.0),
        ("-0.01 * gauss(px - 4, 0.5)", 0.1),  # where there are next to no particles
        ("0.5 * (gauss(px + 1.5, 0.5) - gauss(px - 1.5, 0.5))", 0.5),  # with no change of the density
    ],
)
@pytest.mark.parametrize("positive", [False, True])
def test_a_sink_that_takes_more_than_there_is_stops_the_run_and_is_named(source, empty_at, positive):
    case = fed(source, space=(4,), momentum=(48,), f="gauss(px, 1)", scheme={"positive": positive})
    simulation = Simulation(case)
    with pytest.raises(RunError, match=r"species\.e\.source has removed more particles than there were at x"):
        simulation.step(40)
    # The limiter makes good a small overdraft from the particles beside it, so that shows later.
    assert empty_at - 0.11 < simulation.time < empty_at + (0.7 if positive else 0.11)


def test_a_faint_sink_is_not_blamed_for_the_ringing_of_an_edge():
    slab = "(10 < x < 20) * juttner(0.03, vx=0.5)"
    case = fed("-1e-9 * juttner(1)", momentum=(96,), f=slab, scheme={"streaming": "spectral"})
    assert advance(case, 1).field("density").min() < -1e-2


@pytest.mark.parametrize("position", [20, 20.125])
def test_an_antenna_that_is_thinner_than_a_cell_sends_the_field_of_its_surface_current(position):
    """A sheet of current I sends E = I/2c each way."""
    antenna = {"Jy": f"0.1 * gauss(x - {position}, 0.02) * sin(t) * (1 - exp(-t^2/9))"}
    case = plasma([160], [4, 4], "0", length=[40], antenna=antenna, overrides={"physics.c": 1})
    at_a_distance = advance(case, 16).field("Ey")[88:112]
    assert np.abs(at_a_distance).max() == pytest.approx(0.05, rel=0.02)
