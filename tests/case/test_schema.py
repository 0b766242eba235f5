"""A table or a key is declared once, and loading, overrides, writing and resuming all follow."""

import json
import re
import tomllib
from typing import Annotated

import pytest
from toy_schema import add_tables

from rvm_hpc import CaseError, load_case
from rvm_hpc.case import Formula, Species
from rvm_hpc.case.changes import forbidden_changes
from rvm_hpc.case.schema.section import AtLeastOne
from rvm_hpc.case.schema.table import MOMENTUM, SPACE, FormulaOf, MayChange, Table
from rvm_hpc.case.values import Positive, Real


class Heater(Table):
    power: Positive
    profile: Annotated[Formula | None, FormulaOf(SPACE, "t", "density")] = None
    log_every: Annotated[Positive, MayChange()] | None = None


class Lid(Table):
    height: Real = 1.0
    hinge: Real | None = None


class SeededSpecies(Species):
    seed: Annotated[Formula | None, FormulaOf(SPACE, "t", MOMENTUM)] = None


HEATERS = {
    "parameters.a": 2,
    "heater.no. 1": {"power": "3*k", "profile": "a*density + x*t"},
    "heater.b.power": 1,
}


@pytest.fixture
def toys(monkeypatch):
    species = Annotated[dict[str, SeededSpecies], AtLeastOne("electrons")]
    add_tables(monkeypatch, heater=dict[str, Heater], lid=Lid | None, species=species)


def changes(case, overrides):
    return forbidden_changes(load_case(case, overrides), json.loads(json.dumps(case.flat())))


def test_new_tables_may_be_left_out(toys):
    case = load_case("shear", {"lid.height": None})
    assert (case.heater, case.lid, case.species["electrons"].seed) == ({}, None, None)
    assert not re.search("heater|lid", case.to_toml() + " ".join(case.flat()))
    assert load_case(case, {"lid": {}}).lid.height == 1


def test_new_keys_load_and_survive_being_written(toys):
    case = load_case("shear", {**HEATERS, "LID.Height": "2*a", "species.electrons.seed": "t*py"})
    assert case.heater["no. 1"].power == pytest.approx(1.2)
    assert case.heater["no. 1"].profile(x=1, t=3, density=5) == 13
    assert case.species["electrons"].seed(t=2, py=3) == 6
    assert case.flat()["heater.no. 1.profile"] == "a*density + x*t"
    again = load_case(tomllib.loads(case.to_toml()))
    assert again == case and again.lid.hinge is None
    assert load_case(again, {"parameters.a": 3}).lid.height == 6


def test_a_new_formula_may_be_a_callable(toys):
    case = load_case("shear", {**HEATERS, "heater.b.profile": lambda density, a: a * density})
    assert case.heater["b"].profile(density=4) == 8


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"heater.b.powr": 1}, "heater.b.powr: unknown key. Did you mean power?"),
        ({"power": 1}, "Did you mean heater.NAME.power?"),
        ({"heater.no 1.log_every": 1}, "there is no such heater. Did you mean no. 1?"),
        ({"heater.c": {}}, "heater.c.power: missing"),
        ({"heater.b": 1}, "Put its keys under [heater.NAME]"),
        ({"heater.b.profile": "px"}, "heater.b.profile: this formula cannot depend on px"),
        ({"species.electrons.seed": "pz"}, "cannot depend on pz"),
        ({"species.electrons.mass": "1 + x"}, "It must be a constant"),
    ],
)
def test_new_keys_are_refused_like_old_ones(toys, overrides, words):
    with pytest.raises(CaseError, match=re.escape(words)):
        load_case(load_case("shear", HEATERS), overrides)


def test_what_a_resumed_run_may_change_in_new_tables(toys):
    case = load_case("shear", HEATERS)
    assert changes(case, {"heater.b.log_every": 2}) == []
    assert changes(case, {"parameters.a": 3}) == ["parameters.a was 2.0 and is now 3.0"]
    assert changes(case, {"heater.b": None}) == ["heater.b.power was 1.0 and is now not set"]
    assert changes(case, {"lid": {}}) == ["lid.height was not set and is now 1.0"]
    swapped = dict(reversed(case.document["heater"].items()))
    assert changes(case, {"heater": swapped}) == ["heater were in the order no. 1, b"]


@pytest.mark.parametrize(
    ("formula", "refused"),
    [("a²*t", ["a"]), ("b*t", ["b"]), ("t*noise(1, modes=2)", [])],
    ids=["superscript", "through another", "keyword"],
)
def test_the_parameters_of_a_formula_are_those_that_the_parser_finds(formula, refused):
    parameters = {"parameters.a": 1, "parameters.b": "2*a", "parameters.modes": 1}
    case = load_case("shear", {**parameters, "external.Ey": formula})
    found = changes(case, {"parameters.a": 2, "parameters.modes": 2})
    assert [change.split()[0] for change in found] == [f"parameters.{name}" for name in refused]


@pytest.mark.parametrize("use", [{"external.Ey": "eps2²*t"}, {"space.length": "[eps2²]"}])
def test_a_new_parameter_under_a_superscript_is_not_taken_for_a_misspelling(use):
    assert load_case("shear", {"parameters.eps2": 3, **use}).parameters["eps2"] == 3
