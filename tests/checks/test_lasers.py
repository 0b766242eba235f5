"""What light cannot be is refused by name, and a laser that will disappoint is warned of."""

import pytest
from lit import WAVELENGTH, vacuum

from rvm_hpc import CaseError, Simulation, load_case
from rvm_hpc.checks.before import case_warnings

RUN = {"time.end": 60 * 3.141592653589793}
PLASMA = {"charge": -1, "p_max": [0.06, 0.07], "points": [24, 24], "f": "0.1*gauss(px, 0.01)*gauss(py, 0.01)"}


def test_light_brings_its_own_defaults():
    case = vacuum({})
    assert (case.physics.mean_current, case.scheme.maxwell) == ("keep", "radau5")
    dark = load_case(case, {"laser": {}, "absorber": None})
    assert (dark.physics.mean_current, dark.scheme.maxwell) == ("remove", "radau3")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"physics.c": "inf"}, "laser.one, absorber.rate, detector.x: there is no light at physics.c = inf"),
        ({"species.e.points": 8, "species.e.p_max": 1}, "laser.one.*two momentum axes"),
        ({"antenna.Jz": "t"}, "antenna.Jz"),
        ({"laser.one.frequency": None}, "laser.one: it has neither of frequency and wavelength"),
        ({"laser.one.a0": 1, "laser.one.intensity": 1}, "laser.one: it has both of a0 and intensity"),
        ({"laser.one.position": 100}, "laser.one.position"),
        ({"laser.one.angle": 0.3}, "laser.one.angle: .*along y"),
        ({"laser.one.angle": 30}, 'laser.one.angle: .*"30 deg"'),
        ({"laser.one.direction": "+y"}, "laser.one.direction"),
        ({"laser.one.polarisation": "left"}, "laser.one.polarisation"),
        ({"laser.one.envelope": "cos(y)"}, "laser.one.envelope"),
        ({"absorber.rate": "sin(x)"}, "absorber.rate is negative"),
        ({"detector.x": [-1]}, "detector.x"),
        ({"scheme.order": 4}, "scheme.order"),
    ],
    ids=str,
)
def test_what_cannot_be_is_refused_by_name(changes, message):
    with pytest.raises(CaseError, match=message):
        Simulation(vacuum({}, changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, None),
        ({"species.e": PLASMA}, None),
        ({"space.points": 40}, "only 4 points in a wavelength along x. Raise space.points along x to 50"),
        ({"time.step": 3.141592653589793 / 3}, "not resolved by the step"),
        ({"scheme.maxwell": "radau3", "time.step": 3.141592653589793 / 6}, 'try scheme.maxwell = "radau5"'),
        ({"species.e": PLASMA | {"f": f"20*{PLASMA['f']}"}}, "overdense plasma, where n/n_c = 2"),
        ({"laser.one.position": 1.5 * WAVELENGTH}, "inside the absorber"),
        (
            {"species.e": PLASMA, "laser.one.envelope": "5*sin(t/40)^2"},
            "quiver out of their momentum box, by 0.05 along py",
        ),
        (
            {"boundary.x": "open", "space.points": 128, "absorber": None, "laser.one.position": 2},
            "near a wall",
        ),
        (
            {"space": {"length": [10 * WAVELENGTH, 10], "points": [80, 8]}, "laser.one.angle": 0.5},
            "jumps at the end",
        ),
    ],
    ids=str,
)
def test_a_laser_that_will_disappoint_is_warned_of(changes, message):
    warnings = [
        warning for warning in case_warnings(vacuum({}, RUN | changes)) if "laser" in warning or not message
    ]
    assert [message in warning for warning in warnings] == ([True] if message else [])
