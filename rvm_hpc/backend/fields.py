"""The kernels of the fields: Fourier transforms of a few components, and the schemes' matrices."""

from collections.abc import Callable, Sequence

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.kernels.fields import (
    FieldArrays,
    ImpulseWork,
    ModeTable,
    QuietKick,
    Update,
    advance_fields,
    cartesian_impulses,
)
from rvm_hpc.kernels.frames import from_cartesian, to_cartesian
from rvm_hpc.kernels.simd.memory import aligned_zeros
from rvm_hpc.kernels.simd.numbers import STRIP
from rvm_hpc.kernels.spectral.fft import make_plan, modes_to_points, points_to_modes
from rvm_hpc.numerics.modes import Modes
from rvm_hpc.numerics.schemes import Kick

__all__ = ["FieldArrays", "Update"]

Energies = tuple[float, float]  # that an update has damped, and that given currents have put in


class FourierTransform:
    """Between real values (points, components) in a periodic box and their amplitudes (modes, components)."""

    def __init__(self, shape: tuple[int, ...], modes: Modes) -> None:
        self._plan = make_plan(shape, modes.numbers)
        self._scratch = aligned_zeros((self._plan.scratch_entries * STRIP,))
        self.bind_forward(np.zeros((2, 2)), np.zeros((2, 2), complex))  # compiled while the ranks take turns

    def bind_forward(self, values: np.ndarray, amplitudes: np.ndarray) -> Call:
        return points_to_modes.bind(self._plan, values, amplitudes, self._scratch)

    def bind_inverse(self, amplitudes: np.ndarray, values: np.ndarray) -> Call:
        return modes_to_points.bind(self._plan, amplitudes, values, self._scratch)


def bind_change_of_axes(
    fields: np.ndarray, modes: Modes, chosen: np.ndarray, cartesian: np.ndarray
) -> tuple[Call, Call]:
    """The calls that fill `cartesian` (modes, 6) with the `chosen` part of E and with cB, and the reverse."""
    arguments = fields, modes.frames, modes.is_mean, chosen, cartesian
    return to_cartesian.bind(*arguments), from_cartesian.bind(*arguments)


class MaxwellKernels:
    """They apply the matrices of `numerics.schemes` to each mode."""

    def __init__(
        self,
        modes: Modes,
        obeys_ampere: np.ndarray,
        c: float,
        guide_field: np.ndarray,
        impulse_modes: np.ndarray,
    ) -> None:
        """`impulse_modes` is room for amplitudes (modes, 9), in the layout of `Impulses.values`."""
        self._inverse_c, self._guide_field = 1 / c, guide_field
        self.modes = ModeTable(
            frames=modes.frames,
            weights=modes.weights,
            inverse_wavenumber=modes.inverse_wavenumber,
            obeys_ampere=obeys_ampere,
        )
        self.impulse_modes = impulse_modes

    def impulse_work(self, kick: Kick, entries: np.ndarray) -> ImpulseWork:
        return ImpulseWork(
            impulse=kick.impulse,
            entries=entries,
            lengths=(float(kick.early), float(kick.length), float(kick.late)),
            inverse_c=self._inverse_c,
            guide_field=self._guide_field,
            out=self.impulse_modes.reshape(-1, 3, 3),
        )

    def bind_impulses(self, work: ImpulseWork, fields: np.ndarray) -> Call:
        """The call that fills `impulse_modes` with what these fields do over a kick."""
        return cartesian_impulses.bind(fields, self.modes, work)

    def bind_advance(
        self, kick: Kick, updates: Sequence[Update], arrays: FieldArrays, sources: np.ndarray
    ) -> Callable[[], tuple[Energies, Energies]]:
        """The call that takes the fields from this kick through two updates, to the next kick."""
        quiet = QuietKick(
            magnetostatic=kick.magnetostatic, length=float(kick.length), is_felt=kick.is_corrected
        )
        return advance_fields.bind(arrays, sources, self.modes, quiet, *updates)
