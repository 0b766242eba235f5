"""What the watch remembers from one look to the next. None of it depends on the size of a cell."""

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.numerics.measures import measures
from rvm_hpc.solver.basis.base import Basis
from rvm_hpc.solver.state import State


class Memory:
    """Its arrays are parts of the state. Those of perturbations are relative to f, and run over species."""

    def __init__(self, case: Case, basis: Basis, state: State) -> None:
        def part(name: str, *shape: int, value: float = 0.0) -> np.ndarray:
            return state.adopt(f"resolution/{name}", np.full(shape, value))

        self.worst = part("worst", len(measures(case)))
        self.blamed = part("blamed", value=-1.0)  # the index of the `limiting` measure
        self.last_look = part("last_look", 2, value=-1.0)  # its step and its time, or −1 before the first
        self.field_energy = part("field_energy", 2)  # the first that was above rounding, and the most
        self.first_gyrofrequency = part("first_gyrofrequency")

        self.light = state.zeros("resolution/light", (len(basis.modes), 3), over=basis.placement)
        self.most_light = part("most_light")
        self.most_in_waves = part("most_in_waves")  # a density of energy, as is the next
        self.smeared_flow = part("smeared_flow", case.space.dims)

        species, axes = len(case.species), case.momentum_dims
        self.smeared_by_gyration = part("smeared_by_gyration", species, 2)  # the mean f, and the perturbation
        self.most_perturbation = part("most_perturbation", species)
        self.wave_began = part("wave_began", species)  # a time
        self.ripple = part("ripple", species, axes)  # the largest that has neared the Nyquist mode
        self.winding = part("winding", species, axes)  # how fast its wavenumber in momentum grows
