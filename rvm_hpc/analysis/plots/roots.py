"""The roots of linear theory, that are marked on a run's spectrum."""

import numpy as np

from rvm_hpc.analysis.fit.prediction import waves_of
from rvm_hpc.case import Case

_MOST_MODES = 8
_VISIBLE = 1e-3  # of the strongest mode


def strongest_roots(case: Case | None, axis: int, numbers: np.ndarray, amplitude: np.ndarray) -> np.ndarray:
    """A row of k and ω for each root of the strongest modes along one axis of space.

    `amplitude` has the shape (frequency, mode), and `numbers` are those modes', from −n to n.
    """
    if case is None:
        return np.empty((0, 2))
    peaks = amplitude.max(axis=0)
    # Either direction counts, under its positive number.
    peaks = np.maximum(peaks, peaks[::-1]) * (numbers > 0)
    marks = []
    for index in np.argsort(-peaks)[:_MOST_MODES]:
        if peaks[index] > _VISIBLE * amplitude.max():
            for wave in waves_of(case, (0,) * axis + (int(numbers[index]),)):
                signs_of_k = (np.sign(wave.frequency),) if wave.frequency else (-1, 1)
                marks += [(sign * wave.k, abs(wave.frequency)) for sign in signs_of_k]
    return np.reshape(marks, (-1, 2))
