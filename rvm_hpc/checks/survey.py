"""What a case really describes: the moments of each species and the fields, as the grid holds them."""

from contextlib import suppress
from functools import cached_property
from math import prod

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.formulas.formula import acts
from rvm_hpc.case.plasma.population import MOST_MOMENTA, Population, made_of, population
from rvm_hpc.case.plasma.sampling import SAMPLES, coarsened, scattered_times
from rvm_hpc.checks.variations import variations
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.measures import measures
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.numerics.modes import SpectralModes
from rvm_hpc.numerics.vectors import vector_at_points

# Beyond these many points, a coarser grid stands in for the case's own.
_MOST_ROWS = 2**14
_MOST_POINTS_OF_F = 2**22
# The coarser grid of space is as small as the initial modes allow, within these bounds.
_FEWEST_SAMPLED_ALONG_AXIS = 7
_ROWS_ALWAYS_ALLOWED = 5**3
_MOST_SAMPLED_POINTS_OF_F = 2**25

_UNIFORM_WITHIN = 0.1  # the range of a temperature over its highest, or of a drift over the thermal speed
_ERROR_OF_CURRENT = 1e-6  # of the gross current, from the sums over the momentum grid
_WEAKEST_GUIDE_FIELD = 1e-4  # of the strongest field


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
        self.limits = {one.name: one.limit for one in measures(case)}
        self.measures: dict[str, float] = {}  # for the verdict of the run

    def fails(self, measure: str, value: float) -> bool:
        """Whether a measure of resolution is beyond its limit. If so, it counts in the run's verdict."""
        if is_beyond := bool(value > self.limits[measure]):
            self.measures[measure] = max(self.measures.get(measure, 0.0), float(value))
        return is_beyond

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
        temperatures = {one.name: float(one.temperature.mean()) for one in self.occupied}
        for name, species in case.species.items():
            if acts(species.source):
                with suppress(CaseError):  # the run may never need the source at this very time
                    added = made_of(case, species, species.source.at_temperatures(temperatures))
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
    momenta = sum(min(prod(species.points), MOST_MOMENTA) for species in case.species.values())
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
