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
    """Mark the roots of the strongest modes along one axis of space, on a panel of k and ω.

    `amplitude` has the shape (frequency, mode), and `numbers` are those modes', from −n to n.
    """
    if case is None:
        return
    peaks = amplitude.max(axis=0)
    peaks = np.maximum(peaks, peaks[::-1]) * (
        numbers > 0
    )  # either direction counts, under its positive number
    marks = []
    for index in np.argsort(-peaks)[:_MOST_MODES]:
        if peaks[index] > _VISIBLE * amplitude.max():
            for wave in waves_of(case, (0,) * axis + (int(numbers[index]),)):
                signs_of_k = (np.sign(wave.frequency),) if wave.frequency else (-1, 1)
                marks += [(sign * wave.k, abs(wave.frequency)) for sign in signs_of_k]
    if shown := [(k, frequency) for k, frequency in marks if frequency <= panel.get_ylim()[1]]:
        look: dict[str, Any] = {"markerfacecolor": "none", "markeredgecolor": COLOURS[1], "markersize": 6}
        panel.plot(*np.transpose(shown), "o", label="linear theory", clip_on=False, **look)
