"""Every method, order and dimension gives the history that release 1.0.0 gave."""

import numpy as np
import pytest
from places import DATA
from release1 import RUNS, flattened, history_of

RECORDED = np.load(DATA / "release1.npz")


@pytest.mark.parametrize("name", RUNS)
def test_the_history_is_reproduced_to_rounding(name, tmp_path):
    expected, datasets = RECORDED[name], RECORDED[f"{name}: names"].astype(str)
    found = flattened(history_of(name, tmp_path), datasets)
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-11, equal_nan=False)
