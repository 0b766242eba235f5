"""The moments of a species' initial f, at some points of space."""

from dataclasses import dataclass
from functools import partial
from math import log, prod

import numpy as np

from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.model import Case
from rvm_hpc.case.names import MOMENTUM_AXES
from rvm_hpc.case.plasma.sampling import POINTS_AT_ONCE, Points, coarsened
from rvm_hpc.case.rules.canonical import COLD_NODES, cold_axes
from rvm_hpc.case.schema import Species

MOST_MOMENTA = 2**19  # beyond which a coarser grid stands in for the species' own

PRESENT = 0.05  # of a species' highest density. The checks ignore places where it is thinner


@dataclass(frozen=True)
class Population:
    """The moments of one species at t = 0, in the units of the code.

    A vector has an entry for each momentum axis, and is a mean over all particles. "Points" are the sampled
    points of space.
    """

    name: str
    species: Species
    density: np.ndarray  # (points,)
    flux: np.ndarray  # ∫ v f dp, as (axes, points)
    profiles: list[np.ndarray]  # f along each momentum axis, summed over space and the other axes
    lowest_f: float  # over the highest; 0 unless f is negative somewhere
    temperature: np.ndarray  # a vector: pressure over density, about the local drift
    local_temperature: np.ndarray  # (points,): the mean over the axes
    thermal_speed: np.ndarray  # a vector: the standard deviation of v about the local drift
    mobility: np.ndarray  # a vector: ∂v/∂p, which is 1 without relativity
    gyration_factor: float  # the gyrofrequency over qB/m, which is 1 without relativity
    faster_than_light: float  # the fraction of the particles with |v| > c, which only γ = 1 allows

    @property
    def mean_density(self) -> float:
        return float(self.density.mean())

    @property
    def drift(self) -> np.ndarray:
        """The mean velocity of all the particles."""
        return self.flux.mean(axis=1) / (self.mean_density or 1.0)

    @property
    def response(self) -> float:
        """ω_p²/n = q² ⟨∂v/∂p⟩/m, the square of the plasma frequency for each unit of density."""
        return self.species.charge**2 / self.species.mass * float(self.mobility.mean())

    @property
    def plasma_frequency(self) -> float:
        """ω_p at the mean density."""
        return (self.response * abs(self.mean_density)) ** 0.5

    @property
    def thermal_energy(self) -> float:
        """The mean density of thermal energy."""
        return float(self.mean_density * self.temperature.sum() / 2)

    @property
    def present(self) -> np.ndarray:
        """The indices of the points that hold enough of the species to matter."""
        return np.flatnonzero(self.density > PRESENT * self.density.max())

    @property
    def debye_lengths(self) -> np.ndarray:
        """√(T / n q²) at each point where the species is `present`."""
        temperature = np.maximum(self.local_temperature[self.present], 0.0)
        return np.sqrt(temperature / (self.density[self.present] * self.species.charge**2))

    def gyrofrequency(self, field: float) -> float:
        """Ω in a magnetic field of this strength, with the sign of the charge."""
        return self.species.charge / self.species.mass * self.gyration_factor * field


def made_of(case: Case, species: Species, formula: Formula) -> Species:
    """The species with its source or its inflow, half way through the run, in the place of f."""
    return species.model_copy(update={"f": partial(formula, t=case.time.end / 2)})


def cells_per_width(population: Population, axis: int) -> float:
    """The thermal width along a momentum axis, in cells.

    A Gaussian of width w correlates with itself one cell away as exp(−1/4w²). A width that is found from
    that is a single beam's, so two narrow beams count as narrow.
    """
    profile = population.profiles[axis] / np.abs(population.profiles[axis]).max()
    correlation = profile[1:] @ profile[:-1] / (profile @ profile)
    in_sampled_cells = 0.5 / (-log(correlation)) ** 0.5 if correlation > 0 else 0.0
    return in_sampled_cells * population.species.points[axis] / len(profile)


def population(
    case: Case, name: str, species: Species, coordinates: Points, most_momenta: int = MOST_MOMENTA
) -> Population:
    """The moments of a species' f at these points of space, each of whose coordinates is (points,)."""
    dims, physics = case.momentum_dims, case.physics
    cold = cold_axes(case.scheme, species)
    points = tuple(COLD_NODES if axis in cold else count for axis, count in enumerate(species.points))
    shape = coarsened(points, most_momenta)
    spacing = np.subtract(species.p_max, species.p_min) / shape
    size, cell_volume = prod(shape), spacing.prod()
    rows = len(coordinates["x"])
    position = {axis: values[:, None] for axis, values in coordinates.items()}
    # Moments are taken about the middle of the momentum box, or a fast drift would round the temperature
    # away. So u = v − v_middle, and q = p − p_middle.
    p_middle = np.add(species.p_min, species.p_max)[:, None] / 2
    v_middle = p_middle / np.sqrt(1 + physics.inverse_c2 * np.sum(p_middle**2))

    at_points = np.zeros((2 + 2 * dims, rows))  # the integrals of f times 1, u, q and q·u
    in_all = np.zeros((3, dims))  # those of f times q u, u² and ∂v/∂p along each axis, over all points
    gyration_squared = beyond_c = lowest = highest = 0.0
    profiles = [np.zeros(count) for count in shape]
    width = POINTS_AT_ONCE // max(rows, 8)  # a few columns at a time: a run has little memory beside its f
    for start in range(0, size, width):
        columns = np.arange(start, min(start + width, size))
        indices = np.array(np.unravel_index(columns, shape))
        p = np.array(species.p_min)[:, None] + (indices + 0.5) * spacing[:, None]
        f = species.f(**position, **dict(zip(MOMENTUM_AXES, p, strict=False)))
        f = np.ascontiguousarray(np.broadcast_to(f, (rows, len(columns))))
        lowest, highest = min(lowest, f.min()), max(highest, f.max())

        p_squared = np.sum(p**2, axis=0)
        gamma = np.sqrt(1 + physics.inverse_c2 * p_squared)
        v = p / gamma
        q, u, beta_squared = p - p_middle, v - v_middle, physics.inverse_c2 * v**2
        at_points += np.vstack([np.ones(len(columns)), u, q, np.sum(q * u, axis=0)]) @ f.T * cell_volume

        particles = f.sum(axis=0) * cell_volume  # in each column, over all points
        in_all += np.stack([q * u, u**2, (1 - beta_squared) / gamma]) @ particles
        gyration_squared += (1 - 2 * beta_squared.mean(axis=0)) / gamma**2 @ particles
        beyond_c += particles[np.sqrt(p_squared) > physics.c].sum()
        for profile, index in zip(profiles, indices, strict=True):
            profile += np.bincount(index, particles, len(profile))

    density, f_u, f_q, f_qu = at_points[0], at_points[1 : 1 + dims], at_points[1 + dims : -1], at_points[-1]
    per_particle = 1 / density.sum() if density.sum() > 0 else 0.0
    mean_qu, mean_uu, mobility = in_all * per_particle
    divisor = np.where(density > 1e-12 * density.max(), density, np.inf)  # so that a vacuum has T = 0
    local_drift = f_u / divisor
    pressure_over_mass = (f_qu - np.sum(f_q * local_drift, axis=0)) / dims
    # What the local drifts add to those means is not thermal.
    thermal_qu = mean_qu - np.sum(f_q * local_drift, axis=1) * per_particle
    thermal_uu = mean_uu - np.sum(f_u * local_drift, axis=1) * per_particle
    return Population(
        name=name,
        species=species,
        density=density,
        flux=f_u + v_middle * density,
        profiles=profiles,
        lowest_f=float(lowest / (highest or -lowest or 1.0)),
        temperature=species.mass * np.maximum(thermal_qu, 0),
        local_temperature=species.mass * pressure_over_mass / divisor,
        thermal_speed=np.sqrt(np.maximum(thermal_uu, 0)),
        mobility=np.abs(mobility),
        gyration_factor=float(abs(gyration_squared * per_particle)) ** 0.5,
        faster_than_light=0.0 if physics.relativistic else float(beyond_c * per_particle),
    )
