"""A local operator, a budget entry and a diagnostic are each one definition and one entry in a table."""

import numpy as np
import pytest
from plasmas import advance, maxwellian, plasma
from runs import assert_same_run, small_case
from runs import one_thread as one_thread
from toys import FED, MEAN_PX, Feed, Loss

from rvm_hpc import load_case, open_history, run
from rvm_hpc.solver.diagnostics import DIAGNOSTICS
from rvm_hpc.solver.operators import OPERATORS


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
