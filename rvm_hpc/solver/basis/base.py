"""What any basis offers."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.numerics.mesh import Rows
from rvm_hpc.numerics.modes import Modes
from rvm_hpc.numerics.wall_charge import WallCharge
from rvm_hpc.solver.state import Placement

Parities = tuple[int, ...]  # of each of the n components, from `numerics.parity`

# Up to here transforms keep buffers, which saves them time. Beyond, memory counts for more.
MOST_POINTS_WITH_BUFFERS = 2**13


class Basis(ABC):
    """Values are real and (`rows`, n); their amplitudes are complex and (`modes`, n).

    A component of parity 0 is known to be zero, and need not be transformed. Its result is still
    written.
    """

    placement: Placement | None = None  # of the modes, if checkpoints are to hold them apart from the rest
    is_on_blocks = False  # whether each rank has only its own block of the points
    is_shared = False  # whether each rank also has only some of the modes
    wall_charge: WallCharge | None = None  # between walls, what the transforms of ρ add to its sine series

    def __init__(self, modes: Modes, rows: Rows) -> None:
        self.modes, self.rows = modes, rows
        self._bound: dict[tuple[bool, Parities], tuple[np.ndarray, np.ndarray, Call]] = {}

    @abstractmethod
    def bind_forward(self, values: np.ndarray, amplitudes: np.ndarray, parities: Parities) -> Call:
        """The call that fills `amplitudes` from `values`."""

    @abstractmethod
    def bind_inverse(self, amplitudes: np.ndarray, values: np.ndarray, parities: Parities) -> Call:
        """The call that fills `values` from `amplitudes`."""

    def total(self, share: float) -> float:
        """From a sum over this rank's modes, the sum over all."""
        return share

    def integrate_product(self, a: np.ndarray, b: np.ndarray) -> float:
        """∫ a·b over the box, for two vectors given as (modes, direction)."""
        return self.total(self.modes.integrate_product(a, b))

    def largest(self, value: float) -> float:
        """From the largest value at `rows`, the largest in the box."""
        return value

    def extremes(self, values: np.ndarray) -> tuple[float, float]:
        """From values at `rows`, the lowest and the highest in the box."""
        return -self.largest(-values.min(initial=np.inf)), self.largest(values.max(initial=-np.inf))

    def evaluating(self) -> AbstractContextManager[None]:
        """Evaluate formulas at `rows` within this, so that a failure on one rank is raised on all."""
        return nullcontext()

    def weights_of_charge(self, profile: np.ndarray) -> np.ndarray:
        """Between walls: the real part of these times the modes of ρ is this rank's share of ∫ profile ρ."""
        assert self.wall_charge is not None
        plain = self.to_modes(profile[:, None], (-1,))[:, 0].conj() * self.modes.weights
        return self.wall_charge.for_corrected(plain)

    def to_modes(self, values: np.ndarray, parities: Parities) -> np.ndarray:
        return self._transform(True, values, parities)

    def to_points(self, amplitudes: np.ndarray, parities: Parities | None = None) -> np.ndarray:
        return self._transform(False, amplitudes, parities or (1,) * amplitudes.shape[1])

    def _transform(self, forward: bool, given: np.ndarray, parities: Parities) -> np.ndarray:
        bind = self.bind_forward if forward else self.bind_inverse
        source_type, result_type = (float, complex) if forward else (complex, float)
        result_shape = len(self.modes if forward else self.rows), len(parities)
        if len(self.rows) > MOST_POINTS_WITH_BUFFERS:
            result = np.zeros(result_shape, result_type)
            bind(np.ascontiguousarray(given, source_type), result, parities)()
            return result
        if (forward, parities) not in self._bound:
            source, result = np.zeros(given.shape, source_type), np.zeros(result_shape, result_type)
            self._bound[forward, parities] = source, result, bind(source, result, parities)
        source, result, call = self._bound[forward, parities]
        source[...] = given
        call()
        return result.copy()


def in_turn(*calls: Call) -> Call:
    def all_of_them() -> None:
        for call in calls:
            call()

    return calls[0] if len(calls) == 1 else all_of_them
