"""What all commands do with repeated settings and with paths."""

from pathlib import Path

import click
import pytest
from click.testing import CliRunner
from runs import names, saved, small_case, without_figures

from rvm_hpc import Simulation, load_case
from rvm_hpc.cli.main import COMMANDS, group
from rvm_hpc.cli.options import UserPath, takes_case


def case_with(settings):
    command = click.command()(takes_case(lambda case: case))
    return command.main(["landau", *(f"--set={one}" for one in settings)], standalone_mode=False)


@pytest.mark.parametrize(
    ("settings", "meant"),
    [
        (["external.Ex=0.01", "external={}", "external.Ex=0.02"], {"external.Ex": 0.02}),
        (["external={}", "external.Ex=0.01", "external={}"], {}),
        (["external={Ey=1}", "external.Ex=1", "external={Ey=2}"], {"external.Ey": 2}),
        (["physics.c=1", "Physics.C=2", "physics.c=3"], {"physics.c": 3}),
    ],
)
def test_the_last_setting_wins(settings, meant):
    assert case_with(settings) == load_case("landau", meant)


def test_every_path_of_every_command_expands_the_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    commands = [group.get_command(click.Context(group), name) for name in COMMANDS]
    commands += [inner for outer in commands for inner in getattr(outer, "commands", {}).values()]
    kinds = [one.type for command in commands for one in command.params if isinstance(one.type, click.Path)]
    assert len(kinds) >= 9
    assert {kind("~/sc") for kind in kinds} == {tmp_path / "sc"}


@pytest.mark.parametrize("text", ["./~", "~no such user/a"])
def test_a_tilde_that_is_no_home_stays_a_name(text):
    assert UserPath()(text).expanduser() == Path.cwd() / text


def test_a_scan_keeps_its_runs_and_its_report_in_the_home(tmp_path, monkeypatch):
    case_file = saved(small_case({"time.end": 0.2}), tmp_path / "case.toml")
    Simulation(case_file)  # loads the kernels while their cache is still in the real home
    without_figures(monkeypatch)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    arguments = ["scan", "case.toml", "--vary=physics.c=4", "--output=~/sc"]
    CliRunner().invoke(group, arguments, catch_exceptions=False)
    assert names(tmp_path / "home/sc") == [".rvm-hpc.sha256", "physics.c=4", "scan.csv", "scan.png"]
    assert not (tmp_path / "~").exists()
