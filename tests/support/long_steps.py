"""Problems that the corrected method must get right at a long step, each with its error as a function.

Every function takes `changes` to its case, so that another method can be measured in the same way.
"""

import numpy as np
from faults import fault
from lit import absorber, detected
from places import DATA
from plasmas import advance, first_mode, growth_rate, maxwellian, plasma, recorded, watch
from reference_modes import maxwellian_z
from scipy.interpolate import make_interp_spline
from scipy.optimize import newton

from rvm_hpc import load_case
from rvm_hpc.studies.bench.references import gkeyll_weibel, trapping_errors

COUPLED, LOCAL = {"scheme.method": "coupled"}, {"scheme.streaming": "local"}


def classical(c, **more):
    return {"c": c, "relativistic": False, **more}


def frequencies(times, signal, count):
    """The complex ω of the `count` terms exp(−iωt) that make up a signal, by the matrix pencil."""
    shifted = np.lib.stride_tricks.sliding_window_view(signal, len(signal) // 2)
    basis = np.linalg.svd(shifted, full_matrices=False)[0][:, :count]
    factors = np.linalg.eigvals(np.linalg.pinv(basis[:-1]) @ basis[1:]).astype(complex)
    return 1j * np.log(factors) / (times[1] - times[0])


def frequency_near(expected, times, signal, count):
    found = frequencies(times, signal, count)
    return found[np.argmin(np.abs(found - expected))]


def circular_mode(simulation):
    """Mode 1 of the B that turns about x as electrons do."""
    return np.fft.fft(simulation.field("By") - 1j * simulation.field("Bz"))[1]


def langmuir_root(k):
    def permittivity(omega):
        xi = omega / (k * 2**0.5)
        return 1 + (1 + xi * maxwellian_z(xi)) / k**2

    return newton(permittivity, np.sqrt(1 + 3 * k * k) - 0.01j, tol=1e-13)


def whistler_root(guess, k, c, gyration, across, along):
    """For a bi-Maxwellian with these thermal speeds."""

    def dispersion(omega):
        width = k * along * 2**0.5
        xi = (omega - gyration) / width
        z = maxwellian_z(xi)
        return omega**2 - (c * k) ** 2 + omega / width * z + ((across / along) ** 2 - 1) * (1 + xi * z)

    return newton(dispersion, guess + 0j, tol=1e-12)


def landau_error(step, changes=None, momentum=(96,), points=4):
    """Of the damping rate at k = 0.4."""
    f = f"{maxwellian(len(momentum))} * (1 + 1e-6*cos(0.4*x))"
    changes = {"physics": classical(np.inf), "time.step": step} | (changes or {})
    times, mode = watch(plasma([points], list(momentum), f, 7, [5 * np.pi], changes), 48, first_mode("Ex"))
    root = langmuir_root(0.4)
    return frequency_near(root, times[times > 16], mode[times > 16], 2).imag / root.imag - 1


def weibel_errors(changes=None):
    """Of the rate and of the peak energy, against linear theory and Gkeyll, at ω_p dt = 1.25."""
    grid = {"space.points": 16, "species.electrons.points": [48, 24], "species.electrons.p_max": [0.15, 0.22]}
    case = load_case("weibel", grid | {"scheme": {}, "time.step": 1.25} | (changes or {}))
    peak = watch(case, 330, recorded("magnetic_energy"))[1].max()
    times, mode = watch(
        load_case(case, {"parameters.alpha": 1e-10, "space.points": 4}), 400, first_mode("Bz")
    )
    return growth_rate(times, mode, 300, 400) / 0.0278371 - 1, peak / gkeyll_weibel()[:331].max() - 1


def whistler_growth_error(changes=None):
    """With Ω = ω_p/15, T⊥/T∥ = 3, c = 15 v_th and ck = 0.7, at ω_p dt = 1.2."""
    k, f = 0.7 / 15, "gauss(px, 1) * gauss(py, sqrt(3)) * gauss(pz, sqrt(3))"
    changes = {"species.e.p_max": [5, 9, 9], "time.step": 1.2} | (changes or {})
    fields = {"Bx": 1 / 15, "By": f"1e-10*cos({k}*x)"}
    case = plasma([3], [24, 24, 24], f, 1, [2 * np.pi / k], changes, physics=classical(15), fields=fields)
    times, mode = watch(case, 420, circular_mode, every=5)
    root = whistler_root((0.46 + 0.41j) / 15, k, c=15, gyration=1 / 15, across=3**0.5, along=1)
    return growth_rate(times, mode, 300, 420) / root.imag - 1


def trapping_error(changes=None):
    """The largest gap to Gkeyll in the field's amplitude, over its first value, at ω_p dt = 0.5."""
    grid = {"space.points": 16, "species.electrons.points": 64, "time.step": 0.5}
    case = load_case("collisional-trapping", grid | (changes or {}))
    times, field = watch(case, 40, lambda now: now.field("Ex"))
    return trapping_errors(make_interp_spline(times, field, k=7))["curve_error"]


def resonance_error(changes=None):
    """Light at ω dt = 1 is driven by a force F on the plasma, and its E grows as F ω_p² t/2ω."""
    times, mode = watch(fault("driven-light", changes), 40, first_mode("Ey"))
    omega, late = 101**0.5, times > 10
    envelope = mode[late] / 2 * np.exp(1j * omega * times[late])
    terms = np.stack([times[late], times[late] ** 0, np.exp(2j * omega * times[late])], axis=1)
    slope = np.linalg.lstsq(terms, envelope)[0][0]
    return abs(slope) / (1e-3 / (2 * omega)) - 1


def slab_transmission(step, changes=None):
    changes = {"scheme": {}, "time.step": step, "detector.x": [22, 45]} | (changes or {})
    _, light = detected(load_case(DATA / "cases" / "slab.toml", changes), round(160 / step), round(40 / step))
    incident, transmitted = light["forward_power"].mean(axis=0)  # over seven periods
    return transmitted / incident


def foil_heating(step, changes=None):
    """The energy that a foil of 6 n_c takes from a pulse of a0 = 1.2. Times are in 1/ω_p of the foil."""
    omega, length = 6**-0.5, 96
    case = plasma(
        [192],
        [48, 32],
        "juttner(0.1) * (tanh(x - 58) - tanh(x - 70))/2",
        length=[length],
        overrides={"species.e.p_max": [5, 4], "time.step": step} | (changes or {}),
        physics={"c": 1, "background": "matched", "mean_current": "keep"},
        boundary={"x": "reflecting"},
        laser={
            "pulse": {"frequency": omega, "a0": 1.2, "position": 32, "envelope": "sin(pi*minimum(t/60, 1))^2"}
        },
        absorber=absorber(length, width=20, peak=0.8),
    )
    before, after = (advance(case, time).record()["kinetic_energy"][0] for time in (0, 100))
    return after - before


def hot_plasma_fields(step, changes=None):
    """Ex, Ey and Bz (field, time, x) of a plasma at T = mc²/2, whose density is perturbed by 30%."""
    f = "juttner(0.5) * (1 + 0.3*cos(0.5*x) + 0.2*py/sqrt(1 + px^2 + py^2)*sin(0.5*x))"
    changes = {"physics.c": 1, "fields.Bz": "0.3*cos(0.5*x)", "time.step": step} | (changes or {})
    case = plasma([16], [48, 48], f, 7, overrides=changes)
    seen = watch(case, 8, lambda now: [now.field(name) for name in ("Ex", "Ey", "Bz")], round(0.4 / step))[1]
    return seen.transpose(1, 0, 2)


def relative_gaps(found, expected):
    """The rms gap of each field, over its rms."""
    return np.array([np.linalg.norm(a - b) / np.linalg.norm(b) for a, b in zip(found, expected, strict=True)])
