import json
import shutil

import h5py
import pytest
from reference_modes import ROOTS

from rvm_hpc.cli.doctor import as_ranges
from rvm_hpc.cli.main import group
from rvm_hpc.parallel.world import World
from rvm_hpc.studies import doctor


@pytest.mark.mpi
@pytest.mark.slow
def test_doctor_describes_and_tests_two_ranks(cli, tmp_path):
    result = cli("doctor", "--json", ranks=2)
    assert result.returncode == 0, result.stderr
    report = json.loads(result.stdout)
    assert report["ok"] is True
    assert report["parallel_hdf5"] is bool(h5py.get_config().mpi)
    assert (report["ranks"], report["nodes"], report["threads"]) == (2, 1, 1)
    assert [place["rank"] for place in report["binding"]] == [0, 1]
    assert report["launcher"].removesuffix("'s mpiexec") in report["mpi_library"]
    assert report["test_run"]["damping_rate"] == pytest.approx(ROOTS["landau-k0.4"]["omega"][1], rel=0.003)
    assert not list(tmp_path.iterdir())


def test_doctor_alone_reads_well_and_notices_a_useless_mpiexec(monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPIEXEC", shutil.which("false"))
    group.main(["doctor"], standalone_mode=False)
    printed, errors = capsys.readouterr()
    assert errors == ""
    assert "passed: Landau damping rate -0.066" in printed
    assert "did not give two ranks" in printed


def test_a_wrong_answer_fails(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(doctor._LANDAU, "parameters.k", 0.41)
    outcome = doctor._test_run(World())
    assert not outcome["passed"]
    assert "from theory" in outcome["error"]


@pytest.mark.parametrize(
    ("places", "crowded"),
    [
        ([("a", 2, [0, 1]), ("a", 2, [2, 3])], False),
        ([("a", 2, [0, 1, 2, 3]), ("a", 2, [0, 1, 2, 3])], False),
        ([("a", 2, [0, 1]), ("b", 2, [0, 1])], False),
        ([("a", 2, [0, 1]), ("a", 2, [0, 1])], True),
        ([("a", 4, [0])], True),
    ],
)
def test_threads_that_share_cores_are_reported(places, crowded):
    binding = [
        {"rank": rank, "host": host, "threads": threads, "cores": cores}
        for rank, (host, threads, cores) in enumerate(places)
    ]
    assert bool(doctor.binding_warnings(binding)) == crowded


def test_cores_are_shown_as_ranges():
    assert as_ranges([0, 1, 2, 5, 8, 9]) == "0-2,5,8-9"
