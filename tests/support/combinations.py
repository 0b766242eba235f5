"""Small cases in which every key of the schema is thrown together with the others at random."""

import random
from copy import deepcopy
from math import asin
from pathlib import Path

from plain_combinations import ENDS, plain

from rvm_hpc import load_case, run

# The later ones bring the keys and the meetings of features that the first ones lack.
SEEDS = [*range(16), 20, 25, 31, 42, 52, 56, 60, 69, 77, 86, 109, 139, 141, 269]
REFUSED = (13, 20, 25)
_TABLE = Path(__file__).with_name("yield.csv")


class _Draw(random.Random):
    """A plain case, which each stage below changes. They avoid most refusals, but not all."""

    def __init__(self, seed):
        super().__init__(f"combination {seed}")
        self.case = case = plain(seed)
        self.scheme, self.output, self.physics = case["scheme"], case["output"], case["physics"]
        self.species, self.electrons = case["species"], case["species"]["e"]
        self.dims, self.axes = len(case["space"]["points"]), len(self.electrons["points"])

    def sometimes(self, chance):
        return self.random() < chance

    def some_of(self, options, chance=0.5):
        return {key: value for key, value in options.items() if self.sometimes(chance)}

    def any_species(self):
        return self.choice(list(self.species))


def _method(draw):
    scheme = draw.scheme
    if (scheme["order"] == 4 and draw.sometimes(0.7)) or draw.sometimes(0.3):
        scheme |= {"method": draw.choice(["corrected", "semi-implicit"]), "order": 2}
    if scheme["method"] == "semi-implicit":
        for table in ("laser", "absorber", "detector"):
            draw.case.pop(table, None)
    elif scheme["method"] == "h-split":
        scheme["substeps"] = 40 if draw.physics["c"] == 300 else draw.choice([1, 3])
    elif scheme["method"] != "corrected" and scheme["order"] != 4:
        scheme |= draw.choice([{}, {"maxwell": "sdirk"}, {"maxwell": "theta", "theta": 0.55}])
    if draw.sometimes(0.35):
        scheme["precision"] = "single"
    elif draw.axes == 1:  # each of these is another kernel, and they compile soonest for one axis
        scheme |= draw.some_of({"interpolation": 9, "acceleration": "tensor"}, 0.4)


def _streaming(draw):
    case, scheme = draw.case, draw.scheme
    if draw.dims < 3 and draw.sometimes(0.4):
        case["space"]["points"][0] = 96 if draw.dims == 1 else 48
        slab = "maximum(1 - ((x - 1.2)/0.9)^2, 0)^4" + draw.choice(["", "", " * (x > 0.6)"])
        for species in draw.species.values():
            species["f"] += f" * {slab}"
        draw.physics["background"] = "matched"
        scheme |= draw.some_of({"blocks": "even"}, 0.2)
    elif "boundary" in case or scheme.get("streaming") == "local":
        scheme |= draw.some_of({"positive": False, "space_interpolation": 5}, 0.25)
    else:
        scheme |= draw.some_of({"positive": True}, 0.2)


def _walls(draw):
    case, walls = draw.case, draw.case.get("boundary")
    if not walls:
        return
    if "ions" in draw.species and draw.sometimes(0.5):
        draw.species["ions"]["boundary"] = [draw.choice(ENDS), draw.choice(ENDS)]
    if draw.sometimes(0.5):
        side, wall = draw.choice([(0, "left"), (1, "right")])
        walls["x"][side] = "absorbing"
        incident = draw.any_species()
        if "boundary" in draw.species[incident]:
            draw.species[incident]["boundary"][side] = draw.choice(["absorbing", "reservoir"])
        case["tables"] = {"measured": {"file": str(_TABLE), "units": ["1", "1"], "outside": "nearest"}}
        yields = [0.4, "0.5 * exp(-energy) * (1 + angle*t)", "measured(energy)"]
        options = {
            "secondaries": {"incident": incident, "spectrum": "juttner(0.6)"},
            "reflection": {"incident": "e", "spectrum": "elastic"},
        }
        case["emission"] = {
            name: {"wall": wall, "emitted": "e", "yield": draw.choice(yields), **table}
            for name, table in draw.some_of(options, 0.7).items()
        }
    if "reservoir" in walls["x"] and draw.sometimes(0.5):
        draw.electrons["inflow"] = "juttner(0.6) * (1 + t)"
    along = {"Ey": [0.1, 0.1 if draw.physics["c"] == "inf" else 0.05], "Ez": -0.1}
    walls |= draw.some_of(dict(list(along.items())[: draw.axes - 1]), 0.4)
    if "background" not in draw.physics and draw.sometimes(0.2):
        draw.physics["background"] = "none"
        for species in draw.species.values():
            species["f"] += " / 10"  # or the field would draw a layer at the walls that no cell resolves
    if draw.sometimes(0.5):
        draw.output["wall_spectrum"] = draw.choice([True, {"bins": 5, "angles": 3, "scale": "log"}])


def _reactions(draw):
    name, other = draw.any_species(), draw.any_species()
    species, sources = draw.species[name], [f"density({other})", f"temperature({other})"]
    if draw.sometimes(0.35):
        species["loss"] = draw.choice([0.5, "0.3 * abs(px) * (1 + sin(x - t))", f"density({other})"])
        sources = [f"lost({name})"] * 2 + sources
    if "boundary" in draw.case:
        sources += [f"(1 + wall_flux({other}))"] * 2
    if draw.sometimes(0.35):
        species["source"] = f"0.5 * {draw.choice(sources)} * juttner(0.7)"
    if draw.sometimes(0.3):
        species["acceleration"] = ["0.5*cos(x - t)", -0.3, "0.2*t"][: draw.randint(1, draw.axes)]


def _units(draw):
    """Each c has a density at which Coulomb collisions are about as fast as the other rates."""
    collisions = draw.case.get("collisions", {}).get("one")
    if not draw.sometimes(0.5 if collisions else 0.05):
        return
    is_hot = draw.physics["c"] == 3
    draw.case["units"] = {
        "density": "1e31 cm^-3" if is_hot else "1e19 cm^-3",
        "velocity": f"{299_792_458 / (3 if is_hot else 300)} m/s",
    }
    if collisions:
        collisions |= {"rate": "coulomb", **draw.some_of({"coulomb_logarithm": 5})}
        if collisions.get("background"):
            collisions |= draw.some_of({"ion_charge": 2, "ion_density": "0.5 + 0.1*sin(x)"}, 0.7)


def _laser(draw):
    if draw.axes == 1 or draw.physics["c"] != 3 or draw.scheme["method"] == "semi-implicit":
        return
    if "laser" not in draw.case and not draw.sometimes(0.4):
        return
    laser = {"position": 3, "envelope": "minimum(10*t, 1)"}
    laser |= draw.choice([{"frequency": 4}, {"wavelength": 4.5}])
    laser |= draw.choice([{"a0": 0.1}, {"intensity": 0.5}])
    laser |= draw.some_of({"direction": "-x", "phase": "0.3 + t^2"})
    if draw.axes == 3:
        laser["polarisation"] = draw.choice(["z", "left", "right"])
    if draw.dims > 1:  # ω sin(angle)/c = 1 fits the box
        tilted = {"angle": asin(3 / 4)} | ({"azimuth": "180 deg"} if draw.sometimes(0.5) else {})
        laser.pop("wavelength", None)
        laser |= {"frequency": 4} | draw.choice([tilted, {"waist": 2.5, "focus": 4}])
    draw.case["laser"] = {"one": laser}


def _canonical(draw):
    """So little goes with it that all the rest must be taken away."""
    case = draw.case
    if draw.dims > 1 or draw.axes == 1 or draw.physics["c"] == "inf" or not draw.sometimes(0.35):
        return
    draw.scheme |= {"transverse": "canonical", "method": "corrected", "order": 2}
    if draw.sometimes(0.1):
        return
    for table, keys in [
        (case, ["collisions", "emission"]),
        (draw.scheme, ["maxwell", "theta", "substeps"]),
        (case.get("boundary", {}), ["Ey", "Ez"]),
        (draw.output, ["wall_spectrum"]),
        *((one, ["source", "relaxation", "loss", "acceleration"]) for one in draw.species.values()),
    ]:
        for key in keys:
            table.pop(key, None)
    case["fields"] = draw.some_of({"Bz": "0.2/c * cos(x)"})
    if draw.sometimes(0.7) and not case["fields"]:
        draw.electrons["points"] = [draw.electrons["points"][0], 1, 1][: draw.axes]


def _automatic(draw):
    """Either all is chosen, or the run starts from a box that it must enlarge at once."""
    case = draw.case
    if draw.dims == 1 and draw.axes < 3 and "emission" not in case and draw.sometimes(0.15):
        del case["time"]["step"], case["space"]["points"]
        for species in draw.species.values():
            del species["p_max"], species["points"]
        draw.physics["momentum_axes"] = draw.axes
        draw.output.pop("fields_stride", None)
    elif draw.sometimes(0.35):
        case["automatic"] = {"time.step": case["time"].pop("step")}
        p_max, points = draw.electrons.pop("p_max"), draw.electrons.pop("points")
        p_max[0] = 3.5
        for key, value in {"p_max": p_max, "p_min": [-p for p in p_max], "points": points}.items():
            case["automatic"][f"species.e.{key}"] = value
        case["external"] = {"Ex": "0.5*sin(x - t) - 150*t"}  # which moves the box again, after a restart
    elif draw.sometimes(0.2) and "boundary" not in case:
        draw.electrons["p_min"] = [-4.6, *(-p for p in draw.electrons["p_max"][1:])]


def _output(draw):
    draw.output |= draw.some_of({"average": 0.06, "fields_every": 0.06}, 0.35)
    is_possible = "p_max" in draw.electrons and "transverse" not in draw.scheme
    if draw.sometimes(0.4 if is_possible else 0.05):
        draw.output["correlation"] = draw.choice([True, {"time": [0.02, 0.1], "region": {"x": [1, 4]}}])
    draw.case["checkpoint"] = draw.some_of({"every": 0.06, "keep": 1}, 0.3)


def _other_components(draw):
    """Those of the given fields that no stage above needs."""
    if "transverse" in draw.scheme or not draw.sometimes(0.3):
        return
    case, across = draw.case, [[], ["Ey", "Bz"], ["Ey", "Ez", "Bx", "By", "Bz"]][draw.axes - 1]
    case.setdefault("external", {}).update(dict.fromkeys(across, "0.1*cos(x + 2*t)"))
    if draw.physics["c"] == 3 and draw.scheme["method"] != "semi-implicit" and across:
        waves = {"Ey": "0.1*sin(x)", "Ez": "0.1*sin(2*x)", "By": "0.03*cos(x)"}
        for name, line in (("Ey", " + 0.1 - 0.025*x/pi"), ("Ez", " - 0.1")):
            waves[name] += line * (name in case.get("boundary", ()))  # to meet what the walls hold
        case.setdefault("fields", {}).update({name: waves[name] for name in across if name in waves})
        case["antenna"] = {f"J{axis}": "sin(x)*cos(t)" for axis in "xyz"[: draw.axes]}
    if draw.physics.get("background") == "matched" and "boundary" not in case:
        case.setdefault("fields", {})["Ex"], draw.physics["mean_current"] = 0.1, "keep"


def _start(draw):
    """`prepared` makes the earlier run."""
    if draw.sometimes(0.02 if "transverse" in draw.scheme else 0.3):
        draw.case["start"] = {"run": "earlier"}
        if "snapshot_views" not in draw.output:
            draw.case["start"] |= draw.some_of({"time": 0.04})  # which is that of a snapshot
        draw.case["time"]["end"] += 0.04


_STAGES = (
    _method,
    _streaming,
    _walls,
    _reactions,
    _units,
    _laser,
    _canonical,
    _automatic,
    _output,
    _start,
    _other_components,
)


def drawn(seed):
    """The document of a case. Most, but not all, can be run."""
    draw = _Draw(seed)
    for stage in _STAGES:
        stage(draw)
    return draw.case


def prepared(seed, folder):
    """The case, with any run that it starts from made in `folder`. Raises `CaseError` if it is refused.

    That run has the other precision, and fewer points where they are given.
    """
    document = drawn(seed)
    if "start" in document:
        earlier = deepcopy(document)
        del earlier["start"]
        earlier["time"]["end"], earlier["checkpoint"] = 0.06, {}
        earlier["scheme"]["precision"] = "double" if "precision" in document["scheme"] else "single"
        if "points" in earlier["space"]:
            earlier["space"]["points"][0] -= 2
        document["start"]["run"] = str(run(earlier, Path(folder, "earlier")).directory)
    return load_case(document)


def runnable(seeds):
    """By seed, the cases that are not refused, each from t = 0."""
    return {seed: load_case(drawn(seed), {"start": None}) for seed in seeds if seed not in REFUSED}
