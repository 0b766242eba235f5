"""Random plasmas that are stable, at steps far beyond the plasma period and close to the method's limits.

`python slow_plasmas.py FAMILY FIRST LAST` sweeps a family over those seeds, and prints a line for each.
"""

import sys

import numpy as np

from rvm_hpc import RunError, load_case
from rvm_hpc.case.plasma.semi_implicit import highest_plasma_frequency, initial_limit
from rvm_hpc.solver.solver import Solver

STEPS = 600
FAMILIES = ("electrostatic", "magnetised", "local", "walls", "profile", "2D", "3V", "ions")


def slow_plasma(family, seed, share_of_limit=None):
    """Maxwellian electrons with v_th = 1, and ω_p dt from 1.25 to 1000.

    The step is 0.3 to 1 of the longest that their transit and gyration allow.
    """
    random = np.random.default_rng([seed, FAMILIES.index(family)])

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    dims = 3 if family == "3V" else 1 if family in ("electrostatic", "profile", "ions") else 2
    dims = dims if family not in ("local", "walls") else int(random.integers(1, 3))
    points = {"3V": [3], "2D": [5, 5], "local": [12], "walls": [8], "profile": [24], "ions": [16]}.get(
        family, [7]
    )
    grid = {"points": [{1: 64, 2: 28, 3: 20}[dims]] * dims}
    drift = random.choice([0, 0.5, 2]) if family == "electrostatic" else 0
    depth = random.uniform(0.3, 2) * (family == "profile")  # the density varies by up to 55 times
    ripple = f"(1 + seed*noise({seed}, 3)*(1 + px{' + py' * (dims > 1)}))"
    electrons = {
        "charge": -1,
        "p_min": [drift - 6] + [-6] * (dims - 1),
        "p_max": [drift + 6] + [6] * (dims - 1),
    }
    document = {
        "parameters": {"L": 1.0, "seed": 1e-7},
        "physics": {
            "c": between(20, 2000) if dims > 1 else "inf",
            "relativistic": bool(random.random() < 0.3),
        },
        "space": {"length": ["L", "1.3*L"][: len(points)], "points": points},
        "species": {
            "e": electrons | grid | {"f": f"juttner(1, vx={drift}) * exp({depth}*cos(2*pi*x/L)) * {ripple}"}
        },
        "scheme": {
            "method": "semi-implicit",
            "streaming": "local" if family in ("local", "walls", "ions") else "spectral",
        },
        "time": {"step": 1, "end": STEPS},
    }
    if (
        family == "ions"
    ):  # which are cold, and flow with the electrons at up to three times the speed of sound
        mass = between(25, 2000)
        flow, width = random.uniform(0, 3) / mass**0.5, between(0.03, 1) / mass**0.5
        box = {"p_min": flow - 6 * width, "p_max": flow + 6 * width, "points": 32}
        document["species"]["ions"] = box | {"charge": 1, "mass": mass, "f": f"gauss(px - {flow}, {width})"}
        document["species"]["e"]["f"] = f"gauss(px - {flow}, 1) * {ripple}"
    if family == "walls":
        document["boundary"] = {"x": "reflecting"}
    if family == "profile":
        document["physics"]["background"] = "matched"
        document["external"] = {"Ex": f"{depth} * 2*pi/L * sin(2*pi*x/L)"}  # which holds that density
    case = load_case(document)
    dt = between(1.25, 1000) / highest_plasma_frequency(case)
    changes = {"time": {"step": dt, "end": STEPS * dt}}
    share, transit, gyration = share_of_limit or random.uniform(0.3, 1), 1.0, 0.0
    if dims > 1:
        angle = random.choice([0, 1, 1, 1]) * random.uniform(0.05, 1.4)
        transit, gyration = np.cos(angle), np.sin(angle)
        direction = random.normal(size=3) if dims == 3 else np.array([0, 0, 1])
        field = share * gyration / dt * direction / np.linalg.norm(direction)
        changes["fields"] = dict(zip(("Bx", "By", "Bz"), field.tolist(), strict=True))
    changes["parameters.L"] = dt / initial_limit(case).step / (share * transit)
    return load_case(case, changes)


def amplification(case):
    """The seed's largest fields in the second half of the run, over its largest in the first tenth.

    They are the difference from a run with no seed, since a profile is no exact equilibrium of the scheme.
    """
    runs, sizes = [Solver(case), Solver(load_case(case, {"parameters.seed": 0}))], []
    try:
        for run in runs:
            run.start()
        for _ in range(case.time.steps // 3):
            for run in runs:
                run.step(3)
            changes = [runs[0].field(name) - runs[1].field(name) for name in case.field_names]
            sizes.append(np.linalg.norm(changes))
    except RunError:
        return np.inf
    return max(sizes[len(sizes) // 2 :]) / max(sizes[: len(sizes) // 10])


if __name__ == "__main__":
    for number in range(int(sys.argv[2]), int(sys.argv[3])):
        print(sys.argv[1], number, f"{amplification(slow_plasma(sys.argv[1], number)):.3g}", flush=True)
