"""The clock, and a step that changes in the middle of a run."""

from itertools import cycle

import numpy as np
import pytest
from plasmas import all_fields, plasma, stirred
from runs import one_thread as one_thread
from walled import busy

from rvm_hpc import Simulation, load_case
from rvm_hpc.numerics.clock import Clock
from rvm_hpc.solver.solver import Solver
from rvm_hpc.storage import checkpoints


def times_when_due(clock, every):
    times = []
    while clock.steps_left:
        is_next = clock.is_due_next(every)
        clock.tick()
        assert clock.is_due(every) == is_next
        times += [clock.time] * is_next
    return times


def test_a_steady_clock_adds_up_no_rounding():
    clock = Clock(plasma([4], [8], "1", overrides={"time.end": 1000}))
    assert times_when_due(clock, 250.02) == [steps * 0.1 for steps in (2500, 5000, 7500, 10000)]
    assert not clock.is_due(None)


@pytest.mark.parametrize("dt", [0.025, 0.2])
def test_events_keep_their_times_when_the_step_changes(dt):
    clock = Clock(plasma([4], [8], "1", overrides={"time.end": 2}))
    clock.tick()
    clock.next_dt = dt
    assert times_when_due(clock, 0.4) == pytest.approx([0.4, 0.8, 1.2, 1.6, 2], abs=1e-14)
    assert clock.steps == 2 + round(1.8 / dt)


def test_a_start_between_two_steps_is_followed_by_a_short_one():
    clock = Clock(plasma([4], [8], "1"))
    clock.start_at(0.43)
    assert (clock.time, clock.dt) == pytest.approx((0.43, 0.07))
    clock.tick()
    assert (clock.steps, clock.time, clock.dt) == (5, 5 * 0.1, 0.1)


def stepped_by(case, lengths):
    """The first of the lengths is the case's step."""
    simulation = Simulation(load_case(case, {"time.step": lengths[0]}))
    for following in [*lengths[1:], lengths[-1]]:
        simulation.stepper.retime(following)
        simulation.step(keep_f=False)
    assert simulation.time == pytest.approx(sum(lengths), rel=1e-14)
    return simulation


def once_doubled_once_halved(dt, time=1.2):
    count = round(time / 3 / dt)
    return [dt] * count + [2 * dt] * (count // 2) + [dt / 2] * (2 * count)


def changed_at_every_step(dt, time=1.2):
    return [dt * share for share, _ in zip(cycle([0.7, 1.3]), range(round(time / dt)))]


@pytest.mark.parametrize("lengths", [once_doubled_once_halved, changed_at_every_step])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"scheme.method": "coupled"},
        {"scheme.method": "ap-vm"},
        {"scheme.method": "h-split"},
        {"scheme.streaming": "local", "space.points": [32]},
        {"collisions.own": {"species": "e", "rate": 0.5}, "species.e.source": "0.1*cos(x/2 + t)*juttner(1)"},
    ],
    ids=str,
)
def test_a_step_that_changes_keeps_order_2(changes, lengths):
    """Against a steady run of a far shorter step, so that a wrong time or length would show."""
    case = stirred([12], [48, 48], {"physics.c": 1.5} | changes)
    exact = all_fields(stepped_by(case, [0.005] * 240))
    runs = [stepped_by(case, lengths(dt)) for dt in (0.1, 0.05)]
    coarse, fine = (np.abs(all_fields(one) - exact).max() for one in runs)
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.15)
    assert runs[0].record()["gauss_residual"] < 1e-13


@pytest.mark.parametrize("ends", [("reflecting", "reflecting"), ("absorbing", "reservoir")])
def test_a_longer_step_widens_the_halos(ends):
    """Neutral particles cross several cells in the new step, which a run that began with it can do too."""
    neutral = {"species.e.charge": 0, "boundary.voltage": None, "species.e.inflow": None}
    case = busy(ends, [40], [24], neutral)
    found = stepped_by(case, [1e-9, 0.5, 0.5, 0.5]).field("density")
    assert np.abs(found - stepped_by(case, [0.5] * 3).field("density")).max() < 1e-7


@pytest.mark.parametrize("streaming", ["spectral", "local"])
@pytest.mark.parametrize("steps_since", [0, 1, 2])
def test_a_checkpoint_keeps_a_changed_step_bit_for_bit(streaming, steps_since, tmp_path):
    case = stirred([8], [14, 12], {"scheme.streaming": streaming})
    unbroken = Simulation(case)
    unbroken.step(2)
    unbroken.stepper.retime(0.37)
    unbroken.step(steps_since)
    path, resumed = tmp_path / "checkpoint.h5", Solver(case)
    checkpoints.write_checkpoint(path, unbroken, 0)
    checkpoints.restore(path, checkpoints.read_header(path), resumed)
    for _ in range(3):
        assert resumed.time == unbroken.time
        assert np.array_equal(resumed.distribution("e"), unbroken.distribution("e"))
        assert np.array_equal(all_fields(resumed), all_fields(unbroken))
        resumed.step()
        unbroken.step()


def test_a_mode_that_a_shorter_step_resolves_reports_no_induced_field_from_before():
    simulation = Simulation(stirred([8], [14, 12], {"physics.c": 100}))
    simulation.step()
    assert simulation.stepper.fields.induced.any()
    simulation.stepper.retime(0.005)
    simulation.step(2)
    assert not simulation.stepper.fields.induced.any()
