"""Collisions within one species, against linear theory and what they must conserve."""

import numpy as np
import pytest
from collisional import box, entropy, everything, f_of, fluid, gas, order_in_time
from plasmas import advance, first_mode, growth_rate, maxwellian, plasma, recorded, watch
from runs import assert_same_run
from runs import one_thread as one_thread
from scipy.sparse import csc_array
from scipy.sparse.linalg import eigs

from rvm_hpc import Simulation, fit_mode, load_case, open_history, run
from rvm_hpc.errors import RunError

pytestmark = pytest.mark.slow  # whichever comes first compiles the kernels

both_operators = pytest.mark.parametrize("operator", ["dougherty", "bgk"])
ALL = slice(None)


def hermite_root(nu, k=0.5, size=300):
    """The least damped plasma wave with Dougherty's operator, in Hermite polynomials."""
    n = np.arange(size)
    matrix = k * (np.diag(np.sqrt(n[1:]), 1) + np.diag(np.sqrt(n[1:]), -1))
    matrix[1, 0] += 1 / k
    matrix = csc_array(matrix - 1j * nu * np.diag((n > 2) * n))
    return eigs(matrix, k=1, sigma=1.4 - 0.1j, v0=np.ones(size, complex), return_eigenvectors=False)[0]


@pytest.mark.parametrize(
    ("operator", "nu", "root"),
    [
        ("dougherty", 0.1, 1.38873 - 0.10537j),
        ("dougherty", 0.01, 1.41271 - 0.14640j),
        ("bgk", 0.1, 1.40193 - 0.13270j),
    ],
)
@pytest.mark.parametrize("scheme", [{}, {"scheme.streaming": "local", "space.points": 16}])
def test_landau_damping_has_its_collisional_root(operator, nu, root, scheme, tmp_path):
    if operator == "dougherty":
        assert hermite_root(nu) == pytest.approx(root, abs=2e-5)
    changes = {"parameters.nu": nu, "collisions.ee.operator": operator, "time.step": 0.1}
    run(load_case("collisional-landau", changes | scheme), tmp_path)
    fit = fit_mode(open_history(tmp_path), "Ex", start=10, end=30)
    assert (fit.frequency, fit.growth_rate) == pytest.approx((root.real, root.imag), rel=5e-3)


@both_operators
def test_the_shock_tube_has_the_densities_of_a_gas_of_index_three(operator):
    simulation = advance(load_case("shock-tube", {"collisions.gas.operator": operator}), 0.1)
    density = np.interp([0.52, 0.65], simulation.space.axes[0], simulation.field("density")[0])
    assert density == pytest.approx([0.64864, 0.17070], rel=0.01)


@both_operators
@pytest.mark.parametrize("order", [1, 2])
def test_a_wave_converges_at_the_order_of_the_scheme(operator, order):
    collisions = {"ee": {"species": "e", "operator": operator, "rate": "0.3 * n * (1 + sin(t)) / T^1.5"}}

    def field(step):
        changes = {"time.step": step, "scheme.order": order, "physics.c": "inf"}
        f = "gauss(px, 1) * (1 + 0.2*cos(0.5*x))"
        return advance(plasma([12], [128], f, 7, overrides=changes, collisions=collisions), 2).field("Ex")

    assert order_in_time(field, (0.1, 0.05, 0.025)) == pytest.approx(order, abs=0.15)


@both_operators
def test_relativistic_relaxation_is_of_second_order(operator):
    beams = {"e": box([320], 6, "juttner(0.3, 0.6) + juttner(0.2, -0.3)")}

    def f(step):
        return f_of(advance(gas(beams, {"operator": operator, "rate": 1}, 1, step), 0.2), "e")

    if operator == "bgk":  # whose exponential is exact
        assert np.abs(f(0.2) - f(0.025)).max() < 1e-5 * f(0.2).max()
    else:
        assert order_in_time(f, (0.025, 0.0125, 0.00625)) == pytest.approx(2, abs=0.15)


@both_operators
@pytest.mark.parametrize("c", ["inf", 2])
@pytest.mark.parametrize("points", [[50], [37, 29], [32, 32], [13, 18, 17], [1, 20]])
@pytest.mark.parametrize("rate", [1, 1e7])
def test_each_point_keeps_its_density_momentum_and_energy(operator, c, points, rate):
    """The grids have lines that end within a vector, and vectors that lie across two tiles."""
    f = f"{maxwellian(len(points))} * (1.5 + sin(2*px + x) * cos({'py - 1' if len(points) > 1 else 0}))"
    collisions = {"operator": operator, "rate": f"{rate} * (x > 1) * (1.1 + cos(x/2))"}
    simulation = Simulation(gas({"e": box(points, 6, f)}, collisions, c, points=19))
    stepper, held = simulation.stepper, simulation.species["e"].f
    old = held.read(ALL, ALL)
    kick = stepper.substeps(0.1, 0.1)[0].kick
    stepper.operators.before_kick(kick, 0.05)
    stepper.operators.after_kick(kick, 0.05)
    new = held.read(ALL, ALL)
    for before, after in zip(fluid(simulation, "e", old)[:3], fluid(simulation, "e", new)[:3], strict=True):
        np.testing.assert_allclose(after, before, rtol=0, atol=2e-14)
    assert np.array_equal(new[:2], old[:2])
    assert np.abs(new - old)[2:].max(axis=1).min() > 1e-4 * old.max()
    assert np.count_nonzero(held.tiles) == np.count_nonzero(new)  # the spare columns are still empty


@both_operators
@pytest.mark.parametrize("c", ["inf", 3])
@pytest.mark.parametrize("points", [[64], [52, 50], [44, 45, 46]])
@pytest.mark.parametrize("rate", [1, 1e4])
def test_a_drifting_equilibrium_stays_as_it_is(operator, c, points, rate):
    drift = ", ".join(["0.4", "-0.3", "0.2"][: len(points)])
    species = {"e": box(points, 7, f"juttner(0.8, {drift})", mass=2)}
    simulation = Simulation(gas(species, {"operator": operator, "rate": rate}, c))
    start = f_of(simulation, "e")
    simulation.step(5)
    assert np.abs(f_of(simulation, "e") - start).max() < 1e-8 * start.max()


@both_operators
@pytest.mark.parametrize("rate", [1, 1e4])
@pytest.mark.parametrize("points", [[280], [96, 90]])
def test_relativistic_beams_gain_entropy_until_they_are_a_juttner_distribution(operator, rate, points):
    beams = "gauss(px - 1.5, 0.3) + 0.5*gauss(px + 1, 0.3)"
    species = {
        "e": box(
            points,
            24 if len(points) == 1 else 14,
            f"({beams})" + " * gauss(py - 0.3, 0.3)" * (len(points) - 1),
        )
    }
    simulation = Simulation(gas(species, {"operator": operator, "rate": rate}, 1, step=0.2))
    start, entropies = fluid(simulation, "e"), []
    for _ in range(400 if rate == 1 else 12):
        entropies.append(entropy(simulation))
        simulation.step()
    assert np.diff(entropies).min() > -1e-9
    for before, after in zip(start[:3], fluid(simulation, "e")[:3], strict=True):
        np.testing.assert_allclose(after, before, rtol=1e-12)

    f, p = f_of(simulation, "e").ravel(), simulation.species["e"].grid.momenta(ALL)
    basis = np.vstack([np.ones_like(f), p, np.sqrt(1 + (p**2).sum(axis=0))]).T
    core = f > 1e-3 * f.max()
    juttner = np.exp(basis @ np.linalg.lstsq(basis[core], np.log(f[core]), rcond=None)[0])
    assert np.abs(f - juttner).max() < 1e-6 * f.max()


@pytest.mark.parametrize(("operator", "decay"), [("dougherty", 2), ("bgk", 1)])
def test_an_anisotropy_decays_at_the_local_rate_on_every_axis(operator, decay):
    species = {"e": box([48, 50, 52], 7, "3 * gauss(px, 1.2) * gauss(py, 1) * gauss(pz, 0.8)", mass=2)}
    simulation = advance(gas(species, {"operator": operator, "rate": "0.1 * density * temperature"}), 1)
    f, p = f_of(simulation, "e").ravel(), simulation.species["e"].grid.momenta(ALL)
    start = np.array([1.44, 1, 0.64])
    left = np.exp(-decay * 0.1 * 3 * 2 * start.mean())
    assert p**2 @ f / f.sum() == pytest.approx(start.mean() + (start - start.mean()) * left, rel=3e-3)


@both_operators
@pytest.mark.parametrize("streaming", ["spectral", "local"])
def test_a_slab_beside_vacuum_stays_finite(operator, streaming):
    slab = "(4 < x < 8) * gauss(px, 1)"
    species = {"e": box([32], 6, slab, relaxation=0.1), "i": box([32], 6, slab, mass=2)}
    pairs = {
        f"collisions.{''.join(names)}": {"species": names, "operator": operator, "rate": "100 / T^1.5"}
        for names in (["e"], ["e", "i"])
    }
    simulation = Simulation(
        gas(species, {}, step=0.05, points=64, overrides=pairs | {"scheme.streaming": streaming})
    )
    start = simulation.record()
    simulation.step(30)
    assert simulation.record()["particles"] == pytest.approx(start["particles"], rel=1e-12)
    assert abs(simulation.record()["energy_error"]) < 1e-11
    assert np.abs(f_of(simulation, "e")).max() < 0.6


def test_a_rate_that_turns_negative_stops_the_run_by_name():
    with pytest.raises(RunError, match=r"t = 0\.5.*collisions\.all\.rate: the rate is negative"):
        advance(gas({"e": box([32], 6, "gauss(px, 1)")}, {"rate": "0.5 - t"}), 1)


def test_a_magnetised_collisional_plasma_is_stable_at_large_c():
    f = f"{maxwellian(2)} * (1 + 1e-4*(1 + py)*cos(0.5*x))"
    collisions = {
        "ee": {"species": "e", "rate": 0.3},
        "ei": {"species": "e", "rate": 0.3, "background": True},
    }
    changes = {"physics.c": 1e4, "physics.relativistic": False}
    case = plasma(
        [4], [32, 32], f, overrides=changes, collisions=collisions, fields={"Bz": "2 + 2e-4/c^2*sin(0.5*x)"}
    )
    _, energy = watch(case, 60, recorded("electric_energy"), every=5)
    assert (np.diff(np.log(energy[1:].reshape(6, -1).max(axis=1))) < -0.5).all()


@both_operators
@pytest.mark.parametrize("c", [4, 1e4])
def test_a_cold_shear_current_decays_resistively(operator, c):
    nu, k = 0.1, 0.5
    f = f"{maxwellian(2, 0.002)} * (1 + 2.5*py*cos(0.5*x))"
    collisions = {"ei": {"species": "e", "operator": operator, "rate": nu, "background": True}}
    changes, exact = {"physics.c": c, "physics.relativistic": False}, -nu * (c * k) ** 2 / ((c * k) ** 2 + 1)
    fields = {"Bz": "2e-5/c^2 * sin(0.5*x)", "Ey": f"{exact / k} * 2e-5/c^2 * cos(0.5*x)"}  # and so no light
    case = plasma([4], [32, 48], f, 0.012, overrides=changes, collisions=collisions, fields=fields)
    rate = growth_rate(*watch(case, 20, first_mode("Bz")), 2, 20)
    assert rate == pytest.approx(exact, rel=5e-3)


@pytest.mark.parametrize("streaming", ["spectral", "local"])
def test_a_resumed_run_has_the_same_bits(streaming, tmp_path):
    case = everything({"scheme.streaming": streaming})
    run(case, tmp_path / "whole")
    run(load_case(case, {"time.end": 0.5}), tmp_path / "broken")
    run(load_case(tmp_path / "whole" / "case.toml"), tmp_path / "broken", resume=True)
    assert_same_run(tmp_path / "broken", tmp_path / "whole")


@pytest.mark.mpi
def test_ranks_and_threads_change_nothing(python):
    """On one point of space, one rank and one thread have no rows."""
    script = (
        "import numpy as np, plasmas, collisional\n"
        "from rvm_hpc.parallel.world import own_communicator\n"
        "for streaming, points in [('spectral', 5), ('spectral', 1), ('local', 16)]:\n"
        "    case = collisional.everything({'scheme.streaming': streaming, 'space.points': points})\n"
        "    shared = plasmas.advance(case, 0.3, threads=2)\n"
        "    alone = plasmas.advance(case, 0.3, comm=own_communicator(), threads=1)\n"
        "    for name, value in shared.record().items():\n"
        "        assert np.abs(alone.record()[name] - value).max() < 1e-11, (streaming, name)"
    )
    done = python(script, ranks=2)
    assert done.returncode == 0, done.stderr
