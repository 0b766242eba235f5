"""The field–particle correlation: how fast E changes the density of kinetic energy at each momentum.

    C_a(p) = −(q/m) K(p) ∂⟨E_a f⟩/∂p_a

⟨⟩ is the mean over a region and an interval of time. By parts, ∫C_a dp is ⟨J_a E_a⟩. As in `work.py`, each
kick adds its own impulse of E times the mean of f before and after it. So no copy of f has to be streamed.
"""

from collections.abc import Sequence
from math import prod
from zlib import crc32

import numpy as np

from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.backend.kick import Impulses
from rvm_hpc.numerics.energy_bins import kinetic_energy
from rvm_hpc.solver.context import Context

PREFIX = "correlation/"  # of its parts of the state
_CENTRAL_DIFFERENCE = (4 / 5, -1 / 5, 4 / 105, -1 / 280)  # of order 8


class Correlation:
    """`interval` is the first and the last time of the steps that have counted so far."""

    def __init__(self, context: Context, species: Sequence[Distribution]) -> None:
        self._context, self._species = context, species
        options, mesh, state = context.case.output.correlation_options, context.mesh, context.state
        self._window, self._axes = options["time"], context.case.momentum_dims
        nodes = mesh.inside(options["region"])
        self.volume = prod(map(len, nodes)) * prod(mesh.spacing)
        is_inside = mesh.places(species[0].rows, nodes)[0] >= 0
        inside = np.flatnonzero(is_inside)
        self._rows = slice(inside[0], inside[-1] + 1) if len(inside) else slice(0)
        self._weights = is_inside[self._rows] / (2 * prod(map(len, nodes)))  # f is taken twice

        # A resume that changes the options finds nothing under this name, and starts anew.
        name = f"{PREFIX}{crc32(repr(options).encode()):08x}"
        self.interval = state.zeros(f"{name}/interval", 2)
        # ∫⟨E f⟩ dt over the region, as (axis, column).
        self._integrals = [
            state.zeros(f"{name}/{index}", (self._axes, one.grid.size)) for index, one in enumerate(species)
        ]
        self._before_kick: list[np.ndarray] = []

    def before_kick(self, impulses: Impulses) -> None:
        clock = self._context.clock
        is_wanted = self._window[0] <= clock.time + clock.dt / 2 < self._window[1]
        self._before_kick = self._products(impulses) if is_wanted else []

    def after_kick(self, impulses: Impulses) -> None:
        """Collective."""
        if not self._before_kick:
            return
        clock = self._context.clock
        self.interval[:] = self.interval[0] if self.interval[1] else clock.time, clock.time + clock.dt
        for integral, before, after in zip(
            self._integrals, self._before_kick, self._products(impulses), strict=True
        ):
            both = before + after
            self._context.world.sum_in_place(both)
            integral += both

    def _products(self, impulses: Impulses) -> list[np.ndarray]:
        """For each species, this rank's part of the mean over the region of impulse × f/2."""
        impulse = (impulses.early + impulses.late)[self._rows, : self._axes].T * self._weights
        impulse = np.ascontiguousarray(impulse, self._context.backend.number_type)  # or f would be copied
        return [
            np.hstack(impulse @ one.f.tiles[:, self._rows], dtype=float)[:, : one.grid.size]
            for one in self._species
        ]

    def of(self, index: int) -> np.ndarray:
        """A species' C so far, as (component of E, momentum…). It is 0 before the interval begins."""
        one, duration = self._species[index], np.ptp(self.interval) or 1.0
        grid = one.grid
        means = self._integrals[index].reshape(-1, *grid.shape) / duration
        slopes = [_derivative(mean, axis) / grid.spacing[axis] for axis, mean in enumerate(means)]
        energy = kinetic_energy((grid.momenta(slice(None)) ** 2).sum(axis=0), one.inverse_c2)
        return -one.description.charge * energy.reshape(grid.shape) * np.array(slopes)

    def take_over(self, old: "Correlation") -> None:
        """From that of the same run on other momentum grids, which have the same faces."""
        from rvm_hpc.numerics.momentum_map import resampled, resamplings_between  # which need SciPy

        self.interval[:] = old.interval
        for index, (source, target) in enumerate(zip(old._species, self._species, strict=True)):
            resamplings = resamplings_between(source.grid, target.grid)
            self._integrals[index][:] = resampled(old._integrals[index], source.grid, resamplings)


def _derivative(values: np.ndarray, axis: int) -> np.ndarray:
    """For cells of unit width, with zeros beyond the box."""
    stencil = np.array([*_CENTRAL_DIFFERENCE[::-1], 0, *np.negative(_CENTRAL_DIFFERENCE)])
    reach = len(_CENTRAL_DIFFERENCE)
    return np.apply_along_axis(lambda line: np.convolve(line, stencil)[reach:-reach], axis, values)
