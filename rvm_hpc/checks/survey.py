"""What a case really describes: the moments of each species and the fields, as the grid holds them."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from math import prod

import numpy as np

from rvm_hpc.case import Case, Species
from rvm_hpc.case.names import MOMENTUM_AXES
from rvm_hpc.case.rules.combined import acts
from rvm_hpc.checks.sampling import POINTS_AT_ONCE, SAMPLES, Points, coarsened, scattered_times, variations
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.mesh import Mesh, MomentumGrid
from rvm_hpc.numerics.modes import SpectralModes
from rvm_hpc.numerics.vectors import vector_at_points

# Beyond these many points, a coarser grid stands in for the case's own.
_MOST_MOMENTA = 2**19
_MOST_ROWS = 2**14
_MOST_POINTS_OF_F = 2**22
# The coarser grid of space is as small as the initial modes allow, within these bounds.
_FEWEST_SAMPLED_ALONG_AXIS = 7
_ROWS_ALWAYS_ALLOWED = 5**3
_MOST_SAMPLED_POINTS_OF_F = 2**25

_PRESENT = 0.05  # of a species' highest density. The checks ignore places where it is thinner
_UNIFORM_WITHIN = 0.1  # the range of a temperature over its highest, or of a drift over the thermal speed
_ERROR_OF_CURRENT = 1e-6  # of the gross current, from the sums over the momentum grid
_WEAKEST_GUIDE_FIELD = 1e-4  # of the strongest field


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
    def velocity_spacing(self) -> np.ndarray:
        """Δv between neighbouring nodes of the momentum grid, along each axis."""
        return self.mobility * np.subtract(self.species.p_max, self.species.p_min) / self.species.points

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
        return np.flatnonzero(self.density > _PRESENT * self.density.max())

    @property
    def debye_lengths(self) -> np.ndarray:
        """√(T / n q²) at each point where the species is `present`."""
        temperature = np.maximum(self.local_temperature[self.present], 0.0)
        return np.sqrt(temperature / (self.density[self.present] * self.species.charge**2))

    def gyrofrequency(self, field: float) -> float:
        """Ω in a magnetic field of this strength, with the sign of the charge."""
        return self.species.charge / self.species.mass * self.gyration_factor * field


class Survey:
    """The initial state, on the case's own grid or, if that is large, on a coarser one.

    Scalars such as `charge` are (points,), and vectors such as `current`, `electric` and `magnetic` are
    (3, points), over the flattened points of `space`.
    """

    @np.errstate(all="ignore")
    def __init__(self, case: Case) -> None:
        self.case = case
        self.variations = variations(case)
        needed = self._points_for_initial_modes()
        shape = _sampled_shape(case, needed)
        self.holds_initial_modes = all(n >= enough for n, enough in zip(shape, needed, strict=True))
        self.space = Mesh(case, shape)
        self.modes = SpectralModes(self.space)
        self.coordinates = self.space.coordinates()

        self.populations = [
            population(case, name, species, self.coordinates) for name, species in case.species.items()
        ]
        self.occupied = [one for one in self.populations if one.mean_density > 0]  # those with particles
        self.charge = np.sum([one.species.charge * one.density for one in self.populations], axis=0)
        self.current = np.zeros((3, self.space.size))
        self.current[: case.momentum_dims] = sum(one.species.charge * one.flux for one in self.populations)
        self.electric = vector_at_points(case.fields, "E", self.coordinates)
        self.magnetic = vector_at_points(case.fields, "B", self.coordinates)

        # One vector for each of a few times in the run.
        self.external_electric: list[np.ndarray] = []
        self.total_magnetic: list[np.ndarray] = []  # the initial B plus the external one
        self.external_error: str | None = None  # why an external field cannot be evaluated at some time
        self._sample_external_fields()
        self._extremes: dict[str, list[Population]] = {}

    def _points_for_initial_modes(self) -> list[int]:
        """The fewest points along each axis that hold every mode of the initial state."""
        needed = [1] * self.case.space.dims
        for variation in self.variations:
            if not variation.key.startswith("external"):
                needed[variation.axis] = max(needed[variation.axis], 2 * variation.highest_mode + 1)
        return needed

    def _sample_external_fields(self) -> None:
        """A formula that fails at a later time is only noted, since the run is sound until then."""
        case = self.case
        varies = any("t" in formula.variables for formula in case.external.values())
        try:
            for t in np.sort(scattered_times(case, SAMPLES)) if varies else [0.0]:
                self.external_electric.append(vector_at_points(case.external, "E", self.coordinates, t=t))
                external = vector_at_points(case.external, "B", self.coordinates, t=t)
                self.total_magnetic.append(self.magnetic + external)
        except CaseError as error:
            self.external_error = str(error)
            self.total_magnetic.append(self.magnetic)

    @cached_property
    def sources(self) -> dict[str, Population]:
        """The particles that each species' source adds in unit time, half way through the run."""
        case, sources = self.case, {}
        for name, species in case.species.items():
            if acts(species.source):
                with suppress(CaseError):  # the run may never need the source at this very time
                    added = species.model_copy(update={"f": partial(species.source, t=case.time.end / 2)})
                    sources[name] = population(case, name, added, self.coordinates)
        return sources

    def extremes(self, one: Population) -> list[Population]:
        """A species as a whole and, if it varies in space, at its coldest, hottest and fastest points."""
        if one.name not in self._extremes:
            self._extremes[one.name] = [one, *(self._at_point(one, row) for row in _extreme_rows(one))]
        return self._extremes[one.name]

    def _at_point(self, one: Population, row: int) -> Population:
        point = {axis: values[[row]] for axis, values in self.coordinates.items()}
        return population(self.case, one.name, one.species, point)

    @cached_property
    def plasma_frequency_squared(self) -> np.ndarray:
        """ω_p² of all species together, at each point."""
        return np.sum([one.response * np.abs(one.density) for one in self.populations], axis=0)

    def typical_density(self, one: Population) -> float:
        """A species' mean density or, in a plasma far from uniform, that where the plasma is densest."""
        profile = self.plasma_frequency_squared
        if profile.max() > 2 * profile.mean():
            return abs(float(one.density[profile.argmax()]))
        return one.mean_density

    @cached_property
    def net_current(self) -> np.ndarray:
        """The mean of J over the box, with 0 for a component that is only the error of the sums."""
        mean = self.current.mean(axis=1)
        return np.where(np.abs(mean) > _ERROR_OF_CURRENT * self.gross_current, mean, 0.0)

    @property
    def gross_current(self) -> float:
        """The current that would flow if all charges moved one way. It is the scale for a net current."""
        charges = [abs(one.species.charge) * one.mean_density for one in self.occupied]
        rms_speeds = [np.linalg.norm([*one.drift, *one.thermal_speed]) for one in self.occupied]
        return float(np.dot(charges, rms_speeds))

    @cached_property
    def guide_field(self) -> np.ndarray:
        """The mean of B over the box. It includes the external B, unless that changes greatly in time."""
        at_each_time = [field.mean(axis=1) for field in self.total_magnetic]
        mean = np.mean(at_each_time, axis=0)
        is_steady = all(np.linalg.norm(field - mean) <= 0.5 * np.linalg.norm(mean) for field in at_each_time)
        guide = mean if is_steady else self.magnetic.mean(axis=1)
        return np.where(np.abs(guide) > _WEAKEST_GUIDE_FIELD * self.strongest_field, guide, 0.0)

    @property
    def guide_strength(self) -> float:
        return float(np.linalg.norm(self.guide_field))

    @cached_property
    def strongest_field(self) -> float:
        """The largest |B| that particles are known to meet."""
        return max(float(np.hypot.reduce(field).max()) for field in self.total_magnetic)


def _sampled_shape(case: Case, needed: list[int]) -> tuple[int, ...]:
    """The case's own grid of space if that is small, and otherwise one with about the `needed` points."""
    momenta = sum(min(prod(species.points), _MOST_MOMENTA) for species in case.species.values())
    if prod(case.space.points) <= min(_MOST_POINTS_OF_F // momenta, _MOST_ROWS):
        return case.space.points
    shape = tuple(
        min(points, max(enough, _FEWEST_SAMPLED_ALONG_AXIS))
        for points, enough in zip(case.space.points, needed, strict=True)
    )
    affordable_rows = max(_MOST_SAMPLED_POINTS_OF_F // momenta, _ROWS_ALWAYS_ALLOWED)
    return coarsened(shape, min(affordable_rows, _MOST_ROWS))


def _extreme_rows(one: Population) -> list[int]:
    """The points where a species is coldest, hottest and fastest, or none if it is nearly uniform."""
    rows = one.present
    temperature, drift = one.local_temperature[rows], one.flux[:, rows] / one.density[rows]
    temperature_varies = np.ptp(temperature) > _UNIFORM_WITHIN * temperature.max()
    drift_varies = np.any(np.ptp(drift, axis=1) > _UNIFORM_WITHIN * one.thermal_speed)
    if not (temperature_varies or drift_varies):
        return []
    coldest, hottest, fastest = temperature.argmin(), temperature.argmax(), np.hypot.reduce(drift).argmax()
    return sorted({rows[coldest], rows[hottest], rows[fastest]})


def population(case: Case, name: str, species: Species, coordinates: Points) -> Population:
    """The moments of a species' f at these points of space, each of whose coordinates is (points,)."""
    dims, physics = case.momentum_dims, case.physics
    grid = MomentumGrid(species.model_copy(update={"points": coarsened(species.points, _MOST_MOMENTA)}))
    rows = len(coordinates["x"])
    position = {axis: values[:, None] for axis, values in coordinates.items()}
    # Moments are taken about the middle of the momentum box, or a fast drift would round the temperature
    # away. So u = v − v_middle, and q = p − p_middle.
    p_middle = np.add(species.p_min, species.p_max)[:, None] / 2
    v_middle = p_middle / np.sqrt(1 + physics.inverse_c2 * np.sum(p_middle**2))

    at_points = np.zeros((2 + 2 * dims, rows))  # the integrals of f times 1, u, q and q·u
    in_all = np.zeros((3, dims))  # those of f times q u, u² and ∂v/∂p along each axis, over all points
    gyration_squared = beyond_c = lowest = highest = 0.0
    profiles = [np.zeros(points) for points in grid.shape]
    width = POINTS_AT_ONCE // max(rows, 8)  # a few columns at a time: a run has little memory beside its f
    for start in range(0, grid.size, width):
        columns = np.arange(start, min(start + width, grid.size))
        p = grid.momenta(slice(start, start + width))
        f = species.f(**position, **dict(zip(MOMENTUM_AXES, p, strict=False)))
        f = np.ascontiguousarray(np.broadcast_to(f, (rows, len(columns))))
        lowest, highest = min(lowest, f.min()), max(highest, f.max())

        p_squared = np.sum(p**2, axis=0)
        gamma = np.sqrt(1 + physics.inverse_c2 * p_squared)
        v = p / gamma
        q, u, beta_squared = p - p_middle, v - v_middle, physics.inverse_c2 * v**2
        at_points += np.vstack([np.ones(len(columns)), u, q, np.sum(q * u, axis=0)]) @ f.T * grid.cell_volume

        particles = f.sum(axis=0) * grid.cell_volume  # in each column, over all points
        in_all += np.stack([q * u, u**2, (1 - beta_squared) / gamma]) @ particles
        gyration_squared += (1 - 2 * beta_squared.mean(axis=0)) / gamma**2 @ particles
        beyond_c += particles[np.sqrt(p_squared) > physics.c].sum()
        for profile, index in zip(profiles, np.unravel_index(columns, grid.shape), strict=True):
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
