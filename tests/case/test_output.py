"""The keys of the diagnostics."""

import re
import tomllib

import pytest

from rvm_hpc import CaseError, load_case

UNITS = {"units": {"density": "1e20 cm^-3", "velocity": "1 keV"}, "physics.c": "inf"}


def test_tables_in_values_keep_their_formulas_through_the_written_case():
    region = {"X": [0, "pi/k"]}
    output = {
        "moments": ["Heat flux", "velocity", "velocity"],
        "energy_spectrum": {"Scale": "logarithmic", "max": "10*k", "region": region},
        "probes": "1/k",
        "snapshot_views": [["x"], {"axes": "px", "region": region}],
    }
    case = load_case("landau", {"output": output, "parameters.k": 0.5})
    again = load_case(tomllib.loads(case.to_toml()))
    assert again == case and case.output.moments == ("velocity", "heat_flux")
    output = load_case(again, {"parameters.k": 1}).output
    half = {"x": (0, pytest.approx(3.14159265))}
    assert output.spectrum == {"bins": 64, "scale": "log", "max": 10, "region": half}
    assert output.views == [(("x",), {}), (("px",), half)]
    assert output.probes == ((1,),)


def test_energies_and_places_take_units():
    spectrum = {"max": "5 keV", "region": {"x": [0, "47 nm"]}}
    output = load_case(
        "landau", UNITS | {"output": {"energy_spectrum": spectrum, "probes": ["47 nm"]}}
    ).output
    debye_lengths = pytest.approx(47 / 23.508, rel=1e-4)
    assert output.spectrum["max"] == pytest.approx(5)
    assert output.spectrum["region"]["x"][1] == debye_lengths
    assert output.probes[0][0] == debye_lengths


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("moments", "temprature", "Did you mean temperature?"),
        ("energy_spectrum", 100, "is not true, false or a table"),
        ("energy_spectrum", {"bin": 10}, "Did you mean bins?"),
        ("energy_spectrum", {"bins": 0}, "bins: 0 is out of range"),
        ("energy_spectrum", {"bins": "inf"}, "bins: 'inf' is out of range"),
        ("energy_spectrum", {"min": 2, "max": 1}, "Put max above min"),
        ("energy_spectrum", {"max": 0}, "Put max above min"),
        ("energy_spectrum", {"min": -1}, "0 or more"),
        ("energy_spectrum", {"region": [0, 1]}, "is not a table"),
        ("energy_spectrum", {"region": {"x": [2, 1]}}, "region: x: [2, 1] is not an interval"),
        ("energy_spectrum", {"region": {"y": [0, 1]}}, "the box has no y"),
        ("snapshot_views", [{"region": {"x": [90, 99]}}], "is outside the box"),
        ("snapshot_views", [{"axes": ["px", "px"]}], "once each"),
        ("probes", [[1, 2]], "Write each as [x]"),
        ("probes", [1, 99], "x = 99 is outside the box"),
        ("fields_stride", 3, "3 does not divide the 8 points along x. Give 2"),
        ("fields_stride", [2, 2], "one for each axis"),
        ("fields_stride", 0, "1 or more"),
    ],
)
def test_a_bad_value_is_refused_with_its_key(key, value, words):
    with pytest.raises(CaseError, match=f"output.{key}: .*{re.escape(words)}"):
        load_case("landau", {"space.points": 8, f"output.{key}": value})
