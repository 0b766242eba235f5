"""Plasmas in a guide field at an angle to k, and their textbook dispersion relations."""

from typing import NamedTuple

import numpy as np
from reference_modes import complex_frequency, maxwellian_z
from scipy.special import ive, jv, jvp

from rvm_hpc import linear_modes, load_case


class BiMaxwellian(NamedTuple):
    across: float = 1  # temperatures
    along: float = 1
    drift: float = 0
    density: float = 1
    charge: float = -1
    mass: float = 1


def in_field(species, field, degrees, k, c="inf", relativistic=False, overrides=None):
    """k is along x, and B in the plane of x and z. A species is a `BiMaxwellian`, or (f, p_max) of electrons.

    Such an f is a formula of {along} and {across2}, the momentum along B and the square of that across it.
    """
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    names = {"along": f"(px*{cos} + pz*{sin})", "across2": f"((pz*{cos} - px*{sin})**2 + py**2)"}
    tables = {}
    for place, one in enumerate(species):
        table = {"charge": -1}
        if isinstance(one, BiMaxwellian):
            across, along = one.across / one.mass, one.along / one.mass
            table = {"charge": one.charge, "mass": one.mass}
            f = f"gauss({{along}} - {one.drift}, {along**0.5}) * exp(-{{across2}}/{2 * across})"
            one = (
                f"{f} * {one.density / (2 * np.pi * across)}",
                6 * max(across, along) ** 0.5 + abs(one.drift),
            )
        tables[f"s{place}"] = table | {"f": one[0].format(**names), "p_max": [one[1]] * 3, "points": [32] * 3}
    document = {
        "physics": {"c": c, "relativistic": relativistic},
        "space": {"length": [2 * np.pi / k], "points": [4]},
        "species": tables,
        "fields": {"Bx": field * cos, "Bz": field * sin},
        "time": {"step": 0.1, "end": 100},
    }
    return load_case(document, overrides)


def roots(case, mode=1):
    return np.array([complex_frequency(one) for one in linear_modes(case, mode)])


def wave_matrix(epsilon, omega, degrees, k, c):
    """With B along z. At infinite c only the longitudinal part is left."""
    unit = np.array([np.sin(np.radians(degrees)), 0, np.cos(np.radians(degrees))])
    if c == "inf":
        return (unit @ epsilon @ unit)[..., None, None]
    return epsilon - (k * c / omega[..., None, None]) ** 2 * (np.eye(3) - np.outer(unit, unit))


def bimaxwellian_matrix(species, field, degrees, k, c="inf", harmonics=60):
    """The closed form, in modified Bessel functions and the plasma dispersion function."""
    kx, kz = k * np.sin(np.radians(degrees)), k * np.cos(np.radians(degrees))
    n = np.arange(-harmonics, harmonics + 1)

    def matrix(omega):
        omega = np.asarray(omega, complex)
        w, epsilon = omega[..., None], np.eye(3) + 0j
        for across, along, drift, density, charge, mass in species:
            gyro, speed = charge * field / mass, np.sqrt(2 * along / mass)
            size = kx**2 * across / mass / gyro**2
            own, slope = ive(n, size), (ive(n - 1, size) + ive(n + 1, size)) / 2
            detuning = w - kz * drift - n * gyro
            z = maxwellian_z(detuning / (kz * speed)) / (kz * speed)
            a = (across - along + (detuning * across + n * gyro * along) * z) / (w * along)
            b = (w - kz * drift) / (kz * w) + (w - n * gyro) / kz * a
            xy, xz = -1j * n * (own - slope) * a, kx / gyro * n * own / size * b
            yz = 1j * kx / gyro * (own - slope) * b
            zz = (w - n * gyro) / (kz * across / mass) * own * b
            xx = n**2 * own / size * a
            terms = np.array([[xx, xy, xz], [-xy, xx + 2 * size * (own - slope) * a, yz], [xz, -yz, zz]])
            total = terms.sum(axis=-1)
            total[2, 2] += drift / (kz * across / mass)
            epsilon = epsilon + np.moveaxis(density * charge**2 / mass / omega * total, (0, 1), (-2, -1))
        return wave_matrix(epsilon, omega, degrees, k, c)

    return matrix


def summed_matrix(f, reach, field, degrees, k, c, relativistic, points=(400, 60), harmonics=8, dip=0.0):
    """For electrons with any f(p∥, p⊥), summed plainly over a grid that is `dip` below the real p∥."""
    kx, kz = k * np.sin(np.radians(degrees)), k * np.cos(np.radians(degrees))
    nodes, weights = np.polynomial.legendre.leggauss(points[1])
    pz, pr = np.meshgrid(
        np.linspace(-reach, reach, points[0]) - 1j * dip, reach * (1 + nodes) / 2, indexing="ij"
    )
    volume = 2 * reach / (points[0] - 1) * np.pi * pr * reach * weights
    fz, fr = ((f(pz + a, pr + b) - f(pz - a, pr - b)) * volume / 2e-5 for a, b in 1e-5 * np.eye(2))
    gamma = np.sqrt(1 + (pz**2 + pr**2) / c**2) if relativistic else 1
    n, z = np.arange(-harmonics, harmonics + 1)[:, None, None], -kx * pr[0] / field
    v = np.array([pr * n * jv(n, z) / z, -1j * pr * jvp(n, z), pz * jv(n, z)]) / gamma
    conjugate = v * np.array([1, -1, 1])[:, None, None, None]

    def matrix(omega):
        force = (gamma * omega * fr + kz * (pr * fz - pz * fr)) / pr / (omega - (kz * pz - n * field) / gamma)
        total = (v * force).reshape(3, -1) @ conjugate.reshape(3, -1).T
        total[2, 2] += (pz / gamma * (fz - pz / pr * fr)).sum()
        return wave_matrix(np.eye(3) + total / omega**2, np.asarray(omega), degrees, k, c)

    return matrix


def distance_to_a_root(matrix, omega):
    """Newton's step, over |ω|."""
    nudge = 1e-8 * abs(omega)
    here, beside = (np.linalg.det(matrix(omega + step)) for step in (0, nudge))
    return abs(nudge * here / (beside - here) / omega)
