"""Skipping what is empty changes nothing, and what is dropped is below rounding."""

import numpy as np
import pytest
from patchy import PATCHY, patchy
from plasmas import all_fields, plasma

from rvm_hpc import Simulation
from rvm_hpc.kernels.occupancy import share_of_work
from rvm_hpc.kernels.runtime.kernel import Kernel
from rvm_hpc.solver.advection import peaks

QUICK = ("1D1V", "1D2V", "2D2V", "walls", "inflow into a vacuum")


def stepped(case, steps=8, threads=1):
    simulation = Simulation(case, threads=threads)
    simulation.step(steps // 2, keep_f=False)
    simulation.step(steps // 2)
    return simulation


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.long) for name in PATCHY]
)
def test_skipping_gives_what_a_full_grid_does(name, monkeypatch):
    skipping = [stepped(patchy(name), threads=threads) for threads in (1, 3)]
    monkeypatch.setattr(peaks, "FAINT", 0.0)
    full = stepped(patchy(name, floor=1e-60))
    # At a sharp edge the limiter magnifies rounding, so measure by how much.
    rounded = stepped(patchy(name, floor=1e-60, changes={"species.e.charge": -1 - 2**-52}))
    f, fields, totals = full.distribution("e"), all_fields(full), full.record()
    rounding = 1e-13 + 30 * np.abs(rounded.distribution("e") - f).max() / f.max()
    assert np.mean(f > 0) > 0.6 and rounding < 1e-6
    for one in skipping:
        assert np.mean(one.distribution("e") > 0) < 0.5
        assert np.abs(one.distribution("e") - f).max() < rounding * f.max()
        assert np.abs(all_fields(one) - fields).max() < rounding * np.abs(fields).max()
        assert one.record()["particles"] == pytest.approx(totals["particles"], rel=1e-13)
        assert one.record()["kinetic_energy"] == pytest.approx(totals["kinetic_energy"], rel=rounding)


@pytest.mark.long
@pytest.mark.parametrize("name", ["1D1V", "1D2V", "2D2V", "walls", "canonical"])
def test_single_precision_skips_alike(name):
    double = stepped(patchy(name)).distribution("e")
    single = stepped(patchy(name, changes={"scheme.precision": "single"}), threads=3).distribution("e")
    assert np.abs(single - double).sum() < 1e-4 * double.sum()
    assert np.mean(single > 0) < 0.15


def test_a_slab_keeps_its_particles_and_its_vacuum():
    simulation = Simulation(patchy("1D1V"))
    before = simulation.record()["particles"]
    simulation.step(100)
    assert simulation.record()["particles"] == pytest.approx(before, rel=2e-14)
    assert np.mean(simulation.distribution("e") > 0) < 0.2


def test_a_beam_below_the_rounding_of_the_bulk_survives():
    """It flies freely, since the charge is next to nothing."""
    f = "gauss(x - 20, 2) * gauss(px, 0.2) + 1e-16 * gauss(x - 100, 2) * gauss(px - 4, 0.2)"
    changes = {"scheme.positive": True, "species.e.charge": -1e-9, "physics.c": 1e6}
    simulation = Simulation(plasma([320], [192], f, length=[160], overrides=changes))
    before = simulation.distribution("e")[160:]
    simulation.step(50)
    after, x = simulation.distribution("e")[160:], simulation.space.axes[0][160:]
    assert after.sum() == pytest.approx(before.sum(), rel=1e-4, abs=0)
    assert x @ after.sum(axis=1) / after.sum() == pytest.approx(120, rel=1e-5)


def test_what_is_written_into_a_vacuum_is_seen():
    simulation = stepped(patchy("1D1V"))
    before, f = simulation.record()["particles"], simulation.species["e"].f
    everything, rows = f.read(slice(None), slice(None)), slice(120, 121)
    assert not everything[rows].any()
    f.write(rows, slice(100, 130), np.full((1, 30), everything.sum() / 3000))
    simulation.step(2)
    assert simulation.record()["particles"] == pytest.approx(1.01 * before, rel=1e-13)


@Kernel
def _share(worker, workers, before):
    return share_of_work(worker, workers, before, (0, len(before) - 1))


def test_threads_share_the_occupied_work():
    simulation = stepped(patchy("1D2V"), threads=3)
    spans, before_row, before_strip = simulation.species["e"].occupancy
    assert np.array_equal(np.diff(before_row) > 0, spans[:, 1] > spans[:, 0])
    for before in (before_row, before_strip):
        shares = np.array([_share.bind(worker, 3, before)() for worker in range(3)])
        assert [*shares[:, 0], len(before) - 1] == [0, *shares[:, 1]]
        work = np.diff(before[shares]).ravel()
        assert np.abs(work - before[-1] / 3).max() <= np.diff(before).max()
    assert np.diff(before_strip).max() > 2 * np.diff(before_strip).min()
