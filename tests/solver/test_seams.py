"""Whatever is added to the solver is one definition and one entry in a table."""

import gc
import weakref

import numpy as np
import pytest
from collisional import everything
from plasmas import advance, all_fields, maxwellian, plasma, stirred
from runs import assert_same_run, small_case
from runs import one_thread as one_thread
from toy_term import CONDUCTIVITY, Resistance
from toys import FED, MEAN_PX, Feed, Loss
from walled import between, busy

from rvm_hpc import load_case, open_history, run
from rvm_hpc.numerics.mesh import case_grids
from rvm_hpc.solver.diagnostics import DIAGNOSTICS
from rvm_hpc.solver.fields import FIELD_MODELS
from rvm_hpc.solver.fields.splitting import SplitMaxwell
from rvm_hpc.solver.fields.terms import FIELD_TERMS
from rvm_hpc.solver.operators import OPERATORS
from rvm_hpc.solver.solver import Solver
from rvm_hpc.solver.state import saved_boxes
from rvm_hpc.solver.takeover.handover import Earlier, take_over
from rvm_hpc.solver.walls import WALLS, Incoming, Wall
from rvm_hpc.storage import checkpoints


@pytest.fixture
def add():
    added = []

    def to_table(table, entry):
        table.append(entry)
        added.append((table, entry))

    yield to_table
    for table, entry in added:
        table.remove(entry)


@pytest.mark.parametrize("order", [1, 2])
def test_an_operator_acts_for_the_whole_time_and_is_booked(add, tmp_path, order):
    add(OPERATORS, Loss)
    case = plasma([4], [32], "gauss(px - 0.5, 1)", p_max=8, physics={"c": "inf"}, scheme={"order": order})
    run(case, tmp_path)
    history = open_history(tmp_path)
    left = np.exp(-Loss.rate(history.time))
    np.testing.assert_allclose(history.particles[:, 0] / (4 * np.pi), left, rtol=1e-12)
    np.testing.assert_allclose(history.absorbed_energy, 4 * np.pi * 0.625 * (1 - left), atol=1e-11)
    assert abs(history.energy_error).max() < 1e-12
    assert "+ absorbed_energy" in history.energy_error.long_name


def test_added_charge_keeps_gauss_law_and_the_budget_to_second_order(add):
    """A cold plasma with the source s cos(kx) f₀ has Ex = −(s/k) sin t sin kx."""
    add(OPERATORS, Feed)
    errors = []
    for dt in (0.1, 0.05):
        case = plasma([8], [96], maxwellian(1, 0.01), p_max=0.08, overrides={"time.step": dt})
        simulation = advance(case, 2)
        exact = -Feed.STRENGTH / 0.5 * np.sin(2) * np.sin(0.5 * simulation.space.axes[0])
        record = simulation.record()
        assert record["gauss_residual"] < 1e-14
        assert abs(record["energy_error"]) < dt**2 * record[FED.name]
        errors.append(np.abs(simulation.field("Ex") - exact).max() / np.abs(exact).max())
    assert errors[0] < 2e-3
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.25)


def test_an_operator_sees_the_fields_at_its_points(add):
    seen = []

    class Witness(Loss):
        needs_fields = True

        def apply(self, time, length):
            seen.append((self.points.coordinates["x"], *self.points.fields()))
            return super().apply(time, length)

    add(OPERATORS, Witness)
    f = f"{maxwellian(2)} * (1 + 0.1*cos(0.5*x))"
    advance(plasma([6], [24, 24], f, fields={"Bz": 0.3}, overrides={"time.step": 1e-6}), 1e-6)
    x, electric, magnetic = seen[0]
    assert electric[:, 0] == pytest.approx(-0.2 * np.sin(0.5 * x), abs=1e-7)
    assert magnetic == pytest.approx(np.tile([0, 0, 0.3], (6, 1)))


def test_a_new_entry_and_diagnostic_are_recorded_and_resumed(add, tmp_path):
    add(OPERATORS, Loss)
    add(DIAGNOSTICS, lambda case: [MEAN_PX])
    case = small_case({"physics.relativistic": False})
    run(case, tmp_path / "whole")
    run(load_case(case, {"time.end": 0.5}), tmp_path / "broken")
    run(case, tmp_path / "broken", resume=True)
    assert_same_run(tmp_path / "broken", tmp_path / "whole")
    history = open_history(tmp_path / "whole")
    np.testing.assert_allclose(history.momentum, -history.Jx, atol=1e-14)


@pytest.mark.mpi
def test_an_operator_knows_nothing_of_ranks(python):
    script = (
        "import numpy as np, plasmas, toys\n"
        "from rvm_hpc.parallel.world import own_communicator\n"
        "from rvm_hpc.solver.operators import OPERATORS\n"
        "OPERATORS += [toys.Loss, toys.Feed]\n"
        "shared, alone = (plasmas.advance(plasmas.stirred([5], [24]), 0.3, comm=comm)\n"
        "                 for comm in (None, own_communicator()))\n"
        "for name, value in alone.record().items():\n"
        "    assert np.abs(shared.record()[name] - value).max() < 1e-12, name"
    )
    done = python(script, ranks=2)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("streaming", ["spectral", "local"])
def test_a_new_field_term_acts_and_is_booked_and_resumed(add, tmp_path, streaming):
    """In a vacuum that conducts, E″ + σE′ + c²k²E = 0."""
    add(FIELD_TERMS, Resistance)
    changes = {"time": {"step": 0.05, "end": 3}, "scheme.streaming": streaming}
    case = plasma([8], [14, 12], "0", fields={"Ey": "cos(x/2)"}, overrides=changes)
    run(case, tmp_path / "whole")
    history = open_history(tmp_path / "whole")
    t, decay = history.field_time.values, CONDUCTIVITY / 2
    omega = np.sqrt(1.5**2 - decay**2)
    exact = np.exp(-decay * t) * (np.cos(omega * t) - decay / omega * np.sin(omega * t))
    np.testing.assert_allclose(history.Ey[:, 0], exact, atol=2e-4)
    assert abs(history.energy_error).max() < 1e-13 < 0.6 * history.total_energy[0] < history.joule_heat[-1]

    run(load_case(case, {"time.end": 1}), tmp_path / "broken")
    run(case, tmp_path / "broken", resume=True)
    assert_same_run(tmp_path / "broken", tmp_path / "whole")


@pytest.mark.parametrize("streaming", ["spectral", "local"])
def test_a_new_field_model_can_see_each_species_charge_and_current(monkeypatch, streaming):
    seen = []

    class Witness(SplitMaxwell):
        def force(self, substep, time):
            moments, measure = self.particles.bind_moments_at_kick()
            measure()
            seen.append(
                np.stack(
                    [one.cell_charge * own for one, own in zip(self.particles.species, moments, strict=True)],
                    axis=1,
                )
            )
            return super().force(substep, time)

    monkeypatch.setitem(FIELD_MODELS, "coupled", Witness)
    ions = {
        "charge": 2,
        "mass": 9,
        "p_max": [4, 4],
        "points": [24, 24],
        "f": "gauss(px + 1, 0.5)*gauss(py, 0.5)",
    }
    f = "gauss(px, 0.7) * gauss(py - 0.5, 0.7) * (1 + 0.1*cos(x/2))"
    changes = {
        "species.ions": ions,
        "physics.relativistic": False,
        "scheme": {"streaming": streaming, "method": "coupled"},
    }
    x = advance(plasma([32], [24, 24], f, overrides=changes), 0.1).space.axes[0]
    # They have streamed freely for half a step.
    ripple = 0.1 * np.exp(-((0.7 * 0.5 * 0.05) ** 2) / 2)
    density, flux = 1 + ripple * np.cos(x / 2), ripple * 0.7**2 * 0.5 * 0.05 * np.sin(x / 2)
    np.testing.assert_allclose(seen[0][:, 0], -np.c_[density, flux, 0.5 * density, 0 * x], atol=1e-7)
    np.testing.assert_allclose(seen[0][:, 1], np.tile([2, -2, 0, 0], (32, 1)), atol=1e-7)


def neutral_gas(ends, space, momentum, f):
    return between(ends, space, momentum, f, changes={"species.e.charge": 0, "physics.relativistic": False})


def test_a_new_wall_gives_the_incoming_f(monkeypatch):
    class Cold(Wall):
        incoming = Incoming.GIVEN

        def give(self, where, time):
            return 3 * np.exp(-2 * where["px"] ** 2) / np.sqrt(np.pi / 2)

    monkeypatch.setitem(WALLS, "absorbing", Cold)
    case = neutral_gas(("absorbing", "absorbing"), [16], [48], "gauss(px, 1)")
    record = advance(case, 300).record()
    assert record["particles"] == pytest.approx(3 * 4 * np.pi, rel=0.01)
    assert 2 * record["kinetic_energy"] / record["particles"] == pytest.approx(0.25, rel=0.01)


@pytest.mark.parametrize("case", [stirred([8], [40, 40]), busy(("reflecting", "reservoir"), [9], [40, 40])])
def test_the_momentum_grid_is_part_of_the_state(case, tmp_path):
    """A run that is moved onto another grid goes on, and resumes, as if its case had named that grid."""
    other = load_case(case, {"species.e.points": [48, 44], "species.e.p_max": [5.5, 5.2]})
    running = advance(case, 0.3)
    moved, named = (
        Solver(case, boxes={name: grid.box for name, grid in case_grids(other).items()}),
        Solver(other),
    )
    for solver in (moved, named):
        take_over(solver, Earlier.from_checkpoint(running, running.state()))
        solver.step()
    checkpoints.write_checkpoint(tmp_path / "checkpoint.h5", moved, 0)
    header = checkpoints.read_header(tmp_path / "checkpoint.h5")
    resumed = Solver(case, boxes=saved_boxes(case.species, header.state))
    checkpoints.restore(tmp_path / "checkpoint.h5", header, resumed)
    for solver in (resumed, named):
        solver.step(2)
    np.testing.assert_equal(resumed.distribution("e"), named.distribution("e"))
    np.testing.assert_equal(resumed.record(), named.record())
    np.testing.assert_equal(all_fields(resumed), all_fields(named))


@pytest.mark.parametrize("case", [everything(), busy(("reflecting", "reservoir"), [9], [14, 12])])
def test_f_is_freed_with_its_simulation(case):
    """The search for cycles seldom runs beside Numba's heap, so a cycle would keep each f of a scan."""
    gc.disable()
    try:
        simulation = advance(load_case(case, {"output.pressure": True}), 0.1)
        simulation.field_record()
        held = [weakref.ref(one.f.tiles) for one in simulation.species.values()]
        del simulation
        assert all(f() is None for f in held)
    finally:
        gc.enable()
