"""One look at the plasma: all that is measured from the present state alone."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.maxwell import ELECTRIC, MAGNETIC
from rvm_hpc.numerics.schemes import light_frequencies
from rvm_hpc.numerics.vectors import vector_at_points
from rvm_hpc.solver.diagnostics.fields import electric_and_magnetic
from rvm_hpc.solver.diagnostics.whole_step import WholeStep
from rvm_hpc.solver.resolution.light import is_light
from rvm_hpc.solver.resolution.species import SpeciesLook, look_at_species


@dataclass(frozen=True)
class Look:
    """It is the same on every rank."""

    species: dict[str, SpeciesLook]
    plasma_frequency: float  # where the plasma is densest
    gyrofrequency: float  # of the species that turns fastest, where B is strongest
    field_energy: float
    light_energy: float  # the part of it in modes that hold light
    wave_frequency: float  # rms over that energy, of each mode's light or of particles that cross it
    share_across_field: float  # of that energy, in modes across B, which streaming along B does not mix


@np.errstate(all="ignore")  # a run that blows up is for the step to stop
def look(now: WholeStep) -> Look:
    """Collective."""
    advection = now.advection
    counts = advection.whole_step_moment(0)[:, advection.rows_in_basis]
    field = strongest_field(now)
    seen = [look_at_species(now, index, own, field) for index, own in enumerate(counts)]

    modes, recorded = now.basis.modes.exact(), now.fields.recorded
    by_direction = np.abs(recorded) ** 2 * modes.weights[:, None, None] / 2
    energies, transverse = by_direction.sum(axis=(1, 2)), by_direction[:, 1:].sum(axis=1)
    method = now.case.scheme.method
    # ap-vm gets even a magnetostatic B wrong unless it resolves light.
    holds_light = is_light(transverse[:, ELECTRIC], transverse[:, MAGNETIC]) | (method == "ap-vm")
    holds_light &= (2 * transverse.sum(axis=1) > energies) & (method != "semi-implicit")
    frequencies = np.where(holds_light, light_frequencies(now.case, modes.wavenumber), 0.0)
    k = modes.k[:, : now.case.momentum_dims]
    for one, charge in zip(seen, now.charges, strict=True):
        if charge:
            crossing = np.abs(k @ one.drift) + np.sqrt(k**2 @ one.thermal_speed**2)
            frequencies = np.maximum(frequencies, crossing)
    is_across = np.abs(modes.k @ field) < 1e-3 * modes.wavenumber * np.linalg.norm(field)
    energy, light, weighted, across = (
        now.basis.total(float(energies @ w))
        for w in (np.ones(len(k)), holds_light, frequencies**2, is_across)
    )

    return Look(
        species=dict(zip(now.case.species, seen, strict=True)),
        plasma_frequency=plasma_frequency(now, [one.mobility for one in seen]),
        gyrofrequency=gyrofrequency(now, field, [one.inverse_gamma for one in seen]),
        field_energy=energy,
        light_energy=light,
        wave_frequency=float(np.sqrt(weighted / (energy or 1.0))),
        share_across_field=across / (energy or 1.0),
    )


def plasma_frequency(now: WholeStep, mobilities: Sequence[float]) -> float:
    """Where the plasma is densest, given each species' mean ∂v/∂p. It needs no f. Collective."""
    responses = now.charges**2 / now.masses * now.cells * mobilities
    squared = responses @ now.advection.whole_step_moment(0)
    return now.basis.largest(float(squared.max(initial=0.0))) ** 0.5


def gyrofrequency(now: WholeStep, field: np.ndarray, inverse_gammas: Sequence[float]) -> float:
    """Of the species that turns fastest in this B, given each one's mean 1/γ."""
    return float(np.linalg.norm(field) * np.max(np.abs(now.charges / now.masses) * inverse_gammas))


def strongest_field(now: WholeStep) -> np.ndarray:
    """B where it is strongest, with the external field. Collective."""
    if now.case.momentum_dims == 1:
        return np.zeros(3)
    field = now.once(electric_and_magnetic)[3:]
    if any(name.startswith("B") for name in now.case.external):
        with suppress(CaseError):  # the run needs the formula only at the kicks, and stops if it fails there
            where = now.mesh.coordinates(now.basis.rows)
            field = field + vector_at_points(now.case.external, "B", where, t=now.time)
    own = field[:, np.sum(field**2, axis=0).argmax()] if field.size else np.zeros(3)
    return max(now.world.allgather(own), key=np.linalg.norm)
