"""Integrals along the real axis, continued to poles below it, where Landau's contour adds a residue."""

from dataclasses import dataclass

import numpy as np

from rvm_hpc.theory.integrals.panels import Function, Panels, interpolate
from rvm_hpc.theory.response.resonance_table import ResonanceTable


@dataclass(frozen=True)
class Continued(Panels):
    """A real path of `count` panels, followed by one short panel through each pole, which gives its residue.

    Whatever is done to the values, such as taking a derivative, is thus done at the poles too. Each short
    panel is joined to the one before by a panel of zeros.
    """

    count: int

    def integral(self) -> np.ndarray:
        return self._real().integral()

    def cauchy(self, poles: np.ndarray, period: float | None = None) -> np.ndarray:
        """Landau's integral, for the very poles that this path was made for: the real path's, less 2πi G."""
        at_poles = self.values[self.count + 1 :: 2, self.values.shape[1] // 2]
        residues = at_poles.reshape(-1, len(poles), *at_poles.shape[1:]).sum(axis=0)
        return self._real().cauchy(poles, period) - 2j * np.pi * residues

    def _real(self) -> Panels:
        return Panels(self.edges[: self.count + 1].real, self.values[: self.count], self.resolved)


def continued(table: ResonanceTable, poles: np.ndarray, rough: bool, period: float | None = None) -> Panels:
    """The table, with its values at those of the poles that are below the axis.

    For γ = 1 an analytic f₀ is evaluated there. Otherwise the polynomials are extrapolated. `rough` is
    as in a `Response`, and with a `period` every image of a pole counts.
    """
    real = table.real
    if not (poles.imag < 0).any():
        return real
    low, high = real.edges[[0, -1]]
    if period:
        first = poles - period * np.floor((poles.real - low) / period)
        poles = np.concatenate([first + period * n for n in range(1 + int((high - low) / period))])
    half = 0.1j * real.half_widths[np.searchsorted(real.edges[1:-1], poles.real)]
    edges = np.append(real.edges, np.transpose([poles - half, poles + half]))
    values = np.zeros((len(edges) - 1, *real.values.shape[1:]), complex)
    path = Continued(edges, values, real.resolved, len(real.values))
    values[: path.count] = real.values

    exact = table.equilibrium.analytic and not table.equilibrium.inverse_c2
    under = np.flatnonzero(is_under(poles, low, high))
    panels = path.count + 1 + 2 * under
    nodes = path.nodes[panels].ravel()
    at_nodes = table.resonance(nodes) if exact else real.at(nodes, rough)
    values[panels] = at_nodes.reshape(-1, *values.shape[1:])
    if exact and rough:
        past_a_singularity = [not continues_to(table.resonance, pole) for pole in poles[under]]
        values[panels[past_a_singularity]] = np.nan
    return path


def is_under(z: np.ndarray, low: float, high: float) -> np.ndarray:
    """Whether z is in the wedge below a band of resonance, outside which a Gaussian stays negligible."""
    return (z.imag < 0) & (low + z.imag < z.real) & (z.real < high - z.imag)


def continues_to(function: Function, z: complex) -> bool:
    """Whether a function meets no pole or cut on the way down from the real axis."""
    return bool(interpolate(function, np.linspace(z.real, z, 3), 1e-7, abs(z.imag) / 20).resolved.all())
