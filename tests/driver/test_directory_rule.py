"""Any sequence of run, resume, overwrite, kill and damage keeps the rule of a run's directory.

Without `overwrite`, a run removes only its own old checkpoints and what it is about to write again. With it,
only a run's files. The test keeps its own account of who made each file.
"""

import io
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import HealthCheck, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test
from kills import run_until_killed
from runs import flip_bit, small_case
from runs import one_thread as one_thread

from rvm_hpc import CaseError, RunError, Simulation, open_history, run

NAMES = [
    "case.toml",
    "run.log",
    "run.lock",
    "history.h5",
    "notes.txt",
    "snapshots/snapshot_0000000002.h5",
    "checkpoints/checkpoint_0000000001.h5",
]


@cache
def case_of(c, steps, cadence):
    output = {"output.snapshot_every": 0.1 * cadence, "checkpoint.every": 0.2}
    return small_case({"physics.c": c, "time.end": 0.1 * steps, **output})


@cache
def true_energies(c):
    simulation = Simulation(case_of(c, 6, 2))
    return [simulation.record()["total_energy"]] + [
        simulation.step() or simulation.record()["total_energy"] for _ in range(6)
    ]


CASES = st.tuples(st.sampled_from([4, 4, 4, 5]), st.sampled_from([3, 4, 6]), st.sampled_from([2, 3]))
OPTIONS = st.sampled_from([{}, {"resume": True}, {"resume": True}, {"overwrite": True}])


def results_in(content):
    """What a sound history or snapshot holds, as a set of facts that no later run may lose."""
    with h5py.File(io.BytesIO(content)) as file:
        if "data" not in file:
            return {("record", energy) for energy in file["total_energy"][:]}
        (iteration,) = file["data"].values()
        return {("snapshot", iteration["meshes/electrons_f"][...].tobytes())}


class Directory(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.path = Path(tempfile.mkdtemp())
        self.users = set()  # the contents of the files that the user made
        self.damaged = set()

    def teardown(self):
        shutil.rmtree(self.path)

    def files(self):
        return {path: path.read_bytes() for path in sorted(self.path.rglob("*")) if path.is_file()}

    def results(self):
        found = set()
        for path, content in self.files().items():
            is_result = path.suffix == ".h5" and not path.name.startswith("checkpoint")
            if is_result and content not in self.users | self.damaged:
                found |= results_in(content)
        return found

    def may_remove(self, options):
        return "overwrite" in options or (self.path / "run.overwriting").exists()

    @initialize(case=CASES)
    def begin(self, case):
        run(case_of(*case), self.path)

    @rule(case=CASES, options=OPTIONS)
    def run_to_the_end(self, case, options):
        files, results, may_remove = self.files(), self.results(), self.may_remove(options)
        try:
            run(case_of(*case), self.path, **options)
        except (CaseError, RunError) as error:
            assert isinstance(error, CaseError) or "No checkpoint" in str(error)
            assert "overwrite" not in options
            after = self.files()
            assert all(
                after.get(path) == content for path, content in files.items() if path.name != "run.lock"
            )
            return
        history = open_history(self.path)
        steps = np.rint(history.time.values / 0.1).astype(int)
        assert steps[-1] == case[1]
        assert history.total_energy.values.tolist() == [true_energies(case[0])[step] for step in steps]
        assert may_remove or results <= self.results()

    @rule(case=CASES, options=OPTIONS, calls=st.integers(0, 150))
    def kill(self, case, options, calls):
        results, may_remove = self.results(), self.may_remove(options)
        run_until_killed(calls, case_of(*case), self.path, tolerate=(CaseError, RunError), **options)
        # Records after the checkpoint were about to be written again.
        assert may_remove or {fact for fact in results if fact[0] == "snapshot"} <= self.results()

    @rule(name=st.sampled_from(NAMES))
    def put_in_a_file_of_the_users(self, name):
        path, content = self.path / name, f"# mine, number {len(self.users)}\n".encode()
        if not (path.exists() and path.read_bytes() in self.users):
            path.parent.mkdir(exist_ok=True)
            path.unlink(missing_ok=True)
            path.write_bytes(content)
            self.users.add(content)

    @rule(pattern=st.sampled_from(["history.h5", "checkpoints/*.h5", "snapshots/*.h5"]), data=st.data())
    def damage(self, pattern, data):
        for path in sorted(self.path.glob(pattern))[data.draw(st.sampled_from([0, -1])) :]:
            if (content := path.read_bytes()) in self.users | self.damaged:
                continue
            harm = data.draw(st.sampled_from(["remove", "truncate", "flip"]))
            path.unlink()
            if harm != "remove":
                path.write_bytes(content[: len(content) // 2] if harm == "truncate" else content)
                flip_bit(path, data.draw(st.integers(0, 999)) * path.stat().st_size // 1000)
                self.damaged.add(path.read_bytes())

    @invariant()
    def the_users_files_are_all_there(self):
        assert self.users <= set(self.files().values())

    @invariant()
    def a_history_that_opens_is_true(self):
        with suppress(CaseError, RunError):
            energies = open_history(self.path).total_energy.values
            assert set(energies) <= set(true_energies(4)) or set(energies) <= set(true_energies(5))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_any_sequence_keeps_the_rule(monkeypatch):
    monkeypatch.setattr("rvm_hpc.analysis.history.PAUSES", ())
    limits = settings(
        max_examples=8,
        stateful_step_count=12,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(seed(14)(Directory), settings=limits)
