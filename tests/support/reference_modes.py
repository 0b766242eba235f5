"""The roots in data/linear_modes.json, and cases built on a uniform plasma."""

import json
from math import pi

from places import DATA
from scipy.special import wofz

import rvm_hpc

ROOTS = {root["name"]: root for root in json.loads((DATA / "linear_modes.json").read_text())}


def plasma(f, p_max, *, k, c="inf", relativistic=False, overrides=None):
    """A case of electrons with the equilibrium `f`, in a box one wavelength long."""
    return _case([{"charge": -1, "p_max": p_max, "f": f}], k, float(c), relativistic, overrides)


def reference_case(name, overrides=None):
    root = ROOTS[name]
    guide = {"fields.Bx": root["Bx"]} if "Bx" in root else {}
    return _case(root["species"], root["k"], root["c"], root["relativistic"], guide | (overrides or {}))


def complex_frequency(mode):
    return complex(mode.frequency, mode.growth_rate)


def maxwellian_z(xi):
    """The plasma dispersion function."""
    return 1j * pi**0.5 * wofz(xi)


def _case(species, k, c, relativistic, overrides):
    document = {
        "physics": {"c": c, "relativistic": relativistic},
        "space": {"length": [2 * pi / k], "points": [8]},
        "species": {f"s{i}": {"points": [32] * len(one["p_max"]), **one} for i, one in enumerate(species)},
        "time": {"step": 0.1, "end": 100},
    }
    return rvm_hpc.load_case(document, overrides)
