"""Local streaming against its plain definition, spectral streaming, closed forms and linear theory."""

from itertools import product

import numpy as np
import pytest
from faults import blamed
from places import DATA
from plain_streaming import streamed
from plasmas import advance, all_fields, maxwellian, plasma, recorded, stirred, watch
from reference_modes import ROOTS
from runs import assert_same_run, small_case
from runs import one_thread as one_thread

from rvm_hpc import RunError, Simulation, fit_mode, load_case, run
from rvm_hpc.numerics.stencil_modes import modified_wavenumber

LOCAL = {"scheme.streaming": "local"}
METHODS = ("coupled", "ap-vm", "h-split")
LANDAU = {"parameters.alpha": 1e-4, "space.points": 16, "species.electrons.points": [96, 16]}


def local(case, overrides=None):
    return load_case(case, LOCAL | (overrides or {}))


@pytest.mark.parametrize(
    ("space", "degree", "step"),
    [
        ([700], 7, 0.01),
        ([5], 9, 0.3),
        ([9], 3, 25.0),
        ([7, 11], 5, 0.4),
        ([1, 6], 7, 0.4),
        ([12, 90], 7, 0.2),
        ([5, 4, 6], 7, 1.5),
        ([4, 1, 3], 3, 9.0),
    ],
    ids=str,
)
@pytest.mark.parametrize("positive", [False, True])
def test_f_and_its_moments_follow_the_plain_definition(space, degree, step, positive):
    """The particles are too heavy to be kicked. Shifts run from a hair to many times the box."""
    phase = "1.3*x*x + px" + " + y*y" * (len(space) > 1) + " + z*z*z" * (len(space) > 2)
    rough = f"(2 + sin({phase}))" + f" * (cos({phase}) > -0.5)" * positive
    changes = {
        "scheme.positive": positive,
        "time": {"step": step, "end": 0},
        "scheme.space_interpolation": degree,
        "species.e.p_min": [-1, -2, -3],
    }
    case = local(plasma(space, [3, 5, 3], rough, p_max=2.5, overrides=changes | {"species.e.charge": 0}))
    simulation = Simulation(case, threads=1)
    f = simulation.distribution("e").reshape(*space, -1)
    grid, spacing = simulation.species["e"].grid, simulation.space.spacing
    p = grid.momenta(slice(None))
    v = p / np.sqrt(1 + (p**2).sum(axis=0) / 9)
    for length in (step / 2, step, step / 2):
        f = streamed(f, v, spacing, length, 0, degree, positive)
    simulation.step(2)
    assert np.abs(simulation.distribution("e").reshape(f.shape) - f).max() < 1e-12
    assert simulation.distribution("e").min() >= 0 or not positive
    assert np.abs(simulation.field("density")[0] - f.sum(axis=-1) * grid.cell_volume).max() < 1e-10


@pytest.mark.parametrize("degree", [3, 7])
@pytest.mark.parametrize("positive", [False, True])
def test_the_floor_under_the_dissipation_follows_its_definition(degree, positive):
    """Order 1 streams first, over the whole step."""
    changes = {"scheme.order": 1, "scheme.space_interpolation": degree, "time.step": 0.2}
    rough = "maximum(0.5 + sin(1.3*x*x + y*y), 0)/50"
    case = local(
        plasma([9, 8], [6, 5], rough, length=[90, 30], overrides=changes), {"scheme.positive": positive}
    )
    simulation = Simulation(case, threads=1)
    f, density = simulation.distribution("e").reshape(9, 8, -1), simulation.field("density")
    grid = simulation.species["e"].grid
    p = grid.momenta(slice(None))
    v = p / np.sqrt(1 + (p**2).sum(axis=0) / 9)
    expected = streamed(f, v, simulation.space.spacing, 0.2, np.sqrt(density.max()), degree, positive)
    simulation.step()  # the kick keeps the density
    assert np.abs(simulation.field("density")[0] - expected.sum(axis=-1) * grid.cell_volume).max() < 1e-13


def gap(a, b):
    return np.abs(all_fields(a) - all_fields(b)).max() / np.abs(all_fields(b)[0]).max()


@pytest.mark.parametrize(("method", "order"), list(product(METHODS, (1, 2, 4))))
def test_the_order_in_time(method, order):
    """The momentum grid is fine and the step long, so that the error in time is the one that shows."""
    changes = {"scheme.method": method, "scheme.order": order, "scheme.interpolation": 7, "physics.c": 1}
    changes["scheme.space_interpolation"] = 9
    changes |= {"scheme.substeps": 4} if method == "h-split" else {}
    case = local(stirred([28], [80, 80]), changes)
    coarse, middle, fine = (
        advance(load_case(case, {"time.step": dt}), 1.2, threads=1) for dt in (0.6, 0.3, 0.15)
    )
    assert np.log2(gap(coarse, middle) / gap(middle, fine)) == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize("degree", [3, 5, 7, 9])
def test_the_order_in_space(degree):
    """Over a fixed time and with small shifts, the error falls as the spacing to the degree, even limited."""
    errors = []
    for points in (16, 32):
        changes = {
            "species.e.charge": 0,
            "physics.c": "inf",
            "scheme.space_interpolation": degree,
            "time.step": 0.02,
        }
        simulation = advance(
            local(plasma([points], [48], "gauss(px, 1)*(1.2 + cos(0.5*x))", p_max=9, overrides=changes)), 1
        )
        exact = 1.2 + np.exp(-0.125) * np.cos(0.5 * simulation.space.axes[0])
        errors.append(np.abs(simulation.field("density")[0] - exact).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(degree, abs=0.25)


def test_a_hot_relativistic_plasma_has_the_fields_of_spectral_streaming():
    case = stirred([22], [48, 48], {"physics.c": 2, "time.step": 0.05})
    assert gap(advance(local(case), 2), advance(case, 2)) < 2e-5


def test_the_shear_current_keeps_its_magnetostatic_field():
    simulation = advance(local("shear", {"physics.c": 3e7, "space.points": 15}), 3)
    k, x = 0.4, simulation.space.axes[0]
    exact = 1e-4 / (3e7**2 * k) * np.exp(-((k * 3) ** 2) / 2) * np.sin(k * x)
    assert np.abs(simulation.field("Bz") - exact).max() < 2e-6 * np.abs(exact).max()


@pytest.mark.parametrize("method", ["corrected", *METHODS])
@pytest.mark.parametrize(("space", "momentum"), [([9], [24]), ([7, 6], [14, 12]), ([5, 4, 6], [8, 9, 8])])
def test_particles_gauss_law_and_div_b_hold_to_rounding(method, space, momentum):
    simulation = Simulation(local(stirred(space, momentum, {"scheme.method": method})), threads=1)
    first = simulation.record()["particles"]
    simulation.step(100)
    assert simulation.record()["particles"] == pytest.approx(first, rel=1e-14)
    assert simulation.record()["gauss_residual"] < 1e-12

    spacing, axes = simulation.space.spacing, range(len(space))
    angles = np.meshgrid(*(2 * np.pi * np.fft.fftfreq(n) for n in space), indexing="ij")
    k = np.array([angle / step for angle, step in zip(angles, spacing, strict=True)])
    kappa = np.array(
        [modified_wavenumber(angle, 7) / step for angle, step in zip(angles, spacing, strict=True)]
    )
    held = np.all(np.abs(angles) < np.pi, axis=0) & k.any(axis=0)
    k = kappa[:, held] * np.linalg.norm(k[:, held], axis=0) / np.linalg.norm(kappa[:, held], axis=0)

    def modes(values):
        return np.fft.fftn(values)[held] / values.size

    def divergence(letter):
        return sum(1j * k[axis] * modes(simulation.field(letter + "xyz"[axis])) for axis in axes)

    density = (
        simulation.distribution("e").reshape(*space, -1).sum(axis=-1)
        * simulation.species["e"].grid.cell_volume
    )
    assert np.abs(divergence("E") + modes(density)).max() < 1e-12
    assert len(momentum) < 3 or np.abs(divergence("B")).max() < 1e-12


def test_the_modified_wavenumber_is_that_of_the_centred_difference():
    angle = np.linspace(0, 3, 7)
    assert modified_wavenumber(angle, 3) == pytest.approx((8 * np.sin(angle) - np.sin(2 * angle)) / 6)


def growth(case):
    """Of the field energy, from the first tenth of a run to its largest."""
    _, energy = watch(case, case.time.end, recorded("electric_energy"), every=2)
    return energy.max() / energy[: len(energy) // 10].max()


@pytest.mark.parametrize("degree", [5, 7])
@pytest.mark.parametrize("name", ["coarse-drift", "coarse-magnetised"])
def test_a_coarse_grid_is_stable(name, degree):
    assert growth(load_case(DATA / "cases" / f"{name}.toml", {"scheme.space_interpolation": degree})) < 1.5


@pytest.mark.parametrize("degree", [5, 7])
@pytest.mark.parametrize("cell", [2, 10, 50])
@pytest.mark.parametrize("drift", [0.3, 1, 10, 30])
def test_a_drifting_plasma_is_stable_on_any_cells(drift, cell, degree):
    electrons = {"charge": -1, "p_min": drift - 7, "p_max": drift + 7, "points": 64}
    electrons["f"] = f"gauss(px - {drift}, 1) * (1 + 1e-10*sin(1.3*x*x))"
    changes = {
        "species.electrons": electrons,
        "space.length": 16 * cell,
        "scheme.space_interpolation": degree,
    }
    assert growth(load_case(DATA / "cases" / "coarse-drift.toml", changes)) < 1.5


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize(
    ("space", "momentum"),
    [((5,), (12,)), ((5, 4), (12, 10)), pytest.param((3, 4, 3), (8, 9, 8), marks=pytest.mark.long)],
)
def test_a_resume_is_bit_for_bit_and_output_changes_no_bit(tmp_path, order, space, momentum):
    case = small_case(LOCAL | {"scheme.order": order}, space, momentum)
    run(case, tmp_path / "whole")
    run(load_case(case, {"time.end": 0}), tmp_path / "broken")
    run(load_case(case, {"time.end": 0.4, "checkpoint.every": 0.1}), tmp_path / "broken", resume=True)
    run(case, tmp_path / "broken", resume=True)
    assert_same_run(tmp_path / "broken", tmp_path / "whole")

    watched, unwatched = Simulation(load_case(case, {"output.pressure": True})), advance(case, 0.4)
    for _ in range(4):
        watched.step()
        watched.distribution("electrons"), watched.field_record(), watched.record()
    assert np.array_equal(watched.distribution("electrons"), unwatched.distribution("electrons"))
    assert np.array_equal(all_fields(watched), all_fields(unwatched))


def test_a_run_that_is_stopped_early_can_show_f_when_it_resumes(tmp_path):
    case = small_case(LOCAL | {"output.snapshot_every": 1})
    run(case, tmp_path / "whole")
    stopped = run(case, tmp_path / "broken", wall_time=0)
    assert (stopped.finished, stopped.steps) == (False, 2)
    run(load_case(case, {"output.snapshot_every": 0.2}), tmp_path / "broken", resume=True)
    assert (tmp_path / "broken" / "snapshots" / "snapshot_0000000002.h5").exists()


def test_f_that_was_not_kept_is_refused():
    simulation = Simulation(small_case(LOCAL))
    simulation.step(keep_f=False)
    with pytest.raises(RunError, match="keep_f"):
        simulation.distribution("electrons")


def test_an_oblique_field_with_no_divergence_is_accepted_on_a_coarse_grid():
    fields = {"Bx": "0.02*cos(x + 0.5*y)", "By": "-0.04*cos(x + 0.5*y)"}
    simulation = Simulation(local(plasma([5, 5], [8, 8, 8], maxwellian(3), fields=fields)), threads=1)
    kappa = modified_wavenumber(2 * np.pi * np.array([2, 1]) / 5, 7)
    projected = np.array([0.02, -0.04]) - kappa * (kappa @ [0.02, -0.04]) / (kappa @ kappa)
    assert [simulation.field(name)[0, 0] for name in ("Bx", "By")] == pytest.approx(projected)


def test_a_plasma_that_is_compressed_tenfold_stays_stable():
    """A flow squeezes a cold pair plasma on cells of 50 Debye lengths. Any field is the grid's doing.

    With the dissipation left at its initial floor, the field energy grows by more than 1000. So it
    does with the limiter, which is therefore not the default for such a flow.
    """
    flow = "gauss(px - 3 - 4*sin(2*pi*x/1600), 0.25)"
    grid = {"p_min": -3, "p_max": 9, "points": 160}
    species = {
        "e": {"charge": -1, "f": f"{flow} * (1 + 1e-8*sin(1.3*x*x))", **grid},
        "p": {"charge": 1, "f": flow, **grid},
    }
    case = local(
        plasma([128], [8], "0", length=[1600], species=species, physics={"c": "inf"}),
        {"time.step": 0.15},
    )
    _, seen = watch(case, 120, lambda now: (now.record()["electric_energy"], now.field("density").max()), 40)
    assert seen[:, 1].max() > 10
    assert seen[:, 0].max() < 2 * seen[0, 0]


def test_a_wave_that_the_stencil_damps_is_blamed_on_the_grid():
    assert blamed(local("two-stream", {"space.points": 5, "time.end": 30})) == "space.points"
    assert not blamed(local("two-stream", {"space.points": 16, "time.end": 30}))


@pytest.mark.parametrize(
    ("name", "root", "field", "window", "changes"),
    [
        ("two-stream", "two-stream", "Ex", (15, 35), {}),
        ("bump-on-tail", "bump-on-tail", "Ex", (15, 40), {}),
        ("hot-weibel", "weibel-hot-rel", "Bz", (12, 35), {}),
        *(
            (
                "landau",
                "landau-rel-c100" if c == 100 else "landau-k0.4",
                "Ex",
                (8, 35),
                LANDAU | {"physics.c": c},
            )
            for c in (100, 1e4, "inf")
        ),
    ],
)
def test_an_example_has_the_rate_of_linear_theory(tmp_path, name, root, field, window, changes):
    run(local(name, changes | {"time.end": window[1], "checkpoint.keep": 0}), tmp_path)
    fit = fit_mode(tmp_path, field, start=window[0], end=window[1])
    assert fit.growth_rate == pytest.approx(ROOTS[root]["omega"][1], rel=0.01)
