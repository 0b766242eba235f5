"""The rate of Coulomb collisions between two Maxwellians, and its logarithm, from the NRL formulary."""

from math import inf, pi, sqrt
from typing import NamedTuple

import numpy as np

from rvm_hpc.case.units import Reference

_HEAVIEST_ELECTRON = 1.5  # any heavier species is an ion, as those of a reduced mass ratio are
_PROTON_MASS = 1836.15267
_LEAST_LOGARITHM = 2.0  # below it the plasma is strongly coupled, and the formulas would turn negative


class Gas(NamedTuple):
    """One partner, at some points. A fixed background has an infinite mass."""

    charge: float
    mass: float
    density: np.ndarray
    temperature: np.ndarray


def background_ions(one: Gas, charge: float | None, density: np.ndarray | None) -> Gas:
    """Those on which `one` scatters. By default they have a charge of 1, and make it neutral."""
    charge = charge or 1.0
    return Gas(
        charge, inf, abs(one.charge) * one.density / charge if density is None else density, one.temperature
    )


class Coulomb:
    def __init__(self, reference: Reference) -> None:
        # (4√(2π)/3) (e²/4πε₀mₑ)² in the units of the code.
        self._strength = 4 * sqrt(2 * pi) / 3 / (16 * pi**2 * reference.in_units_of("", "n L^3"))
        self._per_cm3 = reference.in_units_of("cm^-3", "n")
        self._electronvolts = reference.in_units_of("eV", "m u^2")

    def rate(self, one: Gas, other: Gas, logarithm: float | None) -> np.ndarray:
        """The rate at which `one` loses a slow drift through `other`. By default ln Λ is the formulary's."""
        speed = np.sqrt(one.temperature / one.mass + other.temperature / other.mass)
        coupling = (one.charge * other.charge / one.mass) ** 2 * (1 + one.mass / other.mass)
        return (
            self._strength * coupling * other.density * (logarithm or self.logarithm(one, other)) / speed**3
        )

    def logarithm(self, one: Gas, other: Gas) -> np.ndarray:
        light, heavy = (
            Gas(abs(gas.charge), gas.mass, gas.density * self._per_cm3, gas.temperature * self._electronvolts)
            for gas in sorted((one, other), key=lambda gas: gas.mass)
        )
        if heavy.mass <= _HEAVIEST_ELECTRON:
            value = _among_electrons(light, heavy)
        elif light.mass <= _HEAVIEST_ELECTRON:
            value = _electrons_and_ions(light, heavy)
        else:
            value = _among_ions(light, heavy)
        return np.maximum(value, _LEAST_LOGARITHM)


# These take densities in cm⁻³ and temperatures in eV.


def _among_electrons(one: Gas, other: Gas) -> np.ndarray:
    density, log_t = (one.density + other.density) / 2, np.log((one.temperature + other.temperature) / 2)
    return 23.5 - np.log(density) / 2 + 1.25 * log_t - np.sqrt(1e-5 + (log_t - 2) ** 2 / 16)


def _electrons_and_ions(electrons: Gas, ions: Gas) -> np.ndarray:
    root, temperature = np.sqrt(electrons.density), electrons.temperature
    classical = 23 - np.log(root * ions.charge / temperature**1.5)
    quantum = 24 - np.log(root / temperature)
    value = np.where(temperature < 10 * ions.charge**2, classical, quantum)
    ions_are_faster = temperature / electrons.mass < ions.temperature / ions.mass
    if not ions_are_faster.any():  # as with a background, whose mass is infinite
        return value
    relative_mass = ions.mass / _PROTON_MASS
    among_hot_ions = 16 - np.log(
        np.sqrt(ions.density) * ions.charge**2 * relative_mass / ions.temperature**1.5
    )
    return np.where(ions_are_faster, among_hot_ions, value)


def _among_ions(light: Gas, heavy: Gas) -> np.ndarray:
    ratio = light.mass / heavy.mass
    temperature = (light.temperature + ratio * heavy.temperature) / (1 + ratio)
    screening = sum(gas.density * gas.charge**2 / gas.temperature for gas in (light, heavy))
    return 23 - np.log(light.charge * heavy.charge / temperature * np.sqrt(screening))
