"""Slow physics at steps far beyond the plasma period, for the semi-implicit method. In all of it v_th = 1."""

import numpy as np
from long_steps import circular_mode, classical, frequency_near
from plasmas import first_mode, growth_rate, plasma, watch

from rvm_hpc import load_case

ASKED = {"scheme.method": "semi-implicit"}


def whistler(step, changes=None):
    """The solar wind's, with Ω = ω_p/150."""
    k, f = 0.7 / 150, "gauss(px, 1) * gauss(py, sqrt(3)) * gauss(pz, sqrt(3))"
    changes = {"species.e.p_max": [5, 9, 9], "time": {"step": step, "end": 4200}} | (changes or {})
    fields = {"Bx": 1 / 150, "By": f"1e-11*cos({k}*x)"}
    return plasma([3], [24, 24, 24], f, 1, [2 * np.pi / k], changes, physics=classical(150), fields=fields)


def whistler_growth_error(step, changes=None):
    times, mode = watch(whistler(step, changes), 4200, circular_mode)
    return growth_rate(times, mode, 3000, 4200) * 150 / 0.407704 - 1


def ion_sound(step, changes=None):
    """With M = 100, Te = 10 Ti and k λ_D = 1e-3."""
    ripple, thermal = "(1 + 1e-7*cos(0.001*x))", 0.001**0.5
    ions = {
        "charge": 1,
        "mass": 100,
        "p_max": 7 * thermal,
        "points": 96,
        "f": f"gauss(px, {thermal})*{ripple}",
    }
    changes = {"species.ions": ions, "time": {"step": step, "end": 2e5}} | (changes or {})
    return plasma([3], [512], f"gauss(px, 1)*{ripple}", 6, [2000 * np.pi], changes, physics=classical(np.inf))


def ion_sound_frequency(step):
    """Complex, and over k."""
    times, mode = watch(ion_sound(step), 2e5, first_mode("Ex"), every=round(2000 / step))
    late = times > 6e4
    return 1000 * frequency_near(1.2e-4, times[late], mode[late], 2)


def weibel(step, changes=None):
    """With c = 1000, T_y/T_x = 4 and ck = 1."""
    changes = {"species.e.p_max": [8, 11], "time": {"step": step, "end": 2e4}} | (changes or {})
    fields = {"Bz": "1e-7*cos(0.001*x)"}
    f = "gauss(px, 1) * gauss(py, 2)"
    return plasma([7], [64, 40], f, 1, [2000 * np.pi], changes, physics=classical(1000), fields=fields)


def harris_sheets(step, changes=None):
    """Two, in a pair plasma at c = 300, whose peak density is 50 times the background's."""
    width, length, total = 1200, 16 * 1200, 1
    field = (2 * total) ** 0.5 / 300
    first, second = (f"(x - {share * length})/{width}" for share in (0.25, 0.75))

    def species(charge):
        drift = -charge * 2 / (field * width)
        sheets = f"gauss(py - {drift}, 1)/cosh({first})^2 + gauss(py + {drift}, 1)/cosh({second})^2"
        f = f"0.5 * gauss(px, 1) * ({sheets} + gauss(py, 1)/49)"
        return {"charge": charge, "p_max": [6, 7], "points": [32, 36], "f": f}

    document = {
        "physics": classical(300, mean_current="remove"),
        "space": {"length": length, "points": 64},
        "species": {"e": species(-1), "p": species(1)},
        "fields": {"Bz": f"{field} * (tanh({first}) - tanh({second}) - 1)"},
        "time": {"step": step, "end": 60 / field},
    }
    return load_case(document, changes)


def floating_wall(cells_a_step, changes=None):
    """The example, with 120 000 Debye lengths in 24 cells."""
    time = {"step": 5000 * cells_a_step, "end": 5e6}
    box = {"space": {"length": 1.2e5, "points": 24}, "time": time, "output": {}}
    box |= {"species.electrons.points": 48, "species.ions.points": 48}
    return load_case("floating-wall", box | ASKED | (changes or {}))


def sound_with_gyration(step, changes=None):
    """A strong ripple of electrons and ions across a magnetic field, with c = 1000 and k c = 1."""
    ripple = "(1 + 0.2*cos(k*x))"
    electrons = {"p_max": [8, 9], "points": [56, 48], "f": f"gauss(px, 1) * gauss(py, 1.5) * {ripple}"}
    ions = {"p_max": [3, 3], "points": [40, 40], "f": f"gauss(px, 0.4) * gauss(py, 0.4) * {ripple}"}
    document = {
        "parameters": {"k": 1e-3},
        "physics": classical(1000),
        "space": {"length": "2*pi/k", "points": 16},
        "species": {"e": electrons | {"charge": -1}, "ions": ions | {"charge": 1, "mass": 9}},
        "fields": {"Bz": 1e-3},
        "scheme": {"streaming": "spectral"},
        "time": {"step": step, "end": 2400},
    }
    return load_case(document, changes)


def blob_in_vacuum(dims, edge, debye_length, step, changes=None):
    """Electrons and ions of mass 100 in the middle of a box of 200. Those and the `edge` are not in λ_D."""
    axes = "xy"[:dims]
    radius = "sqrt(" + " + ".join(f"({axis}/unit - 100)^2" for axis in axes) + ")"

    def species(charge, mass, width, p_max):
        bell = " * ".join(f"gauss(p{axis}, {width})" for axis in axes)
        grid = {"p_max": [p_max] * dims, "points": [48 if dims == 1 else 20] * dims}
        return grid | {"charge": charge, "mass": mass, "f": f"{bell} * (1 - tanh(({radius} - 25)/{edge}))/2"}

    document = {
        "parameters": {"unit": 1 / debye_length},
        "physics": classical(np.inf),
        "space": {"length": ["200*unit"] * dims, "points": [96 if dims == 1 else 32] * dims},
        "species": {"e": species(-1, 1, 1, 6), "ions": species(1, 100, 0.07, 0.6)},
        "time": {"step": f"{step}*unit", "end": "150*unit"},
    }
    return load_case(document, changes)
