"""What a box with walls cannot be is refused by name, and what it should not be is warned of."""

import pytest
from faults import case_warnings
from walled import between

from rvm_hpc import CaseError, Simulation, linear_modes, load_case

BELL = "gauss(px, 1)*gauss(py, 1)*gauss(pz, 1)"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scheme.streaming": "spectral"}, "scheme.streaming"),
        ({"scheme.order": 4}, "scheme.order"),
        ({"boundary.circuit": "floating", "boundary.voltage": 1}, "boundary.voltage"),
        ({"boundary.voltage": "x"}, "boundary.voltage.* cannot depend on x"),
        ({"boundary.voltage": "1/t"}, "boundary.voltage.* infinity"),
        ({"boundary.x": ["absorbing", "periodic"]}, "boundary.x: .*Remove the table"),
        ({"boundary.x": ["absorbent", "open"]}, "boundary.x: .*Did you mean absorbing"),
        ({"boundary.x": ["open"] * 3}, "boundary.x: .*not two ends"),
        ({"species.e.inflow": BELL}, "species.e.inflow: .*reservoir"),
        ({"boundary.x": "reservoir", "species.e.inflow": f"-{BELL}"}, "species.e.inflow is negative"),
        ({"boundary": None, "physics.background": "none"}, "physics.background"),
        ({"space.points": [3, 4]}, "space.points"),
        ({"fields.Ey": "0.1*cos(x/4)"}, "fields.Ey: a tangential E"),
        ({"fields.Ez": 0.1}, "fields.Ez: a tangential E"),
        ({"fields.Bx": "1 + 0.1*cos(y/2)"}, "fields.Bx: a normal B"),
        ({"fields.Ex": 0.1}, "fields.Ex: .*boundary.voltage"),
    ],
    ids=str,
)
def test_keys_that_do_not_suit_the_walls_are_refused_by_name(changes, message):
    with pytest.raises(CaseError, match=message):
        Simulation(between(("reflecting", "absorbing"), [6, 4], [8, 8, 8], BELL, changes=changes), threads=1)


def test_walls_bring_local_streaming_and_their_removal_takes_it_away(tmp_path):
    (tmp_path / "case.toml").write_text(load_case("sheath").to_toml())
    assert load_case(tmp_path / "case.toml") == load_case("sheath")
    assert load_case("sheath").scheme.streaming == "local"
    periodic = load_case(tmp_path / "case.toml", {"boundary": None, "physics.background": "uniform"})
    assert periodic.scheme.streaming == "spectral"


@pytest.mark.parametrize(
    ("name", "changes"),
    [("sheath", {"space.points": 16}), ("thermal-diode", {"species.electrons.f": 0, "space.length": 300})],
)
def test_cells_wider_than_the_sheath_are_warned_of(name, changes):
    (warning,) = case_warnings(load_case(name, changes))
    points = int(warning.split(" to ")[-1].split(",")[0])
    assert "Debye lengths of electrons" in warning
    assert case_warnings(load_case(name, changes | {"space.points": points})) == []
    assert case_warnings(load_case("sheath", {"space.points": 16, "boundary.x": "reflecting"})) == []


def test_theory_says_that_it_needs_a_periodic_box():
    with pytest.raises(CaseError, match=r"boundary\.x: .*periodic"):
        linear_modes("sheath")
