"""The image of f in a reflecting wall."""

import numpy as np

from rvm_hpc.kernels.runtime.kernel import Kernel


@Kernel
def mirror_rows(
    own: np.ndarray, halo: np.ndarray, numbers: np.ndarray, places: np.ndarray, target: np.ndarray
) -> None:
    """Copy rows of one tile into consecutive rows of `target`, with each column going to its own place.

    The rows' `numbers` count through `own` and on through `halo`. `places` are those in the first row.
    """
    for row in range(len(numbers)):
        source = own[numbers[row]] if numbers[row] < len(own) else halo[numbers[row] - len(own)]
        for column in range(len(places)):
            target[np.uint64(places[column] + row * len(source))] = source[column]
