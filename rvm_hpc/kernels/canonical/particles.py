"""The particles of a vector of columns, at one place."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.momentum import inverse_gamma
from rvm_hpc.kernels.runtime.compile import inline
from rvm_hpc.kernels.simd.lanes import Vector
from rvm_hpc.kernels.simd.operations import load, pointer

AY, AZ, SLOPE_Y, SLOPE_Z = range(4)  # a row of a potential


class Model(NamedTuple):
    """What both passes know of a species and of the scheme."""

    momenta: np.ndarray  # (px, Py or Pz, columns)
    charge_to_mass: float
    inverse_c2: float
    faint: np.ndarray  # one number, which may change after binding
    stencil: tuple[float, ...]  # the flux of `local.shift.dissipation_weights`, from the cells about a face
    positive: bool


class Particles(NamedTuple):
    px: Vector
    py: Vector  # the true momenta, P − a
    pz: Vector
    across: Vector  # py² + pz²
    pull: Vector  # (P − a)·∂x a, which over γ is the force of B


@inline
def particles_at(model: Model, column: int, potential: np.ndarray, row: int) -> Particles:
    table, width, ratio = pointer(model.momenta), model.momenta.shape[1], model.charge_to_mass
    py = load(table, width + column) - ratio * potential[row, AY]
    pz = load(table, 2 * width + column) - ratio * potential[row, AZ]
    pull = py * (ratio * potential[row, SLOPE_Y]) + pz * (ratio * potential[row, SLOPE_Z])
    return Particles(load(table, column), py, pz, py * py + pz * pz, pull)


@inline
def inverse_gamma_at(px: Vector, particles: Particles, inverse_c2: float) -> Vector:
    """If they had this px."""
    return inverse_gamma(px * px + particles.across, inverse_c2)


@inline
def velocity_and_energy(particles: Particles, inverse_c2: float) -> tuple[tuple[Vector, ...], Vector]:
    """v = p/γ, and the kinetic energy K = p²/(γ + 1)."""
    px, py, pz, across, _ = particles
    inverse = inverse_gamma_at(px, particles, inverse_c2)
    return (px * inverse, py * inverse, pz * inverse), (px * px + across) * inverse / (1.0 + inverse)
