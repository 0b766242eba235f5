"""Small cases for tests of the solver, and ways of watching them."""

import numpy as np

from rvm_hpc import Simulation, load_case


def maxwellian(dims, width=1):
    return "*".join(f"gauss(p{axis}, {width})" for axis in "xyz"[:dims])


def plasma(space, momentum, f, p_max=6, length=None, overrides=None, **sections):
    """Electrons alone in a box, whose mode 1 has k = 0.5 along each axis unless `length` is given."""
    document = {
        "physics": {"c": 3},
        "space": {"length": length or [4 * np.pi] * len(space), "points": space},
        "species": {"e": {"charge": -1, "p_max": [p_max] * len(momentum), "points": momentum, "f": f}},
        "time": {"step": 0.1, "end": 1},
        **sections,
    }
    return load_case(document, overrides)


def stirred(space, momentum, overrides=None):
    """A relativistic plasma with ripples, currents, light, a guide field and a driver, all oblique."""
    phase = "0.5*(" + " + ".join(["x", "y", "-z"][: len(space)]) + ")"
    current = " + 0.04*py*sin(0.5*x)" if len(momentum) > 1 else ""
    f = f"{maxwellian(len(momentum), 0.8)} * (1 + 0.2*cos({phase}){current})"
    fields, external = {}, {"Ex": "0.1*sin(0.5*x - t)"}
    if len(momentum) > 1:
        fields["Bz"] = "0.3 + 0.2/c*cos(0.5*x)" if len(space) == 1 else "0.3 + 0.2/c*cos(0.5*(x - y))"
        external |= {"Ey": "0.1*cos(0.5*x + 2*t)", "Bz": "0.1*sin(t)"}
    if len(momentum) > 2:
        fields |= {"Bx": 0.2, "By": "-0.1 + 0.1/c*sin(0.5*x)"}
    return plasma(space, momentum, f, p_max=5, fields=fields, external=external, overrides=overrides)


def advance(case, time, **options):
    simulation = Simulation(case, **options)
    simulation.step(round(time / case.time.step))
    return simulation


def watch(case, time, look, every=1):
    """The times from 0 to `time`, and what `look(simulation)` sees at each."""
    simulation = Simulation(case)
    times, seen = [0.0], [look(simulation)]
    for _ in range(round(time / case.time.step / every)):
        simulation.step(every)
        times.append(simulation.time)
        seen.append(look(simulation))
    return np.array(times), np.array(seen)


def recorded(name):
    return lambda simulation: simulation.record()[name]


def first_mode(name):
    return lambda simulation: np.fft.rfft(simulation.field(name))[1]


def all_fields(simulation):
    return np.array([simulation.field(name) for name in simulation.case.field_names])


def growth_rate(times, amplitude, start, end):
    window = (times >= start) & (times <= end)
    return np.polyfit(times[window], np.log(np.abs(amplitude[window])), 1)[0]
