"""The absorber, which damps light at the rate σ and leaves static fields alone.

Light is the transverse E and B, less their static parts. Both are damped alike, point by point, so the
absorber has the impedance of vacuum and reflects nothing at normal incidence.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from rvm_hpc.backend.fields import bind_change_of_axes
from rvm_hpc.case import Case
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.absorbing_layers import absorber_rate, refuse_planes_in_absorber
from rvm_hpc.numerics.maxwell import ELECTRIC, MAGNETIC
from rvm_hpc.numerics.parity import ELECTRIC_FIELD, MAGNETIC_FIELD, SOURCES, parities
from rvm_hpc.numerics.schemes import Kick
from rvm_hpc.numerics.vectors import vector_at_points
from rvm_hpc.solver.advection.base import Moments
from rvm_hpc.solver.basis.base import in_turn
from rvm_hpc.solver.budget import Budget, Counts, Entry
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.static_field import StaticField
from rvm_hpc.solver.fields.stored import Fields
from rvm_hpc.solver.fields.terms.antennas import AntennaCurrent
from rvm_hpc.solver.fields.terms.base import FieldTerm

ABSORBED = Entry("absorbed_energy", "field energy that the absorber has taken", Counts.ENERGY_LOST)

_UNIFORM = 1e-3  # the relative range within which an initial E counts as uniform
_DEPTH_POWER = 6  # of σ, which as a weight picks out the depths of the absorber that light does not reach


class Absorber(FieldTerm):
    entries = (ABSORBED,)

    def __init__(self, context: Context, fields: Fields, budget: Budget) -> None:
        super().__init__(context, fields, budget)
        case, basis, modes = context.case, fields.basis, fields.basis.modes
        assert case.absorber is not None
        self._where = context.mesh.coordinates(basis.rows)
        self._antenna = AntennaCurrent(context, basis)
        self.static = StaticField(context, basis)

        is_damped = fields.obeys_ampere.copy()
        varies_along = case.absorber.rate.variables
        if len(varies_along) == 1:  # A uniform E across plane layers is electrostatic, and not light.
            is_damped[modes.is_mean, "xyz".index(min(varies_along))] = False
        self._light, self._at_points = np.zeros_like(fields.at_kick), np.zeros((len(basis.rows), 6))
        cartesian = np.zeros((len(modes), 6), complex)
        signs = parities(case, *ELECTRIC_FIELD, *MAGNETIC_FIELD)
        to_axes, from_axes = bind_change_of_axes(self._light, modes, is_damped, cartesian)
        self._to_points = in_turn(to_axes, basis.bind_inverse(cartesian, self._at_points, signs))
        self._to_modes = in_turn(basis.bind_forward(self._at_points, cartesian, signs), from_axes)

    @staticmethod
    def applies_to(case: Case) -> bool:
        return case.absorber is not None

    def start(self, first_kick: float) -> None:
        rate = self._rate
        refuse_planes_in_absorber(self.context.case)
        if not self.static.is_known():
            self._estimate_static_field(rate)

    def _estimate_static_field(self, rate: np.ndarray) -> None:
        """With no earlier currents to go by, take the present one as steady so far as B bears that out.

        That share is a least-squares fit of the current's field to B, deep in the absorber.
        """
        basis = self.fields.basis
        held = np.zeros_like(self.fields.at_kick)
        held[:, :, MAGNETIC] = self.static.held_by(self._current(self.context.clock.time))
        depth = rate / (basis.largest(rate.max(initial=0.0)) or 1.0)
        self._light[:] = held
        weighted = self._light_times(depth**_DEPTH_POWER)[:, :, MAGNETIC]
        overlap, norm = (
            basis.integrate_product(weighted, amplitudes[:, :, MAGNETIC])
            for amplitudes in (self.fields.at_kick, held)
        )
        if norm > 0:
            self.static.start(held[:, :, MAGNETIC] * np.clip(overlap, 0, norm) / norm)

    def before_kick(self, kick: Kick, time: float) -> None:
        self.static.follow(self._current(time), kick.length)
        self._absorb(kick, kick.early)

    def after_kick(self, kick: Kick, time: float, moments: Moments) -> None:
        if kick.late:
            self._absorb(kick, kick.late)

    def _absorb(self, kick: Kick, duration: float) -> None:
        basis, fields, light = self.fields.basis, self.fields.at_kick, self._light
        light[:] = fields
        light[:, :, MAGNETIC] -= self.static.field
        light[basis.modes.mean, :, ELECTRIC] -= self._uniform_electric_field
        removed = self._light_times(-np.expm1(-duration * self._rate))
        if kick.is_corrected:  # its Darwin modes hold no light
            removed[kick.magnetostatic > 0] = 0.0
        lost = basis.modes.integrate_product((fields - removed / 2).reshape(-1, 6), removed.reshape(-1, 6))
        fields -= removed
        self.budget.running[ABSORBED] += basis.total(lost)

    def _light_times(self, factor: np.ndarray) -> np.ndarray:
        """Replace `_light` by its transverse part times a `factor` (rows, 1), and return it."""
        self._to_points()
        self._at_points *= factor
        self._to_modes()
        return self._light

    def _current(self, time: float) -> np.ndarray:
        """The plasma's and the antenna's J, as (modes, direction). A laser's holds no static field."""
        case, basis = self.context.case, self.fields.basis
        if not case.antenna:
            return self.fields.current
        given = self._antenna(np.array([time]))[:, 0]
        return self.fields.current + basis.modes.to_frames(
            basis.to_modes(given, parities(case, *SOURCES[1:]))
        )

    @cached_property
    def _rate(self) -> np.ndarray:
        """σ, as (rows, 1). Collective the first time."""
        with self.fields.basis.evaluating():
            rate = np.broadcast_to(absorber_rate(self.context.case)(**self._where), len(self._where["x"]))
            if (lowest := rate.min(initial=0.0)) < 0:
                raise CaseError(f"absorber.rate is negative, down to {lowest:.3g}, and would amplify light.")
        return rate[:, None]

    @cached_property
    def _uniform_electric_field(self) -> np.ndarray:
        """Each component of the case's initial E if it is uniform throughout the absorber, or else 0.

        Such a field is static, as in a plasma that drifts across B. Collective the first time.
        """
        basis, uniform = self.fields.basis, np.zeros(3)
        inside = self._rate[:, 0] > _UNIFORM * basis.largest(self._rate.max(initial=0.0))
        with basis.evaluating():
            electric = vector_at_points(self.context.case.fields, "E", self._where)[:, inside]
        for axis, values in enumerate(electric):
            lowest, highest = basis.extremes(values)
            if 0 <= highest - lowest < _UNIFORM * abs(highest):
                uniform[axis] = (highest + lowest) / 2
        return uniform


def static_field_among(terms: Iterable[FieldTerm]) -> StaticField | None:
    """The static field that the absorber spares, if one of these terms is an absorber."""
    return next((term.static for term in terms if isinstance(term, Absorber)), None)
