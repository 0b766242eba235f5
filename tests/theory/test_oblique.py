"""Roots at an angle to a guide field, against closed forms, plain sums and runs."""

import numpy as np
import pytest
from faults import fault
from magnetised import BiMaxwellian, bimaxwellian_matrix, distance_to_a_root, in_field, roots, summed_matrix
from reference_modes import ROOTS, complex_frequency

from rvm_hpc import CaseError, fit_mode, linear_modes, load_case, run


def assert_among(expected, found, tolerance):
    for root in expected:
        assert np.abs(found - root).min() < tolerance * abs(root), (root, found)


@pytest.mark.parametrize(
    ("across", "along", "field", "degrees", "k", "c", "expected"),
    [
        (1, 1, 0.5, 90, 0.5, "inf", [0.68878, 1.21047, 1.58304]),
        (3, 1, 0.1, 60, 0.06, 10, [0.0110425j]),
        (0.3, 1.6, 0.1, 65, 0.05, 10, [0.0110532j]),
        (1.5, 1, 0.8, 30, 0.25, "inf", [1.2714053 - 0.0717264j]),
    ],
    ids=["Bernstein", "mirror", "oblique firehose", "damped"],
)
def test_known_roots(across, along, field, degrees, k, c, expected, caplog):
    found = roots(in_field([BiMaxwellian(across, along)], field, degrees, k, c))
    assert_among(expected, found, 1e-5)
    assert found[0] == pytest.approx(expected[0], rel=1e-5) or not expected[0].imag > 0
    assert not caplog.records


@pytest.mark.parametrize("degrees", [15, 45, 75, 90])
def test_the_cold_limit(degrees):
    field, light = 0.7, 1.3
    found = roots(in_field([BiMaxwellian(1e-7, 1e-7)], field, degrees, light, c=1))
    # Stix's A n⁴ − B n² + C = 0, cleared of its denominators, as a polynomial in ω².
    w, cos2 = np.polynomial.Polynomial([0, 1]), np.cos(np.radians(degrees)) ** 2
    s, p, rl = w - field**2 - 1, w - 1, (w - 1) ** 2 - field**2 * w
    a = s * w * (1 - cos2) + p * (w - field**2) * cos2
    b = rl * (1 - cos2) + p * s * (1 + cos2)
    squares = (a * light**4 - b * w * light**2 + p * rl * w).roots().real
    assert_among(np.sqrt(squares[squares > 1e-9]), found, 1e-5)


def test_the_roots_along_the_field_are_the_limit_of_oblique_ones():
    def at(degrees):
        return roots(in_field([BiMaxwellian(0.04, 0.01)], 0.5, degrees, 1, c=1))

    along = at(0)
    seen = along[along.imag > -0.1]
    assert len(seen) >= 4 and seen[0].imag > 0
    for degrees, tolerance in ((1, 1e-3), (0.01, 1e-6)):
        assert_among(seen, at(degrees), tolerance)


@pytest.mark.parametrize("seed", range(8))
def test_maxwellians_never_grow_and_each_root_is_one_of_the_closed_form(seed):
    random = np.random.default_rng(seed)
    field, k, heat = np.exp(random.uniform(np.log([0.2, 0.03, 0.2]), np.log([3, 0.5, 2])))
    degrees, c = random.uniform(3, 88), [10, 40, "inf"][seed % 3]
    species = [BiMaxwellian(), BiMaxwellian(heat, heat, charge=1, mass=9)][: 1 + seed % 2]
    found = roots(in_field(species, field, degrees, k, c))
    assert len(found) and (found.imag <= 0).all()
    matrix = bimaxwellian_matrix(species, field, degrees, k, c)
    assert max(distance_to_a_root(matrix, root) for root in found) < 1e-5


def test_a_kinetic_alfven_wave():
    """At low β, ω = k∥ v_A √(1 + k⊥²(¾ρᵢ² + ρₛ²)), with Landau damping on the electrons."""
    species, field, c, degrees, k = [BiMaxwellian(), BiMaxwellian(charge=1, mass=400)], 0.2, 30, 87, 0.003
    alfven, radius = c * field / 20, 20 / field
    expected = k * np.cos(np.radians(degrees)) * alfven * (1 + 1.75 * (k * radius) ** 2) ** 0.5
    found = roots(in_field(species, field, degrees, k, c))
    wave = found[np.abs(found - expected).argmin()]
    assert wave.real == pytest.approx(expected, rel=0.03) and wave.imag < 0
    assert distance_to_a_root(bimaxwellian_matrix(species, field, degrees, k, c), wave) < 1e-5


def test_a_beam_along_the_field_grows_only_with_its_own_direction():
    species = [BiMaxwellian(density=0.9), BiMaxwellian(0.5, 0.25, drift=5, density=0.1)]
    case = in_field(species, 0.6, 25, 0.22, 20)
    forward, backward = roots(case)[0], roots(case, -1)[0]
    assert forward.imag > 0.01 and backward == pytest.approx(-forward.conjugate())
    assert distance_to_a_root(bimaxwellian_matrix(species, 0.6, 25, 0.22, 20), forward) < 1e-6


def test_relativistic_growth_at_an_angle():
    def f(along, across):
        return np.exp(-(along**2) / 0.08 - across**2 / 0.5) / (0.5 * np.pi * (0.08 * np.pi) ** 0.5)

    formula = "exp(-{along}**2/0.08 - {across2}/0.5) / (0.5*pi*sqrt(0.08*pi))"
    fastest = roots(in_field([(formula, 3)], 0.5, 25, 0.9, c=1, relativistic=True))[0]
    assert fastest.imag > 0.03
    assert distance_to_a_root(summed_matrix(f, 3, 0.5, 25, 0.9, 1, True, (500, 120)), fastest) < 1e-5


def test_any_mode_of_a_box_is_the_same_as_one_along_x():
    """B is along (1, 0, 1), which is 60° from both (1, 1, 0) and (0, 1, 1)."""
    side = 2**0.5 * 2 * np.pi / 0.06
    space = {"space": {"length": [side] * 3, "points": [3] * 3}}
    case = in_field([BiMaxwellian(3, 1)], 0.1, 45, 1, 10, overrides=space)
    for mode in ((1, 1), (0, -1, -1)):
        assert roots(case, mode)[0] == pytest.approx(0.0110425j, rel=1e-5)
    assert_among([complex(*ROOTS["landau-k0.5"]["omega"])], roots(load_case("oblique-3d"), (1, 1, 1)), 1e-6)


@pytest.mark.long
def test_a_ring_beam_grows_as_in_a_run(tmp_path):
    ring = {"charge": -1, "p_max": [7, 7], "points": [96, 96]}
    ring["f"] = "gauss(sqrt(px^2 + py^2) - 4, 0.4)/(8*pi) * (1 + 1e-8*cos(k*x))"
    document = {
        "parameters": {"k": 0.23},
        "physics": {"c": "inf"},
        "space": {"length": "2*pi/k", "points": 3},
        "species": {"e": ring},
        "fields": {"Bz": 0.2},
        "time": {"step": 0.2, "end": 300},
    }
    root = complex_frequency(linear_modes(document)[0])
    fit = fit_mode(run(document, tmp_path).directory, "Ex")
    assert root.imag > 0.02
    assert (fit.frequency, fit.growth_rate) == pytest.approx((root.real, root.imag), rel=0.02)


@pytest.mark.long
def test_the_cyclotron_maser_grows_as_in_a_run(tmp_path):
    case = fault("maser", {"time.step": 0.0125, "scheme.maxwell": "radau5", "space.points": 3})
    root = complex_frequency(linear_modes(case)[0])
    fit = fit_mode(run(case, tmp_path).directory, "Ey", start=15, end=30)
    assert (fit.frequency, fit.growth_rate) == pytest.approx((root.real, root.imag), rel=0.02)


@pytest.mark.parametrize(
    ("overrides", "options", "words"),
    [
        ({"fields.By": 0.05}, {}, "no equilibrium.*gyrotropic"),
        ({}, {"discrete": True}, "guide field across k"),
        ({}, {"mode": (1, 1)}, "only 1 dimension"),
        ({"collisions.ee": {"species": "electrons", "rate": 0.1}}, {}, "only without a guide field"),
    ],
)
def test_refusals(overrides, options, words):
    with pytest.raises(CaseError, match=words):
        linear_modes(load_case("mirror", overrides), **options)


@pytest.mark.long
def test_the_mirror_example_grows_at_its_root(tmp_path):
    run(load_case("mirror", {"space.points": 3, "time.end": 400}), tmp_path)
    assert fit_mode(tmp_path, "Bz").growth_rate == pytest.approx(0.0110425, rel=0.02)
