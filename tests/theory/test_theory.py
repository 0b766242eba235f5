"""The continuous theory against recorded roots, closed forms and the textbook dielectric tensor."""

import json
import logging

import numpy as np
import pytest
from click.testing import CliRunner
from reference_modes import ROOTS, complex_frequency, maxwellian_z, plasma, reference_case
from scipy.optimize import newton
from scipy.special import kn

from rvm_hpc import CaseError, linear_modes
from rvm_hpc.cli.theory import command

MAXWELLIAN = "gauss(px, 1)"
WHISTLER = "gauss(px, 0.15) * gauss(py, 0.3) * gauss(pz, 0.3)"
RELATIVISTIC = {"c": 1, "relativistic": True}


def roots(case, branch=None, **options):
    return [complex_frequency(m) for m in linear_modes(case, **options) if branch in (None, m.branch)]


def growing(case, branch=None):
    return [root for root in roots(case, branch) if root.imag > 0]


@pytest.mark.parametrize("name", ROOTS)
def test_recorded_root_leads_its_branch(name, caplog):
    expected = complex(*ROOTS[name]["omega"])
    modes = linear_modes(reference_case(name))
    first = next(mode for mode in modes if mode.branch == ROOTS[name]["branch"])
    assert complex_frequency(first) == pytest.approx(expected, rel=1e-6)
    assert first.k == pytest.approx(ROOTS[name]["k"])
    rates = [mode.growth_rate for mode in modes]
    assert rates == sorted(rates, reverse=True)
    # With γ = 1 and c = 1 the bump outruns light, and drives a transverse wave too, as the next test shows.
    assert sum(rate > 0 for rate in rates) == (expected.imag > 0) + (name == "bump-on-tail")
    assert not caplog.records


def beams_determinant(beams, k, c):
    """In closed form, for drifting bi-Maxwellians given as (density, px, py, x width, y width)."""

    def determinant(omega):
        xx, xy, yy = 1, 0, omega**2 - (k * c) ** 2
        for density, px, py, along, across in beams:
            xi = (omega / k - px) / (np.sqrt(2) * along)
            response = density * (1 + xi * maxwellian_z(xi)) / (k * along) ** 2
            xx, xy = xx + response, xy + k * py * response
            yy = yy - density + k**2 * (py**2 + across**2) * response
        return xx * yy - xy**2

    return determinant


def roots_from_many_guesses(function):
    guesses = (
        np.linspace(-4, 4, 161) + 1j * np.array([-0.3, -0.1, -0.03, 0.003, 0.03, 0.1, 0.3, 1])[:, None]
    ).ravel()
    with np.errstate(all="ignore"):
        for _ in range(60):
            step = 1e-7 * function(guesses) / (function(guesses + 1e-7) - function(guesses))
            guesses = guesses - step
    found = guesses[abs(step) < 1e-11]
    return [root for i, root in enumerate(found) if not (abs(found[:i] - root) < 1e-7).any()]


def test_bump_that_outruns_light_drives_a_transverse_wave():
    (root,) = growing(reference_case("bump-on-tail"), "transverse")
    assert abs(beams_determinant([(0.9, 0, 0, 1, 1), (0.1, 4.5, 0, 0.5, 1)], 0.3, 1)(root)) < 1e-8


@pytest.mark.parametrize(
    "seed", [*range(10), *(pytest.param(seed, marks=pytest.mark.long) for seed in range(10, 25))]
)
def test_random_beams_have_the_modes_of_their_closed_form(seed):
    random = np.random.default_rng(seed)
    beams = random.uniform((0.05, -2, -1, 0.15, 0.15), (0.6, 2, 1, 0.8, 0.8), (random.integers(1, 5), 5))
    k, c = random.uniform((0.2, 1), (1, 3)).tolist()
    f = " + ".join(f"{n} * gauss(px - {px}, {sx}) * gauss(py - {py}, {sy})" for n, px, py, sx, sy in beams)
    modes = linear_modes(plasma(f, [7, 6], k=k, c=c, overrides={"species.s0.points": [64, 64]}))
    assert {mode.branch for mode in modes} == {"coupled"}

    found = np.array([complex_frequency(mode) for mode in modes])
    expected = np.array(roots_from_many_guesses(beams_determinant(beams, k, c)))
    assert np.abs(found[:, None] - expected).min(axis=1).max() < 2e-7
    # None is missing down to the first that is clearly damped. Deeper ones are listed if they make a peak.
    depth = found.imag[found.imag < -1e-3 * np.abs(found.real)].max() - 1e-7
    np.testing.assert_allclose(
        np.sort(found[found.imag > depth]), np.sort(expected[expected.imag > depth]), atol=2e-7
    )


def textbook_determinant(case, points, dip=0.0, spin=0):
    """From the gradient of f₀, summed plainly over a grid of momenta that is `dip` below the real px.

    With a `spin` it is the relation of one circular wave along the guide field, and otherwise the full
    tensor without one.
    """
    (species,) = case.species.values()
    k, c = 2 * np.pi / case.space.length[0], case.physics.c
    axes = [np.linspace(-end, end, n) for end, n in zip(species.p_max, points, strict=False)]
    volume = np.prod([axis[1] - axis[0] for axis in axes])
    if spin:  # the second axis is the radius
        nodes, weights = np.polynomial.legendre.leggauss(points[1])
        axes[1] = species.p_max[1] * (1 + nodes) / 2
        volume = (axes[0][1] - axes[0][0]) * np.pi * axes[1] * species.p_max[1] * weights
    p = np.array(np.meshgrid(axes[0] - 1j * dip, *axes[1:], indexing="ij"))
    shifts = 1e-5 * np.eye(len(p)).reshape(len(p), len(p), *[1] * len(p))

    def f(p):
        return species.f(**dict(zip(("px", "py", "pz"), p, strict=False)))

    gradient = np.array([f(p + shift) - f(p - shift) for shift in shifts]) * volume / 2e-5
    gamma = np.sqrt(1 + (p**2).sum(axis=0) / c**2)
    v = p / gamma

    def determinant(omega):
        doppler = omega - k * v[0]
        force = doppler * gradient + k * v * gradient[0]  # ω (E + v × B)·∇f₀, for each direction of E
        if spin:
            gyration = spin * species.charge * case.fields["Bx"]() / gamma
            return omega**2 - (k * c) ** 2 + (v[1] * force[1] / (doppler - gyration)).sum() / 2
        tensor = v.reshape(len(p), -1) @ (force / doppler).reshape(len(p), -1).T
        return np.linalg.det(tensor + np.diag([omega**2] + [omega**2 - (k * c) ** 2] * (len(p) - 1)))

    return determinant


def assert_is_root(root, determinant):
    assert newton(determinant, root, x1=root + 1e-4, tol=1e-10) == pytest.approx(root, rel=1e-6)


def test_relativistic_filamentation_couples_ex_and_ey():
    case = plasma("0.2*juttner(0.03, vy=0.8) + 0.8*juttner(0.03, vy=-0.2)", [2.5, 5], k=1, **RELATIVISTIC)
    (root,) = growing(case, "coupled")
    assert_is_root(root, textbook_determinant(case, (300, 200)))


def test_tilted_anisotropy_couples_all_three_components():
    f = "gauss(px - 0.3*py, 0.15) * gauss(py, 0.4) * gauss(pz + 0.5*py, 0.3)"
    case = plasma(f, [1.4, 2.6, 2.4], k=0.8, **RELATIVISTIC)
    found = growing(case, "coupled")
    assert found
    determinant = textbook_determinant(case, (120, 40, 40), dip=0.1)
    for root in found:
        assert_is_root(root, determinant)


@pytest.mark.parametrize(
    ("f", "guide", "k", "dip", "grows"),
    [
        pytest.param(WHISTLER, 0.5, 1, 0, True, id="whistler"),
        pytest.param(WHISTLER, -0.5, 1, 0, True, id="reversed-field"),
        pytest.param(
            "gauss(px, 0.15) * gauss(py, 0.15) * gauss(pz, 0.15)", 0.5, 1.5, 0.25, False, id="damped"
        ),
        pytest.param(
            "1500 * (py**2 + pz**2)**4 * exp(-10*(px**2 + py**2 + pz**2))", 4, 0.3, 0, True, id="maser"
        ),
    ],
)
def test_relativistic_cyclotron_resonance(f, guide, k, dip, grows):
    case = plasma(f, [2, 2.2, 2.2], k=k, **RELATIVISTIC, overrides={"fields.Bx": guide})
    mode = next(m for m in linear_modes(case) if m.branch == "transverse" and abs(m.growth_rate) > 1e-3)
    assert (mode.polarisation, mode.growth_rate > 0) == ("right-handed", grows)
    assert_is_root(complex_frequency(mode), textbook_determinant(case, (500, 300), dip, -np.sign(guide)))


def test_cold_waves_along_a_guide_field_with_ions():
    ions = {"charge": 1, "mass": 16, "p_max": [1e-3] * 3, "points": [16] * 3, "f": "juttner(1e-7)"}
    case = plasma(
        "juttner(1e-7)", [3e-3] * 3, k=0.3, c=2, overrides={"external.Bx": 0.8, "species.ions": ions}
    )
    w = np.polynomial.Polynomial([0, 1])  # positive for right-handed waves
    cold = (w**2 - 0.6**2) * (w - 0.8) * (w + 0.05) - w * (w + 0.05) - w * (w - 0.8) / 16
    waves = [m for m in linear_modes(case) if m.branch == "transverse" and m.growth_rate == 0]
    signed = [m.frequency * (1 if m.polarisation == "right-handed" else -1) for m in waves]
    assert sorted(signed) == pytest.approx(sorted(cold.roots()), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "threshold"), [("weibel-c1", np.sqrt(11) / 1.25), ("weibel-rel-c1", 2.6526)]
)
def test_weibel_growth_stops(name, threshold):
    def rate(c):
        return next(root.imag for root in roots(reference_case(name, {"physics.c": c})) if root.real == 0)

    below, above = rate(threshold - 1e-4), rate(threshold + 1e-4)
    assert below > 0 > above
    assert not growing(reference_case(name, {"physics.c": threshold + 1e-4}))


def test_relativistic_landau_wave_outruns_light_below_a_certain_c():
    for c, faster in ((2.628, True), (2.630, False)):
        wave = roots(reference_case("landau-rel-c1", {"physics.c": c}), "longitudinal")[0]
        assert (wave.real > 0.4 * c, wave.imag) == (faster, 0)


@pytest.mark.parametrize("k", [1.1, 2, 3])
def test_hot_landau_root_is_followed_round_the_light_line(k):
    """For T = mc² in three dimensions, the distribution of vx has a closed form."""

    def flux(v):
        gamma = 1 / np.sqrt(1 - v**2)
        return v * (gamma**2 + 2 * gamma + 2) * np.exp(-gamma) / (2 * kn(2, 1))

    def epsilon(omega):
        v, weights = np.polynomial.legendre.leggauss(400)
        return 1 - (weights @ (flux(v) / (omega - k * v)) - 2j * np.pi * flux(omega / k) / k) / k

    (root,) = roots(plasma("juttner(1)", [30] * 3, k=k, **RELATIVISTIC), "longitudinal")
    assert root.imag < 0
    assert_is_root(root, epsilon)


@pytest.mark.parametrize("c", [1e6, 1e12, np.inf])
def test_large_c_gives_the_electrostatic_root_and_bare_light(c):
    case = reference_case("landau-rel-c1", {"physics.c": c})
    assert roots(case, "longitudinal") == pytest.approx([complex(*ROOTS["landau-k0.4"]["omega"])], rel=1e-6)
    assert roots(case, "transverse") == pytest.approx([0.4 * c] if c < np.inf else [], rel=1e-10)


def test_mode_number_multiplies_k():
    assert roots(plasma(MAXWELLIAN, [8], k=0.125), mode=4) == pytest.approx([1.4156619 - 0.15335947j])


def test_drift_shifts_both_waves_and_hides_neither():
    expected = [0.5 + 1.4156619 - 0.15335947j, 0.5 - 1.4156619 - 0.15335947j]
    found = roots(plasma("gauss(px - 1, 1)", [8], k=0.5))
    assert sorted(found, key=lambda root: -root.real) == pytest.approx(expected)


def test_each_polarisation_of_a_triaxial_plasma_grows_at_its_own_rate():
    case = plasma("gauss(px, 0.1) * gauss(py, 0.2) * gauss(pz, 0.3)", [1, 2, 3], k=1, c=1)
    modes = [mode for mode in linear_modes(case) if mode.growth_rate > 0]
    assert [mode.polarisation for mode in modes] == ["Ez", "Ey"]
    for mode, width in zip(modes, (0.3, 0.2), strict=True):
        assert_is_root(complex_frequency(mode), beams_determinant([(1, 0, 0, 0.1, width)], 1, 1))


def test_faint_cold_beam_is_seen():
    f = f"{MAXWELLIAN} + 1e-6*gauss(px - 10, 0.01)"
    (root,) = growing(plasma(f, [12], k=0.1, overrides={"species.s0.points": [4096]}))
    assert_is_root(root, beams_determinant([(1, 0, 0, 1, 1), (1e-6, 10, 0, 0.01, 1)], 0.1, 100))


def test_equilibrium_is_the_mean_over_space():
    varying = plasma("gauss(px - 2*cos(0.4*x), 1 + 0.3*sin(0.4*x))", [12], k=0.4)
    phases = 2 * np.pi * np.arange(8) / 8
    mean = " + ".join(f"gauss(px - {2 * np.cos(a)}, {1 + 0.3 * np.sin(a)})/8" for a in phases)
    assert roots(varying) == pytest.approx(roots(plasma(mean, [12], k=0.4)), rel=1e-8)


def test_power_law_tails_with_poles_off_the_axis():
    """For f₀ = (2/π)/(1 + p²)², ε = 1 − (ω + 3ik)/(ω + ik)³."""
    w = np.polynomial.Polynomial([0, 1])
    expected = max(((w + 0.3j) ** 3 - (w + 0.9j)).roots(), key=lambda root: root.real)
    assert roots(plasma("2/pi/(1 + px**2)**2", [30], k=0.3)) == pytest.approx([expected], rel=1e-6)


@pytest.mark.parametrize(
    ("f", "p_max", "reason"),
    [
        ("where(abs(px) < 1, 0.5, 0)", 2, "not analytic"),
        (lambda px: 0.5 * (abs(px) < 1), 2, "not analytic"),
        ("0.5", 1, "cut off by its momentum box"),
    ],
)
def test_water_bag_has_its_wave_and_says_that_damped_modes_are_not_sought(f, p_max, reason, caplog):
    assert roots(plasma(f, [p_max], k=0.5)) == pytest.approx([np.sqrt(1.25)], rel=1e-8)
    assert reason in caplog.text


def test_two_water_bags_have_their_instability():
    w = np.polynomial.Polynomial([0, 1])
    ahead, behind = (w - 0.6) ** 2 - 0.15**2, (w + 0.6) ** 2 - 0.15**2
    expected = max((ahead * behind - (ahead + behind) / 2).roots(), key=lambda root: root.imag)
    assert growing(plasma("where(abs(abs(px) - 2) < 0.5, 0.5, 0)", [4], k=0.3)) == pytest.approx([expected])


def test_sharp_disc_is_stable_and_says_how_rough_it_is(caplog):
    assert not growing(plasma("where(px**2 + py**2 < 1, 1/pi, 0)", [2, 2], k=0.5, c=3))
    assert "hide growth rates below" in caplog.text


def test_the_root_of_a_lorentzian_is_as_deep_as_its_pole():
    (mode,) = linear_modes(plasma("1/pi/(1 + px**2)", [200], k=0.5, overrides={"species.s0.points": [1024]}))
    assert complex_frequency(mode) == pytest.approx(1 - 0.5j)


@pytest.mark.parametrize(
    ("f", "p_max", "overrides", "words"),
    [
        (MAXWELLIAN, [3], {}, "spills out of its momentum box"),
        (MAXWELLIAN, [8], {"external.Ex": "sin(0.5*x - t)"}, "external.Ex is left out"),
        ("gauss(px - 1, 1)", [8], {"physics.mean_current": "keep"}, "carries a current"),
    ],
)
def test_warns_of_what_it_leaves_out(f, p_max, overrides, words, caplog):
    linear_modes(plasma(f, p_max, k=0.5, overrides=overrides))
    assert any(words in record.message and record.levelno == logging.WARNING for record in caplog.records)


@pytest.mark.parametrize(
    ("name", "overrides", "options", "words"),
    [
        ("weibel-c1", {"fields.Bz": 0.1}, {}, "no equilibrium"),
        ("whistler", {"external.By": 0.1}, {}, "no equilibrium"),
        ("whistler", {"species.s0.f": WHISTLER + " * (1 + py**2)"}, {}, "no equilibrium"),
        ("weibel-c1", {"species.s0.f": "0"}, {}, "no charged particles"),
        ("weibel-c1", {}, {"mode": 0}, "whole number from 1"),
        ("weibel-rel-c1", {}, {"discrete": True}, "needs γ = 1"),
    ],
)
def test_refuses_what_it_cannot_solve(name, overrides, options, words):
    case = reference_case(name, overrides)
    with pytest.raises(CaseError, match=words):
        linear_modes(case, **options)


def test_command_prints_only_json_and_warns_on_the_side(cli):
    done = cli("theory", "weibel", "--json", "--discrete", "--set", "external.Ex=1e-9*cos(t)")
    assert done.returncode == 0
    rate = pytest.approx(0.0278545, rel=1e-5)
    assert json.loads(done.stdout)[0] == {
        "branch": "transverse",
        "k": 1.25,
        "frequency": 0,
        "growth_rate": rate,
    }
    assert done.stderr.count("external.Ex is left out") == 1


def test_command_prints_a_table():
    printed = CliRunner().invoke(command, ["two-stream", "--mode", "2", "--set", "parameters.k=0.1"]).output
    assert printed.splitlines()[1].split() == ["longitudinal", "0.2", "0", "0.2258443", "Ex"]


def test_a_steady_return_current_leaves_a_drift_as_theory_takes_it(caplog):
    linear_modes(plasma("gauss(px - 1, 1)", [8], k=0.5, overrides={"physics.mean_current": "steady"}))
    assert "carries a current" not in caplog.text
