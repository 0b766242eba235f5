"""The flow, the temperature and the heat flux, against closed forms."""

from itertools import combinations_with_replacement

import numpy as np
import pytest
from plasmas import advance, plasma, stirred

from rvm_hpc import Simulation

ALL = {"pressure": True, "moments": ["velocity", "temperature", "heat_flux"]}
CLASSICAL = {"c": "inf"}


def vector(simulation, letter):
    return np.array([simulation.field(letter + a)[0] for a in "xyz"[: simulation.case.momentum_dims]]).T


def tensor(simulation, letter):
    axes = "xyz"[: simulation.case.momentum_dims]
    return np.array([[simulation.field(letter + min(a + b, b + a))[0] for a in axes] for b in axes]).T


@pytest.mark.parametrize("streaming", ["spectral", "local"])
@pytest.mark.parametrize("dims", [1, 2, 3])
def test_two_unequal_maxwellians(dims, streaming):
    mass, shares, heats = 3, np.array([0.7, 0.3]), np.array([0.5, 0.8])
    drifts = np.array([[0.9, -0.3, 0.2], [-0.6, 0.5, 0.7]])[:, :dims]
    f = " + ".join(
        f"{share}*"
        + "*".join(f"gauss(p{a} - ({u}), sqrt({heat}))" for a, u in zip("xyz", drift, strict=False))
        for share, heat, drift in zip(shares, heats, drifts, strict=True)
    )
    changes = {"species.e.mass": mass, "species.e.p_min": [-7] * dims, "scheme.streaming": streaming}
    case = plasma([3], [29, 30, 31][:dims], f"2*({f})", 8, None, changes, physics=CLASSICAL, output=ALL)
    simulation = Simulation(case)

    u = shares @ drifts
    w = drifts - u
    temperature = mass * (shares @ heats * np.eye(dims) + np.einsum("s,si,sj->ij", shares, w, w))
    heat_flux = 2 * mass * (shares * ((w**2).sum(axis=1) + (dims + 2) * heats) / 2) @ w
    for found, expected in [
        (vector(simulation, "u"), u),
        (tensor(simulation, "T"), temperature),
        (tensor(simulation, "P"), 2 * (temperature + mass * np.outer(u, u))),
        (vector(simulation, "q"), heat_flux),
    ]:
        np.testing.assert_allclose(found, np.broadcast_to(expected, found.shape), atol=1e-10)


def boost(v):
    """The Lorentz matrix that gives a body at rest the velocity v, for c = 1."""
    gamma = (1 - v @ v) ** -0.5
    space = np.eye(len(v)) + (gamma - 1) * np.outer(v, v) / (v @ v)
    return np.block([[np.array([[gamma]]), gamma * v[None]], [gamma * v[:, None], space]])


def test_two_unequal_juttner_distributions():
    """Each is a perfect fluid. In two dimensions its enthalpy is (1 + 3T + 3T²)/(1 + T), for m = c = 1."""
    parts = [(0.7, 0.05, np.array([0.6, 0.1])), (0.3, 0.1, np.array([0.2, -0.4]))]
    flux, stress_energy = np.zeros(3), np.zeros((3, 3))
    for density, heat, v in parts:
        enthalpy, matrix = (1 + 3 * heat + 3 * heat**2) / (1 + heat), boost(v)
        flux += density * np.array([1, *v])
        stress_energy += density / matrix[0, 0] * matrix @ np.diag([enthalpy - heat, heat, heat]) @ matrix.T
    back = boost(-flux[1:] / flux[0])
    at_rest, density = back @ stress_energy @ back.T, (back @ flux)[0]

    c, mass = 3, 2
    f = " + ".join(f"{n}*juttner({mass * heat}*c^2, vx={v[0]}*c, vy={v[1]}*c)" for n, heat, v in parts)
    simulation = Simulation(plasma([1], [200, 190], f, 6 * c, None, {"species.e.mass": mass}, output=ALL))
    np.testing.assert_allclose(vector(simulation, "u")[0], c * flux[1:] / flux[0], rtol=1e-8)
    np.testing.assert_allclose(tensor(simulation, "P")[0], mass * c**2 * stress_energy[1:, 1:], rtol=1e-8)
    np.testing.assert_allclose(tensor(simulation, "T")[0], mass * c**2 * at_rest[1:, 1:] / density, rtol=1e-8)
    np.testing.assert_allclose(vector(simulation, "q")[0], mass * c**3 * at_rest[0, 1:], rtol=1e-7)
    assert np.abs(at_rest[0, 1:]).min() > 1e-3


@pytest.mark.parametrize("c", [3, 1e9])
def test_a_drifting_equilibrium_has_its_own_temperature_and_no_heat_flux(c):
    f = "juttner(0.1, vx=1, vy=-0.8, vz=0.5)"
    simulation = Simulation(plasma([1], [52] * 3, f, 5, physics={"c": c}, output=ALL))
    np.testing.assert_allclose(tensor(simulation, "T")[0], 0.1 * np.eye(3), atol=1e-10)
    np.testing.assert_allclose(vector(simulation, "q"), 0, atol=1e-10)


def test_a_fast_beams_temperature_is_not_lost_to_rounding():
    box = {"species.e.p_min": 1e8 - 8}
    case = plasma([1], [64], "gauss(px - 1e8, 1)", 1e8 + 8, None, box, physics=CLASSICAL, output=ALL)
    assert Simulation(case).field("Txx").item() == pytest.approx(1, rel=1e-10)


@pytest.mark.parametrize("source", ["fields", "external"])
def test_the_temperatures_along_and_across_an_oblique_field(source):
    along = "((px + 2*py - 2*pz)/3)"
    f = f"exp(-{along}^2/(2*0.9) - (px^2 + py^2 + pz^2 - {along}^2)/(2*0.4))"
    field = {source: {"Bx": 0.1, "By": 0.2, "Bz": -0.2}}
    simulation = Simulation(plasma([2], [32] * 3, f, 7, physics=CLASSICAL, output=ALL, **field))
    np.testing.assert_allclose(simulation.field("T_parallel"), 0.9, rtol=1e-9)
    np.testing.assert_allclose(simulation.field("T_perpendicular"), 0.4, rtol=1e-9)


def test_what_has_no_meaning_is_nan():
    changes = {"scheme.streaming": "local", "physics": {"c": "inf", "background": "matched"}}
    simulation = Simulation(plasma([8], [12] * 3, "juttner(1)*(x < 6)", overrides=changes, output=ALL))
    for name in ("ux", "Txx", "qz"):
        assert np.isnan(simulation.field(name)[0]).tolist() == [False] * 4 + [True] * 4
    assert np.isnan(simulation.field("T_parallel")).all()


@pytest.mark.parametrize("streaming", ["spectral", "local"])
def test_the_moments_of_a_running_plasma_are_those_of_its_f(streaming):
    """On a grid of several tiles, the last of them part empty."""
    simulation = advance(stirred([10], [131, 127], {"output": ALL, "scheme.streaming": streaming}), 0.3)
    grid = simulation.species["e"].grid
    f, p = simulation.distribution("e").reshape(10, -1) * grid.cell_volume, grid.momenta(slice(None))
    v = p / np.sqrt(1 + (p**2).sum(axis=0) / 9)
    np.testing.assert_allclose(vector(simulation, "u"), f @ v.T / f.sum(axis=1)[:, None], atol=1e-13)
    np.testing.assert_allclose(simulation.field("density")[0], f.sum(axis=1), atol=1e-13)
    for i, j in combinations_with_replacement(range(2), 2):
        np.testing.assert_allclose(tensor(simulation, "P")[:, i, j], f @ (p[i] * v[j]), atol=1e-13)
