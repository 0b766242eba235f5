"""E and B, as every field model stores them."""

import numpy as np

from rvm_hpc.case.plasma.tangential_field import tangential_field, tangential_line
from rvm_hpc.numerics.maxwell import ELECTRIC, MAGNETIC
from rvm_hpc.numerics.schemes import light_frequencies
from rvm_hpc.solver.advection.base import Moments
from rvm_hpc.solver.basis.base import Basis
from rvm_hpc.solver.context import Context


class Fields:
    """`at_kick` is the fields at the coming kick, and `recorded` at the last whole step.

    Both are amplitudes (modes, direction, ELECTRIC or MAGNETIC), along the three directions of each mode's
    frame, of which the first is along k. The magnetic part is H = i k̂ × cB or, for the mean mode, any
    uniform cB beside the guide field.
    """

    def __init__(self, context: Context, basis: Basis) -> None:
        case, state, modes = context.case, context.state, basis.modes
        self.basis, self._c = basis, case.physics.c

        def each_mode(name: str, *shape: int) -> np.ndarray:
            return state.zeros(f"fields/{name}", (len(modes), *shape), complex, basis.placement)

        self.at_kick, self.recorded = each_mode("modes", 3, 2), each_mode("recorded", 3, 2)
        self.induced = each_mode("induced", 3)  # a part of E at the whole step that is only reported
        self.background = each_mode("background")  # the density of fixed charge
        self.current = each_mode("current", 3)  # the particles' J as they reach the coming kick
        self.guide_field = state.zeros("fields/guide", 3)
        # The line in x that joins the tangential E of the two ends, as (3, rows). No amplitude holds it.
        self.line = np.broadcast_to(0.0, (3, len(basis.rows)))
        if tangential_field(case).any():
            self.line = tangential_line(case, context.mesh.coordinates(basis.rows)["x"])
        # As (modes, direction), the E of the coming kick, and the D of the whole step that obeys Gauss's law.
        # A field model in which D is not E replaces these views by arrays of its own.
        self.felt, self.displacement = self.at_kick[:, :, ELECTRIC], self.recorded[:, :, ELECTRIC]

        # Where E obeys Ampère's law, as (modes, direction). Along k it follows from Gauss's law instead.
        self.obeys_ampere = np.tile([False, True, True], (len(modes), 1))
        self.obeys_ampere[modes.is_mean] = mean_obeys = (
            case.physics.mean_current != "remove" and not case.boundary
        )
        self.obeys_ampere[np.isinf(light_frequencies(case, modes.wavenumber))] = False
        # Where E responds to the plasma at all. Elsewhere it is given: 0 across k at c = inf, or a held mean.
        self.mean_ex_is_free = case.boundary.circuit == "floating" if case.boundary else mean_obeys
        self.is_free = self.obeys_ampere.copy()
        self.is_free[:, 0] = ~modes.is_mean | self.mean_ex_is_free

    def electric(self, amplitudes: np.ndarray) -> np.ndarray:
        """The modes (modes, Cartesian axis) of E, from `at_kick` or `recorded`."""
        return self.basis.modes.from_frames(amplitudes[:, :, ELECTRIC])

    def magnetic(self, amplitudes: np.ndarray) -> np.ndarray:
        """The modes (modes, Cartesian axis) of B without the guide field, from `at_kick` or `recorded`."""
        return self.basis.modes.magnetic_from_frames(amplitudes[:, :, MAGNETIC] / self._c)

    def mean_along_x(self, vector: np.ndarray) -> float:
        """Of a vector that is given as (modes, direction). Collective."""
        return self.basis.total(float(vector[self.basis.modes.is_mean, 0].real.sum()))

    def current_after_kick(self, moments: Moments) -> np.ndarray:
        """The particles' J (modes, direction) just after a kick, from the pass that followed it."""
        return self.basis.modes.to_frames(moments.sources[0, :, 1:])

    def current_in_kick(self, moments: Moments) -> np.ndarray:
        """The mean of J before and after that kick. Ask before the fields are advanced."""
        return (self.current + self.current_after_kick(moments)) / 2
