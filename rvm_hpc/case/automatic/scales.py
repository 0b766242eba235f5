"""The speeds, lengths and frequencies of a case's plasma, from its formulas alone."""

from dataclasses import dataclass
from functools import cached_property
from math import hypot, inf, pi, sqrt

import numpy as np

from rvm_hpc.case.automatic.populations import Population, find_population, shape_at
from rvm_hpc.case.automatic.shapes import Shape
from rvm_hpc.case.automatic.spectra import Spectrum, highest_value, magnitudes, scattered_events, spectra
from rvm_hpc.case.model import Case
from rvm_hpc.case.names import DENSITY_NAMES, SPACE_AXES, TEMPERATURE_NAMES
from rvm_hpc.case.rules.combined import acts
from rvm_hpc.case.schema import Species
from rvm_hpc.case.schema.light import Laser

_ANISOTROPIC = 1.1  # the ratio of two temperatures from which a plasma may be unstable
_RESONANT_GAIN = 10  # of the plasma's field over a driver's
_LINEAR = 1.5  # radians of bounce in the run, below which a wave traps nothing


class SpeciesScales:
    """One species, over all places and times. A vector has an entry for each axis of momentum."""

    def __init__(self, case: Case, name: str, species: Species) -> None:
        self.name, self.species = name, species
        self.initial = find_population(case, species.f)
        self.source = find_population(case, species.source) if acts(species.source) else None
        ends = zip(case.boundary.x, (0.0, case.space.length[0]), strict=True) if case.boundary else ()
        walls = [x for kind, x in ends if kind == "reservoir" and acts(species.inflow)]
        inflows = [find_population(case, species.inflow, x) for x in walls if species.inflow]
        self.populations: list[Population] = list(filter(None, [self.initial, self.source, *inflows]))
        self.shapes: list[Shape] = [shape for one in self.populations for shape in one.shapes]
        if not self.shapes:
            return
        self.width = np.min([shape.width for shape in self.shapes], axis=0)
        self.thermal_speed = np.max([shape.thermal_speed for shape in self.shapes], axis=0)
        self.speed = np.max([np.abs(shape.flow) + shape.thermal_speed for shape in self.shapes], axis=0)
        self.inverse_gamma = max(shape.inverse_gamma for shape in self.shapes)
        self.temperature = species.mass * float(self.thermal_speed.min()) ** 2 / self.inverse_gamma

        # What a source adds stays for the whole run, unless walls take it.
        is_drained = case.boundary and set(case.boundary.x) != {"reflecting"}
        stay = min(case.time.end, case.space.length[0] / self.speed[0] if is_drained else inf)
        held = [shape.density for one in self.populations if one is not self.source for shape in one.shapes]
        added = (
            [stay * _duty(case, self.source) * one.density for one in self.source.shapes]
            if self.source
            else []
        )
        self.density = max(held, default=0.0) + max(added, default=0.0)
        self.plasma_frequency = abs(species.charge) * sqrt(self.density * self.inverse_gamma / species.mass)


def _duty(case: Case, source: Population) -> float:
    """A source's mean over the run, beside its value at the place and time where it is strongest."""
    place = {name: np.full((1, 1), value) for name, value in source.places[0].items()}
    peak = dict(zip(("px", "py", "pz"), source.shapes[0].peaks[:1].T, strict=False))
    values = magnitudes(source.formula, place | {"t": scattered_events(case)["t"]}, peak)
    return float(values.mean() / (values.max() or 1.0))


@dataclass(frozen=True)
class LaserScales:
    name: str
    laser: Laser
    frequency: float
    wavenumber: float  # in vacuum
    a0: float

    @property
    def is_strong(self) -> bool:
        """Whether it drives plasma waves."""
        return self.a0 > 0.02


@dataclass(frozen=True)
class Instability:
    """A store of free energy, and about the wavenumber that draws on it fastest. It may yet be stable."""

    cause: str
    wavenumber: float
    is_electrostatic: bool


class Scales:
    """Looks at no key that is automatic, so the values that `case` has for those do not matter."""

    def __init__(self, case: Case) -> None:
        self.case = case
        every = [SpeciesScales(case, name, species) for name, species in case.species.items()]
        self.species = {one.name: one for one in every if one.shapes}  # those that have any particles
        self.charged = [one for one in self.species.values() if one.plasma_frequency]
        self.plasma_frequency = hypot(*(one.plasma_frequency for one in self.charged))
        self.axes = SPACE_AXES[: case.space.dims]
        self.is_semi_implicit = case.scheme.method == "semi-implicit" and not case.leaves_out("scheme.method")
        self.can_have_light = case.momentum_dims > 1 and case.physics.c < inf

    @cached_property
    def spectra(self) -> dict[str, dict[str, Spectrum]]:
        """Of each formula that varies, by its key and then by the axis of space or t."""
        found = {p.formula.key: p.spectra for one in self.species.values() for p in one.populations}
        local = dict.fromkeys((*DENSITY_NAMES, *TEMPERATURE_NAMES), np.ones(1))
        for formula in self.case.formulas():
            is_word = formula.text in ("auto", "coulomb")
            if not is_word and formula.key.rpartition(".")[2] not in ("f", "source", "inflow"):
                found[formula.key] = spectra(self.case, formula, local)
        return {key: along for key, along in found.items() if along}

    def along(self, axis: str) -> dict[str, Spectrum]:
        """The spectrum of each formula that varies along an axis of space or along t, by its key."""
        return {key: spectra[axis] for key, spectra in self.spectra.items() if axis in spectra}

    @cached_property
    def seeds(self) -> dict[str, np.ndarray]:
        """The notable wavenumbers along the axes of space, of each formula that stirs the plasma."""
        found = {
            key: np.array([along.get(axis, Spectrum()).notable for axis in self.axes])
            for key, along in self.spectra.items()
            if not key.startswith(("absorber.", "laser.", "antenna."))
        }
        return {key: k for key, k in found.items() if k.any()}

    @cached_property
    def debye_length(self) -> float:
        """That of the species with the highest plasma frequency, or of its narrowest beam."""
        if not self.charged:
            return inf
        one = max(self.charged, key=lambda one: one.plasma_frequency)
        speed = min(one.thermal_speed[: len(self.axes)].min(), one.width.min() * one.inverse_gamma)
        return float(speed / one.plasma_frequency)

    @cached_property
    def magnetic_field(self) -> np.ndarray:
        """The highest of the initial B plus that of the external one, for each of three components."""
        tables = self.case.fields, self.case.external
        names = ("Bx", "By", "Bz")
        return np.array([sum(highest_value(self.case, one[b]) for one in tables if b in one) for b in names])

    def gyrofrequency(self, one: SpeciesScales) -> float:
        return abs(one.species.charge) / one.species.mass * one.inverse_gamma * hypot(*self.magnetic_field)

    def gyrates(self, one: SpeciesScales) -> bool:
        """Whether the species turns by more than a radian in the run."""
        return self.gyrofrequency(one) * self.case.time.end > 1

    @cached_property
    def lasers(self) -> list[LaserScales]:
        found, c = [], self.case.physics.c
        for name, laser in self.case.laser.items():
            frequency = laser.frequency or 2 * pi * c / (laser.wavelength or inf)
            a0 = laser.a0 or sqrt(2 * (laser.intensity or 0.0) / c) / (frequency * c)
            a0 *= highest_value(self.case, laser.envelope) if laser.envelope else 1.0
            found.append(LaserScales(name, laser, frequency, frequency / c, a0))
        return found

    @cached_property
    def collision_rates(self) -> dict[str, float]:
        """The highest of each [collisions.NAME] and of each relaxation, by its key."""
        rates = {
            one.relaxation.key: highest_value(self.case, one.relaxation)
            for one in self.case.species.values()
            if one.relaxation
        }
        for table in self.case.collisions.values():
            partners = [self.species[name] for name in table.species if name in self.species]
            if len(partners) == len(table.species) and not table.is_coulomb:
                one, other = partners[0], partners[-1]
                local = dict.fromkeys(DENSITY_NAMES, np.array([one.density]))
                local |= dict.fromkeys(TEMPERATURE_NAMES, np.array([one.temperature]))
                rate = magnitudes(table.rate, scattered_events(self.case), local).max()
                # Momentum is conserved, so the lighter gas has the higher rate.
                ratio = one.species.mass * one.density / (other.species.mass * other.density or inf)
                rates[table.rate.key] = float(rate) * max(ratio, 1.0)
        return {key: rate for key, rate in rates.items() if rate}

    @cached_property
    def instabilities(self) -> list[Instability]:
        """Beams that pass through each other, and anisotropy."""
        if not self.charged or not (self.seeds or self.lasers or self.case.boundary):
            return []
        found, inverse_c2 = [], self.case.physics.inverse_c2
        peaks = np.vstack([one.shapes[0].peaks for one in self.charged])
        velocities = peaks / np.sqrt(1 + inverse_c2 * np.sum(peaks**2, axis=1, keepdims=True))
        gaps = np.ptp(velocities, axis=0)
        slowest = min(float(one.width.min()) * one.inverse_gamma for one in self.charged)
        if (gap := gaps[: len(self.axes)].max()) > slowest:
            wavenumber = min(self.plasma_frequency / gap, 0.5 / self.debye_length)
            found.append(Instability("beams", wavenumber, is_electrostatic=True))
        for one in self.charged if self.can_have_light else ():
            spread = np.hypot(one.shapes[0].thermal_speed, gaps / 2)
            if (ratio := (spread.max() / spread.min()) ** 2) > _ANISOTROPIC:
                wavenumber = min(sqrt((ratio - 1) / 3), 3) * one.plasma_frequency / self.case.physics.c
                found.append(Instability(f"the anisotropy of {one.name}", wavenumber, is_electrostatic=False))
        return found

    @cached_property
    def bounce_frequencies(self) -> dict[str, float]:
        """Of the particles that the strongest wave of a formula would trap, by its key."""
        response = max((abs(one.species.charge) / one.species.mass for one in self.charged), default=0.0)
        speed = max((float(one.speed.max()) for one in self.species.values()), default=0.0)
        found = {}
        for key in self.seeds:
            waves = [self.spectra[key][axis] for axis in self.axes if axis in self.spectra[key]]
            wave = max(waves, key=lambda wave: wave.amplitude)
            section, _, component = key.partition(".")
            if section in ("fields", "external"):
                force = response * wave.amplitude * (speed if component[0] == "B" else 1.0)
                is_driven = "t" in self.spectra[key] and component[0] == "E"
                found[key] = sqrt(wave.leading * force * (_RESONANT_GAIN if is_driven else 1))
            else:  # a ripple in a gas steepens instead
                depth = wave.amplitude / wave.peak
                found[key] = max(self.plasma_frequency * sqrt(depth), wave.leading * speed * depth)
        return found

    @cached_property
    def bounces(self) -> dict[str, float]:
        """The radians of bounce in the run, for those waves that they make nonlinear."""
        radians = {key: frequency * self.case.time.end for key, frequency in self.bounce_frequencies.items()}
        return {key: value for key, value in radians.items() if value > _LINEAR}

    @property
    def has_sheaths(self) -> bool:
        return bool(self.case.boundary and {"absorbing", "reservoir"} & set(self.case.boundary.x))

    @cached_property
    def initial_light(self) -> float:
        """The frequency of the light that the initial fields launch, or 0 if they launch none."""
        keys = [key for key in self.seeds if key.startswith("fields.")]
        if not (self.can_have_light and keys and (self._has_induction() or self._has_unheld_field())):
            return 0.0
        wavenumber = max(hypot(*self.seeds[key]) for key in keys)
        return hypot(self.case.physics.c * wavenumber, self.plasma_frequency)

    def _curl(self, field: str, places: dict[str, np.ndarray]) -> np.ndarray:
        """Of the initial E or B, as (3, places)."""
        gradient = np.zeros((3, 3, len(places["x"])))
        for row, name in enumerate(SPACE_AXES):
            formula = self.case.fields.get(field + name)
            for column, (axis, length) in enumerate(zip(self.axes, self.case.space.length, strict=True)):
                if formula:
                    ahead, behind = (places | {axis: places[axis] + d * length} for d in (1e-7, -1e-7))
                    change = formula.where_defined(**ahead) - formula.where_defined(**behind)
                    gradient[row, column] = change.ravel() / (2e-7 * length)
        return gradient[[2, 0, 1], [1, 2, 0]] - gradient[[1, 2, 0], [2, 0, 1]]

    def _has_induction(self) -> bool:
        """Whether the initial E has a curl."""
        waves = [
            wave for key, along in self.spectra.items() if key[:8] == "fields.E" for wave in along.values()
        ]
        slope = max((wave.amplitude * wave.leading for wave in waves), default=inf)
        return bool(np.abs(self._curl("E", scattered_events(self.case))).max() > 0.01 * slope)

    def _has_unheld_field(self) -> bool:
        """Whether no current holds the initial B, where its curl is highest and lowest."""
        events = scattered_events(self.case)
        curl = self.case.physics.c**2 * self._curl("B", events)
        axis = int(np.ptp(curl, axis=1).argmax())
        if axis >= self.case.momentum_dims or not np.ptp(curl[axis]):
            return False
        currents = []
        for event in (curl[axis].argmax(), curl[axis].argmin()):
            shapes = [
                (one.species, shape_at(self.case, one.species.f, events, event)) for one in self.charged
            ]
            currents.append(
                sum(one.charge * shape.density * shape.flow[axis] for one, shape in shapes if shape)
            )
        return bool(abs((currents[0] - currents[1]) / np.ptp(curl[axis]) - 1) > 0.2)
