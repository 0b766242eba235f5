"""NumPy's transform of a whole periodic box, one component at a time, so that it needs little memory."""

from collections.abc import Sequence

import numpy as np


class BoxFFT:
    """Between real values (points, components) and amplitudes (modes, components) with these `numbers`.

    Along some axis no number may be negative. There may be values only at the first of the points: between
    walls, the rest are their image. Components of parity 0 come out as 0.
    """

    def __init__(self, shape: tuple[int, ...], numbers: np.ndarray) -> None:
        halved = int(np.flatnonzero(numbers.min(axis=0) == 0)[-1])
        self._shape, self._axes = shape, [*(axis for axis in range(len(shape)) if axis != halved), halved]
        self._spectrum_shape = (*shape[:halved], shape[halved] // 2 + 1, *shape[halved + 1 :])
        self._places = np.ravel_multi_index(tuple(numbers.T), self._spectrum_shape, mode="wrap")
        # Where the halved number is 0, the spectrum holds a mode's opposite too.
        self._paired = np.flatnonzero(numbers[:, halved] == 0)
        self._opposites = np.ravel_multi_index(tuple(-numbers[self._paired].T), self._spectrum_shape, "wrap")

    def forward(self, values: np.ndarray, amplitudes: np.ndarray, parities: Sequence[int]) -> None:
        amplitudes.fill(0.0)
        for index in np.flatnonzero(parities).tolist():
            box = values[:, index].reshape(-1, *self._shape[1:])
            if len(box) < self._shape[0]:
                box = np.concatenate([box, parities[index] * box[::-1]])
            spectrum = np.fft.rfftn(box, axes=self._axes, norm="forward")
            amplitudes[:, index] = spectrum.take(self._places)

    def inverse(self, amplitudes: np.ndarray, values: np.ndarray, parities: Sequence[int]) -> None:
        values.fill(0.0)
        spectrum, lengths = np.zeros(self._spectrum_shape, complex), [self._shape[a] for a in self._axes]
        flat = spectrum.reshape(-1)
        for index in np.flatnonzero(parities).tolist():
            flat[self._opposites] = amplitudes[self._paired, index].conj()
            flat[self._places] = amplitudes[:, index]
            box = np.fft.irfftn(spectrum, lengths, self._axes, norm="forward")
            values[:, index] = box.reshape(-1)[: len(values)]
