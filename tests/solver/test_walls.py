"""Walls and their circuit, against closed forms and mirrored periodic boxes."""

from itertools import product

import numpy as np
import pytest
from plasmas import advance, all_fields, maxwellian, plasma, recorded, watch
from runs import assert_same_run
from runs import one_thread as one_thread
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import erf, erfcx
from walled import ENDS, between, busy

from rvm_hpc import Simulation, fit_mode, load_case, run

MIRRORS = ("reflecting", "reflecting")


def test_a_floating_wall_takes_equal_fluxes_and_the_ions_reach_it_above_the_bohm_speed():
    simulation = advance(load_case("floating-wall", {"scheme": {}}), 400)
    before = simulation.record()["right_wall_particles"]
    simulation.step(round(100 / simulation.case.time.step))
    record = simulation.record()
    assert record["voltage"] == pytest.approx(-np.log(25) / 2, rel=0.005)
    assert (record["right_wall_particles"] - before) / 100 == pytest.approx((50 * np.pi) ** -0.5, rel=0.01)
    assert record["circuit_work"] == 0

    (electrons, ions), flow = simulation.field("density"), simulation.field("Jx")[1]
    edge = np.flatnonzero(ions > electrons)[0]
    assert 24 < edge < 44
    assert flow[edge] / ions[edge] > 25**-0.5


def test_ions_enter_a_draining_plasmas_sheath_at_the_bohm_speed():
    """The sheath begins where the electrons fall a twentieth short of the ions."""
    simulation = advance(load_case("sheath", {"output.pressure": True, "species.electrons.points": 64}), 150)
    (electrons, ions), current = simulation.field("density"), simulation.field("Jx")
    edge = 128 + np.flatnonzero(electrons[128:] < 0.95 * ions[128:])[0]
    temperature = (
        simulation.field("Pxx")[0, edge] / electrons[edge] - (current[0, edge] / electrons[edge]) ** 2
    )
    assert 224 < edge < 252
    assert current[1, edge] / ions[edge] > np.sqrt(temperature / 100) > 10 * abs(current[1, 128])


def test_light_between_conductors_has_the_frequency_of_a_cold_plasma(tmp_path):
    changes = {"physics.c": 1, "time": {"step": 0.05, "end": 30}}
    case = between(
        MIRRORS, [20], [12, 24], maxwellian(2, 0.01), 0.06, [5], {"fields.Ey": "1e-3*sin(pi*x/5)", **changes}
    )
    run(case, tmp_path)
    for field in ("Ey", "Bz"):
        fit = fit_mode(tmp_path, field)
        assert (fit.frequency, fit.k) == pytest.approx((np.hypot(1, np.pi / 5), np.pi / 5), rel=2e-4)
    assert fit_mode(tmp_path, "Ey").amplitude == pytest.approx(1e-3, rel=0.01)
    # Faraday's law makes Bz a cosine, which is largest at the walls.
    simulation, k, omega = advance(case, 1), np.pi / 5, np.hypot(1, np.pi / 5)
    expected = -1e-3 * k / omega * np.sin(omega) * np.cos(k * simulation.space.axes[0])
    assert simulation.field("Bz") == pytest.approx(expected, abs=1e-6)


def mirrored_pair(space, momentum, f, changes):
    """A box between mirrors, and the periodic one that also holds its image, whose nodes are the same."""
    lengths = [5, 4][: len(space)]
    walled = between(MIRRORS, space, momentum, f.format(x="x"), 5, lengths, changes)
    doubled = plasma(
        [2 * space[0], *space[1:]], momentum, f.format(x=f"(x + 2.5/{space[0]})"), 5, [10, *lengths[1:]]
    )
    changes = {key: value for key, value in changes.items() if not key.startswith("boundary")}
    return walled, load_case(doubled, changes | {"scheme.streaming": "local"})


@pytest.mark.parametrize(("step", "order"), [(0.1, 2), (0.3, 4), (7.0, 2)])
@pytest.mark.parametrize(("space", "momentum"), [([9], [13]), ([6, 5], [12, 7])])
def test_a_gas_between_mirrors_equals_the_doubled_periodic_box(space, momentum, step, order):
    f = (
        maxwellian(len(momentum))
        + "*(2 + cos(0.2*pi*{x}) + 0.3*px*sin(0.4*pi*{x}))"
        + "*(2 + sin(0.5*pi*y))" * (len(space) - 1)
    )
    changes = {"species.e.charge": 0, "time": {"step": step, "end": 0}, "scheme.order": order}
    walled, doubled = (
        advance(case, 10 * step).distribution("e") for case in mirrored_pair(space, momentum, f, changes)
    )
    assert np.abs(walled - doubled[: space[0]]).max() < 1e-13


@pytest.mark.parametrize("across", [[], [3]], ids=["1-D", "2-D"])
def test_a_plasma_between_floating_mirrors_converges_to_the_doubled_periodic_box(across):
    """Its charge is even about the mirror and a conductor's image is odd, so they agree only in the limit."""
    f = maxwellian(1 + len(across)) + "*(1 + 0.2*cos(0.2*pi*{x}))"
    gaps = []
    for points in (32, 64):
        changes = {"boundary.circuit": "floating", "physics.c": "inf"}
        cases = mirrored_pair([points, *across], [32] + [12] * len(across), f, changes)
        walled, doubled = (advance(case, 4).field("Ex")[:points] for case in cases)
        gaps.append(np.abs(walled - doubled).mean() / np.abs(doubled).max())
    assert gaps[1] < 2e-3
    assert np.log2(gaps[0] / gaps[1]) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("c", [3, 1e4, "inf"])
@pytest.mark.parametrize("space", [[8], [6, 4]], ids=["1-D", "2-D"])
def test_a_maxwellian_between_mirrors_stays_as_it_is(space, c):
    case = between(
        MIRRORS, space, [16, 16], maxwellian(2), 6, [12, 8][: len(space)], {"physics.c": c, "time.step": 0.3}
    )
    _, seen = watch(
        case, 900, lambda now: (np.abs(all_fields(now)).max(), now.record()["kinetic_energy"][0]), 100
    )
    assert seen[:, 0].max() < 1e-12
    assert seen[:, 1] == pytest.approx(seen[0, 1], rel=1e-12)


@pytest.mark.parametrize("side", [0, 1])
def test_a_reservoir_emits_the_flux_and_energy_of_a_half_maxwellian(side):
    gas = {"charge": 0, "mass": 2, "p_max": 8, "points": 256, "f": 0, "inflow": "5*gauss(px, sqrt(3/2))"}
    ends = ("reservoir", "absorbing")[:: 1 - 2 * side]
    simulation = advance(between(ends, [16], [8], "0", changes={"physics.c": "inf", "species.e": gas}), 200)
    name, before = ("left", "right")[side], simulation.record()
    simulation.step(100)
    flux, power = (
        (before[key] - simulation.record()[key])[0] / 10
        for key in (f"{name}_wall_particles", f"{name}_wall_energy")
    )
    assert flux == pytest.approx(5 * np.sqrt(3 / (2 * np.pi * 2)), rel=1e-3)
    assert power / flux == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize(
    "ends", [("reservoir", "reservoir"), ("open", "reservoir"), ("open", "open")], ids=str
)
def test_a_plasma_in_equilibrium_with_its_ends_keeps_its_guide_field(ends):
    guide = {"Bx": 0.1, "By": 0.05, "Bz": -0.2}
    case = between(ends, [8], [32, 32, 32], maxwellian(3), changes={"fields": guide, "physics.c": 30})
    simulation = advance(case, 10, threads=1)
    assert np.abs(simulation.field("density") - 1).max() < 1e-4
    for name, value in guide.items():
        assert simulation.field(name).mean() == pytest.approx(value, rel=1e-13)
        assert np.abs(simulation.field(name) - value).max() < 1e-6  # from the numerical diffusion of gyration


def test_a_reservoir_follows_its_formula_in_time_and_along_the_wall():
    """A beam at vx = 2 carries the inflow's history into the box."""
    gas = {"charge": 0, "p_min": [1.5, -0.5], "p_max": [2.5, 0.5], "points": [1, 1], "f": 0}
    gas["inflow"] = "exp(-(t - 3)**2) * (2 + sin(0.5*pi*y))"
    changes = {"species.e": gas, "physics.c": "inf", "time.step": 0.01}
    simulation = advance(
        between(("reservoir", "open"), [200, 4], [8, 8], "0", length=[8, 4], changes=changes), 5
    )
    x, y = np.ix_(*simulation.space.axes)
    exact = np.exp(-((2 - x / 2) ** 2)) * (2 + np.sin(0.5 * np.pi * y))
    assert np.abs(simulation.field("density")[0] - exact).max() < 0.01 * exact.max()


def langmuir_current(temperature, saturated):
    """Of a diode of unit gap and voltage whose emitter is warm, from Langmuir's first integral."""

    def distance(height, sign, current):
        def slope_squared(eta):
            fast = erfcx(np.sqrt(eta)) if sign > 0 else np.exp(eta) * (1 + erf(np.sqrt(eta)))
            return fast - 1 + sign * 2 * np.sqrt(eta / np.pi)

        density = current / np.sqrt(temperature / (2 * np.pi))
        return quad(lambda s: 2 * s / np.sqrt(slope_squared(s * s)), 0, np.sqrt(height))[0] * np.sqrt(
            temperature / density
        )

    def gap(current):
        barrier = np.log(saturated / current)
        return distance(barrier, -1, current) + distance(barrier + 1 / temperature, 1, current) - 1

    return brentq(gap, 0.5, 0.999 * saturated)


@pytest.mark.slow
def test_the_child_langmuir_current_is_approached_as_the_emitter_cools():
    limit, saturated, excess = 4 * np.sqrt(2) / 9, 2.0, []
    for temperature, points in ((0.04, 48), (0.01, 128), (0.0025, 320)):
        width = np.sqrt(temperature)
        inflow = f"{saturated * np.sqrt(2 * np.pi) / width} * gauss(px, {width})"
        electrons = {
            "charge": -1,
            "p_min": -5 * width,
            "p_max": 1.5 + 3 * width,
            "points": points,
            "f": 0,
            "inflow": inflow,
        }
        changes = {
            "species.e": electrons,
            "boundary.voltage": 1,
            "physics.c": "inf",
            "physics.background": "none",
        }
        case = between(
            ("reservoir", "absorbing"), [points], [8], "0", length=[1], changes=changes | {"time.step": 0.01}
        )
        _, collected = watch(case, 15, recorded("right_wall_particles"), 500)
        current = (collected[-1, 0] - collected[-2, 0]) / 5
        assert current == pytest.approx(langmuir_current(temperature, saturated), rel=0.03)
        excess.append(current / limit - 1)
    assert 0 < excess[2] < 0.6 * excess[1] < 0.36 * excess[0]


@pytest.mark.parametrize("ends", list(product(ENDS, repeat=2)), ids="-".join)
@pytest.mark.parametrize(
    ("space", "momentum", "step"), [([11], [20], 0.1), ([5], [20], 4.0), ([6, 5], [10, 9], 0.2)], ids=str
)
def test_particles_inside_and_gone_are_constant_to_rounding(ends, space, momentum, step):
    heavy = {"species.e.mass": 400} if step > 1 else {}
    simulation = Simulation(
        busy(ends, space, momentum, {"time": {"step": step, "end": 0}, **heavy}), threads=1
    )
    first = simulation.record()["particles"]
    simulation.step(20)
    record = simulation.record()
    gone = record["left_wall_particles"] + record["right_wall_particles"]
    assert record["particles"] + gone == pytest.approx(first, rel=1e-13)
    assert record["left_wall_charge"] == pytest.approx(-record["left_wall_particles"])
    assert abs(record["charge_error"]) < 1e-12 * first[0]
    assert record["gauss_residual"] < 1e-12
    assert [record[f"{side}_wall_particles"] == 0 for side in ("left", "right")] == [
        end == "reflecting" for end in ends
    ]


@pytest.mark.parametrize(
    ("ends", "circuit"),
    [
        (MIRRORS, {"boundary.voltage": "3*sin(t)"}),
        (("reservoir", "absorbing"), {"boundary.voltage": "1 + t"}),
        (("absorbing", "open"), {"boundary.circuit": "floating"}),
    ],
    ids=["driven mirrors", "biased", "floating"],
)
def test_the_energy_budget_closes_as_the_grid_and_the_step_shrink(ends, circuit):
    errors = []
    for points, step in ((32, 0.05), (64, 0.025)):
        case = between(ends, [points], [96], "gauss(px - 0.3, 1)", 8, changes=circuit | {"time.step": step})
        record = advance(case, 3).record()
        passed = (
            abs(record["circuit_work"])
            + abs(record["left_wall_energy"][0])
            + abs(record["right_wall_energy"][0])
        )
        errors.append(abs(record["energy_error"]) / passed)
    assert errors[1] < 0.01
    assert errors[0] / errors[1] > 1.7


def test_the_potential_holds_the_voltage():
    case = between(MIRRORS, [8], [8], "0", length=[4], changes={"boundary.voltage": "2 + t"})
    simulation = advance(case, 1)
    assert simulation.field("potential") == pytest.approx(3 * simulation.space.axes[0] / 4)
    assert simulation.record()["circuit_work"] == pytest.approx((3**2 - 2**2) / 8)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    ("ends", "circuit"),
    [(("reflecting", "reservoir"), {"boundary.circuit": "floating"}), (("reservoir", "open"), {})],
    ids=["floating", "biased"],
)
def test_a_resume_is_bit_for_bit(tmp_path, ends, circuit, order):
    case = busy(ends, [6, 3], [10, 9], circuit | {"scheme.order": order, "output.snapshot_every": 0.2})
    run(case, tmp_path / "whole")
    run(load_case(case, {"time.end": 0.4}), tmp_path / "broken")
    run(case, tmp_path / "broken", resume=True)
    assert_same_run(tmp_path / "broken", tmp_path / "whole")


@pytest.mark.mpi
@pytest.mark.slow
@pytest.mark.parametrize(("ranks", "threads"), [(2, 2), pytest.param(6, 1, marks=pytest.mark.long)])
def test_ranks_agree_even_with_fewer_cells_than_the_halo(python, ranks, threads):
    script = f"import local_layouts, walled; local_layouts.assert_ranks_agree(walled.CASES, {threads})"
    done = python(script, ranks=ranks, env={"NUMBA_NUM_THREADS": threads})
    assert done.returncode == 0, done.stderr
