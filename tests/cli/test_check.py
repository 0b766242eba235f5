"""`rvm-hpc check`: what it reports, and that it refuses what a run refuses."""

import re

import h5py
import pytest
from click.testing import CliRunner

from rvm_hpc import CaseError, Simulation, load_case, run
from rvm_hpc.checks import disk
from rvm_hpc.checks.probe import validated_survey
from rvm_hpc.cli.check import command

HUGE = {"space.points": [2**16], "species.electrons.points": [2048, 2048]}


def check(name, overrides, *options):
    settings = [f"--set={key}={value}" for key, value in overrides.items()]
    output = CliRunner().invoke(command, [name, *settings, *options], catch_exceptions=False).stdout
    return dict(re.findall(r"^ +(\S.*?)  +(.*)$", output, re.MULTILINE))


def test_it_describes_the_plasma():
    changes = {"species.electrons.f": "4*juttner(2, vy=0.5)", "species.electrons.mass": 4, "fields.Bz": 6}
    report = check("shear", changes)
    assert report["density"] == "4"
    assert report["drift velocity"] == "(0, 0.5)"
    assert report["temperature"] == "(2, 2)"
    assert report["Debye length"] == "(0.7071, 0.7071)"
    assert report["plasma frequency"].startswith("1, ")
    assert report["gyrofrequency"].startswith("1.5, ")
    assert report["background charge"] == "4, uniform"
    assert report["net current"].startswith("(0, -2), removed")


@pytest.mark.long
def test_a_case_far_too_big_for_this_machine():
    report = check("shear", HUGE, "--ranks", "1024")
    share = 8 * 2**16 * 2048**2 / 1024 / 1e9
    assert share < float(re.match(r"([\d.]+) GB a rank", report["memory"])[1]) < 2 * share
    assert "this machine has" in report["memory"]
    assert report["checkpoints"] == "3 × 2.2 TB"


@pytest.mark.parametrize("grid", [{}, pytest.param(HUGE, marks=pytest.mark.long)], ids=["small", "huge"])
@pytest.mark.parametrize(
    "fault",
    [
        {"fields.Ex": "sin(k*x)"},
        {"fields.Ey": 1, "physics.mean_current": "remove"},
        {"physics.c": "inf", "fields.Bz": "sin(k*x)"},
        {"species.electrons.f": "-gauss(px, 1)"},
        {"species.electrons.f": "sqrt(px)"},
    ],
    ids=["gauss", "uniform", "light", "negative", "nan"],
)
def test_it_refuses_what_a_run_refuses(grid, fault):
    with pytest.raises(CaseError) as by_run:
        Simulation(load_case("shear", fault))
    with pytest.raises(CaseError, match=re.escape(str(by_run.value)[:22])):
        validated_survey(load_case("shear", fault | grid))


@pytest.mark.parametrize("views", [pytest.param([], marks=pytest.mark.long), [["x", "px"], ["px", "py"]]])
def test_the_disk_estimates_are_the_sizes_of_a_runs_files(tmp_path, views):
    output = {"snapshot_every": 25, "snapshot_views": views, "fields_every": 0.3, "pressure": True}
    grid = {"space.points": 128, "species.electrons.points": [24, 16]}
    case = load_case("shear", {**grid, "output": output, "time.end": 60})
    run(case, tmp_path)
    count, size = disk.snapshots(case)
    files = [(tmp_path / "history.h5", sum(disk.history_bytes(case)))]
    files += [(path, size) for path in (tmp_path / "snapshots").glob("*.h5")]
    files += [(path, disk.checkpoints(case)[1]) for path in (tmp_path / "checkpoints").glob("*.h5")]
    assert len(files) == 1 + count + 1
    for path, estimate in files:
        with h5py.File(path) as file:
            names = []
            file.visit(names.append)
            held = sum(file[name].nbytes for name in names if isinstance(file[name], h5py.Dataset))
        assert held == pytest.approx(estimate, rel=0.01 if path.parent.name != "checkpoints" else 0.1), path


@pytest.mark.mpi
def test_under_a_launcher_it_speaks_once_and_writes_nothing(cli, tmp_path):
    result = cli(
        "check", "shear", "--set", "time.step=1.5", "--set", "scheme.method=corrected", ranks=2, cwd=tmp_path
    )
    assert result.returncode == 0
    assert result.stdout.count("Debye length") == result.stderr.count("resolve the plasma frequency") == 1
    assert not list(tmp_path.iterdir())


@pytest.fixture
def check_with_no_kernels(python, tmp_path):
    """All that `check` prints. Compiling is forbidden, so it ends where that would begin."""
    script = """
import sys
from rvm_hpc.cli.main import main
from rvm_hpc.backend.runtime import forbid_compiling

sys.stderr = sys.stdout
with forbid_compiling():
    main(["check", "shear", *(f"--set={{setting}}" for setting in {!r})])
"""
    environment = {"NUMBA_CACHE_DIR": tmp_path / "empty"}
    return lambda *settings: python(script.format(settings), env=environment).stdout


def test_with_no_kernels_it_leaves_an_overflow_for_the_solver_to_refuse(check_with_no_kernels):
    assert "Error: NotCompiledError" in check_with_no_kernels("species.electrons.f=1e308")


def test_with_no_kernels_it_reports_and_warns_before_it_compiles(check_with_no_kernels):
    output = check_with_no_kernels("time.step=1.5", "scheme.method=corrected")
    in_order = [
        "Debye length",
        "memory",
        "disk",
        "Warning: time.step",
        "must be compiled",
        "NotCompiledError",
    ]
    assert re.search(".*".join(in_order), output, re.DOTALL), output


def test_with_its_kernels_it_refuses_before_it_reports_and_gives_the_time_last():
    sound = CliRunner().invoke(command, ["shear"], catch_exceptions=False)
    assert re.search(r"No warnings.\s+Time, on 1 rank\s+time +about", sound.stdout)
    refused = CliRunner().invoke(command, ["shear", "--set", "fields.Ex=sin(k*x)"])
    assert isinstance(refused.exception, CaseError) and refused.stdout == ""


def test_it_gives_the_bytes_of_a_step_and_advises_local_streaming_between_nodes():
    def report(*arguments):
        grid = ["--set", "space.points=4096", "--set", "space.length=2000*pi/k", "--ranks", "8"]
        grid += ["--set", "species.electrons.points=32"]
        return CliRunner().invoke(command, ["two-stream", *grid, *arguments], catch_exceptions=False).output

    assert 'scheme.streaming = "local"' in report("--nodes", "2")
    assert 'scheme.streaming = "local"' not in report("--nodes", "1")
    local = report("--nodes", "2", "--set", "scheme.streaming=local")
    assert re.search(r"blocks +8, of up to 512 points\n +sent in a step +[\d.]+ .B by all ranks", local)
    assert "will be slow" not in local
