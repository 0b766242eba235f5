"""A real one-node SLURM cluster for the tests, sealed in namespaces of its own. Needs root."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil
from launch import environment, finish

LIFETIME_SECONDS = 1500
ENDED = {"COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "NODE_FAIL"}


def wait_until(condition, what, seconds=240):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.2)
    return result


@dataclass
class Job:
    state: str
    status: int
    output: str


@dataclass
class Cluster:
    home: Path
    init_pid: int
    directory: Path
    """Where commands run."""

    def attempt(self, *arguments, python=sys.executable, env=None):
        """Run a command inside the cluster, with the `rvm-hpc` of this Python first on the path."""
        settings = {
            **{name: None for name in os.environ if name.startswith(("SLURM_", "SBATCH_", "SRUN_"))},
            "SLURM_CONF": self.home / "slurm.conf",
            "PATH": f"{Path(python).parent}{os.pathsep}{os.environ['PATH']}",
            "OMP_WAIT_POLICY": "passive",  # the node claims more cores than the machine may have
            **(env or {}),
        }
        enter = ["nsenter", f"--target={self.init_pid}", "--net", "--mount", "--pid", "--uts"]
        return finish([*enter, "env", f"--chdir={self.directory}", *map(str, arguments)], settings)

    def call(self, *arguments, **options):
        result = self.attempt(*arguments, **options)
        assert result.returncode == 0, result.stderr
        return result.stdout.strip()

    def submit(self, *arguments, **options):
        return self.call("sbatch", "--parsable", *arguments, **options)

    def states(self):
        """The state of every job so far, by its number."""
        lines = self.call("squeue", "--noheader", "--states=all", "--format=%A %T").splitlines()
        return dict(line.split() for line in lines)

    def facts(self, number):
        """What `scontrol show job` says."""
        lines = self.call("scontrol", "show", "job", number).split("\n\n")[0].splitlines()
        facts = dict(word.split("=", 1) for line in lines for word in line.split() if "=" in word)
        output = next(line.split("=", 1)[1] for line in lines if line.strip().startswith("StdOut="))
        return facts | {"StdOut": output}

    def wait(self, number):
        wait_until(lambda: self.states()[number] in ENDED, f"job {number} ends")
        facts = self.facts(number)
        status, signal = map(int, facts["ExitCode"].split(":"))
        return Job(facts["JobState"], status or -signal, Path(facts["StdOut"]).read_text())

    def wait_for_all(self):
        wait_until(lambda: set(self.states().values()) <= ENDED, "all jobs end")


@contextmanager
def running_cluster():
    # A short path, because a socket's is limited to 108 characters.
    with tempfile.TemporaryDirectory(prefix="slurm-") as name:
        home = Path(name)
        limit = ["timeout", "--signal=KILL", str(LIFETIME_SECONDS)]
        seal = ["unshare", "--net", "--mount", "--pid", "--uts", "--fork", "--mount-proc", "--kill-child"]
        with (home / "log").open("w") as log:
            keeper = subprocess.Popen(
                [*limit, *seal, "bash", Path(__file__).with_suffix(".sh")],
                cwd=home,
                env=environment(SLURM_CONF=home / "slurm.conf", PATH=f"{os.environ['PATH']}:/usr/sbin"),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

        def started():
            assert keeper.poll() is None, f"SLURM did not start:\n{(home / 'log').read_text()}"
            return (home / "slurmd.pid").exists()

        try:
            wait_until(started, "SLURM starts")
            (unshare,) = psutil.Process(keeper.pid).children()
            cluster = Cluster(home, unshare.children()[0].pid, home)
            wait_until(
                lambda: started() and cluster.attempt("sinfo", "-h", "-o", "%T").stdout.strip() == "idle",
                "the node is idle",
            )
            yield cluster
        finally:
            if keeper.poll() is None:
                for unshare in psutil.Process(keeper.pid).children():
                    for init in unshare.children():
                        init.kill()  # and with it, everything in its namespace
            keeper.wait()
