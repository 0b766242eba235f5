"""With the semi-implicit method and no numerics given, strong sound steepens into fronts that stay sound."""

import numpy as np
import pytest
from faults import watched

from rvm_hpc import load_case
from rvm_hpc.case.automatic.choice import choices

SLABS = "0.01 + exp(-((x - 3000)/700)^4) + exp(-((x - 7000)/700)^4)"
FLOW = "sin(2*pi*x/1e4)"  # up to five times the speed of sound of cold ions


def plasma(density="1", flow="0", changes=None):
    def species(charge, mass):
        return {"charge": charge, "mass": mass, "f": f"({density}) * gauss(px - {flow}, {mass**-0.5})"}

    document = {
        "physics": {"c": "inf"},
        "scheme": {"method": "semi-implicit"},
        "space": {"length": 1e4},
        "species": {"e": species(-1, 1), "i": species(1, 25)},
        "time": {"end": 4000},
    }
    return load_case(document, changes)


@pytest.mark.long
@pytest.mark.parametrize("start", [{"density": SLABS}, {"flow": FLOW}], ids=["slabs", "flows"])
def test_fronts_that_collide_keep_their_energy(start):
    """With spectral streaming, both have an error of over a third of it before the end."""
    simulation = watched(plasma(**start))
    record = simulation.record()
    assert abs(record["energy_error"]) < 1e-3 * record["total_energy"]
    assert simulation.verdict().resolved and np.all(simulation.field("density") > 0)


@pytest.mark.parametrize(
    ("start", "streaming"),
    [
        ({"density": SLABS}, "local"),
        ({"flow": FLOW}, "local"),
        ({"flow": f"1e-3*{FLOW}"}, "spectral"),
        ({"density": SLABS, "changes": {"space.points": 120}}, "spectral"),
    ],
)
def test_strong_sound_gets_local_streaming_and_a_grid_that_was_chosen_for_it(start, streaming):
    case = plasma(**start)
    assert case.scheme.streaming == streaming
    assert {key: choice.value for key, choice in choices(case).items()}.items() <= case.flat().items()
