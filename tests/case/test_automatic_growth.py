"""The grids of an anisotropic plasma follow from how fast its seed grows."""

import numpy as np
import pytest

from rvm_hpc import fit_mode, linear_modes, load_case, open_history, run
from rvm_hpc.case.automatic.choice import choices
from rvm_hpc.case.automatic.growth import growth
from rvm_hpc.case.automatic.scales import Scales

BI_MAXWELLIAN = "gauss(px, 1) * gauss(py, sqrt(A)) * gauss(pz, sqrt(A))"
PROTONS = "gauss(px, 1/sqrt(1836)) * gauss(py, sqrt({0}/1836)) * gauss(pz, sqrt({0}/1836))"


def wind(changes=None):
    document = {
        "parameters": {"A": 3, "beta": 2, "B": "sqrt(2/beta)/c", "k": "0.7/c"},
        "physics": {"c": 226, "relativistic": False},
        "space": {"length": "2*pi/k"},
        "species": {"e": {"charge": -1, "f": BI_MAXWELLIAN}},
        "fields": {"Bx": "B", "By": "1e-3*B*cos(k*x)"},
        "time": {"end": "100/B"},
        "scheme": {"method": "semi-implicit"},
    }
    return load_case(document, changes)


def with_protons(ratio, beta):
    protons = {"charge": 1, "mass": 1836, "f": PROTONS.format(ratio)}
    parameters = {"parameters.A": 1, "parameters.beta": beta, "parameters.k": "0.4/sqrt(1836)/c"}
    return parameters | {"species.p": protons, "time.end": "1e5/B"}


def growth_in(case):
    with np.errstate(all="ignore"):
        return growth(Scales(case), "fields.By")


@pytest.mark.parametrize(
    "changes",
    [{}, {"fields.Bx": "-B"}, {"fields.Bx": 0}, with_protons(3, 1), with_protons(0.3, 6)],
    ids=["whistler", "reversed", "weibel", "proton cyclotron", "firehose"],
)
def test_the_rate_is_that_of_linear_theory(changes):
    case = wind(changes)
    assert growth_in(case).rates == pytest.approx([linear_modes(case)[0].growth_rate], rel=0.01)


@pytest.mark.parametrize(
    "changes",
    [
        {"parameters.k": "1.5/c"},  # beyond the last unstable wave, at √(A − 1)
        {"fields.Bz": "B"},
        {"species.e.f": "gauss(px, 1) * gauss(py, 1) * gauss(pz, sqrt(A))"},  # gyration turns it
        {"species.e.f": "(gauss(px - 1.5, 0.5) + gauss(px + 1.5, 0.5)) * gauss(py, 3) * gauss(pz, 3)"},
        {"species.e.f": f"{BI_MAXWELLIAN} * (1 + 0.5*cos(k*x))"},
        {"collisions.ee": {"species": "e", "rate": 1e-4}},
    ],
)
def test_no_growth_is_counted_on_in_any_other_plasma(changes):
    assert growth_in(wind(changes)) is None


def test_only_a_seed_that_does_not_grow_needs_more_cells_for_a_longer_run():
    def gain(changes):
        changes |= {"fields.By": "1e-8*B*cos(k*x)"}
        short, long = (wind(changes | {"time.end": end}).species["e"].points[0] for end in ("100/B", "400/B"))
        return long / short

    assert gain({}) == 1
    assert gain({"parameters.k": "1.5/c"}) == pytest.approx(4, rel=0.05)


def test_a_damped_wave_beside_a_growing_one_has_its_cells_until_saturation():
    case = wind({"fields.By": "1e-9*B*(cos(k*x) + cos(3*k*x))"})
    species, saturation = case.species["e"], np.log(1e8) / growth_in(case).fastest
    recurrence = case.space.length[0] / 3 * species.points[0] / (species.p_max[0] - species.p_min[0])
    assert saturation < recurrence < 2 * saturation


def test_only_a_seed_that_saturates_gets_harmonics_and_cells_for_the_relaxed_f():
    linear, saturating = wind({"fields.By": "1e-30*B*cos(k*x)"}), wind()
    assert linear.space.points[0] <= 6 and saturating.space.points[0] >= 16
    assert linear.species["e"].points[1] < saturating.species["e"].points[1]
    assert choices(saturating)["species.e.points"].reasons == ("a saturated wave",) * 3


def test_a_slow_seed_leaves_room_for_a_faster_wave_that_its_harmonics_start():
    case = wind({"parameters.beta": 1, "parameters.k": "0.33/c", "fields.By": "1e-5*B*cos(k*x)"})
    assert 1 < growth_in(case).rates[0] * case.time.end < 4
    assert case.space.points[0] > 4 * 4 * 0.8 / 0.33  # four harmonics of the fastest wave


@pytest.mark.long
def test_a_faint_seed_keeps_its_rate_long_after_its_ripples_have_come_back(tmp_path):
    case = wind({"fields.By": "1e-10*B*cos(k*x)", "time.end": "40/B"})
    result, species = run(case, tmp_path / "run"), case.species["e"]
    recurrence = case.space.length[0] * species.points[0] / (species.p_max[0] - species.p_min[0])
    assert recurrence < 0.6 * case.time.end
    late = fit_mode(result.directory, "By", start=0.7 * case.time.end)
    assert late.growth_rate == pytest.approx(linear_modes(case)[0].growth_rate, rel=0.01)
    assert result.resolution.resolved, result.resolution


@pytest.mark.long
def test_a_whistler_is_resolved_through_saturation(tmp_path):
    """It stops growing near the anisotropy at which its wavenumber is marginal, 1 + (ck)²."""
    output = {"every": "5/B", "moments": ["temperature"]}
    result = run(wind({"parameters.beta": 1, "time.end": "60/B", "output": output}), tmp_path / "run")
    assert result.resolution.resolved, result.resolution
    last = open_history(result.directory).isel(field_time=-1).mean("x")
    assert ((last.Tyy + last.Tzz) / (2 * last.Txx)).item() == pytest.approx(1 + 0.7**2, rel=0.1)
