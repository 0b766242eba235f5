"""Landau damping solved by SPECTRAX, for `rvm-hpc bench --peer-python` to compare with.

This script runs in SPECTRAX's own environment and imports nothing of rvm-hpc. The problem is the `landau`
example with γ = 1. It prints one JSON object: SPECTRAX's version, the best stepping time on one core, and
the modulus of the first Fourier coefficient of Ex against time.
"""

import json
import math
import os
import sys
import time
from importlib.metadata import version
from typing import Any

LIGHT_SPEED = 100.0
WAVENUMBER = 0.4
PERTURBATION = 0.01
END = 45.0
SAMPLES = 451

# The cheapest settings known to give the damping rate within 1%.
FOURIER_MODES, HERMITE_X, HERMITE_Y = 3, 20, 2
COLLISION_RATE = 3.0
STEP = 0.04
REPEATS = 7

MEAN = FOURIER_MODES // 2  # the index of k = 0
EX, BZ = 0, 5  # among the components of SPECTRAX's fields


def problem() -> dict[str, Any]:
    """SPECTRAX's input. It measures velocity in c and length in c/ω_p, so its E is ours over c."""
    import numpy as np

    width = math.sqrt(2) / LIGHT_SPEED
    hermite = np.zeros((HERMITE_X * HERMITE_Y, 1, FOURIER_MODES, 1), complex)
    hermite[0, 0, MEAN - 1 : MEAN + 2, 0] = np.array([PERTURBATION / 2, 1, PERTURBATION / 2]) / width**3
    # Gauss's law gives Ex = −(α/k) sin kx, and the case starts a light wave with Bz = (α/ck) sin kx.
    sine = np.array([0.5j, 0, -0.5j]) * PERTURBATION / (WAVENUMBER * LIGHT_SPEED)
    fields = np.zeros((6, 1, FOURIER_MODES, 1), complex)
    fields[EX, 0, MEAN - 1 : MEAN + 2, 0] = -sine
    fields[BZ, 0, MEAN - 1 : MEAN + 2, 0] = sine
    return {
        "Lx": 2 * math.pi / (WAVENUMBER * LIGHT_SPEED),
        "qs": np.array([-1.0]),
        "Omega_cs": np.array([1.0]),
        "alpha_s": np.full(3, width),
        "u_s": np.zeros(3),
        "nu": COLLISION_RATE,
        "t_max": END,
        "Ck_0": hermite,
        "Fk_0": fields,
    }


def solve(parameters: dict[str, Any]) -> dict[str, Any]:
    import diffrax
    import jax
    import spectrax

    # Its progress bar cannot be turned off by an argument, and is no part of stepping.
    spectrax._simulation.TqdmProgressMeter = diffrax.NoProgressMeter
    result = spectrax.simulation(
        parameters,
        Nx=FOURIER_MODES,
        Nn=HERMITE_X,
        Nm=HERMITE_Y,
        Ns=1,
        timesteps=SAMPLES,
        dt=STEP,
        solver=diffrax.Bosh3(),
        adaptive_time_step=False,
    )
    return jax.block_until_ready(result)


def main() -> None:
    if hasattr(os, "sched_setaffinity"):  # before JAX starts its threads
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    os.environ["JAX_PLATFORMS"] = "cpu"
    parameters = problem()
    result = solve(parameters)  # compiles
    seconds = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        solve(parameters)
        seconds.append(time.perf_counter() - start)
    report = {
        "version": version("spectrax"),
        "seconds": min(seconds),
        "time": result["time"].tolist(),
        "amplitude": (LIGHT_SPEED * abs(result["Fk"][:, EX, 0, MEAN + 1, 0])).tolist(),
    }
    json.dump(report, sys.stdout)


if __name__ == "__main__":
    main()
