"""What the ways of finding a plasma's modes at one k have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from rvm_hpc.theory.plasma.equilibrium import Equilibrium
from rvm_hpc.theory.plasma.uniform import Plasma
from rvm_hpc.theory.roots.peaks import Peaks


@dataclass(frozen=True)
class Mode:
    """A wave exp(ik·x − iωt) with ω = frequency + i growth_rate. `k` is the size of the wavevector.

    `polarisation` names the components of its E, or its sense of rotation about the guide field.
    """

    branch: str
    k: float
    frequency: float
    growth_rate: float
    polarisation: str


class Problem(ABC):
    """`light` is kc, or 0 where there are no transverse fields. `warnings` says what was not searched."""

    def __init__(self, plasma: Plasma, k: np.ndarray) -> None:
        self.plasma, self.k = plasma, float(np.linalg.norm(k))
        c = plasma.case.physics.c
        self.light = self.k * c if np.isfinite(c) and plasma.case.momentum_dims > 1 else 0.0
        self.warnings: dict[str, None] = {}  # ordered, and each once

    @abstractmethod
    def modes(self, damped: bool = True) -> list[Mode]:
        """Those of either sign of frequency. Unless the `damped` are wanted, only those that grow."""

    def warn(self, message: str) -> None:
        self.warnings[message] = None

    def warn_of_error(self, equilibrium: Equilibrium, error: float) -> None:
        if error > 1e-5:
            key = equilibrium.species.f.key
            self.warn(f"{key} has sharp edges, and its integrals are good to only {error:.1g}.")

    def warn_of_blur(self, blur: float, floor: float) -> None:
        if blur > floor:
            self.warn(f"f has sharp edges, which hide growth rates below {blur:.1g}.")

    def warn_of_search(self, peaks: Peaks) -> None:
        self.warn_of_blur(peaks.blur, float(peaks.floor(0)))
        if peaks.uncounted:
            self.warn(f"{peaks.uncounted} more growing mode(s) were counted, but could not be located.")
        self.warn_of_lost(peaks.lost)

    def warn_of_lost(self, frequencies: list[float]) -> None:
        if frequencies:
            places = ", ".join(dict.fromkeys(f"{abs(frequency):.3g}" for frequency in frequencies))
            self.warn(f"Damped modes near the frequency {places} lie deeper than f can be continued.")
