"""What `bench` times must be right, and its report whole. How long anything takes is not tested."""

import json
import math

import pytest

from rvm_hpc.stages import STEP_STAGES
from rvm_hpc.studies.bench import problems, projection


def test_the_timed_problems_meet_their_accuracy():
    weibel, landau = problems.weibel_accuracy(), problems.landau_accuracy()
    errors = [weibel["rate_error"], weibel["peak_error"], landau["rate_error"]]
    assert all(abs(error) < 0.01 for error in errors), errors
    assert weibel["curve_error"] < 0.12


@pytest.mark.slow
def test_bench_prints_only_json(cli):
    done = cli("bench", "--quick", "--json")
    assert done.returncode == 0, done.stderr
    figures = {figure["name"]: figure for figure in json.loads(done.stdout)["figures"]}
    step = figures["1D2V 64×256×256"]
    assert step["details"] and set(step["details"]) <= set(STEP_STAGES)
    assert all(0 < share < step["value"] < math.inf for share in step["details"].values())
    assert figures["Weibel to t = 500"]["details"]["accurate"] is True


def test_the_projection_sends_f_over_the_network_twice():
    free = projection.Measured(passes=0, fields=0, copying=0)
    seconds = projection.project(free, rows=1000, columns=10**7, nodes=2, ranks_a_node=1)["transpose"]
    assert seconds == pytest.approx(2 * 20e9 / 12.5e9, rel=1e-3)  # half of a node's 40 GB, out and back
