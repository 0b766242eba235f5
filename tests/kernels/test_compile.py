"""The cache of compiled kernels, tried on a copy of the package with one small kernel of its own."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from launch import environment

import rvm_hpc

CALLER = """
from rvm_hpc.kernels.callee import callee
from rvm_hpc.kernels.runtime.compile import Kernel

@Kernel
def caller(x):
    return callee(x)
"""
CALLEE = "from rvm_hpc.kernels.runtime.compile import part\n@part\ndef callee(x):\n    return {} * x\n"
SCRIPT = """
import logging; logging.basicConfig(level="INFO")
from rvm_hpc.kernels.caller import caller
from rvm_hpc.parallel.world import World
World().in_waves(lambda: print(int(caller.bind({})())))
"""


@pytest.fixture
def kernels(tmp_path):
    shutil.copytree(
        Path(rvm_hpc.__file__).parent, tmp_path / "rvm_hpc", ignore=shutil.ignore_patterns("__pycache__")
    )
    directory = tmp_path / "rvm_hpc" / "kernels"
    (directory / "caller.py").write_text(CALLER)
    (directory / "callee.py").write_text(CALLEE.format(2))
    return directory


def outcome(done):
    assert done.returncode == 0, done.stderr
    return done.stdout.split(), done.stderr.count("Compiling")


@pytest.mark.slow
def test_the_cache_is_used_but_never_stale_and_never_fatal(python, kernels, tmp_path):
    def call():
        return outcome(
            python(
                SCRIPT.format(7), env={"NUMBA_CACHE_DIR": tmp_path / "cache", "PYTHONDONTWRITEBYTECODE": 1}
            )
        )

    assert call() == (["14"], 1)
    assert call() == (["14"], 0)
    (kernels / "callee.py").write_text(CALLEE.format(3))
    assert call() == (["21"], 1)
    for path in (tmp_path / "cache").rglob("*.kernel"):
        path.write_bytes(path.read_bytes()[:100])
    assert call() == (["21"], 1)
    assert call() == (["21"], 0)


def test_it_works_with_no_writable_install_or_home(python, kernels, tmp_path):
    (kernels / "__pycache__").write_text("a file, so that not even root can write beneath it")
    (tmp_path / "scratch").mkdir()
    env = {
        "NUMBA_CACHE_DIR": None,
        "XDG_CACHE_HOME": None,
        "HOME": kernels / "__pycache__",
        "TMPDIR": tmp_path / "scratch",
    }
    assert outcome(python(SCRIPT.format(7), env=env)) == (["14"], 1)
    assert list((tmp_path / "scratch").rglob("*.kernel"))


@pytest.mark.mpi
def test_only_one_rank_compiles(python, kernels, tmp_path):
    done = python(SCRIPT.format(7), ranks=3, env={"NUMBA_CACHE_DIR": tmp_path / "cache"})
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
