"""The kernels of the kick: each species' pushes, the kick itself, and the work that it does."""

from collections.abc import Callable, Sequence

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.backend.distribution import Distribution, box_of
from rvm_hpc.backend.occupancy import bind_survey
from rvm_hpc.case import Scheme
from rvm_hpc.kernels.kick.binding import bind_kick, kick_scratch, kick_scratch_size
from rvm_hpc.kernels.kick.limiter import Limiter, limiter_numbers, make_limiter, remove_negatives
from rvm_hpc.kernels.kick.pushes import PUSH_SIZE, find_pushes
from rvm_hpc.kernels.kick.rows import KickWork
from rvm_hpc.kernels.output.work import add_work
from rvm_hpc.kernels.single import for_type

LARGEST_SCRATCH = 2**31 - 1  # numbers: the kick indexes its scratch with 32 bits


class Impulses:
    """The time integrals over a kick of E before the magnetic turn, of B, and of E after it.

    Each is (rows, 3), and a view of `values`.
    """

    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        self.early, self.magnetic, self.late = np.split(values, 3, axis=1)

    @classmethod
    def zeros(cls, rows: int) -> "Impulses":
        return cls(np.zeros((rows, 9)))


def scratch_numbers(points: tuple[int, ...], scheme: Scheme) -> int:
    """What each thread needs to kick a species with this momentum grid."""
    of_limiter = limiter_numbers(points) if scheme.positive else 0
    return (
        for_type(scheme.number_type, kick_scratch_size)(points, scheme.interpolation, scheme.positive)
        + of_limiter
    )


def bind_pushes(
    species: Sequence[Distribution], gyration_factors: np.ndarray, fast_drifts: np.ndarray
) -> tuple[np.ndarray, Callable[[np.ndarray], None]]:
    """Room for the pushes (species, rows, …), and the call that finds them from `Impulses.values`."""
    pushes = np.zeros((len(species), len(species[0].rows), PUSH_SIZE))
    charge_to_mass = np.array([one.charge_to_mass for one in species])
    fixed = pushes, charge_to_mass, gyration_factors, fast_drifts, species[0].inverse_c2
    return pushes, find_pushes.bind_first(len(fixed), *fixed, Impulses.zeros(1).values)


def bind_own_pushes(
    pushes: np.ndarray,
    impulses: Impulses,
    gyration_factors: np.ndarray,
    fast_drifts: np.ndarray,
    inverse_c2: float,
) -> Call:
    """The call that finds one species' `pushes` (1, rows, …) from impulses that already hold its q/m."""
    return find_pushes.bind(pushes, np.ones(1), gyration_factors, fast_drifts, inverse_c2, impulses.values)


def bind_species_kick(
    species: Distribution, scheme: Scheme, pushes: np.ndarray, sums: np.ndarray, threads: int
) -> list[Call]:
    shape, degree = species.grid.shape, scheme.interpolation
    work = KickWork(
        f=species.f.tiles,
        box=box_of(species.grid),
        inverse_c2=species.inverse_c2,
        pushes=pushes,
        scratch=for_type(scheme.number_type, kick_scratch)(shape, degree, scheme.positive, threads),
        sums=sums,
        occupancy=species.occupancy,
    )
    limiters = (_limiter(species, threads),) if scheme.positive else ()
    bind = for_type(scheme.number_type, bind_kick)
    survey = bind_survey(species, threads) if scheme.positive else []
    return survey + bind(work, limiters, shape, degree, in_passes=scheme.acceleration == "passes")


def bind_remove_negatives(species: Distribution, threads: int) -> Call:
    """The call that makes f positive, and keeps each row's density, momentum and energy."""
    return remove_negatives.bind(threads, species.f.tiles, _limiter(species, threads))


def _limiter(species: Distribution, threads: int) -> Limiter:
    grid = species.grid
    return make_limiter(
        species.f.tiles, box_of(grid), len(grid.shape), species.inverse_c2, species.faint, threads
    )


def bind_work(
    work: np.ndarray, node_masses: np.ndarray, gyration_factors: np.ndarray
) -> Callable[[np.ndarray, np.ndarray], None]:
    """The call that adds the work of pushes on a flux of particles to `work` (in all or along B, species)."""
    return add_work.bind_first(3, work, node_masses, gyration_factors, np.zeros((1, 1, 1)), np.zeros((1, 1)))
