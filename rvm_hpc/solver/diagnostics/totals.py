"""Energies, counts and the entries of the budget."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.numerics.maxwell import ELECTRIC, MAGNETIC
from rvm_hpc.solver.budget import Counts, Entry
from rvm_hpc.solver.diagnostics.quantity import Quantity
from rvm_hpc.solver.diagnostics.whole_step import WholeStep
from rvm_hpc.solver.entries import budget_entries

_TOTAL, _EACH = ("time",), ("time", "species")  # the axes of one number, and of one for each species


def _field_energies(now: WholeStep) -> list[float]:
    parts = (now.fields.recorded[:, :, which] for which in (ELECTRIC, MAGNETIC))
    return [now.basis.integrate_product(part, part) / 2 for part in parts]


def _kinetic_energy(now: WholeStep) -> np.ndarray:
    return now.sums.kinetic * now.masses * now.node_volumes


def total_energy(now: WholeStep) -> float:
    return sum(now.once(_field_energies)) + float(_kinetic_energy(now).sum())


def _gauss_residual(now: WholeStep) -> float:
    basis = now.basis
    divergence = 1j * basis.modes.wavenumber * now.fields.displacement[:, 0]
    residual = divergence - now.advection.whole_step_charge() - now.fields.background
    return basis.largest(float(np.abs(basis.to_points(residual[:, None])).max(initial=0.0)))


def _booked(now: WholeStep, entry: Entry) -> float | np.ndarray:
    amounts = now.budget.recorded[entry]
    return amounts.copy() if entry.per_species else float(amounts[0])


def quantities(case: Case) -> Iterator[Quantity]:
    count = f"n L^{case.space.dims}"
    energy = f"m u^2 {count}"
    entries = budget_entries(case)
    balance = "".join(
        f" {'-' if entry.counts.value > 0 else '+'} {entry.name}" for entry in entries if entry.counts.value
    )

    # fmt: off
    yield Quantity("electric_energy", energy, "integral of |E|^2/2", _TOTAL,
                   lambda now: now.once(_field_energies)[ELECTRIC])
    yield Quantity("magnetic_energy", energy, "integral of c^2 |B|^2/2, without the guide field", _TOTAL,
                   lambda now: now.once(_field_energies)[MAGNETIC])
    yield Quantity("total_energy", energy, "electric, magnetic and kinetic energy", _TOTAL,
                   total_energy)
    for entry in entries:
        yield Quantity(entry.name, count if entry.counts is Counts.PARTICLES else energy, entry.meaning,
                       _EACH if entry.per_species else _TOTAL, partial(_booked, entry=entry))
    yield Quantity("energy_error", energy, f"total_energy{balance}, less its first value", _TOTAL,
                   lambda now: now.budget.energy_error(total_energy(now)))
    yield Quantity("gauss_residual", "e n", "largest absolute value of div D less the charge density", _TOTAL,
                   _gauss_residual)

    yield Quantity("kinetic_energy", energy, "integral of m f |p|^2/(gamma + 1)", _EACH,
                   _kinetic_energy)
    yield Quantity("field_work", energy, "integral of J.E so far, with any external E", _EACH,
                   lambda now: now.work.total.copy())
    if case.momentum_dims > 1:
        yield Quantity("field_work_parallel", energy, "the part of field_work along the local B", _EACH,
                       lambda now: now.work.parallel.copy())
        yield Quantity("field_work_perpendicular", energy, "the rest of field_work", _EACH,
                       lambda now: now.work.total - now.work.parallel)
    yield Quantity("particles", count, "integral of f", _EACH,
                   lambda now: now.advection.whole_step_counts * (now.cells * now.mesh.volume))
    yield Quantity("restored_particles", count, "absolute amounts put back after each interpolation, summed",
                   _EACH, lambda now: now.restored * now.node_volumes)
    yield Quantity("l2_norm", f"n (L^{case.space.dims}/u^{case.momentum_dims})^(1/2)",
                   "root of the integral of f^2, as the last kick left f", _EACH,
                   lambda now: np.sqrt(now.sums.squares * now.node_volumes))
    yield Quantity("negative_particles", count, "integral of max(-f, 0), as the last kick left f", _EACH,
                   lambda now: now.sums.negative * now.node_volumes)

    yield Quantity("resolution", "", "each measure's worst value so far", ("time", "measure"),
                   lambda now: now.resolution.worst.copy())
    yield Quantity("limiting_measure", "", "index of the measure to blame, or -1 if all is resolved", _TOTAL,
                   lambda now: float(now.resolution.blamed))
    # fmt: on
