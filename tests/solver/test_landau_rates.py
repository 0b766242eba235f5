"""The rates of Landau's operator, against the NRL formulary, Spitzer and Härm, and Braginskii."""

import numpy as np
import pytest
from collisional import box, f_of, fluid
from coulomb_plasmas import STRENGTH, conductivity, direct_rates, formulary_rates, landau, mean, nodes
from faults import fault
from scipy.constants import e, epsilon_0, m_e
from scipy.integrate import quad

from rvm_hpc import Simulation
from rvm_hpc.numerics.landau import REDUCED_CONDUCTIVITY

PROTON = 1836.15
LORENTZ = 32 / (3 * np.pi)
SPITZER = {1: 0.5816 * LORENTZ, 2: 0.6833 * LORENTZ, 4: 0.7849 * LORENTZ, np.inf: LORENTZ}
OMEGA_P = np.sqrt(1e27 * e**2 / (epsilon_0 * m_e))  # of the cases in data/faults
NU = 2.91e-6 * 1e21 * 5 / 100**1.5  # their electrons' rate on ions


@pytest.mark.parametrize(
    ("charge", "step", "duration"), [(1, 0.08, 20), (2, 0.16, 30), (4, 0.25, 45), (np.inf, 0.5, 130)]
)
def test_the_conductivity_is_spitzers(charge, step, duration):
    assert conductivity(charge, [32] * 3, 5.5, step, duration) == pytest.approx(SPITZER[charge], rel=0.02)


@pytest.mark.parametrize("axes", [1, 2])
def test_fewer_axes_cost_the_conductivity_what_check_says(axes):
    found = [conductivity(charge, [48] * axes, 6, 0.05, 60) / SPITZER[charge] for charge in (1, np.inf)]
    assert found == pytest.approx(REDUCED_CONDUCTIVITY[axes], abs=0.01)


def test_with_one_axis_the_lorentz_gas_has_its_closed_form():
    """There the flux is D (∂f/∂v + v f), with D the mean of U_xx over the other two axes."""

    def resistance(v):
        diffusion = quad(lambda u: u**3 * np.exp(-u * u / 2) / (u * u + v * v) ** 1.5, 0, np.inf)[0]
        return 2 * np.exp(-v * v / 2) / np.sqrt(2 * np.pi) / (STRENGTH * diffusion)

    assert conductivity(np.inf, [96], 6, 0.05, 80) == pytest.approx(quad(resistance, 0, 9)[0], rel=0.005)


def beam_rates(mass, speed, axes):
    """The three rates of `formulary_rates`, of a thin beam that is 3% wide."""
    width = 0.03 * speed
    centre = np.array([speed, 0, 0][:axes])
    beam = {
        "mass": mass,
        "points": [20] * axes,
        "p_min": list(centre - 6 * width),
        "p_max": list(centre + 6 * width),
        "f": f"1e-6 * juttner({mass * width**2}, vx={speed})",
    }
    strength = STRENGTH * (1 + width**2) ** 1.5 / (1 + mass)
    step = 1e-4 / (strength * formulary_rates(mass, speed)[0])
    simulation = landau({"beam": beam, "e": box([24] * axes, 6, "juttner(1)")}, step)
    p = nodes(simulation, "beam") / speed
    values = np.array([p[0], -(p[1:] ** 2).sum(axis=0), (p**2).sum(axis=0)])
    before = mean(simulation, values, "beam")
    simulation.step()
    rates = (before - mean(simulation, values, "beam")) / (step * strength)
    rates[1] -= 2 * rates[0] * before[1]  # drag also narrows a beam, as it would not one particle
    return rates


@pytest.mark.parametrize("speed", [1, 2, 4, 10])
@pytest.mark.parametrize("mass", [1, PROTON])
def test_a_test_particle_slows_turns_and_loses_energy_as_the_formulary_says(mass, speed):
    expected = formulary_rates(mass, speed)
    assert beam_rates(mass, speed, 3) == pytest.approx(expected, rel=0.01)
    assert [beam_rates(mass, speed, axes)[0] for axes in (1, 2)] == pytest.approx([expected[0]] * 2, rel=0.01)


@pytest.mark.parametrize(("across", "along"), [(0.95, 1.1), (1.25, 0.5), (0.6, 1.8)])
def test_isotropisation(across, along):
    f = f"gauss(px, sqrt({along})) * gauss(py, sqrt({across})) * gauss(pz, sqrt({across}))"
    p_max = [5.5 * along**0.5, 5.5 * across**0.5, 5.5 * across**0.5]
    simulation = landau({"e": {"points": [36] * 3, "p_max": p_max, "f": f}}, 1e-3)
    p = nodes(simulation)
    before = mean(simulation, p[1] ** 2)
    simulation.step()
    a = complex(across / along - 1)
    shape = ((-3 + (a + 3) * np.arctan(a**0.5) / a**0.5) / a**2).real
    expected = 1.5 * along**-1.5 * shape * (along - across)  # ν = (8√π/6) n e⁴ ln Λ/√(m T³)
    assert (mean(simulation, p[1] ** 2) - before) / 1e-3 == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("axes", [1, 2, 3])
@pytest.mark.parametrize(("ion_temperature", "step"), [(0.02, 0.05), (0.5, 0.05), (4, 0.05), (0.5, 20)])
def test_electrons_and_protons_exchange_energy(ion_temperature, step, axes):
    """Even a step of 20 collision times nearly follows it."""
    ions = box(
        [24] * axes, 6.5 * (ion_temperature / PROTON) ** 0.5, f"juttner({ion_temperature})", mass=PROTON
    )
    own = {"collisions.ee": {"species": "e", "operator": "landau", "rate": 0.5**0.5}}
    simulation = landau({"e": box([24] * axes, 6, "juttner(1)"), "i": ions}, step, own)

    def gap():
        return (fluid(simulation, "e").temperature - fluid(simulation, "i").temperature).item()

    before = gap()
    simulation.step(2)
    assert np.log(before / gap()) / simulation.time == pytest.approx(
        4 / (1 + PROTON), rel=0.02 if step < 1 else 0.06
    )


def weighted(shapes, shift):
    """Gaussians, each as (share, centre, widths), on a lattice that is `shift` cells off the origin."""
    p = (np.mgrid[-9:10, -7:8, -7:8].reshape(3, -1) + shift) * 0.45
    f = sum(
        n * np.exp(-(((p.T - centre) / widths) ** 2).sum(axis=1) / 2) / np.prod(widths)
        for n, centre, widths in shapes
    )
    return p[:, f > 1e-5], f[f > 1e-5] / f[f > 1e-5].sum()


def formula(shapes):
    return " + ".join(
        f"{n} * "
        + " * ".join(f"gauss(p{axis} - ({u}), {w})" for axis, u, w in zip("xyz", centre, widths, strict=True))
        for n, centre, widths in shapes
    )


TWO_BEAMS = [(0.6, (-1.4, 0.3, 0), (0.6, 0.7, 0.6)), (0.4, (1.8, -0.4, 0.3), (0.6, 0.6, 0.7))]
ONE_BEAM = [(1.0, (0.8, 0.8, -0.3), (0.8, 0.6, 0.7))]


@pytest.mark.parametrize(("shapes", "mass"), [(TWO_BEAMS, None), (ONE_BEAM, 3)])
@pytest.mark.parametrize("across", [3.4, 6])
def test_far_from_a_maxwellian_the_rates_are_those_of_a_sum_over_all_pairs(shapes, mass, across):
    """In the narrow box, much of the Maxwellian that has the two beams' energy lies outside."""
    beams = {
        "points": [40, round(8 * across), round(8 * across)],
        "p_max": [5, across, across],
        "f": formula(TWO_BEAMS),
    }
    species = (
        {"e": beams}
        if mass is None
        else {"e": box([33, 36, 30], 4.6, formula(shapes), mass=mass), "beams": beams}
    )
    simulation = landau(species, 1e-4)
    thetas = [
        fluid(simulation, name).temperature.item() / one.get("mass", 1) for name, one in species.items()
    ]
    strength = STRENGTH * (thetas[0] + thetas[-1]) ** 1.5 / (1 + (mass or 1))
    p = nodes(simulation)
    values = np.concatenate([p, (p[:, None] * p).reshape(9, -1)])
    before = mean(simulation, values)
    simulation.step()
    rates = (mean(simulation, values) - before) / (1e-4 * strength)
    expected = np.concatenate(
        [one.ravel() for one in direct_rates(weighted(shapes, 0), weighted(TWO_BEAMS, 0.5), mass or 1)]
    )
    assert np.abs(rates - expected).max() < 0.03 * np.abs(expected).max()


def test_a_relativistic_electron_turns_at_its_own_speed():
    """On ions at rest its momentum decays at 2Γn/(v p²)."""
    beam = {
        "points": [20] * 3,
        "p_min": [19, -1, -1],
        "p_max": [21, 1, 1],
        "f": "gauss(px - 20, 0.15) * gauss(py, 0.15) * gauss(pz, 0.15)",
    }
    rates = []
    for c in ("inf", 10):
        simulation = landau({"e": beam}, 0.1, c=c, background=True, rate="1/T^1.5")
        p = nodes(simulation)[0]
        before = mean(simulation, p)
        simulation.step()
        rates.append(np.log(before / mean(simulation, p)))
    assert rates[1] / rates[0] == pytest.approx(np.sqrt(5), rel=0.01)


def stepped(name, overrides=None):
    case = fault(name, overrides)
    simulation = Simulation(case, threads=1)
    simulation.step(case.time.steps)
    return simulation


@pytest.mark.long
def test_a_laboratory_plasma_has_spitzers_conductivity():
    """The current is still 3% short of its limit at the file's own end."""
    simulation = stepped("conductivity", {"time.end": "1200 fs"})
    velocity = -fluid(simulation, "electrons").velocity[0, 0] * np.sqrt(100 * e / m_e)
    assert 1e27 * e * velocity / 1e6 == pytest.approx(3.8e6, rel=0.02)


@pytest.mark.long
def test_a_laboratory_plasma_has_braginskiis_heat_conductivity():
    """The tail that carries the heat takes some 15 collision times to settle, so this runs for longer."""
    simulation = stepped("heat-conductivity", {"time.end": "1200 fs"})
    f, p = f_of(simulation, "electrons").reshape(4, -1), nodes(simulation, "electrons")
    local = fluid(simulation, "electrons")
    peculiar = p - local.velocity[:, :, None]
    heat = (f * peculiar[:, 0] * (peculiar**2).sum(axis=1) / 2).sum(axis=1) / f.sum(axis=1)
    k = 2 * np.pi / simulation.case.space.length[0]
    found = (heat[1] - heat[3]) / (k * (local.temperature[0] - local.temperature[2]))
    assert found * NU / OMEGA_P == pytest.approx(3.2, rel=0.05)


def test_a_laboratory_plasma_isotropises_at_the_formularys_rate():
    simulation = stepped("isotropise", {"time.end": 2})
    p = nodes(simulation, "electrons")
    left = mean(simulation, p[0] ** 2 - p[1] ** 2, "electrons") / 0.15
    assert -np.log(left) / simulation.time * OMEGA_P == pytest.approx(1.22e13, rel=0.03)


def test_a_fast_beam_stops_slowly():
    simulation = stepped("fast-beam-stopping")
    left = fluid(simulation, "beam").velocity.item() / 8
    assert -np.log(left) / simulation.time * OMEGA_P == pytest.approx(2.13e11, rel=0.03)


def test_a_fast_tail_lasts():
    simulation = Simulation(fault("fast-tail"), threads=1)
    square = (nodes(simulation, "electrons") ** 2).sum(axis=0)
    above = np.maximum(square - 25, 0)  # no particle of the tail crosses this level in the run
    before, energy = (mean(simulation, values, "electrons") for values in (above, square * (square > 25)))
    simulation.step(simulation.case.time.steps)
    assert 60 * energy / (before - mean(simulation, above, "electrons")) == pytest.approx(3300, rel=0.05)
