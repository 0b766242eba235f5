"""The kernels for an f in canonical transverse momentum."""

from math import ceil, prod

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.backend.distribution import Distribution, box_of
from rvm_hpc.backend.local import (
    Sampled,
    Shift,
    Surroundings,
    Walls,
    in_pieces,
    nowhere,
    what_to_skip,
    where_to_sample,
)
from rvm_hpc.backend.occupancy import bind_survey
from rvm_hpc.case import Scheme
from rvm_hpc.kernels.canonical.fluxes import StreamWork
from rvm_hpc.kernels.canonical.kick import (
    DRIVE,
    FLUX,
    MOBILITY,
    RESPONSES,
    KickWork,
    add_responses,
    kick_rows,
    margin_of,
)
from rvm_hpc.kernels.canonical.particles import Model
from rvm_hpc.kernels.canonical.streaming import stream_strips
from rvm_hpc.kernels.local.shift import dissipation_weights
from rvm_hpc.kernels.simd.memory import aligned_zeros, kept_apart
from rvm_hpc.kernels.simd.numbers import LANES, STRIP

__all__ = ["DRIVE", "FLUX", "MOBILITY", "RESPONSES"]


class Felt:
    """The fields that the kernels read, at a rank's rows. A potential's row is Ay, Az, ∂x Ay and ∂x Az."""

    def __init__(self, rows: int) -> None:
        self.in_kick = np.zeros((rows, 4))
        self.impulse = np.zeros(rows)  # of Ex
        self.length = np.zeros(1)  # of the kick
        self.at_rows = np.zeros((rows, 4))  # at the whole step, about which f streams
        self.at_faces = np.zeros((rows + 1, 4))  # likewise, below each row and above the last


class CanonicalKernels:
    """Those of one species. Values of f below its `faint` level are dropped."""

    def __init__(self, species: Distribution, scheme: Scheme, felt: Felt, threads: int) -> None:
        self._species, self._scheme, self._felt, self._threads = species, scheme, felt, threads
        grid, (tiles, _, width) = species.grid, species.f.tiles.shape
        self._plane, self._columns = prod(grid.shape[1:]), tiles * width
        along_px, in_plane = np.divmod(np.arange(self._columns + self._plane + 4 * LANES), self._plane)
        self._momenta = aligned_zeros((3, ceil(len(along_px) / LANES) * LANES))
        momenta = self._momenta[: len(grid.shape), : len(along_px)]
        momenta[:] = grid.momenta(slice(self._plane))[:, in_plane]
        momenta[0] += along_px * grid.spacing[0]

    def _model(self, degree: int) -> Model:
        return Model(
            momenta=self._momenta,
            charge_to_mass=float(self._species.charge_to_mass),
            inverse_c2=self._species.inverse_c2,
            faint=self._species.faint,
            stencil=tuple(np.cumsum(dissipation_weights(degree))[:-1].tolist()),
            positive=self._scheme.positive,
        )

    def _kick_work(self) -> KickWork:
        species, felt, model = self._species, self._felt, self._model(self._scheme.interpolation)
        return KickWork(
            species.f.tiles,
            box_of(species.grid),
            model,
            felt.in_kick,
            felt.impulse,
            felt.length,
            species.occupancy,
        )

    def bind_responses(self, out: np.ndarray) -> Call:
        """The call that adds to `out` (rows, RESPONSES) the species' J⊥, its ω_p² along each axis, and the
        ∂Jx/∂t that B drives."""
        weights = np.full(RESPONSES, self._species.cell_charge)
        weights[MOBILITY:DRIVE] *= self._species.charge_to_mass
        return add_responses.bind(self._threads, self._kick_work(), weights, out)

    def bind_kick(self, sums: np.ndarray, flux: np.ndarray) -> list[Call]:
        """The calls that kick f, and fill `flux` (rows, y or z) with the mean of Σvf before and after."""
        margin = margin_of(self._plane, self._scheme.interpolation + 1)
        scratch = kept_apart(self._threads, 2, self._columns + 2 * margin)
        kick = kick_rows.bind(self._threads, self._kick_work(), scratch, margin, sums, flux)
        return [*bind_survey(self._species, self._threads), kick]

    def streaming(self, reach: np.ndarray) -> "CanonicalStreaming":
        """For halos that go no further than `reach`."""
        planes = len(self._species.rows) + int(reach[0].sum())
        scratch = kept_apart(self._threads, 3, (planes + 3) * STRIP)
        return CanonicalStreaming(self._model(self._scheme.space_interpolation), self._felt, scratch)


class CanonicalStreaming:
    """It takes the place of `LocalKernels` for one species."""

    def __init__(self, model: Model, felt: Felt, scratch: np.ndarray) -> None:
        self._model, self._felt, self._scratch = model, felt, scratch

    def bind_stream(
        self,
        species: Distribution,
        rows: Surroundings,
        walls: Walls,
        columns: int,
        shift: Shift,
        target: np.ndarray | None,
        sampled: Sampled | None,
        pieces: int,
    ) -> list[Call]:
        threads, lengths = len(self._scratch), np.array([shift.to_middle, shift.to_end], float)
        work = StreamWork(
            model=self._model,
            at_rows=self._felt.at_rows,
            at_faces=self._felt.at_faces,
            cells=lengths * shift.cells_per_length[0],
            lengths=lengths,
            ahead=float(shift.ahead * shift.cells_per_length[0]),
            frequency=shift.floor_frequency,
            **what_to_skip(species, sampled),
            **where_to_sample(sampled, threads),
        )
        target = nowhere(rows) if target is None else target
        return [
            stream_strips.bind(threads, rows, walls, target, work, self._scratch, (piece.start, piece.stop))
            for piece in in_pieces(ceil(columns / STRIP), pieces, threads)
        ]
