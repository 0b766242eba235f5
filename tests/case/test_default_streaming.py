"""The defaults of `scheme.streaming` and `scheme.positive`."""

import tomllib

import pytest
from plasmas import plasma

from rvm_hpc import CaseError, load_case
from rvm_hpc.case.changes import with_defaults_of_run

BELL = "gauss(px, 1)*gauss(py, 1)"
LASER = {"laser.a": {"frequency": 4, "a0": 0.01, "position": 3}}
SLAB = {"species.e.f": f"{BELL} * (x < 5)"}
SHEARED = {"space.length": 800, "species.e.f": "gauss(px - 4*sin(2*pi*x/800), 0.4)*gauss(py, 1)"}
OBLIQUE = {"antenna.Jy": "sin(t - 0.5*y)", "space.length": ["4*pi"] * 2}
LOCAL = {"scheme.streaming": "local"}


def varied(changes):
    return plasma([16], [32, 16], BELL, overrides=changes)


def choice(case):
    return case.scheme.streaming, case.scheme.positive


@pytest.mark.parametrize(
    ("changes", "streaming", "positive"),
    [
        ({}, "spectral", False),
        ({"species.e.f": f"{BELL} * (2e-3 + cos(x/4)^2)"}, "spectral", False),
        ({"species.e.f": f"{BELL} * (5e-4 + cos(x/4)^2)"}, "local", True),
        (SLAB, "local", True),
        (SLAB | {"species.e.charge": 0}, "local", True),
        ({"species.e.source": f"{BELL} * (x < 5)"}, "spectral", False),
        ({"species.e.source": f"{BELL} * (x < 5)", "species.e.f": 0}, "local", True),
        ({"boundary.x": "absorbing"}, "local", True),
        (LASER, "local", True),
        ({"antenna.Jy": "sin(t)*gauss(x - 3, 1)"}, "local", True),
        (OBLIQUE | {"space.points": [16, 12]}, "local", True),
        (OBLIQUE | {"space.points": [16, 3]}, "spectral", False),
        ({"scheme.positive": True}, "local", True),
        (LOCAL, "local", True),
        (SLAB | {"scheme.positive": False}, "local", False),
        (SLAB | {"scheme.streaming": "spectral"}, "spectral", False),
        (SHEARED | LOCAL, "local", False),
        (SHEARED | {"scheme.positive": True}, "local", True),
        (SHEARED | {"boundary.x": "open"}, "local", True),
    ],
    ids=str,
)
def test_the_default_follows_the_case_and_is_stored_as_a_default(changes, streaming, positive):
    case = varied(changes)
    assert choice(case) == (streaming, positive)
    stored = load_case(tomllib.loads(case.to_toml()))
    assert choice(stored) == (streaming, positive)
    assert stored.leaves_out("scheme.positive") == case.leaves_out("scheme.positive")


def test_a_stored_case_follows_a_change_of_either_key():
    slab, uniform = (tomllib.loads(varied(changes).to_toml()) for changes in (SLAB, {}))
    assert choice(load_case(slab, {"scheme.streaming": "spectral"})) == ("spectral", False)
    assert choice(load_case(uniform, {"scheme.positive": True})) == ("local", True)


def test_spectral_streaming_cannot_be_positive():
    with pytest.raises(CaseError, match=r'scheme\.positive: .* scheme\.streaming = "local"'):
        varied({"scheme.streaming": "spectral", "scheme.positive": True})


@pytest.mark.parametrize(
    ("old", "changes", "expected"),
    [
        ("spectral", {}, ("spectral", False)),
        ("local", {}, ("local", False)),
        ("local", LOCAL, ("local", False)),
        ("spectral", LOCAL, ("local", True)),
        ("spectral", {"scheme.positive": True}, ("local", True)),
    ],
)
def test_a_run_of_release_2_keeps_what_it_had_unless_asked(old, changes, expected):
    settings = varied(SLAB).flat() | {"scheme.streaming": old, "scheme.method": "coupled"}
    del settings["scheme.positive"]
    case, _ = with_defaults_of_run(varied(SLAB | changes), settings)
    assert (*choice(case), case.scheme.method) == (*expected, "coupled")
