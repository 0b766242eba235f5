"""A random function of space that depends on its seed and on nothing else."""

from collections.abc import Mapping
from functools import lru_cache
from hashlib import sha256
from itertools import product
from math import pi, sqrt
from typing import Any

import numpy as np

from rvm_hpc.case.formulas.scope import Scope
from rvm_hpc.case.names import SPACE_AXES

MOST_MODES = {1: 4096, 2: 128, 3: 16}  # on each axis, by the number of space dimensions
_WORKSPACE = 2**18  # complex numbers that are held at once


def noise(scope: Scope, values: Mapping[str, Any], seed: float, modes: float) -> Any:
    """A sum of the box's modes up to `modes`, with equal amplitudes and random phases. Mean 0, rms 1."""
    dims = len(scope.lengths)
    if not float(seed).is_integer():
        raise ValueError(f"noise has the seed {seed:g}. Give a whole number.")
    if not (float(modes).is_integer() and 1 <= modes <= MOST_MODES[dims]):
        raise ValueError(f"noise has modes = {modes:g}. Give a whole number from 1 to {MOST_MODES[dims]}.")
    amplitudes = _amplitudes(int(seed), int(modes), dims)
    mode_numbers = np.arange(-modes, modes + 1)

    positions = np.broadcast_arrays(*(values.get(name, 0.0) for name in SPACE_AXES[:dims]))
    angles = [2 * pi / length * x.ravel() for x, length in zip(positions, scope.lengths, strict=True)]
    result = np.empty(positions[0].size)
    batch = _WORKSPACE // mode_numbers.size ** max(dims - 1, 1)
    for start in range(0, result.size, batch):
        # Summed one axis at a time, and without BLAS, whose rounding varies with the number of points.
        waves = [np.exp(1j * angle[start : start + batch, None] * mode_numbers) for angle in angles]
        total = np.einsum("nm,m...->n...", waves[0], amplitudes)
        for wave in waves[1:]:
            total = np.einsum("nm,nm...->n...", wave, total)
        result[start : start + batch] = total.real
    return result.reshape(positions[0].shape)


@lru_cache(maxsize=32)
def _amplitudes(seed: int, modes: int, dims: int) -> np.ndarray:
    """One complex amplitude for each pair of opposite modes, on the cube of all modes."""
    cube = list(product(range(-modes, modes + 1), repeat=dims))
    pairs = len(cube) // 2  # the modes after the middle one, k = 0, are the opposites of those before it
    amplitudes = np.zeros(len(cube), complex)
    amplitudes[-pairs:] = np.exp(1j * np.array([_phase(seed, mode) for mode in cube[-pairs:]]))
    return sqrt(2 / pairs) * amplitudes.reshape((2 * modes + 1,) * dims)


def _phase(seed: int, mode: tuple[int, ...]) -> float:
    """A random angle. It is a hash, since NumPy does not promise that its generators keep their streams."""
    digest = sha256(" ".join(map(str, (seed, *mode))).encode()).digest()
    return 2 * pi * int.from_bytes(digest[:6], "big") / 2**48
