"""The dispersion relation of the Vlasov-Maxwell equations, for k along x, split into its branches."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from rvm_hpc.theory.integrals.panels import Function, Panels
from rvm_hpc.theory.plasma.equilibrium import Equilibrium
from rvm_hpc.theory.response.resonance import INVERSE_GAMMA
from rvm_hpc.theory.response.resonance_table import ResonanceTable

_COUPLED = 1e-6  # a weaker coupling between two components of E moves a root by its square


@dataclass(frozen=True)
class Branch:
    """Components of E that oscillate together, by their `axes`.

    Along a guide field the transverse waves are circular: Ey + i `spin` Ez then stands in for Ey.
    """

    axes: tuple[int, ...]
    spin: int = 0

    @property
    def name(self) -> str:
        if 0 not in self.axes:
            return "transverse"
        return "longitudinal" if len(self.axes) == 1 else "coupled"

    def gyrofrequency(self, equilibrium: Equilibrium, guide_field: float) -> float:
        return self.spin * guide_field * equilibrium.species.charge / equilibrium.species.mass


def unmagnetised_branches(tables: list[ResonanceTable], axes: tuple[int, ...]) -> list[Branch]:
    """Group `axes` by which of them the plasma couples."""
    omega = np.concatenate([s.real.edges[1:] + 1j * s.real.half_widths for s in tables])
    # They are compared just above each panel of resonances.
    sizes = abs(np.sum([response(s, s.real, axes)(omega) for s in tables], axis=0))
    own = np.sqrt(np.einsum("wii->wi", sizes))
    coupled = (sizes > _COUPLED * own[:, :, None] * own[:, None, :]).any(axis=0)
    count, labels = connected_components(coupled)
    return [
        Branch(tuple(a for a, label in zip(axes, labels, strict=True) if label == n)) for n in range(count)
    ]


def vacuum(omega: np.ndarray, axes: tuple[int, ...], kc: float) -> np.ndarray:
    """The matrix without a plasma, for the components of E in `axes`."""
    diagonal = [(omega - kc) * (omega + kc) if axis else np.ones_like(omega) for axis in axes]
    return np.transpose(diagonal)[:, None] * np.eye(len(axes))


def determinant(branch: Branch, paths: dict[ResonanceTable, Panels], kc: float) -> Function:
    """The function of ω whose zeros are the branch's modes. It holds above the paths of integration."""
    responses = [response(table, path, branch.axes) for table, path in paths.items()]

    def evaluate(omega: np.ndarray) -> np.ndarray:
        plasma = np.sum([one(omega) for one in responses], axis=0)
        return np.linalg.det(vacuum(omega, branch.axes, kc) - plasma)

    return evaluate


def response(table: ResonanceTable, path: Panels, axes: tuple[int, ...]) -> Function:
    """The function of ω that a species subtracts from the vacuum's matrix.

    With Δ = ω − u, and T from `resonance.py`, it is q²/m times

        xx:  ∫ T[0,0] (1 − vx²/c²) / Δ²
        xj:  ∫ T[0,j] (k − ω vx/c²) / Δ²
        ij:  ∫ T[i,j] (k² − ω²/c²) / Δ²  +  δᵢⱼ ∫ (T[0,0] + Ω T[0,1/γ] / Δ)

    This is −ω² times the susceptibility, integrated by parts so that f₀ need have no derivative. ω is divided
    out of the row and the column of x, so that ω = 0 is no zero.
    """
    k, inverse_c2 = table.k, table.equilibrium.inverse_c2
    block = path.values[:, :, axes][..., axes]
    vx = path.nodes[..., None, None] / k
    transverse = np.array(axes) > 0
    across = transverse[:, None].astype(int) + transverse  # how many of the two indices are not x

    # Each entry is a first part plus ω^across times a second. ∫ T/Δ² is −∫ T′/Δ.
    first = block * np.where(across, k**across, 1 - inverse_c2 * vx**2)
    second = -inverse_c2 * block * (vx * (across == 1) + (across == 2))
    parts = -path.with_values(np.stack([first, second], axis=2)).derivative().values
    parts[:, :, 0] += (
        table.gyrofrequency * path.values[..., 0, INVERSE_GAMMA, None, None] * np.diag(transverse)
    )
    integrand = path.with_values(table.strength * parts)
    inertia = table.strength * table.real.integral()[0, 0] * np.diag(transverse)

    def evaluate(omega: np.ndarray) -> np.ndarray:
        integrals = integrand.cauchy(omega)
        return inertia + integrals[:, 0] + omega[:, None, None] ** across * integrals[:, 1]

    return evaluate
