"""The roots of linear theory, marked on a run's spectrum."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from rvm_hpc.analysis.fit.prediction import waves_of
from rvm_hpc.analysis.plots.style import COLOURS
from rvm_hpc.case import Case

_MOST_MODES = 8
_VISIBLE = 1e-3  # of the strongest mode


def mark_roots(panel: Axes, case: Case | None, axis: int, numbers: np.ndarray, amplitude: np.ndarray) -> None:
    """At the strongest of the modes along this axis of space. `amplitude` is over frequency and `numbers`."""
    if case is None:
        return
    peaks = amplitude.max(axis=0)
    peaks = np.maximum(peaks, peaks[::-1]) * (numbers > 0)
    places = []
    for place in np.argsort(-peaks)[:_MOST_MODES]:
        if peaks[place] > _VISIBLE * amplitude.max():
            for wave in waves_of(case, (0,) * axis + (int(numbers[place]),)):
                senses = (np.sign(wave.frequency),) if wave.frequency else (-1, 1)
                places += [(sense * wave.k, abs(wave.frequency)) for sense in senses]
    if shown := [(k, frequency) for k, frequency in places if frequency <= panel.get_ylim()[1]]:
        look: dict[str, Any] = {
            "markerfacecolor": "none",
            "markeredgecolor": COLOURS[1],
            "markersize": 6,
            "clip_on": False,
        }
        panel.plot(*np.transpose(shown), "o", label="linear theory", **look)
