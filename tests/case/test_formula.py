"""Formulas: the values that a physicist means, and clear refusals of everything else."""

import hashlib
import math
import operator
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import kve

from rvm_hpc import CaseError, load_case

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=150)


def plasma(f="1", dims=3, space=1, points=8, **overrides):
    case = {
        "physics": {"c": 2},
        "space": {"length": [3.0, 5.0, 7.0][:space], "points": [points] * space},
        "species": {"e": {"charge": -1, "p_max": [1] * dims, "points": [4] * dims, "f": f}},
        "time": {"step": 0.1, "end": 1},
    }
    return load_case(case, overrides)


def formula(text, **options):
    return plasma(text, **options).species["e"].f


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2*3^2", 18),
        ("((-2)^2)^0.5", 2),
        ("2**-1", 0.5),
        ("2^-2^2", 1 / 16),
        ("1/2*4 - 3 - 1", -2),
        ("1.e1 + .5 + 1_000 + 1E-1 + 007", 1017.6),
        ("2×π − 1", 2 * math.pi - 1),
        ("3·2²\u00a0÷ 10⁻¹", 120),
        ("1 +\n\t2", 3),
        ("(1 < 2) + (2 ≤ 2) - -(3 != 3)", 2),
        ("(1 < 3 < 2) + 2*(1 < 2 < 3)", 2),
        ("c^2", 4),
        ("maximum(1, minimum(5, 3)) + abs(-1)", 4),
        ("gauss(s=2, p=2)", math.exp(-0.5) / math.sqrt(8 * math.pi)),
        ("+".join(["1"] * 5000), 5000),
    ],
    ids=lambda value: str(value)[:20],
)
def test_constant_values(text, value):
    assert formula(text)() == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize("name", ["sin", "cos", "tan", "exp", "log", "sqrt", "tanh", "sinh", "cosh"])
def test_the_usual_functions(name):
    assert formula(f"{name}(x)")(x=0.7) == pytest.approx(getattr(math, name)(0.7), rel=1e-15)


def test_where_may_discard_a_nan():
    assert formula("where(x > 0, sin(x)/x, 1)")(x=np.array([0, 2])) == pytest.approx([1, math.sin(2) / 2])


def test_comparisons_of_arrays_add_up_as_numbers():
    assert list(formula("(x > 0) + (x > 1) - (0 < x <= 1)")(x=np.array([0, 1, 2]))) == [0, 0, 2]


def test_gamma_follows_the_physics():
    assert formula("gamma")(px=2.0, pz=4.0) == pytest.approx(math.sqrt(6))
    assert formula("gamma", **{"physics.relativistic": False})(px=2.0) == 1
    assert formula("gamma", **{"physics.c": "inf"})(px=2.0) == 1


def test_variables_and_analyticity():
    assert formula("x*py").variables == {"x", "py"}
    assert formula("gamma", dims=2).variables == {"gamma", "px", "py"}
    assert formula("abs(x)*(x > 1)*juttner(1)").analytic
    for text in ("abs(px)", "1 + 2*(gamma < 2)", "where(x, px, 0)", "maximum(juttner(1), 0)"):
        assert not formula(text).analytic


def test_a_parameter_may_be_a_keyword_or_hide_a_function():
    parameters = {"lambda": 2, "noise": 3, "α": "lambda*noise"}
    assert formula("α + noise", parameters=parameters)() == 9


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2x", r"write 2\*x"),
        ("2π", r"write 2\*pi"),
        ("0,5", "decimals with a point"),
        ("gauss(px, 0,5)", r"gauss\(p, s\)"),
        ("x(1 + x)", r"x\*\(\.\.\.\)"),
        ("sin(x", "never closed"),
        ("sin", r"sin\(a\)"),
        ("1 +", "stops short"),
        (" ", "empty"),
        ("gaus(px, 1)", "Did you mean gauss"),
        ("Px", "Did you mean px"),
        ("ln(x)", "Did you mean log"),
        ("y", "cannot depend on y"),
        ("t", "cannot depend on t"),
        ("juttner(1, T=2)", "arguments do not fit"),
        ("juttner(vx=0.1, 1)", "arguments do not fit"),
        ("juttner(1, v=0.1)", r"juttner\(T, vx=0, vy=0, vz=0\)"),
        ("juttner(px)", "cannot depend on px"),
        ("juttner(0)", "temperature above 0"),
        ("juttner(1, 2)", "below c"),
        ("noise(0.5)", "whole number"),
        ("noise(1, 1e9)", "from 1 to 4096"),
        ("__import__('os').getcwd()", "unexpected"),
        ("open(x)", "unknown function"),
        ("x.real", "unexpected"),
        ("9**9**9**9", "infinite"),
        ("(-8)^0.5", "NaN"),
        ("(" * 500 + "1" + ")" * 500, "nested"),
        ("-" * 500 + "1", "nested"),
        ("1+" * 20_000 + "1", "limit is 20000"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_formula_is_refused_with_its_key(text, words):
    with pytest.raises(CaseError, match=rf"^species\.e\.f: .*{words}"):
        formula(text)


def test_a_nan_on_the_grid_is_refused_with_its_place():
    with pytest.raises(CaseError, match=r"species\.e\.f: .*NaN at x = 1, px = -2"):
        formula("sqrt(x + px)")(x=np.array([[3.0], [1.0]]), px=np.array([0.0, -2.0]))


def test_a_callable_gets_what_it_names():
    f = formula(lambda gamma, x, k, scale=3: scale * k * x * gamma, dims=1, parameters={"k": 5})
    assert f(x=2.0, px=2.0) == pytest.approx(30 * math.sqrt(2))
    assert f.is_callable and not f.analytic and f.variables == {"x", "gamma", "px"}
    assert formula(lambda **values: values["py"], dims=2)(py=4) == 4


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda vx: vx, "'vx' is no variable"),
        (lambda x: math.sin(x), "NumPy arrays"),
        (lambda x: np.ones(7), "their shape"),
        (lambda x: None, "return numbers"),
        (lambda x: 1j * x, "complex"),
        (lambda x: 1 / x, "infinity at x = 0"),
    ],
)
def test_a_bad_callable_is_refused_with_its_key(function, words):
    with pytest.raises(CaseError, match=rf"species\.e\.f: .*{words}"):
        formula(function)(x=np.arange(3.0))


def test_a_case_can_be_sent_to_another_process():
    case = plasma("juttner(1)*noise(2)*(0 < x < 2)^2")
    assert pickle.loads(pickle.dumps(case)).species["e"].f(x=1.0) == case.species["e"].f(x=1.0)


def moments(f, dims, c, half_width, centre=0.0):
    """Density, mean vx and the pressure along the last axis, on nodes that crowd towards the centre."""
    w = np.linspace(-1, 1, {1: 400, 2: 160, 3: 90}[dims]) * math.asinh(half_width[1] / half_width[0])
    nodes, weights = half_width[0] * np.sinh(w), half_width[0] * np.cosh(w) * (w[1] - w[0])
    p = list(np.ix_(*[nodes + centre] + [nodes] * (dims - 1)))
    weighted = f(**dict(zip(("px", "py", "pz"), p, strict=False))) * math.prod(np.ix_(*[weights] * dims))
    gamma = np.sqrt(1 + sum(component**2 for component in p) / c**2)
    return weighted.sum(), np.sum(weighted * p[0] / gamma), np.sum(weighted * p[-1] ** 2 / gamma)


@pytest.mark.parametrize("dims", [1, 2, 3])
@pytest.mark.parametrize("theta", [1e-8, 1e-3, 1, 10])
@pytest.mark.parametrize("beta", [0, 0.6])
def test_juttner_has_its_density_velocity_and_temperature(dims, theta, beta):
    c, mass, boost = 2.0, 3.0, 1 / math.sqrt(1 - beta**2)
    temperature = theta * mass * c**2
    f = formula(f"juttner({temperature}, vx={beta * c})", dims=dims, **{"species.e.mass": mass})
    widths = c * min(math.sqrt(theta), 1), c * (12 * math.sqrt(theta) + 70 * theta)
    density, velocity, pressure = moments(f, dims, c, widths, centre=boost * beta * c)
    assert density == pytest.approx(1, rel=1e-7)
    assert velocity == pytest.approx(beta * c, abs=1e-7)
    if dims > 1 or not beta:  # across the drift, pressure is the rest-frame density times T
        assert mass * pressure == pytest.approx(temperature / boost, rel=1e-6)


@pytest.mark.parametrize("theta", [1e-8, 0.1, 10, 1e4])
def test_juttner_is_normalised_as_the_bessel_functions_say(theta):
    for dims, volume in ((1, 2 * kve(1, 1 / theta)), (3, 4 * np.pi * theta * kve(2, 1 / theta))):
        assert formula(f"juttner({theta})", dims=dims, **{"physics.c": 1})() * volume == pytest.approx(
            1, 1e-12
        )


@pytest.mark.parametrize("physics", [{"c": 1e12}, {"c": "inf"}, {"c": 0.1, "relativistic": False}])
def test_juttner_becomes_the_drifting_maxwellian_even_at_complex_momentum(physics):
    at = {"x": np.array([[0.0], [1.0]]), "px": np.array([0.3, 1 - 0.4j]), "py": 0.2}
    hot = formula("juttner(1 + x, vy=0.5*x, vx=-0.3)", dims=2, physics=physics)
    plain = formula("gauss(px + 0.3, sqrt(1 + x))*gauss(py - 0.5*x, sqrt(1 + x))", dims=2, physics=physics)
    np.testing.assert_allclose(hot(**at), plain(**at), rtol=1e-14)


def test_relativistic_juttner_is_analytic():
    f, h = formula("juttner(0.7, vx=1.1, vy=0.4)"), 1e-5
    along_real = f(px=0.5 - 0.3j + h, py=0.2) - f(px=0.5 - 0.3j - h, py=0.2)
    along_imaginary = f(px=0.5 - 0.3j + 1j * h, py=0.2) - f(px=0.5 - 0.3j - 1j * h, py=0.2)
    assert along_imaginary == pytest.approx(1j * along_real, rel=1e-8)


@pytest.mark.parametrize("dims", [1, 2, 3])
def test_noise_has_equal_amplitudes_up_to_its_modes(dims):
    axes = np.ix_(*(np.arange(8) * length / 8 for length in (3, 5, 7)[:dims]))
    at = dict(zip("xyz", axes, strict=False))
    values = formula("noise(7, modes=2)", space=dims)(**at)
    expected = np.zeros(values.shape)
    expected[np.ix_(*[range(-2, 3)] * dims)] = (5**dims - 1) ** -0.5
    expected.flat[0] = 0
    np.testing.assert_allclose(np.abs(np.fft.fftn(values)) / values.size, expected, atol=1e-14)
    assert np.abs(values - formula("noise(8, modes=2)", space=dims)(**at)).max() > 0.5
    one_point = {name: axis.flat[3] for name, axis in at.items()}
    assert formula("noise(7, 2)", space=dims, points=50)(**one_point) == values[(3,) * dims]


def test_noise_never_changes():
    """Published cases depend on it. The phase of seed 1, mode 1 comes from the SHA-256 of "1 1"."""
    phase = 2 * math.pi * int(hashlib.sha256(b"1 1").hexdigest()[:12], 16) / 16**12
    assert formula("noise(1, 1)")(x=1.0) == pytest.approx(math.sqrt(2) * math.cos(2 * math.pi / 3 + phase))


_BINARY = {
    "+": (1, operator.add),
    "-": (1, operator.sub),
    "*": (2, operator.mul),
    "/": (2, operator.truediv),
    "^": (4, operator.pow),
}


def _bracketed(operand, loosest):
    return operand[0] if operand[1] >= loosest else f"({operand[0]})"


def _binary(left, symbol, right):
    """A tree is its text with the fewest brackets, its precedence, and its value at x = 0.75."""
    level, function = _BINARY[symbol]
    needs = (5, 3) if symbol == "^" else (level, level + 1)
    with np.errstate(all="ignore"):
        value = function(left[2], right[2])
    return f"{_bracketed(left, needs[0])} {symbol} {_bracketed(right, needs[1])}", level, value


TREES = st.recursive(
    st.sampled_from([("x", 5, np.float64(0.75)), *((str(n), 5, np.float64(n)) for n in (2, 3, 0.5))]),
    lambda trees: (
        st.builds(_binary, trees, st.sampled_from(list(_BINARY)), trees)
        | trees.map(lambda tree: (f"-{_bracketed(tree, 3)}", 3, -tree[2]))
    ),
    max_leaves=8,
)


@SEEDED
@given(TREES.filter(lambda tree: np.isfinite(tree[2])))
def test_any_tree_is_read_back_from_its_text(tree):
    assert formula(tree[0])(x=0.75) == pytest.approx(tree[2], rel=1e-9, abs=1e-12)


WORDS = ["x", "px", "2", "0", "1e400", "juttner", "noise", "where", "T=", *"()(),+-*/^<= ²π"]


@SEEDED
@given(st.text(max_size=12) | st.lists(st.sampled_from(WORDS), max_size=10).map("".join))
def test_any_text_is_finite_or_refused(text):
    try:
        assert np.isfinite(formula(text)(x=np.arange(3.0), px=0.5)).all()
    except CaseError as error:
        assert str(error).startswith("species.e.f: ")
