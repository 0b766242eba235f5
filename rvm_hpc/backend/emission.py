"""The kernels that put one species' emitted particles into the cells beside one wall."""

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.backend.local import MIDDLE, START, RowMoments
from rvm_hpc.kernels.local.emission import add_deposit_to_moments, deposit
from rvm_hpc.numerics.emission import outward_speed
from rvm_hpc.numerics.energy_bins import kinetic_energy
from rvm_hpc.numerics.mesh import Mesh


class Deposit:
    """It adds `amounts`, which are (by the middle or the end of a pass, points of the whole wall, columns).

    The three last arguments are what `RowMoments.bind_collect` fills.
    """

    def __init__(
        self,
        mesh: Mesh,
        species: Distribution,
        index: int,
        side: int,
        moments: RowMoments,
        whole_step: np.ndarray,
        before_kick: np.ndarray,
    ) -> None:
        self._cells, points = mesh.shape[0], mesh.size // mesh.shape[0]
        p, inverse_c2 = species.grid.momenta(slice(None)), species.inverse_c2
        p_squared, self._speeds = (p**2).sum(axis=0), -outward_speed(p, side, inverse_c2) / mesh.spacing[0]
        self.enters = self._speeds > 0
        self.amounts = np.zeros((2, points, species.grid.size))

        x, point = np.divmod(np.array(species.rows, np.int64), points)
        places = np.stack([np.arange(len(x)), self._cells - 1 - x if side else x, point], axis=1)
        self._places = places[np.argsort(places[:, 1], kind="stable")]

        weights = np.zeros((species.grid.size, 4))
        weights[:, : len(p)] = (p / np.sqrt(1 + inverse_c2 * p_squared)).T
        weights[:, 3] = kinetic_energy(p_squared, inverse_c2)
        self._tiles, self._index = species.f.tiles, index
        sums = moments.sums.by_thread[index, 0]
        self._of_moments = weights, species.cell_charge, side, moments.sources, whole_step, before_kick, sums

    def bind(self, lengths: tuple[float, float], passes_whole_step: bool) -> tuple[Call, Call]:
        """The calls that add to the moments and to f, given the times to a pass's middle and its end."""
        places, depths = self._reached(lengths)
        sample = MIDDLE if passes_whole_step else START
        return (
            add_deposit_to_moments.bind(places, self.amounts, depths, *self._of_moments, self._index, sample),
            deposit.bind(self._tiles, 0, places, self.amounts[1], depths[1]),
        )

    def add_to_copy(self, tile: np.ndarray, first_column: int, amount: np.ndarray, length: float) -> None:
        places, depths = self._reached((length,))
        deposit.bind(tile[None], first_column, places, amount, depths[0])()

    def _reached(self, lengths: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
        """The places that particles reach in these times, and their depths. They stop at the other wall."""
        depths = np.clip(np.outer(lengths, self._speeds), 0.0, self._cells)
        return self._places[: np.searchsorted(self._places[:, 1], depths.max())], depths
