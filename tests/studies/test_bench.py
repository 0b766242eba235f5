"""What `bench` times must be right, and its report whole. How long anything takes is not tested."""

import json
import math

import pytest

from rvm_hpc import load_case
from rvm_hpc.solver.advection.local_costs import share_of_halos_between_nodes
from rvm_hpc.stages import STEP_STAGES
from rvm_hpc.studies.bench import problems, projection
from rvm_hpc.studies.bench.grids import unit_maxwellian

TOLERANCES = {
    "WEIBEL": {"rate_error": 0.01, "peak_error": 0.01, "curve_error": 0.12},
    "LANDAU": {"rate_error": 0.01},
    "TRAPPING": {"curve_error": 0.01},
    "SHEATH": {"count_error": 0.005, "potential_error": 0.02},
    "WHISTLER": {"rate_error": 0.01},
}


@pytest.mark.parametrize("name", TOLERANCES)
def test_a_timed_problem_meets_its_accuracy(name):
    problem = getattr(problems, name)
    errors = problem.accuracy(problem.case())
    assert errors.pop("accurate") is True
    assert errors.keys() == TOLERANCES[name].keys()
    assert all(abs(errors[key]) < tolerance for key, tolerance in TOLERANCES[name].items()), errors


@pytest.mark.parametrize(
    "problem", [problems.WEIBEL, problems.LANDAU, problems.TRAPPING], ids=lambda p: p.source
)
def test_the_coupled_method_misses_that_accuracy_at_so_long_a_step(problem):
    assert problem.accuracy(load_case(problem.case(), {"scheme.method": "coupled"}))["accurate"] is False


@pytest.mark.long
def test_bench_prints_only_json(cli):
    done = cli("bench", "--quick", "--json")
    assert done.returncode == 0, done.stderr
    figures = {figure["name"]: figure for figure in json.loads(done.stdout)["figures"]}
    step = figures["1D2V 64×256×256"]
    assert step["details"] and set(step["details"]) <= set(STEP_STAGES)
    assert all(0 < share < step["value"] < math.inf for share in step["details"].values())
    assert figures["Weibel to t = 500"]["details"]["accurate"] is True


def test_the_projection_sends_f_twice_or_hides_its_halos():
    case = unit_maxwellian([1000], [1000, 1000])
    waiting = projection.waiting_times(case, ranks=2, nodes=2, bandwidth=1e9, streaming_seconds=1).for_f
    assert waiting == pytest.approx(2 * 2e9 / 1e9, rel=1e-3)  # half of a node's 4 GB, out and back
    local = load_case(case, {"scheme.streaming": "local"})
    exposed, hidden = (projection.waiting_times(local, 2, 2, 1e9, seconds).for_f for seconds in (0, 1))
    assert exposed == pytest.approx(8 * 8e6 / 1e9, rel=1e-2)  # eight rows
    assert hidden == pytest.approx(exposed / 12, rel=1e-2)


def test_only_the_halos_between_nodes_pass_their_links():
    line, square = (
        unit_maxwellian(space, [8, 8], {"scheme.streaming": "local"}) for space in ([1024], [256, 256])
    )
    assert share_of_halos_between_nodes(line, ranks=16, nodes=4) == 1 / 4
    assert share_of_halos_between_nodes(square, ranks=16, nodes=4) == 1 / 2
    assert share_of_halos_between_nodes(square, ranks=64, nodes=4) == 1 / 4  # 4 × 4 blocks on each
    assert share_of_halos_between_nodes(square, ranks=16, nodes=16) == 1


@pytest.mark.long
@pytest.mark.mpi
def test_the_bytes_on_a_real_network_are_those_that_check_gives(cli):
    done = cli("bench", "--network", "--quick", "--json")
    if "Cannot make a throttled network here" in done.stderr:
        pytest.skip(done.stderr)
    assert done.returncode == 0, done.stderr
    local, spectral = (figure for figure in json.loads(done.stdout)["figures"] if figure["unit"] == "times f")
    halos = 2 * 8 / 1024
    # Each of two ranks sends three samples of ρ and J, and the J of two iterations of the corrected kick.
    moments = 2 * (3 * 4 + 2 * 3) / 96**2
    for figure, least in ((local, halos + moments), (spectral, 1)):
        assert least < figure["details"]["formula"] < 1.25 * least
        assert figure["value"] == pytest.approx(figure["details"]["formula"], rel=0.1)


def test_the_network_mode_says_what_it_lacks(cli, tmp_path):
    done = cli("bench", "--network", env={"PATH": tmp_path})
    assert done.returncode == 1
    assert "rights to make a network namespace" in done.stderr
