"""What the ways of finding a plasma's modes at one k have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from rvm_hpc.theory.plasma.equilibrium import Equilibrium
from rvm_hpc.theory.plasma.uniform import Plasma
from rvm_hpc.theory.roots.peaks import PeakSearch

_NOTABLE_ERROR = 1e-5  # relative, in the integrals over momentum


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

    @property
    def omega(self) -> complex:
        return complex(self.frequency, self.growth_rate)


class Problem(ABC):
    """A plasma's dispersion relation at one wavevector.

    `k` is the size of that vector. `kc` is the frequency of light in vacuum, or 0 where there are no
    transverse fields. After `modes`, `warnings` says what could not be searched.
    """

    def __init__(self, plasma: Plasma, k: np.ndarray) -> None:
        self.plasma, self.k = plasma, float(np.linalg.norm(k))
        self.kc = self.k * plasma.case.physics.c if plasma.case.can_have_light else 0.0
        self.warnings: dict[str, None] = {}  # ordered, and each once

    @abstractmethod
    def modes(self, damped: bool = True) -> list[Mode]:
        """The modes of either sign of frequency: only those that grow, unless `damped` is set."""

    def warn(self, message: str) -> None:
        self.warnings[message] = None

    def warn_of_error(self, equilibrium: Equilibrium, error: float) -> None:
        if error > _NOTABLE_ERROR:
            key = equilibrium.species.f.key
            self.warn(f"{key} has sharp edges, and its integrals are good to only {error:.1g}.")

    def warn_of_hidden_growth(self, rate: float) -> None:
        self.warn(f"f has sharp edges, which hide growth rates below {rate:.1g}.")

    def warn_of_search(self, search: PeakSearch) -> None:
        if search.hidden_rate > search.resolution.floor(0):
            self.warn_of_hidden_growth(search.hidden_rate)
        if search.not_located:
            self.warn(f"{search.not_located} more growing mode(s) were counted, but could not be located.")
        self.warn_of_deep_modes(search.too_deep)

    def warn_of_deep_modes(self, frequencies: list[float]) -> None:
        if frequencies:
            places = ", ".join(dict.fromkeys(f"{abs(frequency):.3g}" for frequency in frequencies))
            self.warn(
                f"Damped modes near the frequency {places} lie deeper than f can be continued into complex "
                "momenta."
            )
