"""Canonical momentum, against a particle code, closed forms, linear theory and the kinetic grid."""

import numpy as np
import pytest
from canonical_plasmas import CANONICAL, CASES, rippled
from faults import blamed, fault
from lit import WAVELENGTH, absorber, detected, light_of_release_2
from places import DATA
from plasmas import advance, growth_rate, plasma, watch
from scipy.optimize import brentq
from scipy.special import wofz

from rvm_hpc import Simulation, load_case

COLD_WAKE = CANONICAL | {
    "laser.pulse.a0": 1,
    "space.points": 672,
    "species.electrons.points": [120, 1],
    "species.electrons.p_min": [-2.5, -0.6],
    "species.electrons.p_max": [5, 0.6],
}


def test_a_wake_is_that_of_a_particle_code(monkeypatch):
    light_of_release_2(monkeypatch)  # that code's envelope shaped E, too
    case = fault("wake", COLD_WAKE)
    simulation = advance(case, case.time.end)
    field = simulation.field("Ex")
    assert [field.max(), field.min(), field.std()] == pytest.approx([0.367, -0.370, 0.1768], rel=0.02)
    assert simulation.distribution("electrons").min() == 0


@pytest.mark.long
def test_a_wake_that_breaks_on_too_few_points_says_so():
    changes = {
        "laser.pulse.a0": 2,
        "species.electrons.p_max": [12, 0.6],
        "species.electrons.points": [240, 1],
    }
    assert blamed(load_case("wake", changes)) in ("space.points", "species.electrons.points")


def lit_slab(density, start, end, laser, wavelengths, time, points, momentum, p_max, width, step=0.3):
    """At ω = c = 1, with the slab's ends in wavelengths, and `points` in each. It is cold across x."""
    length, across = wavelengths * WAVELENGTH, "gauss(py, 0.1)" + " * gauss(pz, 0.1)" * (len(momentum) > 2)
    profile = f"(tanh(2*(x - {start * WAVELENGTH})) - tanh(2*(x - {end * WAVELENGTH})))/2"
    case = plasma(
        [points * wavelengths],
        momentum,
        f"{density} * gauss(px, {width}) * {across} * {profile}",
        length=[length],
        overrides=CANONICAL | {"species.e.p_max": [p_max] + [0.6] * (len(momentum) - 1)},
        physics={"c": 1, "background": "matched"},
        time={"step": step, "end": 0},
        laser={"one": {"frequency": 1, "position": 3 * WAVELENGTH, **laser}},
        absorber=absorber(length),
    )
    return advance(case, time)


def test_a_weak_wake_has_its_closed_form():
    """A sin² pulse that lasts a plasma period leaves Ex = π a0² ω_p/8N², at the refractive index N."""
    pulse = {"a0": 0.1, "envelope": f"sin(pi*minimum(t/{10 * WAVELENGTH}, 1))^2"}
    simulation = lit_slab(0.01, 5, 38, pulse, 42, 30 * WAVELENGTH, 16, [32, 1], 0.06, 0.008)
    behind = simulation.field("Ex")[16 * 9 : 16 * 19]
    assert np.sqrt(2) * behind.std() == pytest.approx(np.pi * 0.1**2 * 0.1 / 8 / 0.99, rel=0.01)


@pytest.mark.parametrize(("name", "frequency"), [("Ex", 1), ("Ey", np.hypot(1, 0.5))])
def test_a_plasma_wave_and_light_keep_their_frequencies_at_a_long_step(name, frequency):
    """Without the corrections of Ex and of A they would be too high by about h²/24, which is 1%."""
    f = "gauss(px, 0.01) * gauss(py, 0.1) * (1 + 1e-3*cos(0.5*x))"
    changes = CANONICAL | {"species.e.p_max": [0.06, 0.6], "time.step": 0.5, "fields.Ey": "1e-3*sin(0.5*x)"}
    case = plasma([16], [32, 1], f, overrides=changes, physics={"c": 1})
    _, wave = watch(case, 10, lambda now: np.fft.rfft(now.field(name))[1].imag)
    cosine = wave[3:-1] @ (wave[2:-2] + wave[4:]) / (2 * wave[3:-1] @ wave[3:-1])
    assert np.arccos(cosine) / 0.5 == pytest.approx(frequency, abs=5e-4)


def test_a_slab_transmits_what_the_wave_equation_says():
    case = load_case(
        DATA / "cases" / "slab.toml", {"scheme": {"transverse": "canonical"}, "detector.x": [22, 45]}
    )
    ((name, species),) = case.species.items()
    _, light = detected(load_case(case, {f"species.{name}.points": [species.points[0], 1]}), 1500, 286)
    incident, transmitted = light["forward_power"].mean(axis=0)
    assert transmitted / incident == pytest.approx(0.64358, rel=0.01)
    assert (transmitted + light["backward_power"][:, 0].mean()) / incident == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("across", [1, pytest.param(10, marks=pytest.mark.long)], ids=["cold", "warm"])
def test_raman_backscatter_grows_at_the_rate_of_theory(across):
    """A pump fills a periodic box, in which its two daughters fit as whole modes."""
    pump, plasma_wave, a0, width = 9, 14, 0.03, 0.04

    def mismatch(unit):
        langmuir = np.hypot(1, np.sqrt(3) * width * plasma_wave * unit)
        return np.hypot(1, pump * unit) - np.hypot(1, (plasma_wave - pump) * unit) - langmuir

    unit = brentq(mismatch, 0.2, 0.5)
    k, omega = pump * unit, np.hypot(1, pump * unit)
    f = f"gauss(px, {width}) * gauss(py - {a0}*cos({k}*x), {width}) * (1 + 1e-7*cos({plasma_wave * unit}*x))"
    fields = {"Ey": f"{-a0 * omega}*sin({k}*x)", "Bz": f"{-a0 * k}*sin({k}*x)"}
    changes = CANONICAL | {"time.step": 0.2}
    case = plasma([160], [32, across], f, 0.22, [2 * np.pi / unit], changes, physics={"c": 1}, fields=fields)
    times, amplitude = watch(case, 300, lambda now: np.fft.rfft(now.field("Ex"))[plasma_wave], 10)
    scattered = np.hypot(1, (plasma_wave - pump) * unit)
    theory = plasma_wave * unit * a0 / 4 / np.sqrt((omega - scattered) * scattered)
    assert growth_rate(times, amplitude, 150, 300) == pytest.approx(theory, rel=0.05)


def test_strong_circular_light_has_the_relativistic_dispersion_relation():
    a0, k = 2, 0.5
    omega = np.sqrt(k**2 + 1 / np.hypot(1, a0))
    f = f"gauss(px, 0.03) * gauss(py - {a0}*cos({k}*x), 0.1) * gauss(pz - {a0}*sin({k}*x), 0.1)"
    fields = {
        "Ey": f"{-a0 * omega}*sin({k}*x)",
        "Ez": f"{a0 * omega}*cos({k}*x)",
        "By": f"{-a0 * k}*cos({k}*x)",
        "Bz": f"{-a0 * k}*sin({k}*x)",
    }
    changes = CANONICAL | {"species.e.p_max": [0.2, 0.6, 0.6], "time.step": 0.3}
    case = plasma([16], [24, 1, 1], f, overrides=changes, physics={"c": 1}, fields=fields)
    times, wave = watch(case, 30, lambda now: np.fft.fft(now.field("Ay") + 1j * now.field("Az"))[1] / 16)
    assert -np.polyfit(times, np.unwrap(np.angle(wave)), 1)[0] == pytest.approx(omega, rel=1e-3)
    assert np.abs(wave) == pytest.approx(a0, rel=0.01)


@pytest.mark.long
@pytest.mark.parametrize(("density", "enters"), [(2.0, True), (2.5, False)])
def test_strong_circular_light_enters_up_to_the_density_of_self_induced_transparency(density, enters):
    """At a0 = 2 that is 2.2 n_c, both from γ = √5 and where the light's pressure piles up the electrons."""
    light = {"a0": 2, "polarisation": "left", "envelope": "sin(pi/2*minimum(t/40, 1))^2"}
    simulation = lit_slab(density, 5, 10, light, 13, 130, 48, [96, 1, 1], 6, 0.15, step=0.125)
    inside = np.hypot(simulation.field("Ay"), simulation.field("Az"))[48 * 6 : 48 * 7].max()
    assert inside > 1 if enters else inside < 0.1


@pytest.mark.parametrize(("anisotropy", "ck", "step"), [(4, 1, 0.8), (25, 3.5, 0.8)], ids=["light", "Darwin"])
def test_the_weibel_instability_grows_at_the_rate_of_theory(anisotropy, ck, step):
    c, width = 40, anisotropy**0.5
    k = ck / c

    def dispersion(rate):
        zeta = rate / (np.sqrt(2) * k)
        return rate**2 + ck**2 + 1 - anisotropy * (1 - np.sqrt(np.pi) * zeta * wofz(1j * zeta).real)

    theory = brentq(dispersion, 1e-9, 1)
    f = f"gauss(px, 1) * gauss(py, {width}) * (1 + 1e-9*py*cos({k}*x))"
    changes = CANONICAL | {"time.step": step, "species.e.p_max": [6, 6 * width]}
    case = plasma([32], [64, 12], f, 6, [2 * np.pi / k], changes, physics={"c": c, "relativistic": False})
    times, field = watch(case, 13 / theory, lambda now: np.fft.rfft(now.field("Bz"))[1])
    assert growth_rate(times, field, 8 / theory, 13 / theory) == pytest.approx(theory, rel=0.01)


def test_a_warm_plasma_agrees_with_the_kinetic_grid_as_both_are_refined():
    """In every field, moment and energy. The light makes particles quiver beyond their thermal speed."""
    output = {
        "moments": ["velocity", "temperature", "heat_flux"],
        "pressure": True,
        "energy_spectrum": {"bins": 10, "max": 2},
    }

    def seen(fineness, transverse):
        across = 16 if transverse == "canonical" else 24
        changes = {"output": output, "time.step": 0.4 / fineness, "scheme.transverse": transverse}
        simulation = advance(rippled(16 * fineness, [24 * fineness, across * fineness], changes), 4)
        return simulation.field_record() | {
            name: simulation.record()[name] for name in ("kinetic_energy", "field_work")
        }

    def differences(fineness):
        ours, theirs = seen(fineness, "canonical"), seen(fineness, "kinetic")
        return np.array(
            [np.abs(ours[name] - right).max() / np.abs(right).max() for name, right in theirs.items()]
        )

    coarse, fine = differences(2), differences(4)
    assert fine.max() < 0.01
    assert np.median(coarse / fine) > 3.5


def test_three_axes_agree_with_the_kinetic_grid():
    ours, theirs = (
        advance(rippled(12, [24, 24, 24], {"scheme.transverse": kind, "species.e.p_max": [2.4] * 3}), 2)
        for kind in ("canonical", "kinetic")
    )
    for name, right in theirs.field_record().items():
        assert ours.field(name) == pytest.approx(right, abs=0.02 * np.abs(right).max() + 1e-12), name
    for name in ("field_work", "field_work_parallel"):
        assert ours.record()[name] == pytest.approx(theirs.record()[name], rel=0.02)


@pytest.mark.parametrize(("first", "then"), [(0.4, 0.2), (0.2, 0.4)])
def test_a_mode_may_change_between_light_and_darwin_with_the_step(first, then):
    """It holds a growing Weibel instability, whose ωh goes between 2.8 and 1.4."""
    f = "gauss(px, 1) * gauss(py, 10) * (1 + 1e-6*py*cos(0.07*x))"
    changes = CANONICAL | {"time.step": first, "species.e.p_max": [6, 60]}
    case = plasma(
        [16], [48, 12], f, 6, [2 * np.pi / 0.07], changes, physics={"c": 100, "relativistic": False}
    )
    steady, changed = Simulation(load_case(case, {"time.step": 0.4})), advance(case, 40 - first)
    changed.stepper.retime(then)
    changed.step(1 + round(8 / then))
    steady.step(120)
    right = steady.field("Bz")
    assert changed.field("Bz") == pytest.approx(right, abs=0.02 * right.max())


def test_a_steady_current_keeps_its_field_at_a_long_step():
    """The mode has ωh = 1.5, where the splitting alone would be 10% out, and would ring by as much."""
    f = "gauss(px, 0.03) * gauss(py + 1e-4*cos(x/2), 0.03)"
    changes = CANONICAL | {"time.step": 0.3, "species.e.p_max": [0.2, 0.2]}
    physics = {"c": 10, "relativistic": False}
    case = plasma([16], [24, 14], f, overrides=changes, physics=physics, fields={"Bz": "-2e-6*sin(x/2)"})
    _, field = watch(case, 3, lambda now: now.field("Bz")[4])
    assert field == pytest.approx(-2e-6, rel=0.015)


def test_the_budget_closes_to_order_2():
    def errors(fineness):
        case = rippled(24 * fineness, [48 * fineness, 16], {"time.step": 0.4 / fineness})
        _, records = watch(case, 6, lambda now: now.record(), fineness)
        gained = [one["kinetic_energy"] - records[0]["kinetic_energy"] - one["field_work"] for one in records]
        return np.array([max(abs(one["energy_error"]) for one in records), np.abs(gained).max()])

    assert np.log2(errors(2) / errors(4)) == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize("positive", [True, False])
@pytest.mark.parametrize("name", [name for name in CASES if name != "an empty block"])
def test_energy_and_charge_balance_with_every_kind_of_end_and_driver(name, positive):
    simulation = Simulation(load_case(CASES[name], {"scheme.positive": positive, "time.step": 0.05}))
    first = simulation.record()
    simulation.step(160)
    last = simulation.record()
    assert abs(last["energy_error"]) < 3e-3 * last["total_energy"]
    assert abs(last.get("charge_error", last["particles"][0] - first["particles"][0])) < 1e-12
    assert not positive or simulation.distribution("e").min() >= 0


@pytest.mark.parametrize("end", ["reflecting", "reservoir", "open"])
def test_a_uniform_plasma_stays_so_between_walls(end):
    simulation = Simulation(plasma([16], [24, 1], "juttner(1)", overrides=CANONICAL | {"boundary.x": end}))
    first = simulation.distribution("e")
    simulation.step(50)
    assert simulation.distribution("e") == pytest.approx(first, abs=1e-13)


def test_a_return_current_keeps_a_transverse_drift_as_it_is():
    changes = CANONICAL | {"physics.mean_current": "steady", "time.step": 0.6}
    case = plasma([8], [24, 16], "juttner(0.3, vy=0.5)", overrides=changes)
    _, current = watch(case, 12, lambda now: now.field("Jy").mean())
    assert current == pytest.approx(current[0], rel=1e-12)
    _, current = watch(
        load_case(case, {"physics.mean_current": "keep"}), 12, lambda now: now.field("Jy").mean()
    )
    assert current.max() > -0.9 * current[0] > 0


def test_a_cold_drift_on_wide_cells_is_stable():
    """It takes the floor under the dissipation."""
    f = "gauss(px - 0.02, 0.01) * gauss(py, 0.01) * (1 + 1e-6*noise(1, 15))"
    case = plasma([32], [32, 1], f, 0.08, [32], CANONICAL | {"time.step": 0.5})
    _, energy = watch(case, 500, lambda now: now.record()["electric_energy"], 10)
    assert energy[-20:].max() < energy[:20].max()


@pytest.mark.mpi
@pytest.mark.slow
def test_ranks_and_threads_agree(python):
    script = "import canonical_plasmas as p, local_layouts; local_layouts.assert_ranks_agree(p.CASES, 2)"
    done = python(script, ranks=3)
    assert done.returncode == 0, done.stderr


def test_inflow_is_that_of_the_kinetic_grid_from_the_first_pass_on():
    """With no field, both stream by the same polynomials."""
    changes = {"boundary.x": "reservoir", "species.e.charge": -1e-12, "scheme.positive": False}
    canonical, kinetic = (
        advance(plasma([16], [24, 6], "juttner(1) * (1 + x/4)", overrides=changes | own), 0.2).distribution(
            "e"
        )
        for own in (CANONICAL, {"scheme.transverse": "kinetic"})
    )
    assert np.abs(canonical - kinetic).max() < 1e-11 * kinetic.max()
