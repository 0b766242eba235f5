"""Every stored run of every release can be drawn and exported, and none is changed by that."""

import numpy as np
import pytest
from places import DATA
from runs import contents

from rvm_hpc import open_history, plot
from rvm_hpc.cli.main import group
from rvm_hpc.storage.snapshots import list_snapshots

STORED = sorted(path.parent for path in DATA.glob("format*/history.h5"))


@pytest.mark.long
@pytest.mark.parametrize("directory", STORED, ids=lambda path: path.name)
def test_it_is_drawn_and_exported(directory, tmp_path):
    before, history = contents(directory), open_history(directory)
    drawn = [plot.overview(directory), *([plot.phase_space(directory)] if list_snapshots(directory) else [])]
    assert all(any(panel.lines or panel.collections for panel in figure.axes) for figure in drawn)
    group.main(["export", str(directory), "total_energy", "-o", str(tmp_path)], standalone_mode=False)
    table = np.loadtxt(tmp_path / "totals.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(table, np.column_stack([history.time, history.total_energy]))
    assert contents(directory) == before
