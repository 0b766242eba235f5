"""The theory of the time schemes, against recorded rates, the continuous limit and the solver itself."""

import numpy as np
import pytest
from reference_modes import ROOTS, complex_frequency, plasma, reference_case

from rvm_hpc import Simulation, linear_modes
from rvm_hpc.studies.paper.appendix import appendix_growth_rate
from rvm_hpc.theory.modes import problem_at
from rvm_hpc.theory.plasma.geometry import wavevector
from rvm_hpc.theory.plasma.uniform import Plasma

SCHEMES = (
    {"scheme.method": "coupled"},
    {"scheme.method": "ap-vm"},
    {"scheme.method": "ap-vm", "scheme.maxwell": "sdirk"},
    {"scheme.method": "ap-vm", "scheme.maxwell": "euler"},
    {"scheme.method": "h-split"},
)
# For each step, the five schemes and then the appendix's relation.
WEIBEL_RATES = {
    0.2: (0.0278134, 0.0279025, 0.0279132, 0.0102039, 0.0279487, 0.0277992),
    0.1: (0.0278312, 0.0278545, 0.0278564, 0.0184286, 0.0278649, 0.0278182),
    0.05: (0.0278356, 0.0278416, 0.0278420, 0.0229865, 0.0278441, 0.0278276),
}


def leading_root(case, discrete=True):
    return complex_frequency(linear_modes(case, discrete=discrete)[0])


def growing_root(case, discrete=True):
    """The fastest, without the search for damped roots, which costs most."""
    modes = problem_at(Plasma(case), wavevector(case, 1), discrete).modes(damped=False)
    return max(modes, key=lambda mode: (round(mode.growth_rate, 9), mode.frequency)).omega


@pytest.mark.parametrize("step", [0.2, *(pytest.param(step, marks=pytest.mark.long) for step in (0.1, 0.05))])
def test_weibel_rates_of_the_schemes(step):
    for scheme, rate in zip(SCHEMES, WEIBEL_RATES[step], strict=False):
        modes = linear_modes(reference_case("weibel-c1", {"time.step": step, **scheme}), discrete=True)
        growing = [complex_frequency(mode) for mode in modes if mode.growth_rate > 0]
        assert growing == pytest.approx([1j * rate], rel=1e-5), scheme


@pytest.mark.parametrize("step", WEIBEL_RATES)
def test_weibel_rates_of_the_appendix(step):
    assert appendix_growth_rate(1.25, 1, 0.02, 12, step) == pytest.approx(WEIBEL_RATES[step][-1], rel=1e-5)


@pytest.mark.parametrize("c", [1, 2.5, 3, 5])
def test_appendix_without_a_step_is_the_continuous_theory(c):
    modes = linear_modes(reference_case("weibel-c1", {"physics.c": c}))
    rate = next(mode.growth_rate for mode in modes if mode.frequency == 0)
    assert appendix_growth_rate(1.25, c, 0.02, 12, 0) == pytest.approx(rate, rel=1e-7)


@pytest.mark.parametrize("method", ["coupled", "ap-vm", "h-split"])
@pytest.mark.parametrize("order", [1, 2, 4])
def test_whistler_converges_at_the_order_of_the_scheme(method, order):
    scheme = {"scheme.method": method, "scheme.order": order}
    exact = growing_root(reference_case("whistler"), discrete=False)
    steps = (0.4, 0.2) if order == 4 else (0.04, 0.02)
    coarse, fine = (growing_root(reference_case("whistler", {"time.step": s, **scheme})) for s in steps)
    assert np.log2(abs(coarse - exact) / abs(fine - exact)) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize("name", ["landau-k0.4", "weibel-c1"])
def test_corrected_rates_are_of_order_four(name):
    root = leading_root if name.startswith("landau") else growing_root
    exact = root(reference_case(name), discrete=False)
    coarse, fine = (root(reference_case(name, {"time.step": step})) for step in (0.4, 0.2))
    assert np.log2(abs(coarse - exact) / abs(fine - exact)) == pytest.approx(4, abs=0.15)


def test_ions_and_a_damped_root_at_infinite_c():
    case = reference_case("ion-acoustic-m25", {"physics.c": np.inf, "scheme.order": 4})
    assert leading_root(case) == pytest.approx(complex(*ROOTS["ion-acoustic-m25"]["omega"]), rel=1e-6)


def test_cold_plasma_oscillates_as_a_leapfrog_does():
    """sin(ω dt/2) = ω_p dt/2, which past dt = 2 is a growing mode at half the sampling rate."""
    for k, step in ((1, 1.0), (1, 2.5), (0.01, 0.1)):  # the last has a band of resonances only 1e-6 wide
        case = plasma(
            "gauss(px, 1e-4)", [1e-3], k=k, overrides={"time.step": step, "scheme.method": "coupled"}
        )
        expected = 2 / step * np.arcsin(step / 2 + 0j)
        assert leading_root(case) == pytest.approx(expected, rel=1e-6)


def test_ap_vm_is_unstable_on_a_stable_plasma_where_coupled_is_not():
    def rate(method):
        return leading_root(reference_case("weibel-c1", {"physics.c": 60, "scheme.method": method})).imag

    assert 0.06 < rate("ap-vm") < 0.074  # 0.74 dt is the most in a cold plasma
    assert rate("coupled") == 0


def simulated_root(case, field, near, start):
    """The root closest to `near`, of the few that predict mode 1 of a field from each step to the next."""
    simulation = Simulation(case)
    simulation.step(round(start / case.time.step))
    signal = []
    while simulation.steps < case.time.steps:
        simulation.step()
        signal.append(np.fft.fft(simulation.field(field))[1])
    lags = np.lib.stride_tricks.sliding_window_view(np.array(signal), 9)
    recurrence = np.linalg.lstsq(lags[:, :-1], -lags[:, -1], rcond=1e-11)[0]
    found = 1j * np.log(np.roots([1, *recurrence[::-1]])) / case.time.step
    return found[abs(found - near).argmin()]


def assert_solver_has_the_root(case, field, start, root=growing_root):
    """With a long step, the solver is far closer to the discrete root than that is to the true one."""
    discrete, continuous = root(case), root(case, discrete=False)
    assert abs(simulated_root(case, field, discrete, start) - discrete) < 0.02 * abs(discrete - continuous)


@pytest.mark.parametrize(
    "scheme",
    [
        {"method": "corrected"},
        {"method": "coupled", "order": 1},
        {"method": "coupled", "order": 4, "maxwell": "sdirk"},
        {"method": "coupled", "maxwell": "theta", "theta": 0.7},
        {"method": "ap-vm", "maxwell": "exact"},
        {"method": "h-split", "substeps": 3},
        {"method": "h-split", "order": 1},
    ],
    ids=lambda scheme: "-".join(map(str, scheme.values())),
)
def test_solver_grows_at_the_discrete_rate_of_a_coupled_mode(scheme):
    f = "0.3*gauss(px - 0.2, 0.25)*gauss(py - 1.4, 0.25) + 0.7*gauss(px, 0.4)*gauss(py + 0.6, 0.4)"
    settings = {
        "space.points": [3],
        "species.s0.points": [96, 80],
        "fields.Bz": "1e-13*cos(0.8*x)",
        "time": {
            "step": 1.0 if scheme.get("order") == 4 or scheme["method"] == "corrected" else 0.5,
            "end": 50,
        },
        "scheme": {"interpolation": 7, **scheme},
    }
    assert_solver_has_the_root(plasma(f, [2.8, 3.2], k=0.8, c=1.5, overrides=settings), "Bz", start=30)


def test_solver_has_the_discrete_landau_root_at_a_long_step():
    settings = {"space.points": [3], "species.s0.points": [256], "time": {"step": 1.2, "end": 60}}
    case = plasma("gauss(px, 1) * (1 + 1e-7*cos(0.4*x))", [8], k=0.4, overrides=settings)
    assert_solver_has_the_root(case, "Ex", start=20, root=leading_root)


@pytest.mark.parametrize("c", [1.5, 2.5], ids=["light", "darwin"])
def test_solver_has_the_discrete_weibel_root_at_a_long_step(c):
    settings = {
        "space.points": [3],
        "species.s0.points": [96, 80],
        "fields.Bz": "1e-13*cos(x)",
        "time": {"step": 1.2, "end": 66},
    }
    case = plasma("gauss(px, 0.2) * gauss(py, 0.8)", [1.4, 5.6], k=1, c=c, overrides=settings)
    assert_solver_has_the_root(case, "Bz", start=36)


@pytest.mark.long
@pytest.mark.parametrize(
    ("c", "method"), [(8, "corrected"), (3, "corrected"), (8, "coupled"), (1.5, "ap-vm")]
)
def test_solver_has_the_discrete_whistler_at_a_radian_a_step(c, method):
    """At c = 8 the step does not resolve light: it is a Darwin mode, or one that the quiet kick moves."""
    settings = {
        "space.points": [3],
        "species.s0.points": [48, 36, 36],
        "fields": {"Bx": 2, "By": "1e-8*cos(x)"},
        "time": {"step": 0.5, "end": 20},
        "scheme": {"interpolation": 7, "method": method},
    }
    f = f"gauss(px, 0.25) * gauss(py, {c / 2}) * gauss(pz, {c / 2})"
    assert_solver_has_the_root(plasma(f, [1.5, 3 * c, 3 * c], k=1, c=c, overrides=settings), "By", start=8)


def slow_wave(name, step):
    """A case whose step is far beyond the plasma period, and the field in which its wave shows."""
    time = {"time": {"step": step, "end": 60 * step}, "space.points": [3], "scheme.method": "semi-implicit"}
    if name == "weibel":
        settings = time | {"species.s0.points": [192, 48], "fields.Bz": "1e-15*cos(0.001*x)"}
        return plasma("gauss(px, 1) * gauss(py, 2)", [7, 14], k=1e-3, c=1000, overrides=settings), "Bz"
    if name == "whistler":
        settings = time | {"species.s0.points": [64, 32, 32], "scheme.interpolation": 11}
        settings |= {"fields": {"Bx": 1 / 150, "By": "1e-12*cos(0.7/150*x)"}}
        f = "gauss(px, 1) * gauss(py, sqrt(3)) * gauss(pz, sqrt(3))"
        return plasma(f, [6.5, 11, 11], k=0.7 / 150, c=150, overrides=settings), "By"
    ripple = "(1 + 1e-7*cos(0.001*x))"
    ions = {"charge": 1, "mass": 25, "p_max": 0.5, "points": 64, "f": f"gauss(px, 0.06) * {ripple}"}
    settings = time | {"species.s0.points": [512], "species.ions": ions, "time.end": 300 * step}
    return plasma(f"gauss(px, 1) * {ripple}", [7], k=1e-3, overrides=settings), "Ex"


@pytest.mark.parametrize(
    ("name", "step"), [("weibel", 400), ("sound", 500), pytest.param("whistler", 80, marks=pytest.mark.long)]
)
def test_solver_has_the_discrete_root_of_the_semi_implicit_method(name, step):
    case, field = slow_wave(name, step)
    root = leading_root if name == "sound" else growing_root
    assert_solver_has_the_root(case, field, start=case.time.end / 2, root=root)


def test_the_semi_implicit_method_slows_and_damps_a_cold_plasma_oscillation():
    """z = exp(−iω dt) solves (1 + a²(1/2 + 1/8z)) (z − 1)² + a²z = 0, with a = ω_p dt."""
    roots = np.roots(np.polyadd(np.polymul([1 + 30**2 / 2, 30**2 / 8], [1, -2, 1]), [30**2, 0, 0]))
    expected = 1j * np.log(roots[roots.imag.argmin()]) / 30
    case = plasma("gauss(px, 1)", [7], k=1e-3, overrides={"time.step": 30})
    assert pytest.approx(expected, rel=2e-3) in map(complex_frequency, linear_modes(case, discrete=True))
