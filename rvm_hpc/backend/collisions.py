"""The kernels that change f at each point of space from what is at that point: collisions and sources."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.kernels.collisions import bgk, dougherty
from rvm_hpc.kernels.collisions.arguments import TARGET_SIZE, CollisionWork, Half
from rvm_hpc.kernels.collisions.equilibrium import scratch_size as equilibrium_size
from rvm_hpc.kernels.collisions.exchange import ExchangeWork, Partner, exchange
from rvm_hpc.kernels.collisions.landau.arguments import Room, describe_corners, make_room
from rvm_hpc.kernels.collisions.lines import describe_lines, whole_vectors
from rvm_hpc.kernels.collisions.local_moments import (
    COUNT,
    DIVERGENCE,
    ENERGY,
    FLOW,
    INVARIANTS,
    LOCAL_MOMENTS,
    SPREAD,
    measure_rows,
)
from rvm_hpc.kernels.collisions.losses import LossWork, remove
from rvm_hpc.kernels.collisions.shapes import ShapeWork, add_shapes
from rvm_hpc.kernels.simd.memory import kept_apart
from rvm_hpc.numerics.energy_bins import kinetic_energy

_OPERATORS = {
    "dougherty": (dougherty.collide, dougherty.scratch_size),
    "bgk": (bgk.collide, equilibrium_size),
}


class LocalMoments:
    """The moments of one species at each row. All are views of `values`, which kernels fill."""

    def __init__(self, rows: int, dims: int) -> None:
        self._dims = dims
        self.values = np.zeros((rows, LOCAL_MOMENTS))
        self.count = self.values[:, COUNT]  # Σf
        self.energy = self.values[:, ENERGY]  # Σ f p²/(γ + 1)
        self.flow = self.values[:, FLOW:SPREAD]  # ⟨v⟩, with any axes that the species lacks first
        self.thermal = self.values[:, SPREAD:]  # ⟨|v − ⟨v⟩|²⟩ and ⟨∇ₚ·v⟩, whose ratio is T/m

    def cartesian_flow(self) -> np.ndarray:
        """⟨v⟩ along x, y and z."""
        return np.roll(self.flow, self._dims, axis=1)

    def temperature_over_mass(self) -> np.ndarray:
        """It is 0 at points that collisions leave alone."""
        divergence = self.values[:, DIVERGENCE]
        return self.values[:, SPREAD] / np.where(divergence > 0, divergence, np.inf)


class PointKernels:
    """One species' kernels, which share their tables of momenta."""

    def __init__(self, species: Distribution, threads: int) -> None:
        self.species, self.threads = species, threads
        self.lines = describe_lines(species.f.tiles, species.grid.axes, species.inverse_c2)

    @cached_property
    def landau_room(self) -> Room:
        return make_room(describe_corners(self.lines), self.threads)

    def bind_measure(self, moments: LocalMoments) -> Call:
        return measure_rows.bind(self.threads, self.lines, moments.values)

    def room_for_shapes(self, count: int) -> np.ndarray:
        """Zeros for so many functions of momentum, as (shapes, lines along the last axis, padded line)."""
        grid = self.species.grid
        return np.zeros((count, grid.size // grid.shape[-1], whole_vectors(grid.shape[-1])))

    def bind_add_shapes(
        self,
        shapes: np.ndarray,
        which: np.ndarray,
        amounts: np.ndarray,
        replaced: LocalMoments | None,
        overlaps: np.ndarray | None = None,
    ) -> Call:
        """The call that adds to each row its amount of `shapes[which[row]]`.

        With `replaced`, an amount is instead the share of f that gives way to a shape whose sum is 1, and
        `replaced` gets the moments that f had before. Any `overlaps` get each row's Σ (new f) · min(what was
        added, 0).
        """
        moments = replaced or LocalMoments(0, 0)
        work = ShapeWork(
            shapes=shapes.reshape(len(shapes), -1),
            which=which,
            amounts=amounts,
            replaces=replaced is not None,
            moments=moments.values,
            overlaps=np.zeros(0) if overlaps is None else overlaps,
        )
        return add_shapes.bind(self.threads, self.lines, work)

    def bind_remove(
        self, shapes: np.ndarray, which: np.ndarray, amounts: np.ndarray, removed: np.ndarray, acts: bool
    ) -> Call:
        """The call that multiplies each row by exp(−amount · shape). See `LossWork`."""
        weights = self._energy_and_velocity
        work = LossWork(shapes.reshape(len(shapes), weights.shape[1]), which, amounts, weights, removed, acts)
        return remove.bind(self.threads, self.lines, work)

    @cached_property
    def _energy_and_velocity(self) -> np.ndarray:
        grid, inverse_c2 = self.species.grid, self.species.inverse_c2
        p = grid.momenta(slice(None))
        kinetic, room = kinetic_energy(np.square(p).sum(axis=0), inverse_c2), self.room_for_shapes(1 + len(p))
        values = np.vstack([kinetic, p / (1 + kinetic * inverse_c2)])
        room[..., : grid.shape[-1]] = values.reshape(len(room), -1, grid.shape[-1])
        return room.reshape(len(room), -1)


class Collider:
    """One species' part in one table of collisions, at the given `rates` of its rows.

    Unless it collides `alone`, with itself, `bind_exchange` must first have set the moments that it is to
    reach.
    """

    def __init__(self, kernels: PointKernels, operator: str, rates: np.ndarray, alone: bool) -> None:
        self.species, self._kernels, self._alone = kernels.species, kernels, alone
        (self._kernel, scratch_size), rows = _OPERATORS[operator], len(rates)
        dims = len(self.species.grid.shape)
        self.moments = LocalMoments(rows, dims)
        self.expected = LocalMoments(
            rows, dims
        )  # the flow and thermal moments after an exchange, by its model
        self.targets = np.zeros((rows, TARGET_SIZE))
        self._work = CollisionWork(
            moments=self.moments.values,
            targets=self.targets,
            missing=np.zeros((rows, INVARIANTS)),
            rates=rates,
            scratch=kept_apart(kernels.threads, scratch_size(kernels.lines)),
        )
        self._calls: dict[tuple[float, bool], Call] = {}
        self._bind(0.0, False)  # compiled now, while the ranks still take turns

    def collide(self, length: float, after_kick: bool) -> None:
        (self._calls.get((length, after_kick)) or self._bind(length, after_kick))()

    def _bind(self, length: float, after_kick: bool) -> Call:
        half = Half(length=float(length), after_kick=after_kick, alone=self._alone)
        call = self._kernel.bind(self._kernels.threads, self._kernels.lines, self._work, half)
        self._calls[length, after_kick] = call
        return call


def bind_exchange(
    colliders: Sequence[Collider], operator: str, rates: np.ndarray, remaining: np.ndarray
) -> Callable[[], int]:
    """The call that advances the momentum and energy of two colliders, or of one against a background.

    It takes what it has covered from the time `remaining` at each row, and returns whether any is left.
    """
    partners = [
        Partner(
            moments=one.moments.values,
            targets=one.targets,
            expected=one.expected.values,
            mass=one.species.description.mass,
            cell_volume=one.species.grid.cell_volume,
        )
        for one in colliders
    ]
    has_background = len(colliders) == 1
    if has_background:  # its moments are never read, but the kernel takes two partners
        arrays = (np.zeros_like(array) for array in partners[0][:3])
        partners.append(Partner._make([*arrays, 1.0, 1.0]))
    work = ExchangeWork(
        rates=rates,
        remaining=remaining,
        dims=len(colliders[0].species.grid.shape),
        background=has_background,
        bgk=operator == "bgk",
    )
    return exchange.bind(*partners, work)
