"""Random plasmas that are stable, on tiny grids, and how much the scheme makes them grow.

`python stable_plasmas.py FAMILY FIRST LAST` sweeps a family over those seeds, and prints a line for each.
"""

import sys

import numpy as np

from rvm_hpc import RunError, Simulation, load_case

STEPS = 600
FAMILIES = ("spectral", "local", "walls", "collisions", "schemes", "3V")
SCHEMES = (
    {"maxwell": "radau5"},
    {"maxwell": "crank-nicolson"},
    {"method": "ap-vm"},
    {"method": "h-split", "substeps": 64},
    {"order": 1},
    {"order": 4},
)


def stable_plasma(family, seed):
    """Electrons with ω_p = 1 and c = 1, which gyrate or drift. Light has c k dt = 0.3 to 12 in mode 1."""
    random = np.random.default_rng([seed, FAMILIES.index(family)])

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    dt, width, dims = between(0.1, 0.8), between(0.01, 0.15), 3 if family == "3V" else 2
    gyrates = family == "3V" or random.random() < 0.5
    speed = 0.0 if gyrates and dims == 2 else float(random.choice([0, 0.1, 0.3, 0.6, 0.9, 0.99]))
    relativistic = speed > 0.3 or random.random() < 0.5
    gamma = (1 - speed**2) ** -0.5 if relativistic else 1.0
    flat = not gyrates and random.random() < 0.6
    along = 2 if family == "3V" else 1 if family == "walls" or (not flat and random.random() < 0.5) else 0
    along = int(random.choice([0, along])) if family == "3V" else along
    middle, reach = np.zeros(dims), np.full(dims, 6 * width * (1 + 2 * width * relativistic))
    middle[along] = gamma * speed * ((1 + reach[0] ** 2) ** 0.5 if relativistic else 1)
    reach[along] *= gamma
    length = 2 * np.pi * dt / between(0.3, 12) / (2 if family == "walls" else 1)
    points = 8 if family in ("local", "walls") else 3 if family == "3V" else 5
    ripple = f"1e-10*noise({seed}, 3)*(1 + (px + py - {middle[:2].sum()})/{reach.max()})"
    document = {
        "physics": {"c": 1, "relativistic": bool(relativistic)},
        "space": {"length": [length, length * between(0.5, 2)][: 1 + flat], "points": [points] * (1 + flat)},
        "species": {
            "e": {
                "charge": -1,
                "p_min": (middle - reach).tolist(),
                "p_max": (middle + reach).tolist(),
                "points": [36 if gyrates else 24] * 2 if dims == 2 else [24] * 3,
                "f": f"{gamma}*juttner({width**2}, v{'xyz'[along]}={speed})*(1 + {ripple})",
            }
        },
        "fields": {"B" + "xyz"[along if dims == 3 else 2]: gamma * random.uniform(0.1, 2) / dt * gyrates},
        "time": {"step": dt, "end": STEPS * dt},
        "scheme": dict(random.choice(SCHEMES)) if family == "schemes" else {},
    }
    if family == "local":
        document["scheme"] = {"streaming": "local"}
    if family == "walls":
        document["boundary"] = {"x": "reflecting"}
        if speed:  # whose current the walls would not remove
            electrons = document["species"]["e"]
            document["species"]["p"] = electrons | {"charge": 1, "f": electrons["f"].split("*(1 +")[0]}
    if family == "collisions":
        operator = str(random.choice(["bgk", "dougherty"]))
        document["collisions"] = {
            "ee": {"species": ["e"], "operator": operator, "rate": between(1e-4, 0.1) / dt}
        }
    return load_case(document)


def e_foldings(case):
    """Over the whole run, at the rate at which the fields' running peak grows until they near saturation."""
    simulation, energies = Simulation(case), []
    limit = 1e-9 * simulation.record()["total_energy"]
    try:
        while simulation.steps < case.time.steps and max(energies, default=0) < limit:
            simulation.step(3)
            record = simulation.record()
            energies.append(record["electric_energy"] + record["magnetic_energy"])
    except RunError:
        return np.inf
    # The lesser of the last two quarters' rates, since a growth that slows down is no instability.
    peaks, quarter = np.maximum.accumulate(energies), max(len(energies) // 4, 1)
    gains = np.diff(np.log(peaks[::-quarter][:3][::-1]))
    return float(gains.min(initial=np.inf) / 2 * case.time.steps / (3 * quarter))


if __name__ == "__main__":
    for number in range(int(sys.argv[2]), int(sys.argv[3])):
        plasma = stable_plasma(sys.argv[1], number)
        print(sys.argv[1], number, f"{e_foldings(plasma):.3g}", flush=True)
