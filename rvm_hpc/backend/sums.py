"""What the passes over f add up for each species, by name."""

from collections.abc import Callable

import numpy as np

from rvm_hpc.kernels.faults import review_totals
from rvm_hpc.kernels.simd.memory import aligned_zeros, kept_apart
from rvm_hpc.kernels.sums import KINETIC, NEGATIVE, PARTICLES, RESTORED, SQUARES, TOTALS


class Sums:
    """Plain sums over nodes, with a value for each species.

    Kernels add to their thread's part of `by_thread`. All named sums are views of `added`, so that one
    message can add them up over the ranks.
    """

    def __init__(self, species: int, threads: int, streaming_size: int) -> None:
        size = TOTALS + streaming_size
        self.by_thread = aligned_zeros((species, *kept_apart(threads, size).shape))
        self._parts = self.by_thread[..., :size]
        self._has_threads = threads > 1
        self.added = self._parts[:, 0].copy() if self._has_threads else self._parts[:, 0]
        self.particles = self.added[:, PARTICLES]  # Σf. Only local streaming takes it
        self.kinetic = self.added[:, KINETIC]  # Σ f p²/(γ + 1)
        self.squares = self.added[:, SQUARES]  # Σf², after the kick
        self.negative = self.added[:, NEGATIVE]  # Σ max(−f, 0), after the kick
        self.restored = self.added[:, RESTORED]  # what the kick had to put back to keep each row's density
        self.of_streaming = self.added[:, TOTALS:]  # each kind of streaming lays this out for itself

    def clear(self) -> None:
        self._parts.fill(0.0)

    def add_threads(self) -> None:
        """In a fixed order, so that the same number of threads always gives the same bits."""
        if self._has_threads:
            np.add.reduce(self._parts, axis=1, out=self.added)

    def bind_review(self, restored: np.ndarray, negligible: float) -> Callable[[], tuple[bool, int]]:
        """The call that adds a substep's `self.restored` to `restored`, and looks for faults.

        It returns whether f is finite, and the index of a species that lost over a `negligible` share of its
        particles in rows that the kick emptied, or −1.
        """
        return review_totals.bind(self.added, restored, negligible)
