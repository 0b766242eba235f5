"""The job templates, the launchers and a scaling study, under a real one-node SLURM."""

import csv
import json
import os
import shlex
import signal
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from places import ROOT
from slurm_cluster import running_cluster, wait_until

import rvm_hpc

pytestmark = pytest.mark.cluster

JOBS = ROOT / "jobs"
TWO_RANKS = ("--nodes=1", "--ntasks-per-node=2", "--cpus-per-task=1")
SMALL = {"space.points": [8], "species.electrons.points": [48, 32], "output.every": 1, "time.end": 2}
ENDLESS = 1e8
SIZE = "python -c 'from rvm_hpc.parallel.world import World; print(f\"size {World().size}\")'"


def python_from(variable):
    assert os.environ.get(variable), f"{variable} is not set: run these tests with `make test-cluster`"
    return os.environ[variable]


@pytest.fixture(scope="module")
def slurm():
    with running_cluster() as cluster:
        yield cluster


@pytest.fixture
def cluster(slurm, tmp_path):
    """The cluster, in a directory that holds case.toml. No job outlives its test."""
    slurm.directory = tmp_path
    write_case(tmp_path)
    yield slurm
    slurm.call("scancel", "--partition=main")
    slurm.wait_for_all()
    slurm.call("scontrol", "update", "PartitionName=main", "State=UP")


def write_case(directory, settings=None):
    (directory / "case.toml").write_text(rvm_hpc.load_case("landau", SMALL | (settings or {})).to_toml())


def start_endless(cluster, template, options=TWO_RANKS):
    """Submit a run that cannot finish, and wait until it is stepping."""
    write_case(cluster.directory, {"time.end": ENDLESS, "checkpoint.every": 20})
    number = cluster.submit(*options, template, "case.toml", "out")
    wait_until(lambda: checkpoint_steps(cluster.directory / "out"), "the run has a checkpoint")
    return number


def checkpoint_steps(directory):
    return sorted(int(path.stem.split("_")[1]) for path in directory.glob("checkpoints/*.h5"))


def assert_chain_ended(cluster, number, restarts=0):
    assert cluster.facts(number)["Restarts"] == str(restarts)
    assert max(map(int, cluster.states())) == int(number)


def start_again(cluster, number):
    """Wait until the job is back in the queue, and spare it the two minutes that SLURM holds it there."""
    wait_until(lambda: cluster.states()[number] not in ("RUNNING", "COMPLETING"), "the job stops")
    assert cluster.states()[number] == "PENDING", cluster.wait(number).output
    time.sleep(2)  # a credential from the second in which the job stopped would count as revoked
    cluster.call("scontrol", "update", f"JobId={number}", "StartTime=now")


def edited(template, directory, old, new):
    text = (JOBS / template).read_text()
    assert old in text
    (directory / template).write_text(text.replace(old, new))
    return directory / template


def typed_into(cluster, start, lines, **options):
    """What `srun --pty` shows when these lines are typed. `script` gives it the terminal that it needs."""
    (cluster.directory / "typed").write_text("\n".join([*lines, "exit\n"]))
    line = shlex.quote(shlex.join(["srun", *start]))
    # Were its input to end, `script` would pass that on.
    session = f"mkfifo keys; exec 3<>keys; cat typed >&3; script --quiet --command {line} /dev/null <&3"
    return cluster.call("bash", "-c", session, **options)


def assert_as_if_run_alone(directory):
    rvm_hpc.run(directory / "case.toml", directory / "alone")
    found, expected = rvm_hpc.open_history(directory), rvm_hpc.open_history(directory / "alone")
    np.testing.assert_array_equal(found.time, expected.time)
    np.testing.assert_allclose(found.total_energy, expected.total_energy, rtol=1e-10)
    np.testing.assert_allclose(found.Ex, expected.Ex, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("template", "variable", "plugin"),
    [
        ("one-node.slurm", None, None),
        ("many-nodes.slurm", "RVM_HPC_PARALLEL_PYTHON", None),
        ("many-nodes.slurm", "RVM_HPC_OPENMPI_PYTHON", "pmix"),
    ],
)
def test_a_template_runs_ranks_and_threads(cluster, tmp_path, template, variable, plugin):
    name = "my run $(touch oops) 'a'"
    number = cluster.submit(
        *("--nodes=1", "--ntasks-per-node=2", "--cpus-per-task=2"),
        *(JOBS / template, "case.toml", name, "--set", "time.end = 3"),
        python=python_from(variable) if variable else sys.executable,
        env={"SLURM_MPI_TYPE": plugin},
    )
    job = cluster.wait(number)
    assert job.state == "COMPLETED", job.output
    assert "2 ranks × 2 threads" in job.output
    assert checkpoint_steps(tmp_path / name) == [30]
    streaming = rvm_hpc.load_case(tmp_path / name / "case.toml").scheme.streaming
    assert streaming == ("local" if template == "many-nodes.slurm" else "spectral")
    assert_as_if_run_alone(tmp_path / name)


def test_many_nodes_resumes_a_spectral_run_when_told_to(cluster, tmp_path):
    rvm_hpc.run(tmp_path / "case.toml", tmp_path / "out")
    arguments = (*TWO_RANKS, JOBS / "many-nodes.slurm", "case.toml", "out", "--set", "time.end=3")
    refused = cluster.wait(cluster.submit(*arguments))
    assert refused.status == 2 and "scheme.streaming" in refused.output
    job = cluster.wait(cluster.submit(*arguments, "--set", "scheme.streaming=spectral"))
    assert job.state == "COMPLETED", job.output
    assert checkpoint_steps(tmp_path / "out") == [20, 30]


def test_a_chain_keeps_its_options_from_signal_to_signal(cluster, tmp_path):
    template = edited("chain.slurm", tmp_path, "--ntasks-per-node=8", "--ntasks=2")
    options = {"Comment": "mine", "Nice": "7", "MinMemoryNode": "900M", "NumTasks": "2"}
    arguments = ("--cpus-per-task=1", "--comment=mine", "--nice=7", "--mem=900")
    number = start_endless(cluster, template, arguments)
    for _ in range(2):
        cluster.call("scontrol", "update", "PartitionName=main", "State=DOWN")  # holds the next part back
        cluster.call("scancel", "--signal=USR1", number)
        start_again(cluster, number)
        assert options.items() <= cluster.facts(number).items()
        stop = checkpoint_steps(tmp_path / "out")[-1]
        if cluster.facts(number)["Restarts"] == "2":
            write_case(tmp_path, {"time.end": (stop + 25) / 10})
        cluster.call("scontrol", "update", "PartitionName=main", "State=UP")
        wait_until(lambda stop=stop: checkpoint_steps(tmp_path / "out")[-1] > stop, "the run goes on")
    job = cluster.wait(number)
    assert job.state == "COMPLETED", job.output
    assert job.output.count("Stopped by SIGUSR1") == 2
    assert f"Resuming from out/checkpoints/checkpoint_{stop:010d}.h5" in job.output
    assert_chain_ended(cluster, number, restarts=2)
    assert_as_if_run_alone(tmp_path / "out")


@pytest.mark.parametrize("template", ["one-node", "many-nodes", "chain", "array"])
def test_the_site_block_holds_without_the_submitting_environment(cluster, tmp_path, template):
    site = f'export PATH="{Path(sys.executable).parent}:$PATH" OPENBLAS_NUM_THREADS=1'
    script = edited(f"{template}.slurm", tmp_path, "# module load my_python my_mpi my_hdf5", site)
    array, values = (["--array=0"], ["physics.c", "10"]) if template == "array" else ([], [])
    job = cluster.wait(
        cluster.submit("--export=NONE", *array, *TWO_RANKS, script, "case.toml", "out", *values)
    )
    assert job.state == "COMPLETED", job.output
    assert "2 ranks" in job.output


def test_the_time_limit_stops_a_run_with_a_checkpoint(cluster):
    number = start_endless(cluster, JOBS / "one-node.slurm")
    cluster.call("scontrol", "update", f"JobId={number}", "TimeLimit=5")
    job = cluster.wait(number)
    assert job.status == 75, job.output
    assert "Stopped by SIGUSR1" in job.output


@pytest.mark.parametrize(
    ("setting", "status"), [("physics.speed=1", 2), ("external.Ex=where(t > 1, 1e300, 0)", 1)]
)
def test_a_chain_ends_at_a_failure(cluster, setting, status):
    number = cluster.submit(*TWO_RANKS, JOBS / "chain.slurm", "case.toml", "out", "--set", setting)
    job = cluster.wait(number)
    assert (job.state, job.status) == ("FAILED", status), job.output
    assert_chain_ended(cluster, number)


def test_a_chain_ends_when_a_rank_is_killed(cluster, tmp_path):
    number = start_endless(cluster, edited("chain.slurm", tmp_path, "--wait=60", "--wait=3"))
    tasks = psutil.Process(cluster.init_pid).children(recursive=True)
    next(task for task in tasks if task.name() == "rvm-hpc").send_signal(signal.SIGKILL)
    job = cluster.wait(number)
    assert job.state == "FAILED", job.output
    assert_chain_ended(cluster, number)


def test_a_chain_ends_when_it_is_cancelled(cluster):
    number = start_endless(cluster, JOBS / "chain.slurm")
    cluster.call("scancel", number)
    assert cluster.wait(number).state == "CANCELLED"
    assert_chain_ended(cluster, number)


def test_a_chain_outlasts_a_busy_controller_and_ends_when_it_has_used_its_jobs(cluster, tmp_path):
    write_case(tmp_path, {"time.end": ENDLESS})
    fail_once = "".join(
        f'{name}() {{ mkdir {name}-failed 2>/dev/null && return 1; command {name} "$@"; }}\n'
        for name in ("squeue", "scontrol")
    )
    template = edited("chain.slurm", tmp_path, "set -eu\n", f"{fail_once}set -eu\n")
    arguments = (*TWO_RANKS, template, "case.toml", "out", "--wall-time", "00:00:01")
    number = cluster.submit(*arguments, env={"RVM_HPC_CHAIN_JOBS": 2})
    wait_until((tmp_path / "squeue-failed").exists, "the job asks for its state")
    start_again(cluster, number)
    job = cluster.wait(number)
    assert job.status == 75
    assert "used all its jobs" in job.output
    assert_chain_ended(cluster, number, restarts=1)


def test_a_chain_that_may_not_be_requeued_says_so(cluster):
    write_case(cluster.directory, {"time.end": ENDLESS})
    arguments = (*TWO_RANKS, JOBS / "chain.slurm", "case.toml", "out", "--wall-time", "00:00:01")
    job = cluster.wait(cluster.submit("--no-requeue", *arguments))
    assert job.status == 75
    assert "Submit it again" in job.output


def test_an_array_runs_each_value(cluster, tmp_path):
    arguments = (JOBS / "array.slurm", "case.toml", "out", "physics.c", "10", "100/4")
    number = cluster.submit("--array=0-2", "--cpus-per-task=1", *arguments)
    cluster.wait_for_all()
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["physics.c=10", "physics.c=100_4"]
    for name, c in [("physics.c=10", 10), ("physics.c=100_4", 25)]:
        assert rvm_hpc.load_case(tmp_path / "out" / name / "case.toml").physics.c == c
        assert checkpoint_steps(tmp_path / "out" / name) == [20]
    assert "use --array=0-1" in (tmp_path / f"slurm-{number}_2.out").read_text()


@pytest.mark.parametrize("env", [{}, {"MPI4PY_LIBMPI": "no-such-library"}], ids=["mpich", "no library"])
def test_plain_srun_is_refused(cluster, tmp_path, env):
    result = cluster.attempt("srun", "--ntasks=3", "rvm-hpc", "run", "case.toml", "-o", "out", env=env)
    assert result.returncode == 2
    for advice in ("--mpi=pmi2", "I_MPI_PMI_LIBRARY", "--mpi=cray_shasta"):
        assert result.stderr.count(advice) == 1
    assert not (tmp_path / "out").exists()


def test_the_mpiexec_of_another_mpi_is_refused(cluster, tmp_path):
    open_mpi = Path(python_from("RVM_HPC_OPENMPI_PYTHON")).with_name("rvm-hpc")
    result = cluster.attempt("mpiexec", "-n", "2", open_mpi, "run", "case.toml", "-o", "out")
    assert result.returncode == 2
    assert result.stderr.count("that library's own mpiexec") == 1
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "start", [("sbatch", "--wait", "--ntasks=2", "--wrap"), ("srun", "--ntasks=2", "--pty", "sh", "-c")]
)
def test_one_process_in_an_allocation_of_several_tasks_runs(cluster, tmp_path, start):
    # `script` gives srun the terminal that --pty needs.
    line = shlex.join([*start, "if [ $SLURM_PROCID = 0 ]; then rvm-hpc run case.toml -o out; fi"])
    cluster.call("script", "--quiet", "--return", "--command", line, "/dev/null")
    assert checkpoint_steps(tmp_path / "out") == [20]


@pytest.mark.parametrize(
    ("tasks", "plugin", "variable"),
    [(1, "pmi2", None), (2, "pmi2", None), (2, "pmix", "RVM_HPC_OPENMPI_PYTHON")],
)
def test_commands_typed_into_an_interactive_step_are_not_its_tasks(cluster, tasks, plugin, variable):
    as_if_alone_on_its_node = f"env SLURM_GTIDS=0 {SIZE}"
    commands = [
        "rvm-hpc --version",
        SIZE,
        as_if_alone_on_its_node,
        f"env SLURM_OVERLAP=1 mpiexec -n 2 {SIZE}",
    ]
    lines = [f"timeout --foreground --signal=KILL 30 {command} </dev/null" for command in commands]
    start = [f"--mpi={plugin}", f"--ntasks={tasks}", "--pty", "bash", "--norc"]
    shown = typed_into(cluster, start, lines, python=python_from(variable) if variable else sys.executable)
    assert f"rvm-hpc {rvm_hpc.__version__}" in shown
    assert (shown.count("size 1"), shown.count("size 2")) == (2, 2), shown


def test_tasks_that_all_run_a_script_find_each_other_though_one_has_a_terminal(cluster):
    assert "size 2" in typed_into(
        cluster, ["--mpi=pmi2", "--ntasks=2", "--pty", "bash", "-c", f"{SIZE}; true"], []
    )


def test_the_children_of_a_study_are_not_the_task_that_started_them(cluster, tmp_path):
    study = ("rvm-hpc", "scaling", "strong", "case.toml", "--ranks", "1,2", "-o", "study")
    cluster.call("srun", "--mpi=pmi2", "--ntasks=1", "--cpus-per-task=2", "timeout", "100", *study)
    assert len((tmp_path / "study" / "scaling.csv").read_text().splitlines()) == 3


def test_doctor_sees_srun_and_parallel_hdf5(cluster):
    arguments = ("srun", "--mpi=pmi2", "--ntasks=2", "rvm-hpc", "doctor", "--json")
    report = json.loads(cluster.call(*arguments, python=python_from("RVM_HPC_PARALLEL_PYTHON")))
    assert (report["launcher"], report["ranks"]) == ("srun", 2)
    assert report["parallel_hdf5"] is True
    assert report["ok"] is True


def test_a_scaling_study_is_submitted_and_gathered(cluster, tmp_path):
    name = "a study; $(touch oops)"
    arguments = ("weak", "case.toml", "--ranks", "1,2", "--threads", "2", "--slurm", "-o", name)
    cluster.call("rvm-hpc", "scaling", *arguments)
    assert cluster.call("bash", f"{name}/submit.sh", "--time=10").count("Submitted") == 2
    assert "#SBATCH --mem=0" in (tmp_path / name / "2x2" / "job.slurm").read_text()
    cluster.wait_for_all()
    assert not cluster.call("bash", f"{name}/submit.sh"), (tmp_path / name / "2x2" / "job.log").read_text()
    cluster.call("rvm-hpc", "scaling", "gather", name)
    with (tmp_path / name / "scaling.csv").open() as file:
        rows = [(row["ranks"], row["threads"], row["points"]) for row in csv.DictReader(file)]
    assert rows == [("1", "2", "12288"), ("2", "2", "24576")]
    assert (tmp_path / name / "scaling.png").exists()
