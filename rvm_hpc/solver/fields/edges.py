"""Where a plasma ends, the semi-implicit method needs more of a dielectric than the plasma there asks for.

More is always stable, and only adds to the error of order h². All here is in terms of (ω_p h)², at the rows
of the basis.
"""

import numpy as np

from rvm_hpc.case.formulas.formula import acts
from rvm_hpc.case.plasma.semi_implicit import initial_motions
from rvm_hpc.solver.basis.base import Basis
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.dielectric import Profile

_LOWEST_FLOOR, _HIGHEST_FLOOR = 1e-3, 0.5  # of the largest value
_FLOOR_FOR_A_RIPPLE = 10

# In cells, over the root of their number: how far electrons would move in a sheath's step, and the width of
# the Gaussian with which that fades. On a finer grid a sheath has more cells, and yet takes less of the box.
_CROSSED_AT_A_SHEATH, _SHEATH_WIDTH = 0.5, 0.8
_WIDEST_SHEATH_CELL = 2  # in true Debye lengths, up to which the grid holds a sheath without help


class Vacuum:
    """D is of the order of (ω_p h)² E, and at an edge its Fourier series rings all over the box.

    In a vacuum that ripple would be E, and would fling away the first particles to arrive. So the dielectric
    has a floor, which is higher the more the plasma itself ripples at the scale of the grid.
    """

    def __init__(self, context: Context, basis: Basis) -> None:
        self._basis = basis
        share_of_nyquist = np.abs(2 * basis.modes.numbers / context.mesh.period_shape)
        self._shortest_waves = share_of_nyquist.max(axis=1, keepdims=True, initial=0.0) ** 8

    def floored(self, phase_squared: Profile) -> Profile:
        """Collective."""
        basis, (values, lowest, highest) = self._basis, phase_squared
        if lowest >= _HIGHEST_FLOOR * highest:
            return phase_squared
        ripple = basis.to_points(self._shortest_waves * basis.to_modes(values[:, None], (1,)))
        floor = _LOWEST_FLOOR * highest + _FLOOR_FOR_A_RIPPLE * basis.largest(np.abs(ripple).max(initial=0.0))
        floor = min(floor, _HIGHEST_FLOOR * highest)
        return Profile(np.maximum(values, floor), max(lowest, floor), highest)


class Sheaths:
    """The dielectric makes the Debye length about the distance that electrons move in a step.

    A wall's sheath needs that to be some cells, or its potential is out by half. So there the dielectric is
    that of a longer step.
    """

    def __init__(self, context: Context, basis: Basis) -> None:
        self._basis = basis
        boundary, mesh = context.case.boundary, context.mesh
        assert boundary is not None
        unit, x = mesh.spacing[0] * mesh.shape[0] ** 0.5, mesh.coordinates(basis.rows)["x"]
        self._share = np.zeros(len(x))
        for side, end_cell in enumerate(mesh.axes[0][[0, -1]]):
            if context.case.kinds_of_end(side) & {"absorbing", "reservoir"} or acts(boundary.voltage):
                self._share = np.maximum(
                    self._share, np.exp(-(((x - end_cell) / (_SHEATH_WIDTH * unit)) ** 2))
                )
        speeds = [abs(one.drift[0]) + one.thermal_speed[0] for one in initial_motions(context.case)]
        step = _CROSSED_AT_A_SHEATH * unit / (max(speeds, default=0.0) or np.inf)
        self._step = context.state.adopt("semi_implicit/sheath_step", np.array(step))
        self._not_needed = (_CROSSED_AT_A_SHEATH * _WIDEST_SHEATH_CELL) ** 2 * mesh.shape[0]

    def widened(self, phase_squared: Profile, neutral_frequency_squared: np.ndarray) -> Profile:
        """A sheath has lost its electrons, so it goes by the ω_p² that it would have if it were neutral."""
        wanted = neutral_frequency_squared * self._step**2 - self._not_needed
        return Profile.of(np.maximum(phase_squared.values, self._share * wanted), self._basis)
