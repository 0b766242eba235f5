"""The semi-implicit method gets slow physics right at steps far beyond the plasma period."""

import numpy as np
import pytest
from dense_combinations import runnable, without_light
from long_steps import circular_mode, frequency_near, relative_gaps
from places import DATA
from plasmas import advance, all_fields, growth_rate, plasma, recorded, watch
from reference_modes import complex_frequency
from scipy.optimize import newton
from slow_plasmas import FAMILIES, amplification, slow_plasma
from true_parameters import (
    ASKED,
    blob_in_vacuum,
    floating_wall,
    harris_sheets,
    ion_sound_frequency,
    sound_with_gyration,
    weibel,
    whistler,
    whistler_growth_error,
)

from rvm_hpc import Simulation, linear_modes, load_case
from rvm_hpc.case.plasma.semi_implicit import initial_limit
from rvm_hpc.solver.solver import Solver


def test_whistler_at_true_parameters():
    errors = [whistler_growth_error(step) for step in (15, 30, 60)]
    assert errors == pytest.approx([-0.002, -0.007, -0.03], abs=1e-3)


def test_ion_sound_has_the_root_of_the_scheme_in_closed_form():
    """A kick of a Maxwellian by E leaves a charge ∝ t exp(−(k v t)²/2), which is summed over past kicks."""
    h, k, past = 200, 1e-3, np.arange(1, 2000)

    def permittivity(omega_over_k):
        z = np.exp(1j * omega_over_k * k * h)
        total = 1 + 1.01 * h**2 * (1 / 2 + z / 8)
        for mass, temperature in ((1, 1), (100, 0.1)):
            decay = np.exp(-temperature / mass * (k * h * past) ** 2 / 2)
            total += h**2 / mass * np.sum(past * z**past * decay)
        return total

    exact, found = 0.118182 - 0.007664j, ion_sound_frequency(h)
    assert found == pytest.approx(newton(permittivity, exact), rel=5e-4)
    assert found.real / exact.real - 1 == pytest.approx(-0.17 * (k * h) ** 2, rel=0.1)


def test_weibel_through_saturation():
    def rate_and_peak(step):
        times, energy = watch(weibel(step), 2e4, recorded("magnetic_energy"), every=200 // step)
        return np.array([growth_rate(times, energy, 6000, 1e4), energy.max() ** 0.5])

    fine = rate_and_peak(25)
    errors = {step: np.abs(rate_and_peak(step) / fine - 1) for step in (100, 200)}
    assert (errors[200] < [0.011, 0.015]).all()
    assert errors[200] / errors[100] == pytest.approx(63 / 15, rel=0.05)  # order 2, less the error at 25


@pytest.mark.long
def test_the_solar_wind_s_proton_cyclotron_wave_at_a_mass_ratio_of_100():
    changes = {"parameters.M": 100, "space.points": 3, "time.step": "0.5/B0", "fields.By": "1e-5*B0*cos(k*x)"}
    case = load_case(DATA / "cases" / "solar-wind-protons.toml", changes)
    times, mode = watch(case, 4.5e5, lambda now: np.conj(circular_mode(now)), every=50)
    root = complex_frequency(linear_modes(case)[0])
    found = frequency_near(root, times[times > 1.5e5], mode[times > 1.5e5], 4)
    assert (found.real, found.imag) == pytest.approx((root.real, root.imag), rel=0.01)


def test_two_harris_sheets_hold():
    case = harris_sheets(53)
    _, field = watch(case, case.time.end, lambda now: now.field("Bz"), every=10)
    assert np.abs(field - field[0]).max() < 0.003 * field[0].max()


@pytest.mark.parametrize("cells_a_step", [pytest.param(0.15, marks=pytest.mark.long), 0.4, 2])
def test_a_floating_wall_on_cells_of_5000_debye_lengths(cells_a_step):
    """A `Simulation` would refuse the longer steps. They are stable here since the wall takes the tail."""
    solver = Solver(floating_wall(cells_a_step))
    solver.start()
    solver.step(solver.case.time.steps)
    assert solver.record()["voltage"] == pytest.approx(-np.log(25) / 2, rel=0.02)


def test_local_streaming_is_stable_at_its_limit_and_not_far_beyond():
    def growth(cells_a_step):
        changes = {
            "time.step": 1000 * cells_a_step,
            "time.end": 1e6,
            "scheme.streaming": "local",
            "physics.c": "inf",
        }
        case = plasma([24], [32], "gauss(px, 1)*(1 + 1e-8*noise(1, 11)*px)", 6, [24e3], ASKED | changes)
        solver = Solver(case)
        solver.start()
        solver.step(5)
        before = solver.record()["electric_energy"]
        solver.step(400)
        return solver.record()["electric_energy"] / before, 1000 * cells_a_step / initial_limit(case).step

    assert growth(0.3) == (pytest.approx(0, abs=0.01), pytest.approx(1, rel=1e-3))
    assert growth(0.4)[0] > 1e4


@pytest.mark.parametrize(
    ("dims", "edge", "step", "tolerance"),
    [(1, 7, 0.5, 0.005), (1, 0.2, 0.5, 0.02), pytest.param(2, 7, 1.25, 0.02, marks=pytest.mark.long)],
)
def test_an_expansion_into_vacuum_agrees_with_one_that_resolves_a_larger_debye_length(
    dims, edge, step, tolerance
):
    """In the ions' share of the energy. Cells are over 2000 Debye lengths. An edge of 0.2 is a step."""

    def shares(case):
        simulation = Simulation(case)
        first = simulation.record()["total_energy"]
        simulation.step(case.time.steps)
        return simulation.record()["kinetic_energy"][1] / first, simulation.record()["energy_error"] / first

    ions, error = shares(blob_in_vacuum(dims, edge, 1e-3, step))
    finer = {"space.points": [384] if dims == 1 else [64, 64]}
    expected, _ = shares(blob_in_vacuum(dims, edge, 0.3 if dims == 1 else 1, 0.15 * dims**2, finer))
    assert ions == pytest.approx(expected, rel=tolerance)
    assert abs(error) < tolerance / 2


DRIVE = "sin(k*x) * sin(k*t)^2"
SOURCE = "1e-4 * (1 + sin(k*x)) * juttner(1)"
FEATURES = {
    "nothing more": {},
    "c = inf": {"physics.c": "inf"},
    "relativity": {"physics": {"c": 5}},
    "a free mean E": {"physics.mean_current": "keep"},
    "a return current": {
        "physics.mean_current": "steady",
        "species.e.f": "gauss(px, 1) * gauss(py - 0.3, 1.5) * (1 + 0.2*cos(k*x))",
    },
    "external fields": {"external": {"Ex": f"1e-3 * {DRIVE}", "Ey": f"1e-3 * {DRIVE}"}},
    "an antenna": {"antenna.Jy": f"0.3 * {DRIVE}"},
    "a neutral source": {"species.e.source": SOURCE, "species.ions.source": SOURCE},
    "a source of charge": {"species.e.source": f"1e-4 * {DRIVE} * juttner(1)"},
    "resistivity": {
        "collisions.drag": {"species": "e", "background": True, "operator": "bgk", "rate": 1e-3},
        "external.Ey": f"1e-3 * {DRIVE}",
    },
}


@pytest.mark.parametrize("feature", FEATURES)
def test_order_2_and_a_closed_budget(feature):
    runs = [advance(sound_with_gyration(step, FEATURES[feature]), 2400) for step in (40, 20, 10)]
    coarse, middle, fine = ([one.field(name) for name in ("Ex", "density", "Jy")] for one in runs)
    assert relative_gaps(coarse, middle) / relative_gaps(middle, fine) == pytest.approx(4, rel=0.12)
    for one in runs:
        record = one.record()
        assert abs(record["energy_error"]) < 1e-3 * np.abs(record["field_work"]).sum()
        assert record["gauss_residual"] < 1e-13


def test_the_energy_of_a_plasma_oscillation_is_booked_as_damped():
    """A uniform flow of the electrons against the ions is one, and nothing else can take its energy."""
    flowing = {"species.e.f": "gauss(px - 0.5, 1) * gauss(py, 1)", "species.ions.f": 0, "fields": {}}
    simulation = advance(sound_with_gyration(40, ASKED | flowing | {"physics.mean_current": "keep"}), 2400)
    record, length = simulation.record(), 2000 * np.pi
    assert record["damped_energy"] == pytest.approx(length * 0.5**2 / 2, rel=1e-6)
    assert abs(record["energy_error"]) < 1e-6 * record["damped_energy"]


def test_the_dielectric_of_a_hot_plasma_has_its_relativistic_inertia():
    """A uniform E has D″ = −⟨1/γ³⟩ E, while D = E + h² ⟨1/γ⟩ (E/2 + E⁻/8)."""
    step, physics = 3, {"c": 1, "mean_current": "keep"}
    changes = {"scheme.method": "semi-implicit", "time": {"step": step, "end": 30}, "fields.Ex": 1e-4}
    case = plasma([4], [400], "juttner(1)", 24, [1000], changes, physics=physics)
    _, field = watch(case, 30, lambda now: now.field("Ex").mean())
    p = np.linspace(-40, 40, 4001)
    gamma = np.hypot(1, p)
    inertia, response = (step**2 * np.average(gamma**-n, weights=np.exp(-gamma)) for n in (1, 3))
    displacement = field[3:] + inertia * (field[3:] / 2 + field[2:-1] / 8)
    expected = -response * field[4:-1]
    np.testing.assert_allclose(np.diff(displacement, 2), expected, 0, 1e-3 * np.abs(expected).max())


def test_the_recorded_field_is_the_one_that_particles_feel():
    """Electrons alone cancel a slow external force, and their charge then makes a D that is 1000 times E."""
    changes = {"external.Ex": "1e-5 * sin(k*x) * sin(k*t/4)^2", "species.ions.f": 0, "fields": {}}
    simulation = advance(sound_with_gyration(40, changes | {"species.e.f": "juttner(1)"}), 2400)
    force = 1e-5 * np.sin(np.arange(16) * np.pi / 8) * np.sin(0.6) ** 2
    np.testing.assert_allclose(simulation.field("Ex"), -force, atol=3e-3 * force.max())


@pytest.mark.long
def test_it_agrees_with_the_corrected_method_on_slow_physics():
    def fields(step, method):
        simulation = advance(whistler(step), 3000)  # eight e-foldings
        assert simulation.case.scheme.method == method
        return [simulation.field(name) for name in ("By", "Bz", "Jy")]  # the seed's light shows in E

    expected = fields(0.5, "corrected")
    coarse, fine = (relative_gaps(fields(step, "semi-implicit"), expected) for step in (10, 5))
    assert fine.max() < 0.01 and coarse.max() / fine.max() > 3.5


# With local streaming, the two methods give ions different floors of dissipation, at any step.
ALIKE_IN_SPACE = [
    seed
    for seed, case in runnable(lambda seed: without_light(seed, "semi-implicit")).items()
    if len(case.species) == 1 or case.scheme.streaming == "spectral"
]


@pytest.mark.slow
@pytest.mark.parametrize("seed", ALIKE_IN_SPACE[::2])
def test_at_a_short_step_it_tends_to_the_corrected_method(seed):
    def gap(step):
        cases = (load_case(without_light(seed, method, step)) for method in ("semi-implicit", "corrected"))
        ours, expected = (all_fields(advance(case, 0.12)) for case in cases)
        return np.linalg.norm(ours - expected)

    assert gap(0.02) / gap(0.01) > 3.5


@pytest.mark.long
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("family", FAMILIES)
def test_a_stable_plasma_does_not_grow(family, seed):
    assert amplification(slow_plasma(family, seed)) < 2


def test_a_change_of_step_keeps_the_accuracy():
    steady, changed = advance(sound_with_gyration(10), 2380), Simulation(sound_with_gyration(40))
    for step, count in ((20, 21), (40, 49)):
        changed.stepper.retime(step)
        changed.step(count)
    assert changed.time == 2380
    gaps = relative_gaps(*([one.field(name) for name in ("Ex", "Jy")] for one in (changed, steady)))
    assert gaps.max() < 0.01
