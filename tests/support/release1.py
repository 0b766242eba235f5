"""Small runs of every method, order and dimension, and their histories as release 1.0.0 computed them.

`python release1.py FILE`, with commit a361cde installed, wrote data/release1.npz. Never make it again.
"""

import sys
import tempfile
from itertools import product

import numpy as np
from plasmas import stirred

from rvm_hpc import load_case, open_history, run

GRIDS = {
    "1D1V": ([6], [24]),
    "1D2V": ([5], [14, 12]),
    "1D3V": ([4], [8, 9, 10]),
    "2D2V": ([4, 3], [12, 10]),
    "2D3V": ([3, 4], [8, 9, 8]),
    "3D3V": ([3, 3, 3], [8, 8, 9]),
}
IONS = {"charge": 2, "mass": 5, "p_max": [2, 2], "points": [9, 10], "f": "gauss(px, 0.5)*gauss(py, 0.5)/2"}
RUNS = {
    f"{grid} {method} {order}": (grid, {"scheme.method": method, "scheme.order": order})
    for grid, method, order in product(GRIDS, ("coupled", "ap-vm", "h-split"), (1, 2, 4))
} | {
    "unresolved light": ("2D2V", {"physics.c": 300}),
    "no light": ("1D2V", {"physics.c": "inf"}),
    "two species": ("1D2V", {"species.ions": IONS, "output.pressure": True, "scheme.interpolation": 3}),
    "kept current": ("1D3V", {"physics.mean_current": "keep", "physics.background": "matched"}),
    "classical": ("2D3V", {"physics.relativistic": False, "scheme.interpolation": 7}),
}


def history_of(name, directory, overrides=None):
    grid, changes = RUNS[name]
    common = {"time.end": 0.4, "output.fields_every": 0.4, "scheme.interpolation": 5, "checkpoint.keep": 0}
    if "acceleration" in load_case("landau").scheme.model_dump():  # the release had only this kind
        common["scheme.acceleration"] = "tensor"
    run(stirred(*GRIDS[grid], common | changes | (overrides or {})), directory, overwrite=True)
    return {key: values.values for key, values in open_history(directory).data_vars.items()}


def flattened(history, names):
    return np.concatenate([history[name].ravel() for name in names])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        histories = {name: history_of(name, scratch) for name in RUNS}
    values = {name: flattened(history, history) for name, history in histories.items()}
    names = {f"{name}: names": np.array(list(history), "S") for name, history in histories.items()}
    np.savez_compressed(sys.argv[1], **values, **names)
