"""A run, or a scan, goes on with the defaults that it began with."""

import logging
import shutil

import pytest
from faults import fault
from places import DATA
from runs import UNWATCHED, assert_same_data, one_thread  # noqa: F401

from rvm_hpc import CaseError, Simulation, load_case, open_history, run
from rvm_hpc.analysis.history import settings_of
from rvm_hpc.case import Case
from rvm_hpc.studies.defaults import give_defaults, shared_defaults
from rvm_hpc.studies.scan import plan

OLD = DATA / "format2-uneven"
KEYS = ("scheme.method", "scheme.maxwell", "physics.mean_current", "scheme.interpolation")
AS_IT_WAS = ("coupled", "radau3", "remove", 7)


def choices(case):
    settings = case.flat() if isinstance(case, Case) else settings_of(open_history(case))
    return tuple(settings[key] for key in KEYS)


def own_case(changes):
    return load_case(OLD / "original.toml", changes)


def test_the_case_of_the_old_run_now_has_other_defaults():
    assert choices(own_case({})) == ("corrected", None, "steady", 7)
    assert choices(load_case(OLD / "case.toml")) == AS_IT_WAS


@pytest.mark.parametrize("file", ["original.toml", "case.toml"])
def test_a_run_of_release_2_resumes_as_it_would_have_gone_on(tmp_path, file):
    old = shutil.copytree(OLD, tmp_path / "old")
    for end in (0.6, 0.8):  # the second time, from files that this release wrote
        run(load_case(old / file, {"time.end": end}), old, resume=True)
        assert choices(old) == choices(load_case(old / "case.toml")) == AS_IT_WAS
    run(load_case(OLD / "case.toml", {"time.end": 0.8}), tmp_path / "repeated")
    assert_same_data(old / "history.h5", tmp_path / "repeated" / "history.h5", 1e-10, but=UNWATCHED)


def test_another_method_is_refused_at_a_resume(tmp_path):
    old = shutil.copytree(OLD, tmp_path / "old")
    with pytest.raises(CaseError, match=r'scheme\.method was "coupled" and is now "corrected"'):
        run(own_case({"scheme.method": "corrected"}), old, resume=True)


@pytest.mark.parametrize("changes", [{}, {"space.points": 12}], ids=["as it is", "regridded"])
def test_a_run_that_starts_from_it_inherits_what_it_leaves_out(changes):
    start = {"start.run": OLD, "time.end": 1} | changes
    simulation = Simulation(own_case(start))
    assert choices(simulation.case) == AS_IT_WAS
    assert any('keeps scheme.method = "coupled"' in message for _, message in simulation.remarks)
    newer = Simulation(own_case(start | {"scheme.method": "corrected"}))
    assert choices(newer.case) == ("corrected", None, "remove", 7)


def test_a_later_end_keeps_the_degree_but_a_new_run_raises_it(tmp_path, caplog):
    run(fault("slow-gyration-heats", {"time.end": 2}), tmp_path / "short")
    longer = load_case(tmp_path / "short" / "case.toml", {"time.end": 12000})
    assert longer.scheme.interpolation == 11
    assert Simulation(load_case(longer, {"start.run": tmp_path / "short"})).case.scheme.interpolation == 11

    with caplog.at_level(logging.INFO):
        run(longer, tmp_path / "short", resume=True, wall_time=0)
    assert "keeps scheme.interpolation = 7" in caplog.text
    assert load_case(tmp_path / "short" / "case.toml").scheme.interpolation == 7


@pytest.mark.parametrize(
    ("name", "key", "then", "now"),
    [
        ("format2", "collisions.ei.operator", "dougherty", "landau"),
        ("format2", "scheme.positive", False, True),
        ("format2", "scheme.method", "coupled", "corrected"),
        ("format1", "scheme.acceleration", "tensor", "passes"),
    ],
)
def test_new_members_of_an_old_scan_take_the_defaults_of_its_runs(tmp_path, name, key, then, now):
    case = load_case(DATA / name / "case.toml", {key: None, "scheme.maxwell": None})
    for keeps_runs, expected in ((True, then), (False, now)):
        members = plan(case, ["time.step=0.1,0.05"], tmp_path / str(keeps_runs))
        shutil.copytree(DATA / name, members[0].directory)
        give_defaults(members, shared_defaults(members, keeps_runs))
        assert [member.case.flat()[key] for member in members] == [expected, expected]
