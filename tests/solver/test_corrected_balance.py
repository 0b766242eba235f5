"""What the corrected method must leave in balance: the energy, steady states, and waves that do not grow."""

import numpy as np
import pytest
from long_steps import COUPLED, LOCAL, classical, frequencies, frequency_near
from plasmas import advance, all_fields, first_mode, maxwellian, plasma, recorded, stirred, watch

from rvm_hpc import load_case


def test_resolved_light_keeps_its_energy():
    """At c k dt = 1.9, for a thousand steps."""
    wave = {"Ey": "0.01*cos(0.5*x)", "Bz": "0.01*cos(0.5*x)/c"}
    changes = {"physics": classical(7.6), "time.step": 0.5}
    case = plasma([4], [40, 40], maxwellian(2, 0.1), 0.6, overrides=changes, fields=wave)
    damped, error = watch(
        case, 500, lambda now: [now.record()[name] for name in ("damped_energy", "energy_error")], 50
    )[1].T
    energy = 0.01**2 * 2 * np.pi
    assert np.abs(damped).max() < 1e-6 * energy
    assert np.abs(error).max() < 0.025 * energy


DARWIN = {
    "a driver": {"external.Ey": "0.1*cos(0.5*x)"},
    "an antenna": {"antenna.Jy": "0.2*cos(0.5*x)*sin(t/2)^2"},
    "an antenna that starts at once": {"antenna.Jy": "0.2*cos(0.5*x)"},
    "an antenna and a driver": {"external.Ey": "0.1*cos(0.5*x)", "antenna.Jy": "0.2*cos(0.5*x)*sin(t/2)^2"},
    "an absorber": {"external.Ey": "0.1*cos(0.5*x)", "absorber.rate": "2*cos(x/4)^2"},
}


@pytest.mark.parametrize("name", DARWIN)
def test_the_budget_of_darwin_modes_closes_with_nothing_damped(name):
    changes = {"physics": classical(30), "time.step": 0.2} | DARWIN[name]
    record = advance(plasma([8], [32, 32], maxwellian(2, 0.3), 2.4, overrides=changes), 2.4).record()
    assert abs(record["energy_error"]) < 1e-3 * record["magnetic_energy"]
    if "at once" not in name:
        assert abs(record["damped_energy"]) < 1e-3 * record["magnetic_energy"]


def test_a_seed_in_b_gives_particles_their_share_of_its_energy():
    """Faraday's impulse leaves 1/(1 + c²k²) of the B, which holds a current. The rest was light."""
    changes = {"physics": classical(6), "time.step": 0.8, "fields.Bz": "1e-4*cos(0.5*x)"}
    case = plasma([4], [24, 24], maxwellian(2, 1e-3), 6e-3, overrides=changes)
    first, last = (advance(case, time).record() for time in (0, 8))
    assert last["magnetic_energy"] / first["magnetic_energy"] == pytest.approx(1 / 10**2, rel=1e-3)
    assert last["damped_energy"] / first["magnetic_energy"] == pytest.approx(9 / 10, rel=1e-3)
    assert abs(last["energy_error"]) < 1e-3 * first["magnetic_energy"]


@pytest.mark.parametrize("changes", [{"physics.c": 1.5}, {"physics.c": 30}, LOCAL], ids=str)
def test_the_energy_error_is_of_order_2(changes):
    case = stirred([32 if changes == LOCAL else 9], [48, 48], changes)
    coarse, fine = (
        np.abs(watch(load_case(case, {"time.step": step}), 2, recorded("energy_error"))[1]).max()
        for step in (0.4, 0.2)
    )
    assert fine < coarse / 3


@pytest.mark.parametrize("changes", [{}, LOCAL], ids=["spectral", "local"])
def test_the_vacuum_beside_a_dense_relativistic_slab_stays_quiet(changes):
    """ω_p dt is 1 in the slab. Outside it f is only the error of the grid, with any mean velocity."""
    f = "juttner(0.02) * (tanh(x - 26) - tanh(x - 38))/2"
    changes = changes | {"physics": {"c": 1, "background": "matched"}, "time.step": 1}
    case = plasma([96], [32, 32], f, 1.2, [64], changes)
    times, fields = watch(case, 200, all_fields, 10)
    sheath, outside = np.abs(fields).max(), np.abs(fields[..., :12]).max(axis=(1, 2))
    assert outside[times <= 40].max() < 5e-3 * sheath
    assert outside.max() < 0.1 * sheath  # by then the fastest electrons have come
    assert np.abs(fields[:, 1:]).max() < 1e-12


def test_a_dense_fast_beam_that_e_holds_against_v_cross_b_keeps_its_energy():
    """At γ = 5, where the kick turns it by 0.3 radians and its own ω_p dt is 0.5."""
    speed = 0.96**0.5
    beam = {"charge": -1, "p_min": [2.5, -0.6], "p_max": [7.3, 0.6], "points": [96, 96]}
    case = plasma(
        [1],
        [96, 96],
        "0",
        species={"e": beam | {"f": f"5*juttner(0.002, vx={speed})"}},
        physics={"c": 1, "mean_current": "steady"},
        external={"Ey": 3 * speed, "Bz": 3},
        time={"step": 0.5, "end": 0},
    )
    seen = watch(case, 50, lambda now: [now.record()["kinetic_energy"][0], now.field("Ey").item()], 2)[1]
    energy, own_field = seen.T
    assert np.ptp(energy) < 1e-3 * energy[0]
    assert np.abs(own_field).max() < 2e-4


@pytest.mark.parametrize("c", [np.inf, 2.4, 2.6, 10])
def test_the_upper_hybrid_wave_does_not_grow(c):
    changes = {"physics": classical(c), "time.step": 0.8, "fields.Bz": 1}
    case = plasma([3], [32, 32], f"{maxwellian(2, 1e-4)} * (1 + px*cos(x))", 6e-4, [2 * np.pi], changes)
    times, mode = watch(case, 48, first_mode("Ex"))
    found = frequency_near(2**0.5, times, mode, 5)
    assert found.real == pytest.approx(2**0.5, rel=0.07)
    assert abs(found.imag) < 1e-4


def test_bernstein_waves_on_a_darwin_mode_do_not_grow():
    changes = {"physics": classical(2.6), "time.step": 0.8, "fields.Bz": 0.6, "scheme.interpolation": 11}
    f = f"{maxwellian(2, 0.35)} * (1 + 1e-8*(px + py + px*py)*cos(x))"
    _, mode = watch(plasma([3], [56, 56], f, 1.925, [2 * np.pi], changes), 480, first_mode("Ex"))
    assert 0.8 < np.std(mode[-200:]) / np.std(mode[:200]) < 1


@pytest.mark.parametrize("axis", ["x", "y"])
def test_a_trace_of_collisions_leaves_a_relativistic_oscillation_undamped(axis):
    """The prediction has one inertia for both axes, and its error must not act as a resistance."""
    changes = {"physics": {"c": 1, "mean_current": "keep"}, "time.step": 0.8, f"fields.E{axis}": 1e-4}
    changes |= {
        "species.e.p_max": [2, 6],
        "collisions.ei": {"species": "e", "background": True, "rate": 1e-9},
    }
    case = plasma([1], [32, 64], "gauss(px, 0.3) * gauss(py, 1.2)", overrides=changes)
    times, field = watch(case, 40, lambda now: now.field(f"E{axis}").item())
    assert np.abs(frequencies(times, field, 2).imag).max() < 1e-7


def drifting(changes, f="gauss(px - 0.2, 1)"):
    changes = {"physics": classical(np.inf, mean_current="steady"), "time.step": 0.8} | changes
    return plasma([1], [64], f, 8, overrides=changes)


IONS = {"charge": 1, "mass": 4, "p_max": [3.5, 3.5], "points": [32, 32], "f": maxwellian(2, 0.5)}
FRICTIONS = {  # each takes the electrons' drift away at the rate 0.25
    "a background": {"collisions.ei": {"species": "e", "background": True, "rate": 0.25, "operator": "bgk"}},
    "ions": {
        "collisions.ei": {"species": ["e", "i"], "rate": 0.25, "operator": "bgk"},
        "species.i": {
            "charge": 1,
            "mass": 4,
            "p_max": [3.5, 3.5],
            "points": [32, 32],
            "f": maxwellian(2, 0.5),
        },
    },
    "relaxation": {"species.e.relaxation": 0.25},
}
SETTINGS = {"spectral": {}, "local": LOCAL, "relativistic": {"physics.relativistic": True}}


def assert_no_worse_than_coupled(changes, steady_field):
    """The splitting of the friction leaves both methods an error of order (ν dt)²."""

    def error(method):
        settings = {"physics": classical(100, mean_current="keep"), "time.step": 0.8} | changes | method
        case = plasma([1], [32, 32], maxwellian(2), 7, overrides=settings)
        return abs(advance(case, 96).field("Ex").item() / steady_field - 1)

    assert error({}) < 1.05 * error(COUPLED) < 6e-3


@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("friction", FRICTIONS)
def test_ohms_law(friction, settings):
    """The plasma cancels an antenna's uniform current J, which takes a field of −ν J."""
    assert_no_worse_than_coupled(SETTINGS[settings] | FRICTIONS[friction] | {"antenna.Jx": 0.01}, -0.0025)


@pytest.mark.parametrize("settings", SETTINGS)
def test_a_field_comes_to_cancel_a_source_of_momentum(settings):
    source = {"species.e.source": f"1e-3*px*{maxwellian(2)}"}
    assert_no_worse_than_coupled(SETTINGS[settings] | FRICTIONS["a background"] | source, 1e-3)


def test_a_current_decays_through_resistance_and_inductance():
    """On a Darwin mode, at the rate ν/(1 + ω_p²/c²k²)."""
    changes = {"physics": classical(3), "time.step": 0.8}
    changes["collisions.ei"] = {"species": "e", "background": True, "rate": 0.05, "operator": "bgk"}
    case = plasma([3], [24, 24], f"{maxwellian(2, 1e-3)} * (1 + py*cos(x))", 6e-3, [2 * np.pi], changes)
    times, mode = watch(case, 32, first_mode("Bz"))
    assert frequencies(times[5:], mode[5:], 1)[0].imag == pytest.approx(-0.045, rel=0.01)


@pytest.mark.parametrize(
    "changes", [{}, LOCAL, COUPLED, {"physics.relativistic": True, "physics.c": 2}], ids=str
)
def test_a_steady_return_current_keeps_a_lone_beam_steady(changes):
    _, field = watch(drifting(changes), 40, lambda now: now.field("Ex").item())
    assert np.abs(field).max() < 1e-13


def test_the_rest_of_the_mean_current_rings_at_the_plasma_frequency_and_the_work_is_booked():
    case = drifting({"fields.Ex": 0.01, "time.step": 0.2}, "gauss(px - 1, 1)")
    names = ("return_current_work", "energy_error")
    times, seen = watch(case, 20, lambda now: [now.field("Ex").item(), *map(now.record().get, names)])
    field, work, error = seen.T
    assert frequency_near(1, times, field, 2) == pytest.approx(1, abs=1e-5)
    swing = 0.01 * 4 * np.pi  # the beam's drift of 1 changes by −0.01 sin t
    assert work == pytest.approx(-swing * np.sin(times), abs=0.01 * swing)
    assert np.abs(error).max() < 0.01 * swing
