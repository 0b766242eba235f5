"""A run of release 2.0.0 keeps the meaning that it gave to units and tables, though that has changed."""

import shutil
import tomllib

import numpy as np
import pint
import pytest
from places import DATA
from runs import one_thread  # noqa: F401
from scipy.constants import c, e, epsilon_0, k, m_e

from rvm_hpc import CaseError, load_case, open_history, run
from rvm_hpc.analysis.history import settings_of
from rvm_hpc.case.changes import forbidden_changes
from rvm_hpc.case.former_units import in_todays_units
from rvm_hpc.case.quantities import known_units, quantity

OLD = DATA / "format2-units"
WP = np.sqrt(1e25 * e**2 / (epsilon_0 * m_e))
LONGER = {"time.end": "2.8 fs"}


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(OLD, tmp_path / "old")


def as_it_was_understood(tmp_path):
    """The run's case, with every misreading spelt out."""
    (tmp_path / "ramp.csv").write_text("x,n\n0,0.9\n3,1.1\n7,1\n")
    document = tomllib.loads((OLD / "case.toml").read_text())
    del document["filled_in"]
    changes = {
        "units.density": "1e19 cm^-3",
        "tables": {"ramp": {"file": tmp_path / "ramp.csv", "units": ["1", "1"]}},
        "parameters.M": 1.836,
        "species.electrons.p_max": [f"{0.7 * c} m/s", "2e8 m/s"],
        "external.Ex": f"{1e-31 / m_e / (1e-14 * WP)} * t * sin(x)",  # the (t) of its heading was tonnes
        "external.Ey": "0.01*x",  # its table's axes are (t, x)
        "external.Bz": "200 T",
    }
    return load_case(document, changes | LONGER)


def test_it_resumes_as_it_began(old, tmp_path, caplog):
    for end in ("2.1 fs", "2.8 fs"):  # the second time, from files that this release wrote
        run(load_case(old / "case.toml", {"time.end": end}), old, resume=True)
    assert 'parameters.M: the run took "1836 me" to mean' in caplog.text
    run(as_it_was_understood(tmp_path), tmp_path / "whole")
    ours, expected = open_history(old), open_history(tmp_path / "whole")
    assert ours.sizes["time"] == 5
    for name in ("Ex", "Ey", "kinetic_energy"):
        np.testing.assert_allclose(ours[name], expected[name], atol=1e-7 * float(abs(expected[name]).max()))


def test_its_history_opens_in_si():
    np.testing.assert_allclose(open_history(OLD, si=True).time, [0, 0.7e-15, 1.4e-15], rtol=1e-8)


def test_a_real_change_is_still_refused():
    settings = settings_of(open_history(OLD))
    for key, value in {
        "time.step": "0.7000001 fs",
        "external.Bz": "201 T",
        "tables.ramp.units": ["um", "1"],
    }.items():
        (change,) = forbidden_changes(load_case(OLD / "case.toml", {key: value}), settings)
        assert change.startswith(f"{key} was")


def test_what_is_new_in_it_is_read_as_today(old, tmp_path):
    with pytest.raises(CaseError, match="the unit 'me' is not known"):
        load_case(old / "case.toml", {"parameters.M": "1836 me"})
    (tmp_path / "new.csv").write_text("x (µm),n\n0,1\n9,1\n", encoding="utf-8")
    assert (
        load_case(old / "case.toml", {"tables.ramp.file": tmp_path / "new.csv"}).tables["ramp"].units is None
    )

    stored = tomllib.loads(load_case("shear", {"units.density": "1e19 cm^-3", "physics": {}}).to_toml())
    stored["parameters"]["M"] = "1836 me"
    with pytest.raises(CaseError, match="the unit 'me' is not known"):
        load_case(stored)
    with pytest.raises(CaseError, match="format: this release reads cases of format 2, not 3"):
        load_case(stored | {"format": 3})


def test_a_unit_that_is_still_known_has_the_size_that_it_had():
    registry, compared = pint.UnitRegistry(), 0
    for name, ours in known_units().items():
        if name in registry and not name.endswith(("G", "auss", "gausss")):  # pint's gauss is not in SI
            theirs = registry.Quantity(1.0, name).to_base_units()
            size = theirs.magnitude * (k if theirs.check("[temperature]") else 1)
            assert ours.size == pytest.approx(size, rel=1e-8, abs=0), name
            compared += 1
    assert compared > 400


def test_degrees_celsius_keep_their_meaning():
    assert quantity(in_todays_units("20 °C")).size == pytest.approx(293.15 * k, rel=1e-12, abs=0)
