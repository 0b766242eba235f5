"""`resume=True`: the result of an unbroken run, from whatever is sound, and nothing else."""

import logging
import shutil
from itertools import product

import h5py
import numpy as np
import pytest
from runs import (
    IONS,
    assert_same_run,
    checkpoint,
    checkpoint_steps,
    contents,
    flip_bit,
    history,
    names,
    offset_of,
    saved,
    small_case,
)
from runs import copy_of_run as copy_of_run
from runs import one_thread as one_thread

from rvm_hpc import CaseError, RunError, Simulation, load_case, run
from rvm_hpc.driver.journal import Journal
from rvm_hpc.driver.resume import find_start
from rvm_hpc.parallel.world import World
from rvm_hpc.storage.directory import RunDirectory

OUTPUT = {"output.every": 0.25, "output.snapshot_every": 0.3}
GRIDS = {
    "1D1V": ((5,), (12,)),
    "1D2V": ((5,), (12, 10)),
    "1D3V": ((4,), (8, 9, 8)),
    "2D2V": ((4, 3), (10, 9)),
    "2D3V": ((3, 3), (8, 8, 8)),
    "3D3V": ((3, 3, 3), (8, 8, 8)),
}


def resume(case, directory):
    """Returns the step that the run went on from."""
    calls = []
    assert run(case, directory, resume=True, progress=calls.append).finished
    return calls[0].steps - 1


def assert_resumes_exactly(case, tmp_path):
    """The broken run is a copy of the whole one, without its later checkpoint and snapshots."""
    case = load_case(case, {"checkpoint.every": 0.7})
    broken = shutil.copytree(run(case, tmp_path / "whole").directory, tmp_path / "broken")
    for path in [checkpoint(broken, 11), *sorted(broken.glob("snapshots/*"))[-2:]]:
        path.unlink()
    assert resume(case, broken) == 7
    assert_same_run(broken, tmp_path / "whole")


@pytest.fixture(scope="module")
def case():
    return small_case(OUTPUT | {"checkpoint.every": 0.4})


@pytest.fixture
def whole(case, copy_of_run):
    return copy_of_run(case, "whole")


@pytest.fixture
def stopped(case, copy_of_run):
    """Checkpoints at steps 4 and 7."""
    return copy_of_run(load_case(case, {"time.end": 0.7}), "stopped")


# The quick tests have each method at each order, and take the grids in turn.
SCHEMES = [
    pytest.param(method, order, grid, marks=[] if place % len(GRIDS) == turn else [pytest.mark.long])
    for place, (method, order) in enumerate(
        [*product(["coupled", "ap-vm", "h-split"], [1, 2, 4]), ("corrected", 2)]
    )
    for turn, grid in enumerate(GRIDS)
]


@pytest.mark.parametrize(("method", "order", "grid"), SCHEMES)
def test_every_scheme_resumes_bit_for_bit(tmp_path, method, order, grid):
    scheme = {"scheme.method": method, "scheme.order": order}
    assert_resumes_exactly(small_case(OUTPUT | scheme, *GRIDS[grid]), tmp_path)


@pytest.mark.parametrize(
    "settings",
    [
        IONS | {"output.pressure": True},
        {"physics.c": 1000, "fields.Bz": 0.7},
        {"physics.c": "inf", "physics.mean_current": "keep"},
        {"physics.background": "matched", "physics.relativistic": False},
        {"external.Bz": lambda x, t: 0.3 * np.cos(x + t)},
    ],
    ids=["two species", "unresolved light", "no light", "matched background", "callable"],
)
def test_every_kind_of_physics_resumes_bit_for_bit(tmp_path, settings):
    assert_resumes_exactly(small_case(OUTPUT | settings), tmp_path)


def test_the_driver_stays_off_and_its_work_is_remembered(case, stopped):
    assert history(stopped)["time"][-1] == pytest.approx(0.7)
    resume(case, stopped)
    records = history(stopped)
    np.testing.assert_allclose(records["time"], [0, 0.2, 0.4, 0.6, 0.8, 1, 1.1])
    assert records["external_work"][3] != 0
    assert set(records["external_work"][3:]) == {records["external_work"][3]}


@pytest.mark.mpi
@pytest.mark.long
def test_another_number_of_ranks_resumes(cli, tmp_path):
    """Two ranks hold uneven blocks of the three rows, and one of four holds none."""
    case = small_case(OUTPUT | IONS | {"output.pressure": True}, space=(3,))
    run(case, tmp_path / "whole")
    arguments = ["run", saved(case, tmp_path / "case.toml"), "-o", "broken", "--resume"]
    for ranks, end in [(2, 0.3), (4, 0.7)]:
        done = cli(*arguments, "--set", f"time.end={end}", ranks=ranks)
        assert done.returncode == 0, done.stderr
    assert done.stderr.count("Resuming from") == 1
    assert resume(case, tmp_path / "broken") == 7
    assert_same_run(tmp_path / "broken", tmp_path / "whole", 1e-10)


def test_it_starts_afresh_where_there_is_no_run(case, whole, tmp_path):
    assert resume(case, tmp_path / "new") == 0
    assert_same_run(tmp_path / "new", whole)


def test_it_starts_again_where_there_is_no_checkpoint_but_only_the_same_case(case, whole, stopped):
    shutil.rmtree(stopped / "checkpoints")
    with pytest.raises(CaseError, match=r"physics\.c"):
        resume(load_case(case, {"physics.c": 5}), stopped)
    with pytest.raises(CaseError, match=r"time\.end"):
        resume(load_case(case, {"time.end": 0.2}), stopped)
    assert resume(case, stopped) == 0
    assert_same_run(stopped, whole)


@pytest.mark.parametrize("keep", [0, 2])
def test_it_does_nothing_to_a_finished_run(tmp_path, keep):
    case = small_case({"checkpoint.keep": keep})
    first = run(case, tmp_path)
    before = contents(tmp_path)
    again = run(case, tmp_path, resume=True)
    assert (again.finished, again.steps, again.energy_error) == (True, 11, first.energy_error)
    assert contents(tmp_path) == before


def test_an_end_at_the_checkpoint_cuts_the_run_back_to_it(case, whole, tmp_path):
    checkpoint(whole, 11).unlink()
    shorter = load_case(case, {"time.end": 0.8})
    run(shorter, whole, resume=True)
    run(shorter, tmp_path / "shorter")
    assert_same_run(whole, tmp_path / "shorter")


def test_an_early_stop_leaves_no_record_but_an_end_at_that_step_does(case, tmp_path):
    assert run(case, tmp_path, wall_time=0).steps == 1
    assert history(tmp_path)["time"].tolist() == [0]
    assert run(load_case(case, {"time.end": 0.1}), tmp_path, resume=True).finished
    assert history(tmp_path)["time"].tolist() == [0, 0.1]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("space.points", [6]),
        ("space.length", ["4*pi"]),
        ("species.electrons.points", [10, 12]),
        ("species.electrons.p_max", [5, 6]),
        ("species.electrons.mass", 2),
        ("physics.c", "inf"),
        ("physics.relativistic", False),
        ("parameters.alpha", 0.06),
        ("external.Ex", 0),
        ("fields.Bz", 1),
        ("scheme.method", "ap-vm"),
        ("scheme.interpolation", 3),
        ("time.step", 0.05),
        ("time.end", 0.6),
    ],
)
def test_a_change_is_refused_by_its_key(case, stopped, key, value):
    before = contents(stopped)
    with pytest.raises(CaseError, match=f"{key} (was|is) "):
        resume(load_case(case, {key: value}), stopped)
    assert contents(stopped) == before


def test_species_cannot_change_places(tmp_path):
    case = small_case(IONS)
    run(case, tmp_path, wall_time=0)
    swapped = {**case.document, "species": dict(reversed(case.document["species"].items()))}
    with pytest.raises(CaseError, match="order electrons, ions"):
        resume(swapped, tmp_path)


def test_new_output_settings_apply_from_the_checkpoint_on_and_lose_nothing(case, stopped):
    changes = {"parameters.duration": 0.9, "output.every": 0.1, "output.pressure": True, "title": "new"}
    resume(load_case(case, changes), stopped)
    assert load_case(stopped / "case.toml").title == "new"
    resume(load_case(case, {"output.every": 0.1}), stopped)
    records = history(stopped)
    np.testing.assert_allclose(records["field_time"], [0, 0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 1, 1.1])
    assert np.isfinite(records["Pxx"]).all(axis=(1, 2)).tolist() == [False] * 4 + [True] * 2 + [False] * 3


def truncate(path):
    path.write_bytes(path.read_bytes()[:-100])


DAMAGE = {
    "truncated": truncate,
    "empty": lambda path: path.write_bytes(b""),
    "bit of f": lambda path: flip_bit(path, offset_of(path, "species/0/f") + 3000),
    "bit of a checksum": lambda path: flip_bit(path, offset_of(path, "species/0/checksums")),
    "bit of the case": lambda path: flip_bit(path, path.read_bytes().index(b"2*pi")),
    "another step": lambda path: shutil.copy(checkpoint(path.parent.parent, 4), path),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_checkpoint_is_skipped_and_named(case, whole, stopped, caplog, damage):
    DAMAGE[damage](checkpoint(stopped, 7))
    assert resume(case, stopped) == 4
    assert any("Skipped" in line and checkpoint(stopped, 7).name in line for line in caplog.messages)
    assert_same_run(stopped, whole)
    assert checkpoint_steps(stopped) == [8, 11]
    assert "checkpoint_0000000007.h5.damaged" in names(stopped / "checkpoints")


def test_a_checksum_covers_every_array_of_the_state(case, stopped):
    path = checkpoint(stopped, 7)
    checkpoint(stopped, 4).unlink()
    sound = path.read_bytes()
    arrays = [name for name, array in Simulation(case).state().items() if array.size]
    assert arrays
    for name in arrays:
        flip_bit(path, offset_of(path, f"state/{name}"))
        with pytest.raises(RunError, match="checksum"):
            resume(case, stopped)
        path.write_bytes(sound)


def test_if_no_checkpoint_is_sound_it_stops_and_changes_nothing(case, stopped):
    truncate(checkpoint(stopped, 4))
    DAMAGE["bit of f"](checkpoint(stopped, 7))
    before = contents(stopped)
    with pytest.raises(RunError, match=r"(?s)No checkpoint.*0007\.h5.*0004\.h5.*--overwrite"):
        resume(case, stopped)
    assert contents(stopped) == before


def test_an_unreadable_history_is_set_aside_each_time(case, whole, stopped, caplog):
    for number, end in [(1, 0.8), (2, 1.1)]:
        (stopped / "history.h5").write_text(f"ruin {number}")
        resume(load_case(case, {"time.end": end}), stopped)
    for number in (1, 2):
        assert (stopped / f"history.unreadable-{number}.h5").read_text() == f"ruin {number}"
    assert "set aside" in caplog.text
    np.testing.assert_array_equal(history(stopped)["total_energy"], history(whole)["total_energy"][4:])


def test_a_history_that_ends_too_soon_is_reported(case, stopped, caplog):
    with h5py.File(stopped / "history.h5", "r+") as file:
        file["particles"].resize(2, axis=0)
    with caplog.at_level(logging.WARNING):
        resume(case, stopped)
    assert "only 2 of its 4 records" in caplog.text
    np.testing.assert_allclose(history(stopped)["time"], [0, 0.2, 0.8, 1, 1.1])


def test_a_history_that_is_open_elsewhere_does_not_hinder_a_resume(case, whole, stopped):
    with h5py.File(stopped / "history.h5") as file:
        resume(case, stopped)
        assert len(file["time"]) == 5
    assert_same_run(stopped, whole)


@pytest.mark.parametrize("momentum", [(13,), (12, 10), (7, 5, 6)])
def test_f_at_the_step_of_a_checkpoint_is_the_same_to_the_bit_after_a_resume(tmp_path, momentum):
    """These rows end within a strip, whose spare columns a checkpoint does not hold."""
    case = small_case({"time.end": 0.5}, (6,), momentum)
    run(case, tmp_path)
    start = find_start(
        RunDirectory(tmp_path), load_case(case, {"time.end": 1}), World(), Journal(False, None)
    )
    unbroken = Simulation(case)
    unbroken.step(5)
    assert np.array_equal(start.solver.distribution("electrons"), unbroken.distribution("electrons"))
