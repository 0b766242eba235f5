"""Small cases, and ways to compare and to watch the directories that they fill."""

import shutil
import subprocess
import time
from contextlib import contextmanager

import h5py
import numpy as np
import psutil
import pytest
from launch import environment

from rvm_hpc import load_case, run
from rvm_hpc.case.formulas.formula import CALLABLE_TEXT
from rvm_hpc.storage.history.reader import read_inventory
from rvm_hpc.storage.origin import read_origin
from rvm_hpc.storage.snapshots import list_snapshots, read_snapshot


@pytest.fixture(autouse=True)
def one_thread(monkeypatch):
    """Bits are equal only on equal layouts, and the processes that tests start have one thread."""
    monkeypatch.setenv("OMP_NUM_THREADS", "1")


_RUNS_MADE = {}  # the directory of each, by the text of its case


@pytest.fixture
def copy_of_run(one_thread, tmp_path, tmp_path_factory):
    """Gives `tmp_path / name`, with a finished run of a case in it. Each case is really run only once."""

    def copy(case, name):
        text = case.to_toml()
        assert CALLABLE_TEXT not in text, "the text would not tell two callables apart"
        if text not in _RUNS_MADE:
            _RUNS_MADE[text] = run(case, tmp_path_factory.mktemp("run")).directory
        return shutil.copytree(_RUNS_MADE[text], tmp_path / name)

    return copy


def small_case(overrides=None, space=(5,), momentum=(12, 10)):
    """A driven plasma in which nothing is zero by symmetry. The driver ends at t = 0.45."""
    phase = " + ".join("xyz"[: len(space)])
    bell = " * ".join(f"gauss({p} - 0.1, 1)" for p in ("px", "py", "pz")[: len(momentum)])
    current = " + 0.05*py*sin(x)" if len(momentum) > 1 else ""
    document = {
        "parameters": {"alpha": 0.05, "duration": 1.1},
        "physics": {"c": 4},
        "space": {"length": ["2*pi"] * len(space), "points": list(space)},
        "species": {
            "electrons": {
                "charge": -1,
                "p_max": [5] * len(momentum),
                "points": list(momentum),
                "f": f"{bell} * (1 + alpha*cos({phase}){current})",
            }
        },
        "external": {"Ex": "where(t < 0.45, 0.1*sin(x - t), 0)"},
        "time": {"step": 0.1, "end": "duration"},
    }
    return load_case(document, overrides)


IONS = {
    "species.ions.charge": 1,
    "species.ions.mass": 4,
    "species.ions.p_max": [2, 2],
    "species.ions.points": [9, 8],
    "species.ions.f": "gauss(px, 0.4) * gauss(py, 0.4)",
}


def saved(case, path):
    path.write_text(case.to_toml(), encoding="utf-8")
    return path


def datasets(path):
    """Every dataset of an HDF5 file, by its path in the file. The readers look after the checksums."""
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        names = [name for name in names if not name.startswith("checksums")]
        return {name: file[name][...] for name in names if isinstance(file[name], h5py.Dataset)}


def history(directory):
    return datasets(directory / "history.h5")


# What earlier releases did not measure.
UNWATCHED = ("resolution", "limiting_measure", "state/resolution", "placed/resolution")


def assert_same_data(path, expected_path, tolerance=0, but=()):
    found, expected = datasets(path), datasets(expected_path)
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        assert found[name].shape == values.shape, name
        if name.startswith(but):
            continue
        if tolerance and values.dtype.kind in "fc":
            np.testing.assert_allclose(
                found[name], values, rtol=tolerance, atol=tolerance, equal_nan=False, err_msg=name
            )
        elif not (tolerance and name.endswith("checksums")):
            np.testing.assert_array_equal(found[name], values, err_msg=name)


def assert_same_run(directory, expected, tolerance=0):
    """The history, the last checkpoint and every snapshot. One more may mark each end that the run had."""
    for name in set(names(directory / "snapshots")) - set(names(expected / "snapshots")):
        path = directory / "snapshots" / name
        if path.is_file():
            assert read_origin(path).settings["time.end"] == pytest.approx(read_snapshot(path).time)
    for path in list_snapshots(directory):
        assert all(component.values.size for component in read_snapshot(path).meshes.values())
    assert not read_inventory(directory / "history.h5").damaged
    snapshots = [f"snapshots/{name}" for name in names(expected / "snapshots")]
    for name in ["history.h5", f"checkpoints/{names(expected / 'checkpoints')[-1]}", *snapshots]:
        assert_same_data(directory / name, expected / name, tolerance)


def names(folder):
    return sorted(path.name for path in folder.glob("*"))


def checkpoint(directory, step):
    return directory / "checkpoints" / f"checkpoint_{step:010d}.h5"


def checkpoint_steps(directory):
    return sorted(int(path.stem.split("_")[1]) for path in directory.glob("checkpoints/*.h5"))


def contents(directory):
    """Changes if any file is added, removed or written to."""
    paths = [path for path in directory.rglob("*") if path.is_file()]
    return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in paths}


def flip_bit(path, offset, bit=0):
    content = bytearray(path.read_bytes())
    content[offset] ^= 1 << bit
    path.write_bytes(content)


def offset_of(path, name):
    with h5py.File(path) as file:
        return file[name].id.get_offset()


@contextmanager
def started(arguments, **options):
    """A process that does not outlive the block, and nor do its children."""
    streams = {"stdin": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True, "env": environment()}
    with subprocess.Popen(arguments, **streams | options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for child in psutil.Process(process.pid).children(recursive=True):
                    child.kill()
                process.kill()


def wait_until(condition, process):
    deadline = time.monotonic() + 300
    while not condition():
        assert process.poll() is None, f"the run ended first: {process.communicate()[1]}"
        assert time.monotonic() < deadline
        time.sleep(0.005)


def ranks_of(process):
    """The Python processes under an mpiexec."""
    return [child for child in psutil.Process(process.pid).children(recursive=True) if not child.children()]


def on_small_disk(arguments, disk, copy):
    """Run with a tmpfs of 2 MB on `disk`, in a private mount namespace, and copy out what is left there."""
    disk.mkdir()
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = 'mount -t tmpfs -o size=2m none "$0"'
    if not shutil.which("unshare") or subprocess.run([*private, mount, disk], capture_output=True).returncode:
        pytest.skip("a tmpfs cannot be mounted here; the tests with RLIMIT_FSIZE stand in")
    script = f'{mount}; copy=$1; shift; "$@"; status=$?; cp -r "$0" "$copy"; exit $status'
    return [*private, script, disk, copy, *arguments]


FILLS_THE_DISK = {"species.electrons.points": [128, 128], "checkpoint.every": 0.3}


def empty_figure(*_, **look):
    from matplotlib.backends.backend_agg import FigureCanvasAgg  # only the tests that draw load it
    from matplotlib.figure import Figure

    return FigureCanvasAgg(Figure(figsize=(0.1, 0.1))).figure


def without_figures(monkeypatch):
    """Have `scan` and `verify` save empty figures, where drawing would be most of a test's time."""
    monkeypatch.setattr("rvm_hpc.studies.scan_report.scan_figure", empty_figure)
    monkeypatch.setattr("rvm_hpc.studies.verify.figure.errors_in_time", empty_figure)
