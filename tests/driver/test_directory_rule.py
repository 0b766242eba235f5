"""Any sequence of commands, kills and damage keeps the rules of a run's directory.

Without `overwrite`, a run removes only its own old checkpoints and what it is about to write again. With it,
only a run's files. No command loses a file of the user's, and one that is refused changes nothing. The test
keeps its own account of who made each file.

The run is the member `physics.c=4` of a scan in the folder above it, so that `run` and `scan` meet there.
"""

import csv
import io
import shutil
import tempfile
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import h5py
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test
from kills import run_until_killed
from runs import empty_figure, flip_bit, saved, small_case, without_figures
from runs import one_thread as one_thread

from rvm_hpc import CaseError, RunError, Simulation, load_case, open_history, run
from rvm_hpc.cli import export, plot, scan, verify

USERS_NAMES = [
    "case.toml",
    "run.log",
    "run.lock",
    "run.overwriting",
    "history.h5",
    "notes.txt",
    "snapshots/snapshot_0000000002.h5",
    "checkpoints/checkpoint_0000000001.h5",
    "totals.csv",
    "export/totals.csv",
    "plots/work.png",
    "../scan.csv",
    "../verify.png",
]


@cache
def case_of(c, steps, cadence):
    output = {"output.snapshot_every": 0.1 * cadence, "checkpoint.every": 0.2}
    return small_case({"physics.c": c, "time.end": 0.1 * steps, **output})


@cache
def true_energies(c):
    """At each step of an unbroken simulation."""
    simulation = Simulation(case_of(c, 6, 2))
    energies = [simulation.record()["total_energy"]]
    for _ in range(6):
        simulation.step()
        energies.append(simulation.record()["total_energy"])
    return energies


CASES = st.tuples(st.sampled_from([4, 4, 4, 5]), st.sampled_from([3, 4, 6]), st.sampled_from([2, 3]))
OPTIONS = st.sampled_from([{}, {"resume": True}, {"resume": True}, {"overwrite": True}])
MISTAKES = st.sampled_from([None, None, "start.run=typo", "species.electrons.f=-gauss(px, 1)"])


def results_in(content):
    """What a sound history or snapshot holds, as a set of facts that no later run may lose."""
    with h5py.File(io.BytesIO(content)) as file:
        if "data" not in file:
            return {("record", energy) for energy in file["total_energy"][:]}
        (iteration,) = file["data"].values()
        return {("snapshot", iteration["meshes/electrons_f"][...].tobytes())}


def invoke(module, *arguments):
    done = CliRunner().invoke(module.command, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output


class Directory(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.root = Path(tempfile.mkdtemp())
        self.study, self.path = self.root / "study", self.root / "study" / "physics.c=4"
        self.users = set()  # the contents of the files that the user made
        self.damaged = set()

    def teardown(self):
        shutil.rmtree(self.root)

    def files(self, folder=None):
        """All but a dead run's lock, which any command may clear away."""
        paths = sorted((folder or self.study).rglob("*"))
        found = {path: path.read_bytes() for path in paths if path.is_file()}
        return {path: one for path, one in found.items() if path.name != "run.lock" or one in self.users}

    def results(self):
        found = set()
        for path, content in self.files(self.path).items():
            is_result = path.suffix == ".h5" and not path.name.startswith("checkpoint")
            if is_result and content not in self.users | self.damaged:
                found |= results_in(content)
        return found

    def may_remove(self, options):
        return "overwrite" in options or self.files().get(self.path / "run.overwriting") == b""

    @contextmanager
    def changing_nothing_if_refused(self):
        """The failures that this test provokes, of damaged files, also come before anything is written."""
        before = self.files()
        try:
            yield
        except (CaseError, RunError):
            assert self.files() == before

    def assert_is_true_to_the_end(self, directory, c, last_step):
        history = open_history(directory)
        steps = np.rint(history.time.values / 0.1).astype(int)
        assert steps[-1] == last_step
        assert history.total_energy.values.tolist() == [true_energies(c)[step] for step in steps]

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
            assert self.files() == files
            return
        self.assert_is_true_to_the_end(self.path, *case[:2])
        assert may_remove or results <= self.results()

    @rule(case=CASES, options=OPTIONS, calls=st.integers(0, 150))
    def kill(self, case, options, calls):
        results, may_remove = self.results(), self.may_remove(options)
        run_until_killed(calls, case_of(*case), self.path, tolerate=(CaseError, RunError), **options)
        # Records after the checkpoint were about to be written again.
        assert may_remove or {fact for fact in results if fact[0] == "snapshot"} <= self.results()

    @rule(case=CASES, overwrite=st.booleans(), mistake=MISTAKES)
    def scan(self, case, overwrite, mistake):
        options = ["--overwrite"] * overwrite + [f"--set={mistake}"] * bool(mistake)
        results, may_remove = self.results(), overwrite or self.may_remove({})
        case_file = saved(case_of(*case), self.root / "case.toml")
        with self.changing_nothing_if_refused():
            invoke(scan, case_file, "--vary=physics.c=4", "-o", self.study, *options)
            assert not mistake
            self.assert_is_true_to_the_end(self.path, 4, case[1])
        assert may_remove or results <= self.results()

    @rule(overwrite=st.booleans(), mistake=MISTAKES)
    def verify(self, overwrite, mistake):
        options = ["--overwrite"] * overwrite + [f"--set={mistake}"] * bool(mistake)
        case_file, before = saved(case_of(4, 3, 2), self.root / "case.toml"), self.files(self.path)
        with self.changing_nothing_if_refused():
            invoke(verify, case_file, "--tolerance=1e-12", "-o", self.study, *options)
            assert not mistake
        assert self.files(self.path) == before

    @rule(folder=st.sampled_from([".", "export"]), name=st.sampled_from(["total_energy", "typo"]))
    def export(self, folder, name):
        with self.changing_nothing_if_refused():
            invoke(export, self.path, "Ex", name, "-o", self.path / folder)

    @rule(refused_half_way=st.booleans())
    def plot(self, refused_half_way):
        with self.changing_nothing_if_refused():
            invoke(plot, self.path, "--only=work", *["--only=probes"] * refused_half_way)
            assert not refused_half_way

    @rule()
    def start_another_run_from_it(self):
        """The run itself is only read, and the other's case.toml gives the same result or none."""
        before, other = self.files(), self.root / "other"
        with suppress(CaseError, RunError):
            expected = open_history(other).total_energy
            again = run(other / "case.toml", self.root / "again", overwrite=True).directory
            np.testing.assert_allclose(open_history(again).total_energy, expected, rtol=1e-12)
        with suppress(CaseError, RunError):
            run(load_case(case_of(4, 7, 2), {"start.run": self.path}), other, overwrite=True)
        assert self.files() == before

    @rule(name=st.sampled_from(USERS_NAMES))
    def put_in_a_file_of_the_users(self, name):
        path, content = self.path / name, f"# mine, number {len(self.users)}\n".encode()
        is_a_mark = name == "run.overwriting" and path.exists()
        if not (is_a_mark or (path.exists() and path.read_bytes() in self.users)):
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
    def a_history_that_opens_is_true_and_its_exports_are_of_it(self):
        try:
            energies = set(open_history(self.path).total_energy.values)
        except (CaseError, RunError):
            return
        exported = set()
        for path, content in self.files().items():
            if path in (self.path / "totals.csv", self.path / "export/totals.csv"):
                exported |= {float(row[1]) for row in list(csv.reader(content.decode().splitlines()))[1:]}
        assert any(energies | exported <= set(true_energies(c)) for c in (4, 5))


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_any_sequence_keeps_the_rules(monkeypatch):
    monkeypatch.setattr("rvm_hpc.analysis.history.PAUSES", ())
    monkeypatch.setattr("rvm_hpc.analysis.plots.everything.work", empty_figure)
    without_figures(monkeypatch)
    limits = settings(
        max_examples=6,
        stateful_step_count=20,
        phases=[Phase.generate],  # shrinking a failure would take many minutes
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(seed(14)(Directory), settings=limits)
