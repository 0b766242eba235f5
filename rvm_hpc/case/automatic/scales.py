"""The speeds, lengths and frequencies of a case's plasma, from its formulas alone."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from math import hypot, inf, pi, sqrt

import numpy as np

from rvm_hpc.case.automatic.shapes import Shape
from rvm_hpc.case.automatic.spectra import Spectrum, highest_value, magnitudes, scattered_events, spectra
from rvm_hpc.case.automatic.supplies import Supply, find_supply
from rvm_hpc.case.formulas.formula import Formula, acts
from rvm_hpc.case.formulas.readings import READINGS, reading
from rvm_hpc.case.model import Case
from rvm_hpc.case.names import DENSITY_NAMES, MOMENTUM_AXES, SPACE_AXES, TEMPERATURE_NAMES
from rvm_hpc.case.plasma.coulomb import Coulomb, Gas, background_ions
from rvm_hpc.case.plasma.numerical_diffusion import ALONG_FIELD
from rvm_hpc.case.plasma.semi_implicit import LONGEST_PLASMA_PHASE
from rvm_hpc.case.plasma.streaming import has_edges
from rvm_hpc.case.schema import Collisions, Species
from rvm_hpc.case.schema.light import Laser
from rvm_hpc.errors import CaseError


class SpeciesScales:
    """One species, over all places and times. A vector has an entry for each axis of momentum."""

    def __init__(self, case: Case, name: str, initials: dict[str, Supply | None]) -> None:
        """`initials` has every species' f, since a source may read their temperatures."""
        self.name, self.species = name, (species := case.species[name])
        self.response = abs(species.charge) / species.mass
        self.initial = initials[name]
        self.source = _source_supply(case, species, initials)
        ends = zip(case.ends_of(name), (0.0, case.space.length[0]), strict=False)
        walls = [x for kind, x in ends if kind == "reservoir" and acts(species.inflow)]
        inflows = [find_supply(case, species.inflow, x) for x in walls if species.inflow]
        self.supplies: list[Supply] = list(filter(None, [self.initial, self.source, *inflows]))
        self.bulk = [shape for one in self.supplies for shape in one.shapes]
        self.emitted = dict(_emitted_supplies(case, name))  # by the name of its table
        self.supplies += self.emitted.values()
        self.shapes: list[Shape] = [shape for one in self.supplies for shape in one.shapes]
        if not self.shapes:
            return
        self.width = np.min([shape.width for shape in self.shapes], axis=0)
        self.thermal_speed = np.max([shape.thermal_speed for shape in self.shapes], axis=0)
        self.speed = np.max([np.abs(shape.flow) + shape.thermal_speed for shape in self.shapes], axis=0)
        self.inverse_gamma = max(shape.inverse_gamma for shape in self.shapes)
        slopes = [one.inverse_gamma * (1 - case.physics.inverse_c2 * one.flow**2) for one in self.shapes]
        self.mobility = np.max(slopes, axis=0)  # ∂v/∂p
        temperatures = [_temperature(species, shape) for shape in self.shapes]
        self.temperature, self.lowest_temperature = float(max(temperatures)), float(min(temperatures))

        # What a source adds stays for the whole run, unless walls take it.
        is_drained = set(case.ends_of(name)) - {"reflecting"}
        stay = min(case.time.end, case.space.length[0] / self.speed[0] if is_drained else inf)
        held = [shape.density for one in self.supplies if one is not self.source for shape in one.shapes]
        added = (
            [stay * _duty(case, self.source) * one.density for one in self.source.shapes]
            if self.source
            else []
        )
        if self.source and self.source.formula.readings:  # it holds the plasma, or the run follows it
            added = [] if held else [1.0]
        self.density = max(held, default=0.0) + max(added, default=0.0)
        self.plasma_frequency = abs(species.charge) * sqrt(self.density * self.inverse_gamma / species.mass)


def _temperature(species: Species, shape: Shape) -> float:
    return float(species.mass * shape.thermal_speed.min() ** 2 / shape.inverse_gamma)


def _source_supply(case: Case, species: Species, initials: dict[str, Supply | None]) -> Supply | None:
    if not acts(species.source):
        return None
    temperatures = {name: _temperature(case.species[name], f.shapes[0]) for name, f in initials.items() if f}
    # A threshold of ionisation may be far above the first temperature, and make the source 0 there.
    return find_supply(case, species.source.at_temperatures(temperatures)) or find_supply(
        case, species.source
    )


def _emitted_supplies(case: Case, name: str) -> Iterator[tuple[str, Supply]]:
    """A spectrum is only a shape, so it adds nothing to the density."""
    for key, table in case.emission.items():
        is_own = table.emitted == name and acts(table.yield_)
        if is_own and isinstance(table.spectrum, Formula) and (found := find_supply(case, table.spectrum)):
            yield key, replace(found, shapes=[replace(shape, density=0.0) for shape in found.shapes])


def _duty(case: Case, source: Supply) -> float:
    """A source's mean over the run, beside its value at the place and time where it is strongest."""
    place = {name: np.full((1, 1), value) for name, value in source.places[0].items()}
    peak = dict(zip(MOMENTUM_AXES, source.shapes[0].peaks[:1].T, strict=False))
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


class Scales:
    """Looks at no key that is automatic, so the values that `case` has for those do not matter."""

    def __init__(self, case: Case) -> None:
        self.case, self.events = case, scattered_events(case)  # at which rates are sampled
        initials = {name: find_supply(case, species.f) for name, species in case.species.items()}
        every = [SpeciesScales(case, name, initials) for name in case.species]
        self.species = {one.name: one for one in every if one.shapes}  # those that have any particles
        self.charged = [one for one in self.species.values() if one.plasma_frequency]
        self.plasma_frequency = hypot(*(one.plasma_frequency for one in self.charged))
        self.highest_speed = max((float(one.speed.max()) for one in self.species.values()), default=0.0)
        self.highest_response = max((one.response for one in self.charged), default=0.0)
        self.axes = SPACE_AXES[: case.space.dims]
        given_step = 0.0 if "time.step" in case.automatic else case.time.step
        is_long = self.plasma_frequency * given_step > LONGEST_PLASMA_PHASE
        is_default = case.leaves_out("scheme.method") and case.scheme.method != "coupled"
        self.is_semi_implicit = is_long if is_default else case.scheme.method == "semi-implicit"
        self.can_have_light = case.can_have_light

    @cached_property
    def spectra(self) -> dict[str, dict[str, Spectrum]]:
        """Of each formula that varies, by its key and then by the axis of space or t."""
        found = {p.formula.key: p.spectra for one in self.species.values() for p in one.supplies}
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
    def only_jumps_stir(self) -> bool:
        """Whether it is a problem of fronts, such as a shock tube, which move alike at any low viscosity."""
        jumps = [one.has_jump for seed in self.seeds for one in self.spectra[seed].values()]
        return bool(jumps) and all(jumps)

    @cached_property
    def charge_ripple(self) -> float:
        """The amplitude of the initial net charge density, which will ring at the plasma frequency."""
        if self.is_semi_implicit or self.case.physics.background == "matched":
            return 0.0
        charges = [one.species.charge * one.initial.densities for one in self.charged if one.initial]
        ripple = float(np.ptp(np.sum(charges, axis=0)))
        return ripple / 2 if ripple > 0.01 * sum(map(np.ptp, charges)) else 0.0

    @cached_property
    def debye_length(self) -> float:
        """That of the species with the highest plasma frequency, or of its narrowest beam."""
        if not self.charged:
            return inf
        one = max(self.charged, key=lambda one: one.plasma_frequency)
        width = min(shape.width.min() for shape in one.bulk)  # what a wall emits is too thin to count
        speed = min(one.thermal_speed[: len(self.axes)].min(), width * one.inverse_gamma)
        return float(speed / one.plasma_frequency)

    @cached_property
    def magnetic_field(self) -> np.ndarray:
        """The highest of the initial B plus that of the external one, for each of three components."""
        tables = self.case.fields, self.case.external
        names = ("Bx", "By", "Bz")
        return np.array([sum(highest_value(self.case, one[b]) for one in tables if b in one) for b in names])

    @property
    def across_the_field(self) -> np.ndarray:
        """Whether gyration moves f along each axis of momentum."""
        return self.magnetic_field[: self.case.momentum_dims] < ALONG_FIELD * hypot(*self.magnetic_field)

    def gyrofrequency(self, one: SpeciesScales) -> float:
        return one.response * one.inverse_gamma * hypot(*self.magnetic_field)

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
        """The highest of each [collisions.NAME], relaxation, loss and fed source, by its key."""
        rates = {}
        for one in self.species.values():
            for formula in filter(None, (one.species.relaxation, one.species.loss)):
                rates[formula.key] = self._highest_in_bulk(formula, one, self.readings)
            if one.source and (formula := one.source.formula).readings:
                # Its shapes were found with stand-ins for the readings.
                read, stood_in = (self._highest_in_bulk(formula, one, given) for given in (self.readings, {}))
                added = max(shape.density for shape in one.source.shapes) * read / (stood_in or inf)
                rates[formula.key] = added / max(other.density for other in self.species.values())
        for table in self.case.collisions.values():
            partners = [self.species[name] for name in table.species if name in self.species]
            if len(partners) == len(table.species):
                one, other = partners[0], partners[-1]
                # Momentum is conserved, so the lighter gas has the higher rate.
                ratio = one.species.mass * one.density / (other.species.mass * other.density or inf)
                rates[table.rate.key] = _highest_rate(self, table, one, other) * max(ratio, 1.0)
        return {key: rate for key, rate in rates.items() if rate}

    def collision_rates_at(self, time: float, reached: Mapping[str, tuple[float, float]]) -> dict[str, float]:
        """The `collision_rates` at one time, were each species at this density and this temperature."""
        later = copy(self)
        later.events = self.events | {"t": np.full_like(self.events["t"], time)}
        later.species = {name: copy(one) for name, one in self.species.items()}
        for name, one in later.species.items():
            one.density, one.temperature = reached.get(name, (one.density, one.temperature))
            one.lowest_temperature = one.temperature
        for cached in ("collision_rates", "readings"):
            vars(later).pop(cached, None)
        return later.collision_rates

    @cached_property
    def readings(self) -> dict[str, np.ndarray]:
        """What formulas would read where each species is densest and hottest, before any of it is lost."""
        values = {}
        for name in self.case.species:
            one = self.species.get(name)
            found = (one.density, one.temperature) if one else (0.0, 0.0)
            for kind, value in zip(READINGS, (*found, 0.0, 0.0), strict=True):
                values[reading(kind, name)] = np.array([value])
        return values

    def _highest_in_bulk(self, formula: Formula, one: SpeciesScales, given: dict[str, np.ndarray]) -> float:
        """At the peaks of a species' f and source, and two widths to each side of them."""
        p = np.vstack([shape.peaks + side * shape.width for shape in one.shapes for side in (-2, 0, 2)])
        momenta = dict(zip(MOMENTUM_AXES, p.T, strict=False))
        return float(magnitudes(formula, self.events, given | momenta).max())

    @property
    def streams_locally(self) -> bool:
        """As the case will. Its own default waits for the grids, and until then knows only of walls."""
        case = self.case
        if case.scheme.streaming == "local" or not case.leaves_out("scheme.streaming"):
            return case.scheme.streaming == "local"
        return has_edges(case, (one.supplies[0].densities for one in self.species.values()))

    @property
    def has_sheaths(self) -> bool:
        return bool({"absorbing", "reservoir"} & self.case.kinds_of_end())


def _highest_rate(scales: Scales, table: Collisions, *partners: SpeciesScales) -> float:
    """That of the first partner, were both at their densest and coldest."""
    case = scales.case
    one, other = (
        Gas(gas.species.charge, gas.species.mass, np.array([gas.density]), np.array([gas.lowest_temperature]))
        for gas in partners
    )
    if not (table.is_coulomb and case.units):
        local = dict.fromkeys(DENSITY_NAMES, one.density) | dict.fromkeys(TEMPERATURE_NAMES, one.temperature)
        return float(magnitudes(table.rate, scales.events, local | scales.readings).max())
    if table.background:
        density = np.array([highest_value(case, table.ion_density)]) if table.ion_density else None
        other = background_ions(one, table.ion_charge, density)
    return float(Coulomb(case.units.reference).rate(one, other, table.coulomb_logarithm)[0])


def scales_if_known(case: Case) -> Scales | None:
    """None if they cannot be found, since a formula need hold only in a box that was given."""
    try:
        return Scales(case)
    except CaseError:
        return None
