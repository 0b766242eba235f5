"""Species, guide fields, drivers and backgrounds, against closed forms."""

import numpy as np
import pytest
from plasmas import advance, all_fields, maxwellian, plasma, recorded, watch
from scipy.spatial.transform import Rotation

from rvm_hpc import RunError, Simulation, load_case

CLASSICAL = {"c": 3, "relativistic": False}


def mean_momentum(simulation):
    grid = simulation.species["e"].grid
    f = simulation.distribution("e").reshape(-1, grid.size).sum(axis=0)
    return grid.momenta(slice(None)) @ f / f.sum()


@pytest.mark.parametrize("method", ["corrected", "coupled", "ap-vm", "h-split"])
@pytest.mark.parametrize("charge", [-1, 2])
@pytest.mark.parametrize("source", ["fields", "external"])
def test_gyration_has_the_sense_of_the_charge_and_the_rate_qb_over_m_gamma(method, charge, source):
    overrides = {
        "species.e.charge": charge,
        "species.e.mass": 4,
        "physics.c": 1,
        f"{source}.Bz": 3,
        "scheme.method": method,
    }
    beam = plasma([1], [120, 120], "gauss(px - 1, 0.04) * gauss(py, 0.04)", p_max=1.3, overrides=overrides)
    px, py = mean_momentum(advance(beam, 1))
    assert np.arctan2(py, px) == pytest.approx(-charge * 3 / 4 / 2**0.5, rel=1e-3)  # ions turn clockwise


def test_gyration_about_an_oblique_field_at_over_a_radian_a_step():
    b = np.array([1.0, -2.0, 1.5])
    f = "gauss(px - 0.8, 0.4) * gauss(py - 0.3, 0.4) * gauss(pz, 0.4)"
    case = plasma(
        [1],
        [32] * 3,
        f,
        3.2,
        physics=CLASSICAL,
        fields=dict(zip(["Bx", "By", "Bz"], b, strict=True)),
        time={"step": 0.5, "end": 2},
    )
    expected = Rotation.from_rotvec(2 * b).apply([0.8, 0.3, 0])  # electrons turn right-handed about B
    assert mean_momentum(advance(case, 2)) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("method", "factor"), [("corrected", 1), ("coupled", 1), ("ap-vm", 0.5 / np.tan(0.5))]
)
def test_the_exb_drift_at_one_radian_a_step(method, factor):
    """A plasma set drifting at the scheme's own E × B velocity stays so; any other would gyrate."""
    drift = factor * 0.4 / 2
    f = f"gauss(px - {drift}, 0.5) * gauss(py, 0.5)"
    overrides = {"fields.Bz": 2, "external.Ey": 0.4, "time.step": 0.5, "scheme.method": method}
    momenta = watch(plasma([1], [40, 40], f, 4, physics=CLASSICAL, overrides=overrides), 5, mean_momentum)[1]
    assert np.abs(momenta - [drift, 0]).max() < 1e-3 * drift


def test_the_exb_drift_of_a_hot_relativistic_plasma():
    overrides = {"physics.c": 1, "fields.Bz": 2, "external.Ey": 0.02, "time.step": 0.5}
    case = plasma([1], [64, 64], "juttner(0.1, vx=0.01)", 3, overrides=overrides)
    current = watch(case, 20, lambda simulation: simulation.field("Jx").item())[1]
    assert -current.mean() == pytest.approx(0.01, rel=3e-3)


def test_a_magnetised_plasma_is_stable_where_light_is_barely_unresolved():
    f = f"{maxwellian(2, 0.1)} * (1 + 1e-3*py*cos(0.4*x))"
    overrides = {"physics.c": 27.5, "fields.Bz": 2, "time.step": 0.5, "scheme.interpolation": 7}
    case = plasma([4], [40, 40], f, 0.7, length=[5 * np.pi], physics=CLASSICAL, overrides=overrides)
    energy = watch(case, 600, recorded("kinetic_energy"), every=20)[1]
    assert np.abs(energy / energy[0] - 1).max() < 1e-3


@pytest.mark.parametrize(("method", "unpaid"), [("corrected", 0), ("coupled", 1)])
def test_a_driven_current_carries_its_magnetostatic_and_induced_fields(method, unpaid):
    """A cold plasma's current grows as E_ext t. B follows it at once, and Faraday's law gives E."""
    c, k, push = 1e4, 0.5, 1e-3
    changes = {"physics.c": c, "external.Ey": "1e-3*cos(0.5*x)", "scheme.method": method}
    simulation = advance(plasma([4], [32, 32], maxwellian(2, 0.01), 0.07, overrides=changes), 2)
    x, row = simulation.space.axes[0], simulation.record()
    assert simulation.field("Bz") * c**2 * k / (2 * push) == pytest.approx(-np.sin(k * x), abs=1e-3)
    assert simulation.field("Ey") * (c * k) ** 2 / push == pytest.approx(-np.cos(k * x), abs=1e-3)
    # With `coupled` no particle was slowed to pay for that B, and the budget knows it.
    assert row["damped_energy"] / row["magnetic_energy"] == pytest.approx(-unpaid, abs=1e-3)


@pytest.mark.parametrize("method", ["corrected", "coupled", "ap-vm"])
@pytest.mark.parametrize("c", [0.5, 100, 1e12, np.inf])
@pytest.mark.parametrize("axis", ["x", "y"])
def test_a_kept_mean_current_rings_at_the_plasma_frequency(method, c, axis):
    f = maxwellian(2).replace(f"p{axis}", f"p{axis} - 0.3")
    physics = {"c": c, "relativistic": False, "mean_current": "keep"}
    case = plasma(
        [3], [32, 32], f, 7, physics=physics, overrides={"time.step": 0.05, "scheme.method": method}
    )
    times, field = watch(case, 7, lambda simulation: simulation.field(f"E{axis}").mean())
    assert np.abs(field - 0.3 * np.sin(times)).max() < 3e-4  # the step's phase error, t dt²/24


def test_a_removed_mean_current_makes_no_field():
    assert np.abs(advance(plasma([3], [32], "gauss(px - 0.3, 1)"), 2).field("Ex")).max() < 1e-15


def test_a_matched_background_leaves_only_the_field_that_holds_the_pressure():
    def field(background):
        physics = {"c": np.inf, "background": background}
        case = plasma(
            [16], [64], "gauss(px, 1) * (1 + 0.2*cos(2*pi*x/200))", 8, length=[200], physics=physics
        )
        return watch(case, 30 if background == "matched" else 0, lambda s: np.abs(s.field("Ex")).max())[1]

    matched = field("matched")
    assert matched[0] == 0
    assert matched.max() == pytest.approx(2 * 0.2 * 2 * np.pi / 200, rel=0.01)  # it swings to twice T |∇n|/n
    assert field("uniform")[0] == pytest.approx(0.2 * 200 / (2 * np.pi))


def two_species(first, second, **sections):
    shared = {"charge": -1, "p_max": [6, 6], "points": [24, 24]}
    return plasma([6], [24, 24], "0", species={"e": shared | first, "other": shared | second}, **sections)


RIPPLE = f"{maxwellian(2)} * (1 + 0.2*cos(0.5*x) + 0.05*py*sin(0.5*x))"


@pytest.mark.parametrize("method", ["corrected", "coupled", "ap-vm", "h-split"])
@pytest.mark.parametrize("share", [0.5, 0])
def test_a_species_in_two_parts_behaves_as_the_whole(method, share):
    sections = {"fields": {"Bz": "0.5 + 0.1*cos(0.5*x)"}, "scheme": {"method": method}}
    whole = advance(plasma([6], [24, 24], RIPPLE, **sections), 2)
    parts = advance(two_species({"f": f"{1 - share}*{RIPPLE}"}, {"f": f"{share}*{RIPPLE}"}, **sections), 2)
    assert np.abs(all_fields(parts) - all_fields(whole)).max() < 1e-13
    for name in ("kinetic_energy", "particles", "l2_norm"):
        assert parts.record()[name] == pytest.approx(whole.record()[name] * [1 - share, share], rel=1e-12)


def test_each_species_has_its_own_moments():
    ions = {"charge": 2, "mass": 5, "p_min": [-1, -2.2], "p_max": [3, 1.8], "points": [40, 30]}
    ions["f"] = "0.5 * gauss(px - 1, 0.2) * gauss(py + 0.2, 0.3) * (1 + 0.1*cos(0.5*x))"
    simulation = Simulation(
        two_species({"f": maxwellian(2)}, ions, physics=CLASSICAL, output={"pressure": True})
    )
    x = simulation.space.axes[0]
    n = 0.5 * (1 + 0.1 * np.cos(x / 2))
    expected = {
        "density": (1, n),
        "Jx": (0, 2 * n),
        "Jy": (0, -0.4 * n),
        "Pxx": (1, 5 * 1.04 * n),
        "Pxy": (0, -5 * 0.2 * n),
        "Pyy": (1, 5 * 0.13 * n),
    }
    found = simulation.field_record()
    for name, values in expected.items():
        assert found[name] == pytest.approx(np.array(np.broadcast_arrays(*values)), abs=1e-6), name
    assert found["Ex"] == pytest.approx(0.2 * np.sin(x / 2), abs=1e-9)
    row = simulation.record()
    assert row["kinetic_energy"] == pytest.approx(np.array([1, 5 * 0.5 * 1.17 / 2]) * 4 * np.pi, rel=1e-6)
    assert row["particles"] == pytest.approx(np.array([1, 0.5]) * 4 * np.pi, rel=1e-6)
    assert row["l2_norm"][0] == pytest.approx(1, rel=1e-6)  # ∫∫ f² is the length over 4π


def test_the_pressure_of_a_relativistic_gas_is_n_t():
    case = plasma([1], [96, 96], "2*juttner(0.5)", 10, physics={"c": 1}, output={"pressure": True})
    assert advance(case, 0.2).field("Pyy").item() == pytest.approx(2 * 0.5, rel=1e-4)


@pytest.mark.parametrize("streaming", ["spectral", "local"])
def test_a_slab_beside_vacuum_keeps_its_particles(streaming):
    f = f"{maxwellian(2, 0.3)} * (abs(x - 6) < 2)"
    case = plasma([32], [32, 24], f, 3, physics={"c": 3, "background": "matched"}, fields={"Bz": 0.1})
    case = load_case(case, {"scheme.streaming": streaming})
    rows = watch(case, 5, lambda simulation: simulation.record(), every=10)[1]
    assert [row["particles"][0] for row in rows] == pytest.approx([rows[0]["particles"][0]] * 6, rel=1e-13)
    assert max(row["gauss_residual"] for row in rows) < 1e-12
    assert abs(rows[-1]["energy_error"]) < 0.01 * rows[0]["total_energy"]
    assert (rows[-1]["negative_particles"][0] > 0) == (streaming == "spectral")


def test_particles_pushed_over_the_edge_are_restored_and_counted():
    row = advance(plasma([2], [40], "0.25", 2, external={"Ex": 1}), 0.1).record()
    assert row["particles"] == pytest.approx(4 * np.pi)
    assert row["restored_particles"] == pytest.approx(4 * np.pi / 40)  # the kick is one cell


@pytest.mark.parametrize(
    ("driver", "message"),
    [
        ("1e3", "species.e.p_max"),
        ("sqrt(0.2 - t)", "external.Ex"),
        ("1e308*(t > 0.2)*10^t/10", "NaN|momentum box"),
    ],
)
def test_a_failed_step_says_why_and_ends_the_simulation(driver, message):
    simulation = Simulation(plasma([2], [16], "gauss(px, 1)", external={"Ex": driver}))
    with pytest.raises(RunError, match=message):
        simulation.step(5)
    with pytest.raises(RunError, match="middle of a step"):
        simulation.record()


def test_a_kick_may_empty_a_point_that_is_all_but_vacuum():
    f = "gauss(px, 1) * where(x < 9, 1, 1e-30)"
    case = plasma([5], [24], f, external={"Ex": "where(x < 9, 0, 1e18)"}, time={"step": 1e-15, "end": 0})
    simulation = Simulation(case)
    before = simulation.record()["particles"]
    simulation.step()
    assert simulation.record()["particles"] == pytest.approx(before, rel=1e-13)
    assert abs(simulation.field("density")[0, 4]) < 1e-13
