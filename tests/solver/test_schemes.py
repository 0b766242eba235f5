"""Integrators against their stability functions, and schemes against their orders."""

from itertools import pairwise

import numpy as np
import pytest
from plasmas import advance, all_fields, maxwellian, plasma, recorded, stirred, watch

from rvm_hpc import Simulation
from rvm_hpc.tableaux import INTEGRATORS

STABILITY_FUNCTIONS = {
    "exact": np.exp,
    "euler": lambda z: 1 / (1 - z),
    "theta": lambda z: (1 + 0.3 * z) / (1 - 0.7 * z),
    "crank-nicolson": lambda z: (1 + z / 2) / (1 - z / 2),
    "sdirk": lambda z: (1 + (2**0.5 - 1) * z) / (1 + (0.5**0.5 - 1) * z) ** 2,
    "radau3": lambda z: (1 + z / 3) / (1 - 2 * z / 3 + z**2 / 6),
    "radau5": lambda z: (1 + 2 * z / 5 + z**2 / 20) / (1 - 3 * z / 5 + 3 * z**2 / 20 - z**3 / 60),
}


def scheme(method, order=2, maxwell=None, **more):
    more |= {"theta": 0.7} if maxwell == "theta" else {}
    more |= {"maxwell": maxwell} if maxwell else {}
    return {f"scheme.{key}": value for key, value in {"method": method, "order": order, **more}.items()}


@pytest.mark.parametrize("c", [0.5, 40, 1e9])
@pytest.mark.parametrize(
    ("method", "maxwell"),
    [(m, name) for m in ("ap-vm", "coupled") for name in INTEGRATORS if (m, name) != ("coupled", "exact")],
)
def test_light_in_vacuum_follows_the_stability_function(method, maxwell, c):
    wave = {"Ey": "cos(0.5*x)", "Bz": "cos(0.5*x)/c"}  # travelling towards +x
    simulation = advance(
        plasma([4], [4, 4], "0", fields=wave, overrides={"physics.c": c, **scheme(method, 2, maxwell)}), 0.1
    )
    factor = STABILITY_FUNCTIONS[maxwell](-0.5j * c * 0.05) ** 2
    expected = (factor * np.exp(0.5j * simulation.space.axes[0])).real
    tolerance = 1e-7 if (maxwell, c) == ("exact", 1e9) else 1e-13  # there the phase itself is rounded
    assert np.abs(simulation.field("Ey") - expected).max() < tolerance
    assert np.abs(simulation.field("Bz") * c - expected).max() < tolerance
    assert abs(simulation.record()["energy_error"]) < 1e-13


@pytest.mark.parametrize("substeps", [1, 2, 5])
def test_leapfrog_light_has_its_own_frequency(substeps):
    overrides = {"physics.c": 20, **scheme("h-split", substeps=substeps)}
    simulation = advance(plasma([4], [4, 4], "0", fields={"Ey": "cos(0.5*x)"}, overrides=overrides), 0.7)
    phase = 7 * substeps * 2 * np.arcsin(20 * 0.5 * 0.1 / substeps / 2)
    assert simulation.field("Ey")[0] == pytest.approx(np.cos(phase), abs=1e-13)
    assert simulation.record()["damped_energy"] == 0


ORDERS = [
    *((scheme(method, order), order) for method in ("ap-vm", "coupled", "h-split") for order in (1, 2, 4)),
    *((scheme("h-split", order, substeps=3), order) for order in (2, 4)),
    *(
        (scheme(method, 2, maxwell), 2)
        for method in ("ap-vm", "coupled")
        for maxwell in ("sdirk", "crank-nicolson", "radau5")
    ),
    *((scheme(method, 2, maxwell), 1) for method in ("ap-vm", "coupled") for maxwell in ("euler", "theta")),
    *((scheme("ap-vm", order, "exact"), order) for order in (2, 4)),
]


@pytest.mark.parametrize(
    ("settings", "order"), ORDERS, ids=lambda s: "-".join(map(str, s.values())) if isinstance(s, dict) else ""
)
def test_measured_order_on_a_nonlinear_relativistic_case(settings, order):
    dt = {1: 0.025, 2: 0.1, 4: 0.25}[order]
    settings = settings | {"scheme.interpolation": 7, "physics.c": 1.5}
    fields = [
        all_fields(
            advance(stirred([9], [72, 72] if order == 4 else [40, 40], settings | {"time.step": dt / n}), 1)
        )
        for n in (1, 2, 4)
    ]
    coarse, fine = (np.linalg.norm(a - b) for a, b in pairwise(fields))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_all_methods_approach_one_solution(order):
    def gap(dt):
        settings = [scheme(method, order) | {"time.step": dt} for method in ("ap-vm", "coupled", "h-split")]
        return np.ptp(
            [all_fields(advance(stirred([5], [32, 32], each), 1)) for each in settings], axis=0
        ).max()

    assert gap(0.025) < gap(0.1) / 3.5 < 0.01


@pytest.mark.parametrize("method", ["ap-vm", "corrected", "coupled", "h-split"])
def test_gauss_law_holds_to_rounding_for_a_thousand_steps(method):
    f = f"{maxwellian(2)} * (1 + 0.4*cos(0.5*x))"
    case = plasma(
        [12], [24, 20], f, fields={"Bz": "0.2*sin(0.5*x)"}, overrides=scheme(method, interpolation=3)
    )
    assert watch(case, 100, recorded("gauss_residual"), every=10)[1].max() < 1e-12


def test_the_gauss_residual_notices_lost_charge():
    simulation = Simulation(plasma([8], [24], maxwellian(1)))
    f, row = simulation.species["e"].f, slice(3, 4)
    f.write(row, slice(None), 0.99 * f.read(row, slice(None)))
    simulation.step()
    assert simulation.record()["gauss_residual"] == pytest.approx(
        0.01 * 7 / 8, rel=1e-3
    )  # less its Nyquist part
