"""Integrals along the real axis, continued to poles below it, where Landau's contour adds a residue."""

from dataclasses import dataclass

import numpy as np

from rvm_hpc.theory.integrals.panels import Function, Panels, interpolate
from rvm_hpc.theory.response.resonance_table import ResonanceTable


@dataclass(frozen=True)
class Continued(Panels):
    """The `count` panels of a real path, and then a short one through each of some poles, for its residue.

    Whatever is done to the values, derivatives included, is so done at the poles too. The panels that link
    these hold nothing.
    """

    count: int

    def integral(self) -> np.ndarray:
        return self._real().integral()

    def cauchy(self, poles: np.ndarray, period: float | None = None) -> np.ndarray:
        """The poles must be those that it was made for."""
        at_poles = self.values[self.count + 1 :: 2, self.values.shape[1] // 2]
        residues = at_poles.reshape(-1, len(poles), *at_poles.shape[1:]).sum(axis=0)
        return self._real().cauchy(poles, period) - 2j * np.pi * residues

    def _real(self) -> Panels:
        return Panels(self.edges[: self.count + 1].real, self.values[: self.count], self.resolved)


def continued(table: ResonanceTable, poles: np.ndarray, rough: bool, period: float | None = None) -> Panels:
    """The table for these poles. For γ = 1 a smooth f₀ is itself continued, and else its panels."""
    real = table.real
    if not (poles.imag < 0).any():
        return real
    low, high = real.edges[[0, -1]]
    if period:
        first = poles - period * np.floor((poles.real - low) / period)
        poles = np.concatenate([first + period * n for n in range(1 + int((high - low) / period))])
    half = 0.1j * real.halves[np.searchsorted(real.edges[1:-1], poles.real)]
    edges = np.append(real.edges, np.transpose([poles - half, poles + half]))
    values = np.zeros((len(edges) - 1, *real.values.shape[1:]), complex)
    path = Continued(edges, values, real.resolved, len(real.values))
    values[: path.count] = real.values

    exact = table.equilibrium.analytic and not table.equilibrium.inverse_c2
    under = np.flatnonzero(is_under(poles, low, high))
    panels = path.count + 1 + 2 * under
    nodes = path.nodes[panels].ravel()
    values[panels] = (table.resonance(nodes) if exact else real.at(nodes, rough)).reshape(
        -1, *values.shape[1:]
    )
    if exact and rough:
        values[panels[[not continues_to(table.resonance, pole) for pole in poles[under]]]] = np.nan
    return path


def is_under(z: np.ndarray, low: float, high: float) -> np.ndarray:
    """Whether z is in the wedge below a band of resonance, outside which a Gaussian stays negligible."""
    return (z.imag < 0) & (low + z.imag < z.real) & (z.real < high - z.imag)


def continues_to(function: Function, z: complex) -> bool:
    """Whether a function meets no pole or cut on the way down from the real axis."""
    return bool(interpolate(function, np.linspace(z.real, z, 3), 1e-7, abs(z.imag) / 20).resolved.all())
