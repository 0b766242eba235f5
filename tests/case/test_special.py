"""Special functions in formulas, against the standard library, identities and quadrature."""

import math

import numpy as np
import pytest
from plasmas import plasma

from rvm_hpc import CaseError


def f_of(text, dims=1, **overrides):
    return plasma([4], [4] * dims, text, overrides=overrides).species["e"].f


def bessel_integral(n, a):
    angle = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    return np.cos(n * angle - a * np.sin(angle)).mean()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("erf(0.7)", math.erf(0.7)),
        ("1e45*erfc(10)", 1e45 * math.erfc(10)),
        ("gamma(4.5)", math.gamma(4.5)),
        ("loggamma(300)", math.lgamma(300)),
        ("besselj(2, 1.3)", bessel_integral(2, 1.3)),
        ("bessely(0.5, 2)", -math.cos(2) / math.sqrt(math.pi)),
        ("besseli(0.5, 2)", math.sinh(2) / math.sqrt(math.pi)),
        ("besselk(0.5, 2)", math.exp(-2) * math.sqrt(math.pi) / 2),
    ],
)
def test_special_functions_have_their_known_values(text, value):
    assert f_of(text)() == pytest.approx(value, rel=1e-13)


def test_special_functions_continue_to_complex_momentum():
    f = f_of("erf(px)")
    assert f.analytic
    assert f(px=0.5 + 1e-8j).imag / 1e-8 == pytest.approx(2 / math.sqrt(math.pi) * math.exp(-0.25))


@pytest.mark.parametrize("dims", [1, 2, 3])
def test_kappa_has_its_density_temperature_and_tail(dims):
    f, index = f_of("kappa(2, 4, ux=0.5)", dims, **{"species.e.mass": 8}), 4
    logarithm = np.linspace(-40, 15, 2000)
    r = np.exp(logarithm)
    weights = [2, 2 * np.pi, 4 * np.pi][dims - 1] * r**dims * (logarithm[1] - logarithm[0]) * f(px=0.5 + r)
    assert weights.sum() == pytest.approx(1, rel=1e-12)
    assert 8 * (weights * r**2).sum() / dims == pytest.approx(2, rel=1e-12)
    assert np.log2(f(px=1e7) / f(px=2e7)) == pytest.approx(2 * index + dims - 1, rel=1e-6)


def test_kappa_tends_to_the_maxwellian():
    p = np.linspace(-3, 3, 7)
    np.testing.assert_allclose(f_of("kappa(0.5, 1e9)")(px=p), np.exp(-(p**2)) / np.sqrt(np.pi), rtol=1e-6)


def test_a_parameter_of_the_same_name_keeps_its_meaning():
    parameters = {"kappa": 3, "erf": 2}
    assert f_of("kappa*erf", parameters=parameters)() == 6
    assert f_of("kappa(1, kappa)", parameters=parameters)(px=1.0) == f_of("kappa(1, 3)")(px=1.0)
    with pytest.raises(CaseError, match=r"For a product write erf\*"):
        f_of("erf(1 + x)", parameters=parameters)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gamma(1 + px)", "gamma is the Lorentz factor here"),
        ("kappa(1, 1.5)", "above 1.5"),
        ("kappa(0, 3)", "a temperature above 0"),
        ("kappa(1, 3, uy=1)", "beyond the 1 of momentum"),
    ],
)
def test_a_senseless_call_is_refused(text, message):
    with pytest.raises(CaseError, match=message):
        f_of(text)
