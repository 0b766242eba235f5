"""Every bundled example is sound and runs, and does what its comment says."""

import numpy as np
import pytest
from faults import case_warnings
from reference_modes import ROOTS, complex_frequency, maxwellian_z
from scipy.optimize import brentq

from rvm_hpc import Simulation, examples, fit_mode, linear_modes, load_case, open_history, run
from rvm_hpc.analysis.fit.mode import peak_rate
from rvm_hpc.studies.bench.problems import SHEATH, TRAPPING


def history_of(name, directory, overrides=None):
    return open_history(run(load_case(name, overrides), directory / name).directory)


def first_mode(field):
    """The coefficient of exp(ikx) at each time."""
    return np.fft.fft(field, axis=-1)[..., 1] / field.shape[-1]


@pytest.mark.parametrize("name", examples.names())
def test_example_is_sound_and_says_what_to_expect(name):
    case = load_case(name)
    assert case.title
    assert examples.text(name).startswith("# ")
    warnings = case_warnings(case)
    if name == "shock-tube":  # its point is the fluid limit
        assert "ν dt up to 10" in warnings.pop()
    assert warnings == []


NEED_KERNELS_OF_THEIR_OWN = ("mirror",)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.long] if name in NEED_KERNELS_OF_THEIR_OWN else [])
        for name in examples.names()
    ],
)
def test_example_runs_on_its_own_grid(name):
    simulation = Simulation(load_case(name))
    simulation.step(3)
    record = simulation.record()
    assert record["gauss_residual"] < 1e-12
    assert abs(record["energy_error"]) < 1e-4 * record["total_energy"]


# The recorded root, the field that shows it, a window in the linear phase, and a smaller grid.
LINEAR_PHASES = {
    "two-stream": ("two-stream", "Ex", (15, 35), {}),
    "bump-on-tail": ("bump-on-tail", "Ex", (15, 40), {}),
    "nonlinear-landau": ("landau-k0.5", "Ex", (5, 30), {"parameters.alpha": 1e-4}),
    "ion-acoustic": ("ion-acoustic-m25", "Ex", (60, 300), {}),
    "hot-weibel": ("weibel-hot-rel", "Bz", (12, 35), {}),
    "landau": (
        "landau-rel-c100",
        "Ex",
        (8, 35),
        {"parameters.alpha": 1e-4, "species.electrons.points": [96, 32]},
    ),
    "weibel": (
        "weibel-c1",
        "Bz",
        (100, 200),
        {
            "parameters.alpha": 1e-7,
            "species.electrons.p_max": [0.09, 0.3],
            "species.electrons.points": [64, 48],
        },
    ),
    "whistler": ("whistler", "By", (15, 60), {"species.electrons.points": [48, 28, 28]}),
}


@pytest.mark.parametrize("name", LINEAR_PHASES)
def test_example_gives_its_recorded_root(name, tmp_path):
    root, field, (start, end), overrides = LINEAR_PHASES[name]
    frequency, rate = ROOTS[root]["omega"]
    modes = [complex_frequency(m) for m in linear_modes(load_case(name)) if m.branch == ROOTS[root]["branch"]]
    assert modes[0] == pytest.approx(complex(frequency, rate), rel=1e-6)

    history = history_of(name, tmp_path, {"space.points": [4], "time.end": end, **overrides})
    fit = fit_mode(history, field, start=start, end=end)
    assert fit.frequency == pytest.approx(frequency, rel=0.01)
    assert fit.growth_rate == pytest.approx(rate, rel=0.01)


@pytest.mark.parametrize(("name", "field"), [("solar-wind-whistler", "By"), ("ion-sound", "Ex")])
def test_example_at_true_parameters_follows_linear_theory(name, field, tmp_path):
    case = load_case(name)
    assert case.scheme.method == "semi-implicit"
    expected = next(mode for mode in linear_modes(case) if mode.frequency < 1)
    fit = fit_mode(history_of(name, tmp_path), field)
    assert fit.frequency == pytest.approx(expected.frequency, rel=0.005)
    assert fit.growth_rate == pytest.approx(expected.growth_rate, rel=0.01)


@pytest.mark.long
def test_the_wide_sheath_floats_at_its_potential(tmp_path):
    history = history_of("wide-sheath", tmp_path)
    late = history.isel(time=-1, drop=True) - history.isel(time=-20, drop=True)
    flux = late.right_wall_particles.values / float(history.time[-1] - history.time[-20])
    assert float(history.voltage[-1]) == pytest.approx(-np.log(1836.15) / 2, rel=0.005)
    assert flux == pytest.approx((2 * np.pi * 1836.15) ** -0.5, rel=0.02)
    # The dissipation of local streaming moves protons through the sheath with no current, and so no work.
    assert abs(late.energy_error) < 0.03 * late.right_wall_energy.sum()


def test_whistler_rotates_as_the_electrons_gyrate(tmp_path):
    """A uniform current across the guide field shows the gyration, and By + iBz at x = 0 the wave."""
    overrides = {
        "space.points": [4],
        "species.electrons.points": [40, 24, 24],
        "species.electrons.f": load_case("whistler").species["electrons"].f.text + " * (1 + 1e-4*py)",
        "time.end": 60,
    }
    history = history_of("whistler", tmp_path, overrides).sel(field_time=slice(40, None))

    def turning_rate(vector):
        return np.polyfit(history["field_time"], np.unwrap(np.angle(vector.values)), 1)[0]

    gyration = turning_rate((history["Jy"] + 1j * history["Jz"]).mean(["species", "x"]))
    wave = turning_rate((history["By"] + 1j * history["Bz"]).isel(x=0))
    assert gyration == pytest.approx(0.5, rel=1e-3)  # −v × B turns y into z
    assert wave == pytest.approx(ROOTS["whistler"]["omega"][0], rel=0.03)


def test_driven_wave_settles_to_the_dielectric_response(tmp_path):
    history = history_of("driven-wave", tmp_path, {"space.points": [4], "time.step": 0.2})
    k, omega, drive = 0.4, 1.285, 1e-5
    xi = omega / (k * np.sqrt(2))
    epsilon = 1 + (1 + xi * maxwellian_z(xi)) / k**2
    late = history.sel(field_time=slice(100, None), time=slice(100, None))
    response = 2 * first_mode(late["Ex"].values) * np.exp(1j * omega * late["field_time"].values) / drive
    np.testing.assert_allclose(response, 1 / epsilon - 1, rtol=0.01)

    power = 0.5 * omega * epsilon.imag * abs(drive / epsilon) ** 2 * 2 * np.pi / k
    assert np.polyfit(late["time"], late["external_work"], 1)[0] == pytest.approx(power, rel=0.01)


def spectral_landau(k, alpha, dt, steps):
    """Mode 1 of Ex after each step of a plain Vlasov-Poisson solver that shifts f by Fourier phases."""
    x, v = np.arange(64)[:, None] * 2 * np.pi / (64 * k), np.linspace(-7, 7, 512)
    along_x, along_v = k * np.arange(33)[:, None], 2 * np.pi * np.fft.rfftfreq(len(v), v[1] - v[0])
    f = np.exp(-(v**2) / 2) / np.sqrt(2 * np.pi) * (1 + alpha * np.cos(k * x))

    phases = np.exp(-0.5j * dt * along_x * v)

    def half_stream(f):
        return np.fft.irfft(np.fft.rfft(f, axis=0) * phases, axis=0)

    def field(f):
        density = np.fft.rfft(f.sum(axis=1)) * (v[1] - v[0])
        return np.fft.irfft(np.append(0, 1j * density[1:] / along_x[1:, 0]))

    for _ in range(steps):
        f = half_stream(f)
        f = half_stream(np.fft.irfft(np.fft.rfft(f) * np.exp(1j * dt * field(f)[:, None] * along_v)))
        yield first_mode(field(f))


@pytest.mark.long
def test_nonlinear_landau_wave_decays_and_grows_as_in_a_spectral_solver(tmp_path):
    history = history_of(
        "nonlinear-landau", tmp_path, {"space.points": [64], "time": {"step": 0.1, "end": 40}}
    )
    time, amplitude = history["field_time"].values, first_mode(history["Ex"].values)
    expected = list(spectral_landau(0.5, 0.5, 0.025, 1600))[3::4]
    np.testing.assert_allclose(amplitude[1:], expected, atol=1e-3 * abs(amplitude[0]))
    assert peak_rate(time, amplitude, 1, 12) < 0 < peak_rate(time, amplitude, 20, 40)


@pytest.mark.long
def test_filaments_grow_from_noise_at_the_rates_of_linear_theory(tmp_path):
    overrides = {"space.points": [8, 8], "fields.Bz": "1e-6 * noise(1, 3)", "time.end": 45}
    history = history_of("weibel-filaments", tmp_path, overrides)
    for mode in (2, 3):
        expected = linear_modes(load_case("weibel-filaments"), mode)[0].growth_rate
        assert fit_mode(history, "Bz", (mode, 0), 20, 45).growth_rate == pytest.approx(expected, rel=0.01)
    power = abs(np.fft.fft2(history["Bz"].values[-1]))
    assert power[:, 0].max() == power[2, 0] > 2 * power[:, 1:].max()


@pytest.mark.long
def test_oblique_waves_are_those_along_an_axis(tmp_path):
    overrides = {"space.points": [3, 3, 3], "species.electrons.points": [28, 28, 28], "time.end": 18}
    history = history_of("oblique-3d", tmp_path, overrides)
    plasma_wave = fit_mode(history, "Ex", (1, 1, 1), 4, 18)
    expected = ROOTS["landau-k0.5"]["omega"]
    assert (plasma_wave.frequency, plasma_wave.growth_rate) == pytest.approx(expected, rel=0.01)

    def light_relation(omega, k=0.5, c=5):
        xi = omega / (k * np.sqrt(2))
        return omega**2 - (k * c) ** 2 + (xi * maxwellian_z(xi)).real

    light = fit_mode(history, "Bx", (1, 1, 1), 8, 18)
    assert light.frequency == pytest.approx(brentq(light_relation, 2, 4), rel=1e-3)
    assert abs(light.growth_rate) < 1e-3


def test_shear_current_decays_as_its_closed_form(tmp_path):
    last = history_of("shear", tmp_path).isel(field_time=-1)
    k, c, t = 0.4, 100, 3
    expected = 1e-4 / (c**2 * k) * np.exp(-((k * t) ** 2) / 2) * np.sin(k * last["x"].values)
    np.testing.assert_allclose(last["Bz"], expected, atol=2e-3 * expected.max())


def test_trapping_follows_gkeyll():
    assert TRAPPING.accuracy(load_case("collisional-trapping"))["curve_error"] < 3e-4


def test_the_sheath_follows_gkeyll():
    errors = SHEATH.accuracy(load_case("sheath"))
    assert errors["count_error"] < 0.001
    assert abs(errors["potential_error"]) < 0.006
