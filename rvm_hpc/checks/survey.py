"""What a case really describes: the moments of each species and the fields, as the grid holds them."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from math import prod

import numpy as np

from rvm_hpc.case import Case, Species
from rvm_hpc.case.names import MOMENTUM_AXES
from rvm_hpc.case.rules.combined import acts
from rvm_hpc.checks.sampling import PIECE, Points, scattered_times, thinned, variations
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.mesh import Mesh, MomentumGrid
from rvm_hpc.numerics.modes import SpectralModes
from rvm_hpc.numerics.vectors import vector_at_points

# Beyond these many points, a sample stands in for the grid.
_MOST_MOMENTA = 2**19
_MOST_ROWS = 2**14
_WHOLE_GRID = 2**22
_LARGEST_SAMPLE = 2**25
_PRESENT = 0.05  # of a species' highest density: where it is thinner, nothing is asked of it


@dataclass(frozen=True)
class Population:
    """One species at t = 0. Vectors have an entry for each momentum axis; means are over all particles."""

    name: str
    species: Species
    density: np.ndarray  # at each sampled point of space
    flux: np.ndarray  # ∫ v f there, as (axes, points)
    profiles: list[np.ndarray]  # of f along each momentum axis, summed over all the others
    lowest: float  # value of f, over its highest
    temperature: np.ndarray  # pressure over density, about the local drift
    local_temperature: np.ndarray  # at each point, as the mean over the axes
    thermal_speed: np.ndarray  # the standard deviation of v about the local drift
    mobility: np.ndarray  # the mean of ∂v/∂p along each axis, which is 1 without relativity
    gyration: float  # the gyrofrequency over qB/m, which is 1 without relativity
    faster_than_light: float  # the fraction of particles, which only γ = 1 allows

    @property
    def mean_density(self) -> float:
        return float(self.density.mean())

    @property
    def drift(self) -> np.ndarray:
        return self.flux.mean(axis=1) / (self.mean_density or 1.0)

    @property
    def velocity_spacing(self) -> np.ndarray:
        """Of the momentum grid, along each axis."""
        return self.mobility * np.subtract(self.species.p_max, self.species.p_min) / self.species.points

    @property
    def response(self) -> float:
        """The square of the plasma frequency, for each unit of density."""
        return self.species.charge**2 / self.species.mass * float(self.mobility.mean())

    @property
    def plasma_frequency(self) -> float:
        return (self.response * abs(self.mean_density)) ** 0.5

    @property
    def present(self) -> np.ndarray:
        """The sampled points that hold enough of the species to matter."""
        return np.flatnonzero(self.density > _PRESENT * self.density.max())

    @property
    def debye_lengths(self) -> np.ndarray:
        """At those points."""
        heat = np.maximum(self.local_temperature[self.present], 0.0)
        return np.sqrt(heat / (self.density[self.present] * self.species.charge**2))

    def gyrofrequency(self, field: float) -> float:
        """Signed as the charge is."""
        return self.species.charge / self.species.mass * self.gyration * field


class Survey:
    """The initial state on the case's own grid or, if that is large, on a coarser one.

    The sample is `faithful` if it holds every mode of the initial state that the case's grid does.
    """

    @np.errstate(all="ignore")
    def __init__(self, case: Case) -> None:
        self.case = case
        self.variations = variations(case)
        needed = [1] * case.space.dims
        for variation in self.variations:
            if not variation.key.startswith("external"):
                needed[variation.axis] = max(needed[variation.axis], 2 * variation.highest_mode + 1)

        momenta = sum(min(prod(one.points), _MOST_MOMENTA) for one in case.species.values())
        points = case.space.points
        if prod(points) > min(_WHOLE_GRID // momenta, _MOST_ROWS):
            points = tuple(min(n, max(enough, 7)) for n, enough in zip(points, needed, strict=True))
            points = thinned(points, min(max(_LARGEST_SAMPLE // momenta, 125), _MOST_ROWS))
        self.faithful = all(n >= enough for n, enough in zip(points, needed, strict=True))
        self.space = Mesh(case, points)
        self.modes = SpectralModes(self.space)
        self.coordinates = self.space.coordinates()

        self.populations = [
            population(case, name, one, self.coordinates) for name, one in case.species.items()
        ]
        self.occupied = [one for one in self.populations if one.mean_density > 0]
        self.charge = np.sum([one.species.charge * one.density for one in self.populations], axis=0)
        self.current = np.zeros((3, self.space.size))
        self.current[: case.momentum_dims] = sum(one.species.charge * one.flux for one in self.populations)
        self.electric = vector_at_points(case.fields, "E", self.coordinates)
        self.magnetic = vector_at_points(case.fields, "B", self.coordinates)
        self._inspect_external()
        self._extremes: dict[str, list[Population]] = {}

    @cached_property
    def sources(self) -> dict[str, Population]:
        """What each source adds in unit time, half way through the run."""
        found, case = {}, self.case
        for name, one in case.species.items():
            if acts(one.source):
                with suppress(CaseError):  # the run may never need it at this time
                    fed = one.model_copy(update={"f": partial(one.source, t=case.time.end / 2)})
                    found[name] = population(case, name, fed, self.coordinates)
        return found

    def extremes(self, one: Population) -> list[Population]:
        """A species as a whole and, if it varies, at its coldest, hottest and fastest points."""
        if one.name not in self._extremes:
            rows, chosen = one.present, set()
            heat, drift = one.local_temperature[rows], one.flux[:, rows] / one.density[rows]
            shear = np.ptp(drift, axis=1) > 0.1 * one.thermal_speed
            if np.ptp(heat) > 0.1 * heat.max() or shear.any():
                chosen = {rows[heat.argmin()], rows[heat.argmax()], rows[np.hypot.reduce(drift).argmax()]}
            places = ({axis: x[[row]] for axis, x in self.coordinates.items()} for row in sorted(chosen))
            self._extremes[one.name] = [
                one,
                *(population(self.case, one.name, one.species, at) for at in places),
            ]
        return self._extremes[one.name]

    @cached_property
    def plasma_frequency_squared(self) -> np.ndarray:
        """At each sampled point."""
        return np.sum([one.response * np.abs(one.density) for one in self.populations], axis=0)

    def typical_density(self, one: Population) -> float:
        """The mean or, in a plasma that is far from uniform, the density where the plasma is densest."""
        profile = self.plasma_frequency_squared
        return (
            abs(float(one.density[profile.argmax()]))
            if profile.max() > 2 * profile.mean()
            else one.mean_density
        )

    @cached_property
    def net_current(self) -> np.ndarray:
        """The mean current, with 0 for a component that is only the error of the sums."""
        mean = self.current.mean(axis=1)
        return np.where(np.abs(mean) > 1e-6 * self.gross_current, mean, 0.0)

    @property
    def gross_current(self) -> float:
        """The current if all particles went one way: what a net current is large or small against."""
        speeds = [np.linalg.norm([*one.drift, *one.thermal_speed]) for one in self.occupied]
        return float(np.dot([abs(one.species.charge) * one.mean_density for one in self.occupied], speeds))

    @cached_property
    def guide_field(self) -> np.ndarray:
        """The uniform and lasting part of the initial and the external B."""
        mean = np.mean([field.mean(axis=1) for field in self.felt_magnetic], axis=0)
        steady = all(
            np.linalg.norm(field.mean(axis=1) - mean) <= 0.5 * np.linalg.norm(mean)
            for field in self.felt_magnetic
        )
        mean = mean if steady else self.magnetic.mean(axis=1)
        return np.where(np.abs(mean) > 1e-4 * self.strongest_field, mean, 0.0)

    @property
    def guide_strength(self) -> float:
        return float(np.linalg.norm(self.guide_field))

    @cached_property
    def strongest_field(self) -> float:
        """The largest |B| that particles are known to meet."""
        return max(float(np.hypot.reduce(field).max()) for field in self.felt_magnetic)

    def _inspect_external(self) -> None:
        """A fault at a later time is no reason to refuse a run, which is sound until then."""
        case = self.case
        varies = any("t" in formula.variables for formula in case.external.values())
        self.external_fault: str | None = None
        self.felt_magnetic = []  # the initial B and the external one, at a few times
        self.external_electric = []
        try:
            for t in np.sort(scattered_times(case, 16)) if varies else [0.0]:
                self.external_electric.append(vector_at_points(case.external, "E", self.coordinates, t=t))
                external = vector_at_points(case.external, "B", self.coordinates, t=t)
                self.felt_magnetic.append(self.magnetic + external)
        except CaseError as error:
            self.external_fault = str(error)
            self.felt_magnetic.append(self.magnetic)


def population(case: Case, name: str, species: Species, coordinates: Points) -> Population:
    dims = case.momentum_dims
    grid = MomentumGrid(species.model_copy(update={"points": thinned(species.points, _MOST_MOMENTA)}))
    rows = len(coordinates["x"])
    position = {axis: values[:, None] for axis, values in coordinates.items()}
    local, totals = np.zeros((2 + 2 * dims, rows)), np.zeros(3 * dims + 2)
    profiles, lowest, highest = [np.zeros(n) for n in grid.shape], 0.0, 0.0
    # Moments are taken about the middle of the box, or a fast drift would round the temperature away.
    middle = np.add(species.p_min, species.p_max)[:, None] / 2
    middle_velocity = middle / np.sqrt(1 + case.physics.inverse_c2 * np.sum(middle**2))
    width = PIECE // max(rows, 8)  # a piece at a time, since a run has little memory to spare beside f
    for start in range(0, grid.size, width):
        columns = np.arange(start, min(start + width, grid.size))
        p = grid.momenta(slice(start, start + width))
        f = species.f(**position, **dict(zip(MOMENTUM_AXES, p, strict=False)))
        f = np.ascontiguousarray(np.broadcast_to(f, (rows, len(columns))))
        v, kinematics = _kinematics(case, p)
        p, v = p - middle, v - middle_velocity
        kinematics = np.vstack([p * v, v**2, kinematics])
        summed = f.sum(axis=0)
        local += np.vstack([np.ones(len(columns)), v, p, np.sum(p * v, axis=0)]) @ f.T * grid.cell_volume
        totals += kinematics @ summed * grid.cell_volume
        for profile, index in zip(profiles, np.unravel_index(columns, grid.shape), strict=True):
            profile += np.bincount(index, summed, len(profile))
        lowest, highest = min(lowest, f.min()), max(highest, f.max())

    density, flux, momentum = local[0], local[1 : 1 + dims], local[1 + dims : -1]
    per_particle = 1 / density.sum() if density.sum() > 0 else 0.0
    occupied = density > 1e-12 * density.max()
    local_drift = np.divide(flux, density, out=np.zeros_like(flux), where=occupied) * per_particle
    safe_density = np.where(occupied, density, np.inf)
    pressure = (local[-1] - np.sum(momentum * flux, axis=0) / safe_density) / dims
    pv, v2, mobility, (gyration2, faster) = np.split(totals * per_particle, [dims, 2 * dims, 3 * dims])
    return Population(
        name,
        species,
        density,
        flux + middle_velocity * density,
        profiles,
        lowest=float(lowest / (highest or -lowest or 1.0)),
        temperature=species.mass * np.maximum(pv - np.sum(momentum * local_drift, axis=1), 0),
        local_temperature=species.mass * pressure / safe_density,
        thermal_speed=np.sqrt(np.maximum(v2 - np.sum(flux * local_drift, axis=1), 0)),
        mobility=np.abs(mobility),
        gyration=float(abs(gyration2)) ** 0.5,
        faster_than_light=0.0 if case.physics.relativistic else float(faster),
    )


def _kinematics(case: Case, p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """v, and the functions of momentum whose means are the mobility, the gyration and the share beyond c."""
    p2 = np.sum(p**2, axis=0)
    gamma = np.sqrt(1 + case.physics.inverse_c2 * p2)
    v = p / gamma
    beta2 = case.physics.inverse_c2 * v**2
    gyration2 = (1 - 2 * beta2.mean(axis=0)) / gamma**2
    return v, np.vstack([(1 - beta2) / gamma, gyration2, np.sqrt(p2) > case.physics.c])
