"""The cache of compiled kernels, tried on a copy of the package with small kernels of its own."""

import errno
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from launch import environment

import rvm_hpc
from rvm_hpc.kernels.runtime import cache
from rvm_hpc.kernels.runtime.sources import SOURCES, module_digests

CALLER = """
from rvm_hpc.kernels.callee import callee
from rvm_hpc.kernels.runtime.kernel import Kernel

@Kernel
def caller(x):
    return callee(x)
"""
CALLEE = "from rvm_hpc.kernels.runtime.compile import part\n@part\ndef callee(x):\n    return {} * x\n"
IMPORTS = """
import logging; logging.basicConfig(level="INFO")
from rvm_hpc.kernels.caller import caller
"""
SCRIPT = IMPORTS + "print(int(caller.bind({})()))\n"


@pytest.fixture
def kernels(tmp_path):
    shutil.copytree(Path(rvm_hpc.__file__).parent, tmp_path / "rvm_hpc")
    directory = tmp_path / "rvm_hpc" / "kernels"
    (directory / "caller.py").write_text(CALLER)
    (directory / "callee.py").write_text(CALLEE.format(2))
    return directory


def outcome(done):
    """What a script printed, and how many of its processes compiled."""
    assert done.returncode == 0, done.stderr
    return done.stdout.split(), done.stderr.count("Compiling")


@pytest.mark.long
def test_a_second_installation_uses_the_cache_until_a_callee_changes(python, kernels, tmp_path):
    env = {"NUMBA_CACHE_DIR": tmp_path / "cache", "PYTHONDONTWRITEBYTECODE": 1}
    assert outcome(python(SCRIPT.format(7), env=env)) == (["14"], 1)

    second = shutil.copytree(kernels.parent, tmp_path / "second" / "rvm_hpc") / "kernels"
    (second / "callee.py").write_text('"""A docstring."""\n# and a comment\n' + CALLEE.format(2))
    (second / "unrelated.py").write_text("x = 1")
    script = "import sys; sys.path.insert(0, 'second')" + SCRIPT.format(7)
    loads_no_compiler = "assert 'numba.np.linalg' not in sys.modules"
    assert outcome(python(script + loads_no_compiler, env=env)) == (["14"], 0)

    (second / "callee.py").write_text(CALLEE.format(3))
    assert outcome(python(script, env=env)) == (["21"], 1)


def test_a_digest_follows_every_kind_of_import_and_nothing_else():
    def digests(**changed):
        sources = {
            "top": "import rvm_hpc.kernels.middle",
            "middle": "from rvm_hpc.kernels.folder import low",
            "folder": "",
            "folder.low": "def f():\n    from rvm_hpc.kernels.leaf import X",
            "leaf": "X = 1",
            "apart": "import numpy",
            "outward": "from rvm_hpc.numerics.mesh import Mesh",
            "relative": "from .leaf import X",
        } | changed
        found = module_digests({f"rvm_hpc.kernels.{name}": text for name, text in sources.items()})
        return {name.removeprefix("rvm_hpc.kernels."): digest for name, digest in found.items()}

    before, after = digests(), digests(leaf="X = 2")
    changed = {"top", "middle", "folder.low", "leaf", "relative"}
    assert {name for name in before if before[name] != after[name]} == changed
    assert digests(leaf='"""Words."""\nX = (1)  # more words') == before
    assert "outward" not in before


def test_every_kernel_of_the_package_can_be_cached():
    with_kernels = {name for name, text in SOURCES.items() if "Kernel\ndef " in text}
    assert with_kernels and with_kernels <= module_digests(SOURCES).keys()


def test_a_damaged_file_counts_as_missing(tmp_path):
    path = tmp_path / "deleted meanwhile" / "a.kernel"
    assert cache.read(path) is None
    cache.write(path, b"machine code")
    assert cache.read(path) == b"machine code"
    sound = path.read_bytes()
    for damaged in (b"", sound[:-1], sound[:-1] + b"E"):
        path.write_bytes(damaged)
        assert cache.read(path) is None


def test_a_full_disk_is_not_fatal_and_leaves_no_draft(tmp_path, monkeypatch):
    def write_until_full(path, content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", write_until_full)
    cache.write(tmp_path / "a.kernel", b"machine code")
    assert not list(tmp_path.iterdir())


def test_nothing_is_saved_once_the_sources_have_been_edited_under_a_process(tmp_path, monkeypatch):
    monkeypatch.setitem(SOURCES, "rvm_hpc.kernels.sums", "as it was when the process started")
    cache.write(tmp_path / "a.kernel", b"machine code")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_it_works_with_no_writable_home(python, kernels, tmp_path):
    (tmp_path / "home").write_text("a file, so that not even root can write beneath it")
    (tmp_path / "scratch").mkdir()
    env = {
        "NUMBA_CACHE_DIR": None,
        "XDG_CACHE_HOME": None,
        "HOME": tmp_path / "home",
        "TMPDIR": tmp_path / "scratch",
    }
    assert outcome(python(SCRIPT.format(7), env=env)) == (["14"], 1)
    assert list((tmp_path / "scratch").rglob("*.kernel"))


@pytest.mark.long
@pytest.mark.parametrize("helper", ["sys.executable", "'false'", "'no such program'"])
def test_kernels_compile_side_by_side_even_if_a_helper_fails(python, kernels, tmp_path, helper):
    script = IMPORTS + (
        f"import sys; sys.executable = {helper}\n"
        "from rvm_hpc.kernels.runtime.kernel import compiling_together\n"
        "with compiling_together(cores=2):\n"
        "    calls = [caller.bind(x) for x in (7, 8.0, True)]\n"
        "print(*(int(call()) for call in calls))"
    )
    assert outcome(python(script, env={"NUMBA_CACHE_DIR": tmp_path / "cache"})) == (["14", "16", "2"], 1)
    assert len(list((tmp_path / "cache").rglob("*.kernel"))) == 3


@pytest.mark.mpi
def test_only_one_rank_compiles_and_may_start_a_helper(python, kernels, tmp_path):
    script = IMPORTS + (
        "from rvm_hpc.kernels.runtime.kernel import compiling_together\n"
        "from rvm_hpc.parallel.world import World\n"
        "def bind():\n"
        "    with compiling_together(cores=2):\n"
        "        calls = caller.bind(3), caller.bind(4.0)\n"
        "    print(int(sum(call() for call in calls)))\n"
        "World().in_waves(bind)"
    )
    done = python(script, ranks=3, env={"NUMBA_CACHE_DIR": tmp_path / "cache"})
    assert (done.returncode, done.stdout.count("14"), done.stderr.count("Compiling")) == (0, 3, 1)


@pytest.mark.long
def test_racing_processes_with_different_signatures_leave_a_sound_cache(python, kernels, tmp_path):
    env, arguments = {"NUMBA_CACHE_DIR": tmp_path / "cache"}, ["7", "7.0", "True", "7"]
    racers = [
        subprocess.Popen(
            [sys.executable, "-c", SCRIPT.format(x)],
            env=environment(**env),
            cwd=tmp_path,
            stdout=subprocess.DEVNULL,
        )
        for x in arguments
    ]
    assert [racer.wait(200) for racer in racers] == [0] * 4
    script = "".join(SCRIPT.format(x) for x in arguments)
    assert outcome(python(script, env=env)) == (["14", "14", "2", "14"], 0)
