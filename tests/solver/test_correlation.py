"""The field–particle correlation, against linear theory and against the work that the field has done."""

import followed
import h5py
import numpy as np
import pytest
from scipy import constants

from rvm_hpc import CaseError, Simulation, load_case, open_history, plot, run
from rvm_hpc.case.automatic import starting_from
from rvm_hpc.checks import disk
from rvm_hpc.storage.snapshots import list_snapshots, read_snapshot

FREQUENCY, DAMPING, K = 1.2850570, 0.0661280, 0.4  # Landau's root, from the plasma dispersion function
LANDAU = {
    "physics": {"c": "inf"},
    "space": {"length": f"2*pi/{K}", "points": 16},
    "species": {"e": {"charge": -1, "p_max": 7, "points": 256, "f": f"gauss(px, 1)*(1 + 1e-4*cos({K}*x))"}},
    "time": {"step": 0.1, "end": 4},
    "output": {"correlation": True},
}
HEATED = {
    "physics": {"c": 3},
    "space": {"length": "2*pi", "points": 16},
    "species": {
        "e": {"charge": -1, "p_max": [8, 8], "points": [48, 48], "f": "juttner(0.4)"},
        "i": {"charge": 2, "mass": 3, "p_max": [4, 4], "points": [40, 32], "f": "0.5*juttner(0.4)"},
    },
    "fields": {"Bz": 1},
    "external": {"Ey": "0.2*cos(t)*sin(x)^2", "Ex": "0.1*sin(x - t)"},
    "time": {"step": 0.05, "end": 2},
    "output": {"correlation": True},
}


def integrals(simulation):
    """Each species' ∫C dp, times the duration and the volume."""
    correlation = simulation.stepper.correlation
    extent = np.ptp(correlation.interval) * correlation.volume
    cells = {name: one.grid.cell_volume for name, one in simulation.species.items()}
    return np.array([simulation.correlation(name).sum() * cell * extent for name, cell in cells.items()])


def test_for_a_damped_wave_it_changes_sign_at_the_phase_velocity_and_sums_to_the_work():
    simulation = Simulation(load_case(LANDAU, {"time.end": 80}))
    simulation.step(800)
    p, (found,) = simulation.species["e"].grid.axes[0], simulation.correlation("e")
    np.testing.assert_allclose(integrals(simulation), simulation.record()["field_work"], rtol=1e-6)
    near = np.abs(p - FREQUENCY / K) < 0.5
    (crossing,) = np.flatnonzero(np.diff(np.sign(found[near])))
    zero = np.interp(0, found[near][crossing : crossing + 2], p[near][crossing : crossing + 2])
    # The resonance is DAMPING/K wide, and the slope of the Maxwellian across it moves its peak down.
    assert found[near][0] < 0 < found[near][-1] and abs(zero - FREQUENCY / K) < DAMPING / K / 2
    np.testing.assert_allclose(found, found[::-1], atol=1e-9 * found.max())


def test_a_driven_wave_matches_linear_theory_at_every_momentum():
    """In a plasma too thin to screen it, E = A cos(kx − ωt) gives ⟨E f⟩ in closed form."""
    amplitude, omega, end, density = 1e-4, 0.8, 20, 1e-9
    changes = {"species.e.f": f"{density}*gauss(px, 1)", "external.Ex": f"{amplitude}*cos({K}*x - {omega}*t)"}
    simulation = Simulation(load_case(LANDAU, changes))
    simulation.step(10 * end)

    def mean_of_e_f(p):
        slope, detuning = -p * density * np.exp(-(p**2) / 2) / np.sqrt(2 * np.pi), K * p - omega
        return amplitude**2 / 2 * slope * (1 - np.cos(detuning * end)) / (detuning**2 * end)

    p = simulation.species["e"].grid.axes[0]
    wanted = p**2 / 2 * (mean_of_e_f(p + 1e-4) - mean_of_e_f(p - 1e-4)) / 2e-4
    found = simulation.correlation("e")[0]
    np.testing.assert_allclose(found, wanted, atol=1e-4 * wanted.max())


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"boundary.x": "absorbing"},
        pytest.param({"scheme.order": 4}, marks=pytest.mark.long),
        pytest.param({"scheme.method": "semi-implicit", "physics.c": 300}, marks=pytest.mark.long),
        pytest.param({"scheme.precision": "single"}, marks=pytest.mark.long),
    ],
    ids=str,
)
def test_it_sums_to_the_work_with_relativity_and_gyration(changes):
    simulation = Simulation(load_case(HEATED, changes))
    simulation.step(40)
    np.testing.assert_allclose(integrals(simulation), simulation.record()["field_work"], rtol=1e-3)


def test_regions_and_intervals_add_up():
    def part(**options):
        simulation = Simulation(load_case(LANDAU, {"output.correlation": options}))
        simulation.step(20)
        simulation.set_distribution("e", simulation.distribution("e"))
        simulation.step(20)
        correlation = simulation.stepper.correlation
        return simulation.correlation("e") * np.ptp(correlation.interval) * correlation.volume

    parts = [
        part(time=[0, 1]),
        part(time=[1, 9], region={"x": [0, 3]}),
        part(time=[1, 9], region={"x": [3, 99]}),
    ]
    whole = part()
    assert all(np.abs(one).max() > 0.01 * whole.max() for one in parts)
    np.testing.assert_allclose(sum(parts), whole, atol=1e-9 * whole.max())


@pytest.mark.long
def test_it_moves_with_cells_that_follow_the_run_but_not_with_a_box():
    species = {"charge": -1, "p_max": 7, "f": f"gauss(px, 1)*(1 + 0.3*cos({K}*x))"}
    case = load_case(LANDAU | {"species": {"e": species}}, {"time.end": 20})
    simulation = followed.to_end(Simulation(load_case(case, starting_from(case, {"species.e.points": [32]}))))
    assert simulation.species["e"].grid.size > 32
    np.testing.assert_allclose(integrals(simulation), simulation.record()["field_work"], rtol=1e-3)
    with pytest.raises(CaseError, match=r"Give species\.e\.p_max"):
        Simulation(followed.beam({"output.correlation": True}))


def test_a_run_writes_it_whether_or_not_it_is_resumed_and_changes_no_result(tmp_path):
    case = load_case(LANDAU, {"output.correlation": {"time": [1, 3], "region": {"x": [0, 5]}}})
    run(load_case(case, {"time.end": 2}), tmp_path / "resumed")
    run(case, tmp_path / "resumed", resume=True)
    plain = run(load_case(case, {"output.correlation": False}), tmp_path / "plain")
    np.testing.assert_array_equal(open_history(tmp_path / "resumed").Ex, open_history(plain).Ex)
    unbroken = Simulation(case)
    unbroken.step(40)
    first, *_, last = (read_snapshot(path).meshes["e_Cx"] for path in list_snapshots(tmp_path / "resumed"))
    assert not first.values.any() and disk.snapshots(case).number == 2
    assert last.interval == pytest.approx((1, 3)) and last.region == "0 <= x < 5"
    np.testing.assert_array_equal(last.values, unbroken.correlation("e")[0])

    changed = load_case(case, {"output.correlation": True, "time.end": 5})
    run(changed, tmp_path / "resumed", resume=True)
    last = read_snapshot(list_snapshots(tmp_path / "resumed")[-1]).meshes["e_Cx"]
    assert last.interval == pytest.approx((4, 5))


def test_in_si_it_is_a_density_of_power(tmp_path):
    density, speed = 1e18, 1e6
    frequency = np.sqrt(density * constants.e**2 / (constants.epsilon_0 * constants.m_e))
    changes = {
        "physics": {},
        "units": {"density": f"{density} m^-3", "velocity": f"{speed} m/s"},
        "output.correlation": {"time": ["0 s", f"{2 / frequency} s"]},
    }
    result = run(load_case(LANDAU, changes), tmp_path)
    history = open_history(result, si=True)
    with h5py.File(list_snapshots(tmp_path)[-1]) as file:
        mesh = file["data/40/meshes/e_C"]
        cell = mesh.attrs["gridSpacing"][0] * mesh.attrs["gridUnitSI"]
        watts_per_cubic_metre = mesh["x"][:].sum() * mesh["x"].attrs["unitSI"] * cell
        assert mesh.attrs["unitDimension"][:3].tolist() == [-2, 1, -2]
    joules_per_square_metre = watts_per_cubic_metre * (2 / frequency) * (2 * np.pi / K * speed / frequency)
    assert joules_per_square_metre == pytest.approx(history.field_work[20].item(), rel=1e-5)

    figure = plot.correlation(result)
    p, drawn = figure.axes[0].lines[-1].get_data()
    assert figure.axes[0].get_ylabel() == "correlation $C$ (W m⁻³/(km/s))"
    assert drawn.sum() * (p[1] - p[0]) == pytest.approx(watts_per_cubic_metre)


def test_the_figure_has_each_component_and_their_sum(tmp_path):
    simulation = Simulation(HEATED, history=True)
    with pytest.raises(CaseError, match=r"output\.correlation"):
        plot.correlation(simulation)
    simulation.step(10)
    found, cell = simulation.correlation("i"), simulation.species["i"].grid.spacing
    lines, picture, _ = plot.correlation(simulation, "i").axes
    np.testing.assert_allclose(lines.lines[-1].get_ydata(), found[1].sum(axis=0) * cell[0], atol=1e-15)
    np.testing.assert_allclose(picture.collections[0].get_array().reshape(32, 40).T, found.sum(axis=0))
    with pytest.raises(CaseError, match="one or two of px, py"):
        plot.correlation(simulation, view=["x"])
    saved = plot.save_all(simulation, tmp_path, only=["correlation"], species="i", view=["py"])
    assert [path.name for path in saved] == ["correlation-i.png"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"output.correlation": 3}, "true, false or a table"),
        ({"output.correlation": {"time": 3}}, "not an interval"),
        ({"output.correlation": {"time": [1, 1.01]}}, "shorter than time.step"),
        ({"output.correlation": {"time": [5, 6]}}, "time.end is 2"),
        ({"output.correlation": {"region": {"y": [0, 1]}}}, "has no y"),
        ({"scheme.transverse": "canonical"}, "output.correlation: .* through the potential"),
    ],
)
def test_what_cannot_be_had_is_refused(changes, message):
    with pytest.raises(CaseError, match=message):
        load_case(HEATED, changes)


@pytest.mark.long
@pytest.mark.mpi
def test_ranks_find_the_same(python):
    script = f"""
import numpy as np, rvm_hpc
from mpi4py import MPI
from rvm_hpc.storage.snapshots import list_snapshots, read_snapshot
for streaming in ("spectral", "local"):
    changes = {{"scheme.streaming": streaming, "output.correlation": {{"region": {{"x": [0, 2]}}}}}}
    case = rvm_hpc.load_case({HEATED!r}, changes)
    alone = rvm_hpc.Simulation(case, MPI.COMM_SELF)
    alone.step(40)
    found = read_snapshot(list_snapshots(rvm_hpc.run(case, streaming).directory)[-1]).meshes["i_Cy"].values
    assert found.any() and np.allclose(found, alone.correlation("i")[1], rtol=0, atol=1e-10 * found.max())
"""
    done = python(script, ranks=2)
    assert done.returncode == 0, done.stderr
