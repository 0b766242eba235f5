"""Boxes with lasers, and the light that their detectors see."""

import numpy as np
from plasmas import plasma
from scipy.integrate import solve_ivp

from rvm_hpc import Simulation
from rvm_hpc.case.formulas.functions import gauss

WAVELENGTH = 2 * np.pi  # at c = 1 and ω = 1


def absorber(length, width=2 * WAVELENGTH, peak=2):
    return {"rate": f"{peak}*(maximum(1 - x/{width}, 0)^2 + maximum(1 - ({length} - x)/{width}, 0)^2)"}


def vacuum(laser, changes=None, space=(80,), across=(), momentum_dims=2):
    """Ten wavelengths, with two of absorber at each end, a laser in the middle and a plane on each side."""
    length = 10 * WAVELENGTH
    return plasma(
        list(space),
        [2] * momentum_dims,
        "0",
        length=[length, *across],
        overrides=changes,
        physics={"c": 1},
        time={"step": 2 * np.pi / 20, "end": 0},
        laser={"one": {"frequency": 1, "a0": 0.01, "position": length / 2, **laser}},
        absorber=absorber(length),
        detector={"x": [0.25 * length, 0.75 * length]},
    )


def detected(case, steps, last):
    """The simulation, and each quantity (step, plane) over the last steps."""
    simulation, records = Simulation(case, threads=1), []
    simulation.step(steps - last)
    for _ in range(last):
        simulation.step(keep_f=False)
        records.append(simulation.plane_record())
    return simulation, {name: np.array([record[name] for record in records]) for name in records[0]}


def transmission(density, omega, start, end):
    """Of a cold plasma, by integrating E'' + (ω² − n) E = 0 back from a wave that leaves. c is 1."""

    def slope(x, state):
        return state[1], (density(x) - omega**2) * state[0]

    field, derivative = solve_ivp(slope, (end, start), [1 + 0j, 1j * omega], rtol=1e-9, atol=1e-12).y[:, -1]
    return 1 / abs((field + derivative / (1j * omega)) / 2) ** 2


def light_of_release_2(monkeypatch):
    """Go back to the light of release 2.0.0, for a laser along +x, so as to repeat a run that it stored."""

    def laser_current(beam, where):
        distance = beam.distance(where["x"])[:, None]

        def current(times, interval):
            retarded = times - distance / beam.group_speed
            field = beam.amplitude * beam.envelope(retarded) * np.sin(beam.frequency * retarded)
            return (-2 * beam.group_speed * gauss(distance, beam.width) * field)[..., None] * beam.in_phase

        return current

    monkeypatch.setattr("rvm_hpc.solver.fields.terms.antennas.LaserCurrent", laser_current)  # it shaped E
    monkeypatch.setattr(
        "rvm_hpc.solver.fields.static_field.StaticField.held_by", lambda _, current: 0 * current
    )
    for module in ("numerics.lasers", "solver.diagnostics.light"):  # they took any plasma for vacuum
        monkeypatch.setattr(f"rvm_hpc.{module}.plasma_frequency_squared", lambda _, where: 0 * where["x"])


def lit_plasma(space, changes=None):
    """A thin plasma with two lasers, an antenna, an absorber and a detector, all close together."""
    tilt = {"angle": 0.3, "waist": 4, "focus": 8, "phase": "t*cos(y/2)"} if len(space) > 1 else {}
    return plasma(
        space,
        [9, 8],
        "0.1*gauss(px, 1)*gauss(py, 1)",
        5,
        overrides=changes,
        laser={
            "pulse": {"wavelength": 6, "a0": 0.2, "position": 5, "envelope": "t*(t < 0.45)", **tilt},
            "steady": {"frequency": 4, "intensity": 3, "position": 9, "direction": "-x"},
        },
        antenna={"Jx": "0.1*sin(t)", "Jy": "0.1*cos(x - t)"},
        absorber=absorber(4 * np.pi, 3),
        detector={"x": [4, 7, 9.5]},
    )


CASES = {
    "spectral": lit_plasma([14]),
    "replicated fields": lit_plasma([9, 4], {"scheme.streaming": "local"}),
    "shared fields and walls": lit_plasma([40, 27], {"boundary.x": "absorbing"}),
}
