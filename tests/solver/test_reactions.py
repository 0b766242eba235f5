"""Losses, and formulas that read the plasma, against closed forms."""

import numpy as np
import pytest
from collisional import box, fluid, gas
from plasmas import advance, plasma, watch
from scipy.integrate import quad, solve_ivp

from rvm_hpc import CaseError, RunError, Simulation, load_case


def pair(electrons, ions, step=0.1, **options):
    species = {
        "e": box([48], 8, "0.5 * gauss(px, 1)", charge=-1) | electrons,
        "Ar+": box([40], 4, "0.5 * gauss(px, 0.5)", charge=1, mass=4) | ions,
    }
    return gas(species, {}, step=step, **options)


def densities(case, time):
    return advance(case, time).field("density")[:, 0]


def assert_order_2(errors, largest):
    coarse, fine = np.abs(errors)
    assert np.all(fine < largest)
    np.testing.assert_allclose(coarse / fine, 4, rtol=0.15)


def test_ionisation_grows_exponentially():
    electrons, ions = ({"source": f"0.5 * density(e) * gauss(px, {width})"} for width in (1, 0.5))
    found = [densities(pair(electrons, ions, step), 4) for step in (0.2, 0.1)]
    assert_order_2(np.array(found) / (0.5 * np.exp(2)) - 1, largest=1e-3)


def test_recombination_decays_as_one_over_time():
    found = [densities(pair({"loss": "2*density(Ar+)"}, {"loss": "2*density(e)"}, h), 4) for h in (0.2, 0.1)]
    assert_order_2(np.array(found) / (0.5 / (1 + 4)) - 1, largest=1e-3)


def test_a_source_that_reads_a_temperature_in_its_rate_and_its_shape():
    """Each new electron has half the temperature, so dn/dt = n T and d(nT)/dt = n T²/2."""
    source = {"source": "density(e) * temperature(e) * juttner(temperature(e)/2)"}
    found = [fluid(advance(pair(source, {}, step), 2), "e") for step in (0.2, 0.1)]
    assert_order_2([[one.density[0] / 2 - 1, one.temperature[0] / 0.5 - 1] for one in found], largest=1e-3)


@pytest.mark.parametrize("key", ["relaxation", "bgk", "dougherty"])
def test_a_rate_that_reads_another_species(key):
    """A flow is pushed by a field, and slowed by the electrons as they are lost."""

    def flow(step):
        rate, ions = "density(e) + 3*lost(e)", {"points": [400], "mass": 1}
        changes = {"external.Ex": 0.1, "species.e.charge": 0}
        if key == "relaxation":
            ions[key] = rate
        else:
            changes["collisions.on"] = {"species": "Ar+", "background": True, "operator": key, "rate": rate}
        return fluid(advance(pair({"loss": 1}, ions, step, overrides=changes), 2), "Ar+").velocity.item()

    exact = solve_ivp(lambda t, u: 0.1 - 2 * np.exp(-t) * u, (0, 2), [0], rtol=1e-11, atol=1e-13).y[0, -1]
    assert_order_2([flow(step) / exact - 1 for step in (0.2, 0.1)], largest=1e-3)


def test_a_loss_that_reads_what_another_removes():
    found = [densities(pair({"loss": 1}, {"loss": "2 * lost(e)"}, h), 1)[1] for h in (0.1, 0.05)]
    assert_order_2(np.array(found) / (0.5 * np.exp(np.exp(-1) - 1)) - 1, largest=1e-3)


def exchanging(loss, step, field=0.2, **changes):
    ions = box([160], 8, "gauss(px, 0.5)", charge=1, loss=loss, source="lost(ions) * gauss(px, 0.5)")
    return gas({"ions": ions}, {}, step=step, overrides={"external.Ex": field, **changes})


def test_charge_exchange_at_a_constant_rate_has_its_mobility():
    simulations = [advance(exchanging(0.8, step), 20) for step in (0.2, 0.1)]
    assert_order_2([fluid(one, "ions").velocity.item() / (0.2 / 0.8) - 1 for one in simulations], 1e-3)
    record = simulations[1].record()
    assert record["lost_particles"] == pytest.approx(0.8 * 20 * 4 * np.pi, rel=1e-3)
    assert_order_2([one.record()["energy_error"] / record["lost_energy"] for one in simulations], 1e-3)


def test_charge_exchange_with_a_cross_section_from_a_table(tmp_path):
    """An ion born at p₀ reaches p with the chance exp(−∫ν dp/E), and ν = |p| (1 + |p|/4)."""
    (tmp_path / "sigma.csv").write_text("v,sigma\n" + "".join(f"{v},{1 + v / 4}\n" for v in range(10)))
    tables = {"tables.sigma.file": str(tmp_path / "sigma.csv")}

    def moment(power):
        def depth(p):
            return (p * abs(p) / 2 + p**3 / 12) / 0.5

        def of_birth(born):
            return quad(lambda p: p**power * np.exp(depth(born) - depth(p)), born, 8, points=[0])[0]

        return quad(lambda born: np.exp(-2 * born**2) * of_birth(born), -4, 4, points=[0])[0]

    found = [
        fluid(advance(exchanging("sigma(abs(px)) * abs(px)", step, 0.5, **tables), 12), "ions")
        for step in (0.4, 0.2, 0.1)
    ]
    drifts = np.array([one.velocity.item() for one in found])
    assert drifts[-1] == pytest.approx(moment(1) / moment(0), rel=2e-3)
    assert_order_2(np.diff(drifts), largest=2e-3)


@pytest.mark.parametrize("loss", ["100", "50 * abs(px)", "(1 + sin(t)) * px^2", "1 + t * px^2"])
def test_charge_exchange_keeps_every_particle_however_long_the_step(loss):
    ions = fluid(advance(exchanging(loss, 0.5), 5), "ions")
    assert ions.density.item() == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize(("points", "c"), [([20, 19], "inf"), ([14, 11, 13], 2)])
def test_a_loss_takes_f_at_its_rate_and_is_booked(points, c):
    species = {"e": box(points, 6, "juttner(0.5, vy=0.3)", mass=2, loss="0.3 * (px^2 + gamma)")}
    simulation = Simulation(gas(species, {}, c=c))
    first, start = simulation.distribution("e").ravel(), simulation.record()
    simulation.step(10)
    p, record = simulation.species["e"].grid.momenta(slice(None)), simulation.record()
    rate = 0.3 * (p[0] ** 2 + np.sqrt(1 + (p**2).sum(axis=0) / float(c) ** 2))
    np.testing.assert_allclose(simulation.distribution("e").ravel(), first * np.exp(-rate), atol=1e-11)
    assert record["lost_particles"] == pytest.approx(start["particles"] - record["particles"], rel=1e-12)
    assert record["lost_energy"] == pytest.approx(start["total_energy"] - record["total_energy"], rel=1e-12)


def fed_sheath(**changes):
    sources = {
        "species.electrons.source": "wall_flux(ions) / 16 * gauss(px, 1)",
        "species.ions.source": "wall_flux(ions) / 16 * gauss(px, 0.05)",
        "species.electrons.points": [48],
        "space": {"length": [16], "points": [32]},
    }
    return load_case("sheath", sources | changes)


def test_a_source_of_the_wall_flux_keeps_the_count_of_ions():
    _, records = watch(fed_sheath(), 300, Simulation.record, every=10)
    ions = np.array([record["particles"][1] for record in records])
    assert records[-1]["source_particles"][1] > ions[0]
    assert np.abs(ions / ions[0] - 1).max() < 1e-4
    assert abs(records[-1]["charge_error"]) < 1e-10
    assert abs(records[-1]["energy_error"]) < 0.02 * records[-1]["source_energy"]


def test_the_wall_flux_is_for_unit_area():
    changes = {"boundary.x": "absorbing", "species.e.source": "wall_flux(e) / 16 * juttner(1)"}
    case = plasma([16, 2], [16, 16], "1e-3 * juttner(1)", length=[16, 3], overrides=changes)
    first, last = (advance(case, time).record() for time in (0, 2))
    assert last["source_particles"] > 0.05 * first["particles"]
    assert last["particles"] == pytest.approx(first["particles"], rel=1e-3)


def test_the_wall_flux_is_of_order_2():
    def surplus(step):
        changes = {"time.step": step, "species.electrons.charge": 0, "species.ions.charge": 0}
        case = fed_sheath(**changes, **{"species.electrons.source": "wall_flux(electrons)/16 * gauss(px, 1)"})
        simulation = Simulation(load_case(case, {"species.electrons.f": "gauss(px, 1) * gauss(x - 8, 2)"}))
        first = simulation.record()["particles"][0]
        simulation.step(round(3.2 / step))
        return simulation.record()["particles"][0] / first - 1

    assert_order_2([surplus(0.2), surplus(0.1)], largest=1e-3)


def test_a_loss_of_charge_between_walls_is_in_the_balance_of_charge():
    record = advance(fed_sheath(**{"species.electrons.loss": "0.1 * (px > 1) * x/16"}), 5).record()
    assert record["lost_particles"][0] > 0.1
    assert abs(record["charge_error"]) < 1e-12
    assert record["gauss_residual"] < 1e-12


def test_a_parameter_or_a_table_of_such_a_name_keeps_its_meaning(tmp_path):
    (tmp_path / "lost.csv").write_text("x,y\n0,3\n20,3\n")
    changes = {"parameters": {"density": 2, "e": 5}, "tables.lost.file": str(tmp_path / "lost.csv")}
    case = pair({"source": "density * e * lost(x) * density(e)"}, {}, overrides=changes)
    assert case.species["e"].source(x=1.0, **{"density(e)": 7.0}) == pytest.approx(2 * 5 * 3 * 7)


@pytest.mark.parametrize(
    ("electrons", "changes", "message"),
    [
        ({"source": "density(Ar)"}, {}, r"species\.e\.source: there is no species 'Ar'.*Did you mean Ar\+"),
        ({"f": "density(e)"}, {}, r"species\.e\.f: density\(NAME\) has no meaning here"),
        ({"loss": "wall_flux(e)"}, {}, r"species\.e\.loss: wall_flux\(NAME\) .* Use it in a source\."),
        ({"source": "wall_flux(e)"}, {}, r"species\.e\.source: a periodic box has no wall_flux"),
        ({"source": "lost(Ar+)"}, {}, r"species\.e\.source: lost\(Ar\+\) is what species\.Ar\+\.loss"),
        ({"loss": "lost(e)"}, {}, r"species\.e\.loss: it reads lost\(e\)"),
        ({"loss": -1}, {}, r"species\.e\.loss: the rate is negative"),
        ({"loss": 1}, {"scheme.order": 4}, r"scheme\.order: .*species\.e\.loss"),
        ({"source": "density(e)"}, {"scheme.order": 4}, r"scheme\.order: species\.e\.source reads"),
        ({"loss": "lost(2)"}, {"parameters.lost": 1}, r"For a product write lost\*"),
    ],
)
def test_refusals(electrons, changes, message):
    with pytest.raises(CaseError, match=message):
        pair(electrons, {}, overrides=changes)


@pytest.mark.parametrize("loss", ["px", "0.5 - t", "density(e) - 1"])
def test_a_loss_that_is_negative_somewhere_is_named(loss):
    with pytest.raises((CaseError, RunError), match=r"species\.e\.loss: the rate is negative at x"):
        advance(pair({"loss": loss}, {}), 1)
