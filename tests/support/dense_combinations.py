"""The cases of `plain_combinations` with the semi-implicit method, as they are and at ω_p dt = 6."""

from contextlib import suppress

import numpy as np
from local_layouts import outcomes
from plain_combinations import plain
from plasmas import plasma

from rvm_hpc import CaseError, load_case
from rvm_hpc.parallel.world import World, own_communicator

SEEDS = [*range(28), 52]  # the last has both a source and an antenna
HEAVY = 1e5


def without_light(seed, method, step=0.02):
    document = plain(seed)
    for table in ("laser", "absorber", "detector"):
        document.pop(table, None)
    document["scheme"] |= {"method": method, "order": 2}
    document["physics"]["background"] = "matched"
    document["time"]["step"] = step
    return document


def dense(seed):
    """Charges, masses and temperatures grow alike, so particles move as before in the same fields."""
    document = without_light(seed, "semi-implicit")
    document["space"]["length"] = ["20*pi"] * len(document["space"]["length"])
    for species in document["species"].values():
        species |= {"charge": HEAVY * species["charge"], "mass": HEAVY * species.get("mass", 1)}
        for key in species.keys() & {"f", "source"}:
            species[key] = species[key].replace("juttner(", f"juttner({HEAVY}*")
        species["f"] = species["f"].replace("0.1*cos(", "1e-4*cos(")
        if "source" in species:
            species["source"] += " * 1e-3"
    for collisions in document.get("collisions", {}).values():
        if collisions["rate"] == "n/T^1.5":
            collisions["rate"] = f"n/(T/{HEAVY})^1.5"
    return document


def runnable(make):
    """By seed, the cases that `make` gives, but for those that are refused."""
    cases = {}
    for seed in SEEDS:
        with suppress(CaseError):
            cases[seed] = load_case(make(seed))
    return cases


def blob(streaming):
    """A 2-D plasma with a contrast of 50, on so many points that local streaming shares out the modes."""
    f = "gauss(px, 1) * gauss(py, 1.2) * exp(2*cos(x/500)*cos(y/500))"
    changes = {"scheme.streaming": streaming, "time": {"step": 10, "end": 30}, "fields.Bz": 0.01}
    physics = {"c": 200, "background": "matched"}
    return plasma([36, 30], [12, 12], f, 5, [1000 * np.pi] * 2, changes, physics=physics)


def assert_ranks_agree(threads):
    """To the tolerance of the solve, which is on all components of E together."""
    cases = runnable(dense) | {streaming: blob(streaming) for streaming in ("spectral", "local")}
    shared = outcomes(cases, threads)
    if World().rank > 0:
        return
    for case, expected in outcomes(cases, 1, own_communicator()).items():
        electric = [name for name in cases[case].field_names if name[0] == "E"]
        for names in (electric, ["f"], ["density"], ["total_energy"], ["magnetic_energy"]):
            found, wanted = ([outcome[name] for name in names] for outcome in (shared[case], expected))
            allowed = 1e-7 * np.abs(wanted).max() + 1e-11
            np.testing.assert_allclose(found, wanted, 0, allowed, err_msg=f"{case} {names}")
