"""What light cannot be is refused by name, and a laser that will disappoint is warned of."""

import pytest
from faults import case_warnings
from lit import WAVELENGTH, vacuum

from rvm_hpc import CaseError, Simulation, load_case, run

RUN = {"time.end": 60 * 3.141592653589793, "scheme.streaming": "spectral"}
PLASMA = {"charge": -1, "p_max": [0.06, 0.07], "points": [24, 24], "f": "0.1*gauss(px, 0.01)*gauss(py, 0.01)"}
WIDE = {"space": {"length": [10 * WAVELENGTH, 60], "points": [80, 8]}}


def denser(factor):
    return PLASMA | {"f": f"{factor} * {PLASMA['f']}"}


def test_light_brings_its_own_defaults():
    assert vacuum({}).physics.mean_current == "keep"
    case = vacuum({}, {"scheme.method": "coupled"})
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
        ({"detector.x": [20, 55]}, "detector.x: the plane at 55 is in the absorber.*ends at x = 50"),
        ({"detector.x": [5], "absorber.rate": "auto"}, "detector.x: the plane at 5 is in the absorber"),
        ({"scheme.order": 4}, "scheme.order"),
        ({"laser.one.phase": "z"}, "laser.one.phase: the box has no z"),
        ({"laser.one.waist": 9}, "laser.one.waist: .*Add y"),
        (WIDE | {"laser.one.focus": 9}, "laser.one.focus: .*Give laser.one.waist"),
        (WIDE | {"laser.one.waist": 9, "laser.one.focus": [1, 2, 3]}, "laser.one.focus: the box has no z"),
        ({"absorber.rate": "auto", "laser": {}}, 'absorber.rate: "auto" .*this case has none'),
        (
            {"absorber.rate": "Auto", "laser.one.position": 13},
            "Set laser.one.position between 14.45 and 48.38",
        ),
        ({"absorber.rate": "auto", "laser.one.frequency": 0.4}, "Make space.length along x more than 72.26"),
        ({"species.e": denser(20)}, "laser.one.position: the plasma there has n/n_c = 2,"),
        (WIDE | {"species.e": denser(3), "laser.one.angle": "60 deg"}, "cannot travel in 0.25 or more"),
    ],
    ids=str,
)
def test_what_cannot_be_is_refused_by_name(changes, message):
    with pytest.raises(CaseError, match=message):
        Simulation(vacuum({}, changes))


def test_a_run_that_release_2_began_in_a_place_now_refused_still_resumes(tmp_path, monkeypatch):
    case = vacuum({}, {"species.e": denser(20), "detector.x": [5], "time.end": WAVELENGTH / 10})
    with monkeypatch.context() as patch:
        patch.setattr("rvm_hpc.numerics.lasers.Beam.refuse_opaque_start", lambda beam: None)
        patch.setattr("rvm_hpc.solver.fields.terms.absorber.refuse_planes_in_absorber", lambda case: None)
        run(case, tmp_path)
    resumed = run(load_case(case, {"time.end": WAVELENGTH / 5}), tmp_path, resume=True)
    assert resumed.finished and resumed.time == pytest.approx(WAVELENGTH / 5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, None),
        ({"species.e": PLASMA}, None),
        ({"space.points": 40}, "only 4 points in a wavelength along x. Raise space.points along x to 50"),
        ({"scheme.streaming": None}, "Raise space.points along x to 100"),
        ({"scheme.streaming": None, "space.points": 100}, None),
        ({"time.step": 3.141592653589793 / 4}, None),
        ({"time.step": 3.141592653589793 / 4, "scheme.method": "coupled"}, "not resolved by the step"),
        ({"time.step": 3.141592653589793 / 3}, "not resolved by the step"),
        ({"species.e": denser("3*(x > 31)")}, "plasma that is far from uniform"),
        ({"species.e": denser(3), "fields.Bz": 0.3}, "plasma that is magnetised"),
        ({"laser.one.envelope": "t < 30"}, "jumps to 1 at t = 0"),
        ({"detector.x": [33]}, "no reflectivity can be measured"),
        (WIDE | {"laser.one.waist": 10, "laser.one.focus": 50}, None),
        (WIDE | {"laser.one.waist": 10, "laser.one.focus": 150}, "wider than the box"),
        (WIDE | {"laser.one.waist": 4}, "waist of under a wavelength"),
        ({"laser.one.position": 1.5 * WAVELENGTH}, "inside the absorber"),
        (
            {"species.e": PLASMA, "laser.one.envelope": "5*sin(t/40)^2"},
            "quiver out of their momentum box, by 0.05 along py",
        ),
        (
            {"boundary.x": "open", "space.points": 128, "absorber": None, "laser.one.position": 2}
            | {"scheme.streaming": None},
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
