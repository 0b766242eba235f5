"""Runs in canonical transverse momentum: what they refuse, what they write, and how they resume."""

import tomllib

import numpy as np
import pytest
from canonical_plasmas import CANONICAL, CASES, rippled
from click.testing import CliRunner
from faults import case_warnings
from plasmas import plasma
from runs import assert_same_run
from without_numerics import without_numerics

from rvm_hpc import CaseError, Simulation, load_case, run
from rvm_hpc.analysis.plots.phase_space import phase_space
from rvm_hpc.analysis.plots.views import View, picture_of, snapshots_of
from rvm_hpc.cli.check import command


@pytest.mark.parametrize(
    ("changes", "key", "reason"),
    [
        ({"fields.Bx": 0.1}, "fields.Bx", "turns the transverse momentum"),
        ({"external.Bx": 0.1}, "external.Bx", "turns the transverse momentum"),
        ({"external.Ey": "sin(t)"}, "external.Ey", "no part in the vector potential"),
        ({"collisions.ee": {"species": "e", "rate": 0.1}}, "collisions.ee", "change each particle"),
        ({"species.e.relaxation": 0.1}, "species.e.relaxation", "true momentum"),
        ({"species.e.source": "juttner(1)"}, "species.e.source", "true momentum"),
        ({"species.e.loss": 0.1}, "species.e.loss", "true momentum"),
        ({"space": {"length": [3, 3], "points": [4, 4]}}, "space.length", "nothing varies along y"),
        ({"physics.c": "inf"}, "physics.c", "no vector potential"),
        ({"scheme.method": "coupled"}, "scheme.method", "corrected"),
        ({"scheme.streaming": "spectral"}, "scheme.streaming", "local streaming"),
        ({"fields.Bz": "0.1 + cos(x/2)"}, "fields.Bz", "uniform B"),
        ({"species.e.f": "juttner(0.3, vy=0.2)"}, "species.e.points", "Centre"),
        ({"fields.Bz": "0.1*cos(x/2)"}, "species.e.points", "give more points"),
        ({"species.e.f": "gauss(px, 1)*gauss(py, 0.05)*gauss(pz, 1)"}, "species.e.p_max", "too narrow"),
    ],
)
def test_what_it_cannot_hold_is_refused_with_the_reason(changes, key, reason):
    with pytest.raises(CaseError, match=f"{key}: .*{reason}"):
        Simulation(plasma([8], [16, 1, 8], "juttner(0.3)", 4, overrides=CANONICAL | changes))


def test_a_cold_axis_holds_all_particles_and_few_warm_nodes_are_warned_of():
    case = plasma(
        [8],
        [48, 1, 12],
        "(1 + 0.01*cos(x/2)) * gauss(px, 1)*gauss(py, 0.7)*gauss(pz, 1)",
        overrides=CANONICAL,
    )
    assert Simulation(case).field("density").mean() == pytest.approx(1, abs=1e-6)
    assert case_warnings(case) == []
    assert any(
        "cells along pz" in warning
        for warning in case_warnings(load_case(case, {"species.e.points": [48, 1, 6]}))
    )


@pytest.mark.parametrize("name", [name for name in CASES if name != "an empty block"])
def test_a_resumed_run_is_the_same_to_the_bit(name, tmp_path):
    case = load_case(CASES[name], {"output.snapshot_every": 0.5})
    whole = run(case, tmp_path / "whole")
    run(load_case(case, {"time.end": 0.5}), tmp_path / "parts")
    parts = run(case, tmp_path / "parts", resume=True)
    assert_same_run(parts.directory, whole.directory)


def test_no_run_starts_from_one_in_canonical_momentum(tmp_path):
    earlier = run(rippled(8, [16, 8]), tmp_path / "earlier").directory
    for transverse in ("kinetic", "canonical"):
        with pytest.raises(CaseError, match="canonical momentum"):
            Simulation(
                rippled(
                    8, [16, 8], {"scheme.transverse": transverse, "start.run": str(earlier), "time.end": 2}
                )
            )


@pytest.mark.parametrize("across", [1, 16])
def test_a_snapshot_holds_the_potential_and_its_picture_has_the_true_momentum(across, tmp_path):
    """Without relativity, the mean of the true py at each x is the flow."""
    case = plasma(
        [16],
        [24, across],
        "gauss(px, 0.4) * gauss(py, 0.4)",
        3,
        overrides=CANONICAL | {"physics.relativistic": False, "output.snapshot_every": 1},
        fields={"Ey": "2*sin(0.5*x)"},
    )
    directory = run(case, tmp_path / "run").directory
    snapshot = snapshots_of(directory)[-1]
    meshes = snapshot.meshes
    assert meshes["e_f"].is_canonical
    flow = -meshes["e_Jy"].values / meshes["e_density"].values
    assert np.ptp(flow) > 1
    if across == 1:  # P is 0 throughout
        assert meshes["Ay"].values == pytest.approx(flow, abs=1e-9)

    picture = picture_of(snapshot, "e", View(("x", "py"), ""))
    py, density = picture.axes["py"], picture.values.sum(axis=1)
    assert picture.values @ py / density == pytest.approx(flow, abs=1e-3)
    assert density * (py[1] - py[0]) == pytest.approx(meshes["e_density"].values, rel=1e-6)
    assert phase_space(directory).axes


def test_automatic_numerics_choose_it_for_a_laser_whenever_they_may():
    case = without_numerics("laser-foil")
    assert (case.scheme.transverse, case.scheme.method) == ("canonical", "corrected")
    assert case.species["electrons"].p_max[1] < 3  # which the quiver alone would fill
    assert load_case(tomllib.loads(case.to_toml())).flat() == case.flat()
    for changes in (
        {"fields.Bz": 0.1},
        {"collisions.ee": {"species": "electrons", "rate": 0.01}},
        {"scheme.method": "coupled"},
        {"species.electrons.p_max": [7, 5]},
        {"laser": None, "absorber": None},
    ):
        assert load_case(case, changes).scheme.transverse == "kinetic", changes
        assert load_case(tomllib.loads(case.to_toml()), changes).scheme.transverse == "kinetic", changes


@pytest.mark.parametrize(("transverse", "advises"), [("", True), ("kinetic", False), ("canonical", False)])
def test_check_advises_it_where_a_grid_is_given(transverse, advises):
    scheme = f"scheme.transverse={transverse}" if transverse else "scheme={}"
    arguments = ["laser-slab", "--set", scheme, "--set", "species.electrons.points=[16, 24]"]
    report = CliRunner().invoke(command, arguments, catch_exceptions=False).output
    assert ('far cheaper with scheme.transverse = "canonical"' in report) == advises


def test_a_step_over_the_plasma_period_is_refused(tmp_path):
    with pytest.raises(CaseError, match=r"canonical momentum follows both\. Set time\.step"):
        run(load_case("laser-foil", {"time.step": "0.25 fs"}), tmp_path / "run")


def test_the_grid_follows_f_along_px_alone():
    """An external Ex pushes the plasma far out of its first box, while light crosses it."""
    document = {
        "physics": {"c": 1},
        "space": {"length": 4 * np.pi, "points": 16},
        "species": {"e": {"charge": -1, "f": "juttner(0.01)"}},
        "fields": {"Ey": "0.05*sin(x/2)"},
        "external": {"Ex": -0.3},
        "time": {"step": 0.1, "end": 6},
    }
    followed = Simulation(load_case(document, CANONICAL))
    first = followed.species["e"].grid
    fixed = {
        "species.e": {
            "p_min": [-0.6, -0.6],
            "p_max": [2.6, 0.6],
            "points": [96, 12],
            **document["species"]["e"],
        }
    }
    reference = Simulation(load_case(document, CANONICAL | fixed))
    for simulation in (followed, reference):
        simulation.step(60)
    last = followed.species["e"].grid
    assert last.p_max[0] > 2 > first.p_max[0]
    assert np.array_equal(last.axes[1], first.axes[1])
    for name in ("Ey", "Jy", "Jx"):
        right = reference.field(name)
        assert followed.field(name) == pytest.approx(right, abs=2e-3 * np.abs(right).max())
