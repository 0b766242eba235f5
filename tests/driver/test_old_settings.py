"""A run of release 1.0.0 keeps its meaning although keys were added and defaults changed since."""

import logging
import shutil
import tomllib
from typing import Annotated

import pytest
import xarray as xr
from places import DATA
from toy_schema import add_tables

from rvm_hpc import CaseError, load_case, open_history, run
from rvm_hpc.analysis.history import case_of, settings_of
from rvm_hpc.case import Scheme, Species
from rvm_hpc.case.schema.section import AtLeastOne
from rvm_hpc.case.schema.table import Table
from rvm_hpc.case.upgrade import FORMER_DEFAULTS
from rvm_hpc.case.values import Real, one_of

OLD = DATA / "format1"
LONGER = {"time.end": 0.6}
# The keys of that run which had their defaults in release 1.0.0.
DEFAULTS = (
    *("physics.relativistic", "physics.background", "species.electrons.mass", "species.electrons.p_min"),
    *("scheme.method", "scheme.order", "scheme.maxwell", "scheme.substeps", "scheme.interpolation"),
)


class LaterScheme(Scheme):
    flavour: Annotated[str, one_of("plain", "salted")] = "salted"


class LaterSpecies(Species):
    spin: Real = 0.0


class Lid(Table):
    height: Real = 1.0


@pytest.fixture
def later(monkeypatch):
    monkeypatch.setitem(FORMER_DEFAULTS, "scheme.flavour", "plain")
    species = Annotated[dict[str, LaterSpecies], AtLeastOne("electrons")]
    add_tables(monkeypatch, scheme=LaterScheme, species=species, lid=Lid, hatch=Lid | None)


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(OLD, tmp_path / "old")


def original(overrides=None):
    """The case as its user might have written it, without the defaults."""
    document = tomllib.loads((OLD / "case.toml").read_text())
    del document["filled_in"]
    return load_case(document, {**dict.fromkeys(DEFAULTS), **LONGER, **(overrides or {})})


def meaning(case):
    return case.scheme.interpolation, case.scheme.flavour, case.species["ions"].spin


def test_the_original_case_resumes_with_the_real_schema(old):
    """If this fails, a key whose default has changed is not in FORMER_DEFAULTS."""
    assert run(original(), old, resume=True).steps == 6


def test_the_original_case_goes_on_with_the_values_that_the_run_had(old, tmp_path, caplog, request):
    expected = shutil.copytree(OLD, tmp_path / "expected")
    run(load_case(OLD / "case.toml", {"time.end": 0.8}), expected, resume=True)
    request.getfixturevalue("later")
    assert meaning(original()) == (7, "salted", 0)
    for end in (0.6, 0.8):  # the second time, from files that the later release wrote
        caplog.clear()
        with caplog.at_level(logging.INFO):
            run(original({"time.end": end}), old, resume=True)
        assert "keeps scheme.interpolation = 5" in caplog.text
        assert 'keeps scheme.flavour = "plain"' in caplog.text
        assert meaning(load_case(old / "case.toml")) == (5, "plain", 0)
    xr.testing.assert_equal(open_history(old), open_history(expected))


def test_a_run_without_a_checkpoint_starts_again_as_it_was(later, old):
    shutil.rmtree(old / "checkpoints")
    run(original(), old, resume=True)
    assert meaning(case_of(open_history(old))) == (5, "plain", 0)


def test_its_own_case_file_keeps_its_meaning(later, old):
    assert meaning(load_case(old / "case.toml")) == meaning(case_of(open_history(old))) == (5, "plain", 0)
    assert load_case(old / "case.toml", {"scheme.flavour": "salted"}).scheme.flavour == "salted"
    run(load_case(old / "case.toml", LONGER), old, resume=True)
    assert settings_of(open_history(old))["scheme.flavour"] == "plain"


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"scheme.interpolation": 7}, "scheme.interpolation was 5 and is now 7"),
        ({"scheme.flavour": "salted"}, 'scheme.flavour was "plain" and is now "salted"'),
        ({"species.ions.spin": 1}, "species.ions.spin was 0.0 and is now 1.0"),
        ({"lid.height": 2}, "lid.height was 1.0 and is now 2.0"),
        ({"hatch": {}}, "hatch.height was not set and is now 1.0"),
        ({"species.ions.mass": None}, "species.ions.mass was 4.0 and is now 1.0"),  # never a default
    ],
)
def test_a_real_change_is_still_refused(later, old, overrides, words):
    with pytest.raises(CaseError, match=f": {words}. Only .*time.end, scheme.blocks, the title"):
        run(original(overrides), old, resume=True)
