"""Cases that give no step and no momentum grid, and whose plasma soon outgrows the first ones."""

from rvm_hpc import load_case
from rvm_hpc.case.automatic import starting_from


def beam(overrides=None):
    """So thin that only the given field acts, which drives it to 50 thermal speeds by t = 50."""
    document = {
        "physics": {"c": "inf"},
        "space": {"length": "2*pi", "points": 4},
        "species": {"e": {"charge": -1, "f": "1e-9*gauss(px, 1)"}},
        "external": {"Ex": -1},
        "time": {"end": 50},
        "output": {"every": 0.5, "moments": ["velocity", "temperature"]},
    }
    return load_case(document, overrides)


def eventful(overrides=None):
    """By t = 8 its step has halved, its box has grown, and the cells of its cooling species are finer."""
    document = {
        "physics": {"c": "inf"},
        "space": {"length": "4*pi", "points": 12},
        "species": {
            "e": {
                "charge": -1,
                "f": "gauss(px, 1)*(1 + 0.05*cos(x/2))",
                "source": "(t > 1)*(t < 3)*4*gauss(px, 1)",
            },
            "hot": {"charge": 0.01, "f": "gauss(px, 1)*(1 + 0.3*sin(x/2))"},
            "cold": {"charge": 0, "f": "20*gauss(px, 0.4)", "p_max": 5, "points": 64},
        },
        "collisions": {"cooling": {"species": ["hot", "cold"], "rate": 0.4, "operator": "bgk"}},
        "external": {"Ex": "(t > 2)*0.8"},
        "time": {"end": 8},
        "output": {"every": 0.4, "fields_every": 0.8, "snapshot_every": 2, "probes": [1]},
    }
    case = load_case(document, overrides)
    return load_case(case, starting_from(case, {"time.step": 0.4})) if "time.step" in case.automatic else case


def to_end(simulation):
    while simulation.clock.steps_left:
        simulation.step(keep_f=simulation.clock.steps_left == 1)
    return simulation
