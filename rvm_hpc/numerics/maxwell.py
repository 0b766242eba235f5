"""The field flows between two kicks, as one small real matrix for each mode.

Along each direction across k, with H = i k̂ × cB and ω = c|k|, Ampère's and Faraday's laws are

    dE/dt = ωH − J        dH/dt = −ωE

so u = E − iH obeys du/dt = iωu − J, and any integrator is a function of iωh.
"""

from dataclasses import dataclass

import numpy as np

from rvm_hpc.tableaux import Tableau

ELECTRIC, MAGNETIC = range(2)  # where E and H are along the last axis of an array of fields


@dataclass(frozen=True)
class Interval:
    """A stretch of time over which f streams.

    The fields need the current at `times` after its start or, if it is `averaged`, the mean over all of it.
    """

    length: float
    times: tuple[float, ...]
    averaged: bool


@dataclass(frozen=True)
class FieldUpdate(Interval):
    """What the transverse fields do over an interval, whose currents are J₁…Jₛ.

    `matrix[mode]` takes (E, H, J₁…Jₛ) to (new E, new H, E₁…Eₛ), where Eᵢ is the field that Jᵢ works
    against: the current does −Σ weightsᵢ Eᵢ·Jᵢ of work on the fields.
    """

    matrix: np.ndarray
    weights: tuple[float, ...]


def light(tableau: Tableau | None, phase: np.ndarray) -> np.ndarray:
    """The matrices (modes, 2, 2) that advance light in vacuum by `phase` = ωh. With no tableau, exactly."""
    factor = np.exp(1j * phase) if tableau is None else _runge_kutta(tableau, phase)[0]
    return np.stack([_on_electric(factor), _on_electric(1j * factor)], axis=1)


def leapfrog(phase: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """`count` leapfrog steps that add up to `phase` = ω dt.

    Returns their matrix, and the means (modes, 3, 2) of E over the first half, of H over the whole and
    of E over the second half, each as a combination of the starting (E, H).
    """
    turn = phase[:, None] / count
    electric = np.tile([1.0, 0.0], (len(phase), 1))
    magnetic = np.tile([0.0, 1.0], (len(phase), 1))
    means = np.zeros((len(phase), 3, 2))
    for half in range(2 * count):  # H takes half steps, and E a whole one between each two of them
        if half % 2:
            means[:, 1] += magnetic / count
            electric += turn * magnetic
        means[:, 0 if half < count else 2] += electric / count
        magnetic -= turn / 2 * electric
    return np.stack([electric, magnetic], axis=1), means


def stream(length: float, first: np.ndarray | None = None, last: np.ndarray | None = None) -> FieldUpdate:
    """The flow Stream(length), in which only the mean current changes E.

    The matrices `first` and `last` (modes, 2, 2) act on the fields before it and after it.
    """
    modes = max(len(side) for side in (first, last) if side is not None)
    # From (E, H, J) to the new E, the new H, and the mean E that J works against.
    matrix = np.tile([[1, 0, -length], [0, 1, 0], [1, 0, -length / 2]], (modes, 1, 1)).astype(float)
    if first is not None:
        matrix[:, :, :2] = matrix[:, :, :2] @ first
    if last is not None:
        matrix[:, :2] = last @ matrix[:, :2]
    return FieldUpdate(length, times=(length / 2,), averaged=True, matrix=matrix, weights=(length,))


def coupled_stream(tableau: Tableau, omega: np.ndarray, length: float) -> FieldUpdate:
    """Coupled(length): one Runge-Kutta step of Maxwell's equations with their source."""
    factor, source, resolvent = _runge_kutta(tableau, omega * length)
    size = 2 + len(tableau.b)
    matrix = np.empty((len(omega), size, size))
    for out, turn in enumerate((1, 1j)):  # E = Re u and H = Re iu
        matrix[:, out, :2] = _on_electric(turn * factor)
        matrix[:, out, 2:] = -length * (turn * source).real
    matrix[:, 2:, :2] = _on_electric(resolvent.sum(axis=2))
    matrix[:, 2:, 2:] = -length * (resolvent @ np.array(tableau.a)).real
    times = tuple(length * node for node in tableau.nodes)
    weights = tuple(length * weight for weight in tableau.b)
    return FieldUpdate(length, times=times, averaged=False, matrix=matrix, weights=weights)


def _runge_kutta(tableau: Tableau, phase: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The stability function at z = i phase, the source's weights bᵀ(1 − zA)⁻¹, and (1 − zA)⁻¹."""
    z, b = 1j * phase[:, None, None], np.array(tableau.b)
    stages = np.eye(len(b)) - z * np.array(tableau.a)
    resolvent = np.linalg.inv(stages)
    # As a ratio of determinants, since 1 + z bᵀ(1 − zA)⁻¹1 can lose all its digits at large z.
    factor = np.linalg.det(np.eye(len(b)) - z * (tableau.a - b)) / np.linalg.det(stages)
    return factor, b @ resolvent, resolvent


def _on_electric(factor: np.ndarray) -> np.ndarray:
    """Re(factor · u) as a combination of (E, H), along a new last axis."""
    return np.stack([factor.real, factor.imag], axis=-1)
