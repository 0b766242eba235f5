"""Reactions, a species' own acceleration and averages, over restarts, new grids and plots."""

import numpy as np
import pytest
from layouts import REACTING
from runs import assert_same_data, one_thread, small_case  # noqa: F401

from rvm_hpc import CaseError, linear_modes, load_case, open_history, run

WALLS = {
    "boundary": {"x": "absorbing", "circuit": "floating"},
    "species.electrons.source": "(wall_flux(electrons) / (2*pi) + lost(electrons)) * juttner(0.8)",
}


def reacting(changes):
    renamed = {
        key.replace(".e.", ".electrons."): value.replace("(e)", "(electrons)")
        if isinstance(value, str)
        else value
        for key, value in REACTING.items()
    }
    return small_case(renamed | changes, space=(8,), momentum=(20, 18))


@pytest.mark.parametrize("changes", [{}, WALLS, WALLS | {"scheme.method": "semi-implicit"}])
def test_a_resumed_run_has_the_same_bits(changes, tmp_path):
    run(reacting(changes), tmp_path / "whole")
    run(reacting(changes | {"time.end": 0.6}), tmp_path / "parts")
    run(reacting(changes), tmp_path / "parts", resume=True)
    assert_same_data(
        tmp_path / "parts/history.h5", tmp_path / "whole/history.h5", but=("resolution", "limiting")
    )


def test_a_run_that_starts_from_another_owes_nothing_for_what_its_walls_took(tmp_path):
    run(reacting({"boundary": WALLS["boundary"]}), tmp_path / "drained")
    case = reacting(WALLS | {"start.run": str(tmp_path / "drained"), "time.end": 2})
    history = open_history(run(case, tmp_path / "fed").directory)
    assert history.left_wall_particles[0].item() > 0.02 * history.particles[0].item()
    np.testing.assert_allclose(history.particles, history.particles[0].item(), rtol=2e-3)


def test_grids_that_follow_the_run_keep_the_count_and_the_averages(tmp_path):
    gas = {"charge": 0, "f": "juttner(1)", "acceleration": ["2*t"], "loss": 0.1}
    document = {
        "physics": {"c": "inf"},
        "space": {"length": 100},
        "boundary": {"x": "absorbing"},
        "species": {"gas": gas | {"source": "(lost(gas) + wall_flux(gas)/100) * juttner(1)"}},
        "time": {"end": 3},
        "output": {"average": 3},
    }
    history = open_history(run(document, tmp_path).directory)
    assert np.ptp(history.momentum_nodes.values) > 0
    np.testing.assert_allclose(history.particles, 100, rtol=1e-4)
    expected = history.density.integrate("field_time") / 3
    np.testing.assert_allclose(history.mean_density[-1], expected, rtol=1e-3)


def test_the_commands_take_such_a_run(cli, tmp_path):
    run(reacting(WALLS), tmp_path / "run")
    for only in (["overview"], ["fields", "--field", "mean_Ex"]):
        assert cli("plot", tmp_path / "run", "--only", *only).returncode == 0
    report = cli("check", tmp_path / "run/case.toml").stdout
    assert "follows lost(electrons), wall_flux(electrons)" in report
    assert "0.2*sin(0.5*x - t), 0.1" in report


@pytest.mark.parametrize(("key", "value"), [("loss", 0.1), ("acceleration", [0.1])])
def test_linear_theory_refuses_them(key, value):
    with pytest.raises(CaseError, match=rf"species\.electrons\.{key}"):
        linear_modes(load_case("two-stream", {f"species.electrons.{key}": value}))
