"""Random Maxwellians at rest in a guide field, with one mode each, at long steps.

They are stable, so any growth is the scheme's. Each can be run, or put to the linear test at any rate.
"""

from dataclasses import dataclass

import numpy as np

from rvm_hpc import load_case
from rvm_hpc.case import Scheme
from rvm_hpc.numerics.flights import SpectralFlight
from rvm_hpc.numerics.warm_step import WarmPlasma, WarmSpecies, Waves, grow_faster

SCHEMES = {"corrected": Scheme(method="corrected"), "coupled": Scheme(method="coupled", maxwell="radau3")}


@dataclass(frozen=True)
class Draw:
    """With ω_p = 1, k = 1 along x, and γ = 1. All but `angle` are radians in a step."""

    dt: float
    turn: float  # Ω dt
    light: float  # c k dt
    streaming: float  # k v_th dt
    angle: float  # between k and B

    @classmethod
    def seeded(cls, seed):
        random = np.random.default_rng(seed)
        light = random.uniform(0.3, 6)
        streaming = min(0.6, 0.15 * light) * random.uniform(0.05, 1)
        angle = random.choice([0, np.pi / 2, random.uniform(0, np.pi / 2)])
        return cls(random.uniform(0.4, 1.2), random.uniform(0, 1), light, streaming, angle)

    @property
    def direction(self):
        return np.array([np.cos(self.angle), 0, np.sin(self.angle)]).round(12)

    def grows(self, method, by):
        """Whether the linear test finds more growth than this in each step."""
        c, at_rest, k = self.light / self.dt, SpectralFlight(np.zeros(3)), np.eye(3)[:1]
        variance = np.full(3, (self.streaming / self.dt) ** 2)
        electrons = WarmSpecies(np.ones(3), variance, -self.turn / self.dt, 0.0, at_rest)
        plasma = WarmPlasma([electrons], 0.0, c, (1, 2), samples_thrice=False, mean_frequency_squared=1.0)
        waves = Waves.about(self.direction, k, k, np.array([c]))
        return bool(grow_faster(plasma, waves, SCHEMES[method], self.dt, by / self.dt)[0])

    def case(self, method, steps, points):
        """`points` has an entry for each momentum axis. Two will do if B is across k."""
        width, dims = self.streaming / self.dt, len(points)
        ripple = f"1e-10*cos(x)*(1 + ({' + '.join(['px', 'py', 'pz'][:dims])})/{width})"
        field = self.turn / self.dt * self.direction
        electrons = {"charge": -1, "p_max": [6.5 * width] * dims, "points": points}
        return load_case(
            {
                "physics": {"c": self.light / self.dt, "relativistic": False},
                "space": {"length": [2 * np.pi], "points": [3]},
                "species": {"e": electrons | {"f": f"juttner({width**2})*(1 + {ripple})"}},
                "fields": {
                    name: float(part) for name, part in zip(["Bx", "By", "Bz"], field, strict=True) if part
                },
                "time": {"step": self.dt, "end": steps * self.dt},
                "scheme": {"method": method, "interpolation": 7},
            }
        )
