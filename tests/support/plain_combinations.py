"""Small cases in which the main features are thrown together at random. `combinations` adds the rest."""

import random

STEPS = 6
ENDS = ("absorbing", "reflecting", "reservoir", "open")


def plain(seed):
    """The document of a case. Most, but not all, can be run."""
    draw = random.Random(seed)

    def sometimes(chance):
        return draw.random() < chance

    dims, axes = draw.choice([(1, 1), (1, 2), (1, 2), (1, 3), (2, 2), (2, 2), (2, 3), (3, 3)])
    momentum = [{1: 40, 2: 24, 3: 16}[axes]] * axes
    ripple = "(1 + 0.1*cos(x" + " + y" * (dims > 1) + " - z" * (dims > 2) + "))"
    case = {
        "physics": {"c": draw.choice([3, 3, 3, 300, "inf"]), "relativistic": sometimes(0.6)},
        "space": {"length": ["2*pi"] * dims, "points": [12, 4, 3][:dims]},
        "species": {
            "e": {"charge": -1, "p_max": [5] * axes, "points": momentum, "f": f"juttner(0.5) * {ripple}"}
        },
        "time": {"step": 0.02, "end": 0.02 * STEPS},
        "scheme": {
            "method": draw.choice(["corrected", "corrected", "ap-vm", "h-split"]),
            "order": draw.choice([2, 2, 2, 2, 1, 4]),
        },
        "output": {"every": 0.04, "snapshot_every": 0.04, "pressure": sometimes(0.3)},
    }
    if case["scheme"]["method"] == "corrected" and case["scheme"]["order"] != 2:
        case["scheme"]["method"] = "coupled"
    electrons = case["species"]["e"]
    if sometimes(0.4):
        case["species"]["ions"] = {
            "charge": 1,
            "mass": 4,
            "p_max": [2.5] * axes,
            "points": momentum,
            "f": "juttner(0.8)",
        }
    if axes > 1 and sometimes(0.5):
        case["fields"] = {"Bz": 0.5} | ({"Bx": 0.3} if axes == 3 else {})
    if sometimes(0.3):
        case["external"] = {"Ex": "0.5*sin(x - t)"}
    if sometimes(0.5):
        case["boundary"] = {"x": [draw.choice(ENDS), draw.choice(ENDS)]}
        case["boundary"] |= draw.choice([{}, {"circuit": "floating"}, {"voltage": "0.3*sin(5*t)"}])
    elif sometimes(0.5):
        case["scheme"]["streaming"] = "local"
    if sometimes(0.5):
        partners = draw.choice(
            [{"species": "e"}, {"species": "e", "background": True}, {"species": list(case["species"])}]
        )
        rate = draw.choice([2, "1 + cos(x - t)", "n/T^1.5"])
        case["collisions"] = {
            "one": {"operator": draw.choice(["dougherty", "bgk"]), "rate": rate, **partners}
        }
        if seed % 2:
            case["collisions"]["one"]["operator"] = "landau"
    if sometimes(0.3):
        electrons["source"] = "0.5*(1 + sin(x + t)) * juttner(0.7, vx=0.2)"
    if sometimes(0.3):
        electrons["relaxation"] = "3*(x < 3)"
    if sometimes(0.4 if axes > 1 and case["physics"]["c"] == 3 else 0.05):
        light = {
            "laser": {"one": {"frequency": 4, "a0": 0.1, "position": 3, "envelope": "minimum(10*t, 1)"}},
            "antenna": {"Jy": "3*sin(x)*cos(t)"},
            "absorber": {"rate": "4*(x < 2)"},
            "detector": {"x": [2, 5]},
        }
        case |= {name: table for name, table in light.items() if sometimes(0.7)}
    diagnostics = {
        "moments": ["velocity", "temperature", "heat_flux"],
        "energy_spectrum": {"bins": 6, "region": {"x": [1, 4]}},
        "probes": [[2.0] * dims],
        "fields_stride": [2, 2, 1][:dims],
        "snapshot_views": [["x", "px"], {"region": {"x": [1, 3]}}],
    }
    case["output"] |= {name: value for name, value in diagnostics.items() if sometimes(0.4)}
    if sometimes(0.4):
        case["physics"]["mean_current"] = draw.choice(["steady", "steady", "keep"])
    return case
