"""Each example, with its step and its grids left out, gives its headline numbers and no warning.

`python test_examples_without_numerics.py [NAME ...]` prints their errors and costs. It also takes the
examples that are too dear for a test.
"""

import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np
import pytest

sys.path.insert(0, str(Path(__file__).with_name("support")))

from discharges import edge_densities
from faults import case_warnings
from without_numerics import without_numerics

from rvm_hpc import examples, fit_mode, load_case, open_history, run
from rvm_hpc.analysis.beams import beams_of, shares_of_energy
from rvm_hpc.analysis.fit.mode import peak_rate
from rvm_hpc.studies.bench import references

LINEAR, NONLINEAR = 0.01, 0.02
GKEYLL_TRAPPING = references._gkeyll_table("collisional_gkeyll.csv", header_lines=2).T[:2]


def root(field, start, end, mode=1):
    """The frequency, if there is one, and the growth rate."""

    def measure(history):
        fit = fit_mode(history, field, mode, start, end)
        return (
            [fit.frequency, fit.growth_rate]
            if fit.frequency > 0.01 * abs(fit.growth_rate)
            else [fit.growth_rate]
        )

    return measure


def first_mode(history, field):
    return 2 * np.fft.fft(history[field].values)[:, 1] / history.sizes["x"]


def bernstein_frequency(history):
    return [fit_mode(history, "Ex", 4).frequency]


def driven_gain(history):
    return [abs(first_mode(history, "Ex")[-1]) / 1e-5]


def sheared_field(history):
    return [-first_mode(history, "Bz")[-1].imag]


def decay_and_regrowth(history):
    time, amplitude = history["field_time"].values, first_mode(history, "Ex")
    return [peak_rate(time, amplitude, 1, 12), peak_rate(time, amplitude, 20, 40)]


def heat_gained(history):
    kinetic = history["kinetic_energy"].sum("species")
    return [kinetic[-1] - kinetic[0]]


def rebounds(time, energy):
    """The wave's amplitude at its first peak, and at one after it has trapped electrons."""
    return [np.sqrt(energy[(start < time) & (time < start + 3)].max()) for start in (1, 8)]


def trapped_rebounds(history):
    time = GKEYLL_TRAPPING[0]
    return rebounds(time, np.interp(time, history["time"], history["electric_energy"]))


def last_temperatures(history):
    return history["Txx"].values[-1].ravel()


def densities_at(*places):
    return lambda history: np.interp(places, history["x"], history["density"].values[-1, 0])


def floating_potential(history):
    return [history["voltage"].values[-10:].mean()]


def wall_flux(history):
    lost = history["right_wall_particles"].sel(time=slice(400, None))
    return np.polyfit(lost["time"], lost.values, 1)[0]


def sheath_potential_and_ions(history):
    late = history["potential"].sel(field_time=slice(100, None)).mean("field_time")
    return [late.interp(x=32), history["density"].values[-1, 1].mean()]


def gkeyll_sheath():
    time, _, ions, _, potential = references._gkeyll_table("sheath_gkeyll.csv", header_lines=3).T
    return [potential[time >= 100].mean(), ions[-1] / 64]


def share_of_light(name):
    return lambda history: [shares_of_energy(history)[name]]


def backscattered_frequency(history):
    time, wave = history["plane_time"].values, beams_of(history)["reflected"].waves[0]
    spectrum = abs(np.fft.rfft(wave * np.hanning(len(wave)), 2**16))
    omega = 2 * np.pi * np.fft.rfftfreq(2**16, time[1] - time[0])
    return [omega[np.argmax(spectrum * (omega < 2.8))]]


def last_current(history):
    return [history["Jx"].values[-1].sum()]


def beam_after_1_ps(history):
    """Its velocity, and the share of its energy that is left."""
    beam = history.sel(species="beam")
    energy = np.interp(1784, beam["time"], beam["kinetic_energy"]) / beam["kinetic_energy"][0]
    return [np.interp(1784, beam["field_time"], beam["ux"].values[:, 0]), energy]


def energy_of_ions(history):
    return [history["kinetic_energy"].sel(species="ions")[-1]]


def wake_field(history):
    last = history["Ex"].values[-1]
    return [last.max(), last.min()]


def peak(energy):
    return lambda history: [history[f"{energy}_energy"].max()]


# What to measure, its value, and the tolerance. The values are from linear theory, closed forms, a random
# walk or Gkeyll. The peaks of energy but for Weibel's, the regrowth, the heat flow, the foil, the expansion
# and the magnetised and emitting sheaths have none of those, and are from the example on its own settings.
HEADLINES = {
    "beam-stopping": [(beam_after_1_ps, [3.63, 0.656], NONLINEAR)],
    "bernstein": [(bernstein_frequency, [1.2105], LINEAR)],
    "bump-on-tail": [(root("Ex", 15, 40), [1.0012, 0.1981], LINEAR), (peak("electric"), [1.3175], NONLINEAR)],
    "collisional-landau": [(root("Ex", 5, 30), [1.3887, -0.1054], LINEAR)],
    "collisional-trapping": [
        (heat_gained, [np.pi], NONLINEAR),
        (trapped_rebounds, rebounds(*GKEYLL_TRAPPING), NONLINEAR),
    ],
    "discharge": [(lambda history: [np.mean(edge_densities(history))], [0.4257], 0.03)],
    "driven-wave": [(driven_gain, [6.11], LINEAR)],
    "emitting-sheath": [(floating_potential, [-1.546], NONLINEAR)],
    "expansion": [(energy_of_ions, [17.29], NONLINEAR)],
    "floating-wall": [(floating_potential, [-1.609], NONLINEAR), (wall_flux, [0.0798, 0.0798], NONLINEAR)],
    "heat-flow": [(root("Ex", 2500, None), [-5.86e-5], NONLINEAR)],
    "hot-weibel": [(root("Bz", 12, 35), [0.2162], LINEAR), (peak("magnetic"), [0.08288], NONLINEAR)],
    "ion-acoustic": [(root("Ex", 60, 300), [0.11048, -0.01083], LINEAR)],
    "ion-sound": [(root("Ex", None, None), [4.069e-5, -1.110e-6], LINEAR)],
    "landau": [(root("Ex", 8, 35), [1.2848, -0.06594], LINEAR)],
    "laser-foil": [(share_of_light("reflected"), [0.7409], NONLINEAR)],
    "laser-slab": [(share_of_light("transmitted"), [0.643], LINEAR)],
    "magnetised-sheath": [(floating_potential, [-1.435], NONLINEAR)],
    "mirror": [(root("Bz", 200, 500), [0.01104], LINEAR)],
    "nonlinear-landau": [(decay_and_regrowth, [-0.287, 0.08055], NONLINEAR)],
    "oblique-3d": [(root("Ex", 4, 18, (1, 1, 1)), [1.4157, -0.1534], LINEAR)],
    "perpendicular-shock": [(densities_at(50, 250), [1, 1.819], NONLINEAR)],
    "raman": [(backscattered_frequency, [2.05], NONLINEAR)],
    # From the Navier-Stokes equations with the viscosity of the gas.
    "rayleigh-taylor": [(lambda history: [abs(history["ux"][-1]).max()], [0.3451], NONLINEAR)],
    "shear": [(sheared_field, [1e-4 / (100**2 * 0.4) * np.exp(-(1.2**2) / 2)], LINEAR)],
    "sheath": [(sheath_potential_and_ions, gkeyll_sheath(), NONLINEAR)],
    "shock-tube": [(densities_at(0.52, 0.65), [0.64864, 0.17070], NONLINEAR)],
    "solar-wind-whistler": [(root("By", None, None), [2.342e-3, 1.124e-3], LINEAR)],
    "spitzer": [(last_current, [5.692e-3], LINEAR)],
    "thermal-diode": [(densities_at(3), [0.2459], NONLINEAR)],
    "two-stream": [(root("Ex", 15, 35), [0.2258], LINEAR), (peak("electric"), [3.584], NONLINEAR)],
    "two-temperatures": [(last_temperatures, [2.98, 2.98], LINEAR)],
    "wake": [(wake_field, [0.3523, -0.3568], NONLINEAR)],
    "weibel": [(root("Bz", 100, 200), [0.02784], LINEAR), (peak("magnetic"), [6.259e-4], NONLINEAR)],
    "weibel-filaments": [(root("Bz", 15, 35, (2, 0)), [0.1281], LINEAR)],
    "whistler": [(root("By", 15, 60), [0.2895, 0.0756], LINEAR)],
    "wide-sheath": [(floating_potential, [-3.758], NONLINEAR)],
}
LONG = (
    "bernstein",
    "emitting-sheath",
    "hot-weibel",
    "landau",
    "laser-slab",
    "oblique-3d",
    "sheath",
    "shock-tube",
    "solar-wind-whistler",
    "weibel",
    "whistler",
)
TOO_DEAR = (
    "discharge",
    "rayleigh-taylor",
    "beam-stopping",
    "expansion",
    "heat-flow",
    "laser-foil",
    "magnetised-sheath",
    "mirror",
    "perpendicular-shock",
    "raman",
    "wake",
    "weibel-filaments",
    "wide-sheath",
)


def first_cost(case):
    return case.f_points * case.time.steps


def whole_cost(case, history):
    """The same, with the steps and the grids that the run came to have."""
    points = history["momentum_nodes"].sum("species") * np.prod(case.space.points)
    return float((points / history["time_step"]).integrate("time"))


def for_its_headline(name):
    """No headline is of a spectrum at a wall, which needs far finer cells."""
    return without_numerics(name, {"output.wall_spectrum": False})


def measured(name, history):
    """Each number, with its right value and its tolerance."""
    for measure, values, tolerance in HEADLINES[name]:
        for found, value in zip(measure(history), values, strict=True):
            yield float(found), value, tolerance


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.long] * (name in LONG))
        for name in examples.names()
        if name not in TOO_DEAR
    ],
)
def test_it_gives_its_headline(name, tmp_path, caplog):
    result = run(for_its_headline(name), tmp_path / name)
    for found, value, tolerance in measured(name, open_history(result.directory)):
        assert found == pytest.approx(value, rel=tolerance)
    assert result.resolution.resolved, result.resolution
    assert [record.message for record in caplog.records if record.levelname == "WARNING"] == []


@pytest.mark.parametrize("name", [name for name in examples.names() if name in TOO_DEAR])
def test_a_dear_one_starts_with_no_warning(name):
    assert case_warnings(without_numerics(name)) == []


def test_the_median_cost_is_under_three_times_that_of_the_tuned_settings():
    assert median(first_cost(without_numerics(n)) / first_cost(load_case(n)) for n in examples.names()) < 3


if __name__ == "__main__":
    for name in sys.argv[1:] or examples.names():
        with tempfile.TemporaryDirectory() as directory:
            case = for_its_headline(name)
            result = run(case, Path(directory, name))
            history = open_history(result.directory)
            errors = " ".join(
                f"{got:.5g} ({got / right - 1:+.2%})" for got, right, _ in measured(name, history)
            )
            cost = whole_cost(case, history) / first_cost(load_case(name))
        print(f"{name}: {errors}; cost {cost:.2g}; {result.seconds:.1f} s. {result.resolution}", flush=True)
