"""The paper's problems, against its own algorithm, linear theory, closed forms and another code."""

import numpy as np
import pytest
from oracle import PaperSolver
from plasmas import advance, all_fields, first_mode, growth_rate, maxwellian, plasma, recorded, watch

from rvm_hpc import load_case
from rvm_hpc.analysis.fit.mode import peak_rate
from rvm_hpc.studies.bench.references import gkeyll_weibel


def small(example, points, momentum, p_max, **overrides):
    grid = {"space.points": points, "species.electrons.points": momentum, "species.electrons.p_max": p_max}
    return load_case(example, grid | {key.replace("__", "."): value for key, value in overrides.items()})


def weibel(points, momentum, p_max, **overrides):
    overrides = {"scheme__method": "corrected", "scheme__interpolation": 5} | overrides
    return small("weibel", points, momentum, p_max, **overrides)


def gap_to_the_paper(points, degree):
    """In the fields and in f, after five steps of a strongly perturbed relativistic plasma."""
    f = f"{maxwellian(2, 0.8)} * (1 + 0.3*cos(0.5*x) + 0.1*py*sin(0.5*x))"
    overrides = {"species.e.charge": 1, "time.step": 0.2, "physics.c": 2, "fields.Bz": "0.4*sin(0.5*x)"}
    scheme = {"method": "ap-vm", "interpolation": degree}
    simulation = advance(plasma([7], [points] * 2, f, 5, scheme=scheme, overrides=overrides), 1)

    phase, p = np.arange(7) * 2 * np.pi / 7, (np.arange(points) + 0.5) * 10 / points - 5
    kx, px, py = np.ix_(phase, p, p)
    start = np.exp(-(px**2 + py**2) / 1.28) / (1.28 * np.pi) * (1 + 0.3 * np.cos(kx) + 0.1 * py * np.sin(kx))
    paper = PaperSolver(start, 0.6 * np.sin(phase), 0.4 * np.sin(phase), 4 * np.pi, p, 2, degree)
    for _ in range(5):
        paper.step(0.2)
    gaps = all_fields(simulation) - paper.fields(), simulation.distribution("e") - paper.f
    return np.array([np.abs(gap).max() for gap in gaps])


def test_the_product_converges_to_the_papers_seven_steps():
    # One interpolation against three: their leading errors cancel for shifts below a cell, which leaves
    # a gap of order dp² there, and dp⁴ beyond.
    coarse, middle, fine = (gap_to_the_paper(points, 3) for points in (24, 48, 96))
    assert (coarse > 4 * middle).all()
    assert (middle > 4 * fine).all()
    assert (gap_to_the_paper(80, 7) < 1e-6).all()


@pytest.mark.parametrize("method", ["ap-vm", "corrected", "coupled"])
@pytest.mark.parametrize("c", [100, 1e4, np.inf])
def test_landau_damping_at_one_step_for_every_c(method, c):
    case = small("landau", 8, [96, 24], [5, 5], physics__c=c, scheme__method=method)
    times, mode = watch(case, 31, first_mode("Ex"))
    assert peak_rate(times, np.abs(mode), 5, 30) == pytest.approx(-0.0661, rel=0.01)


@pytest.mark.parametrize(
    ("maxwell", "damps"),
    [("euler", True), ("sdirk", True), ("radau3", True), ("exact", False), ("crank-nicolson", False)],
)
def test_only_damping_integrators_reach_the_electrostatic_limit(maxwell, damps):
    case = small("landau", 8, [96, 24], [5, 5], scheme__maxwell=maxwell)
    times, energy = watch(case, 45, recorded("electric_energy"))
    late = energy[times >= 40].max() / energy[0]
    assert late < 0.01 if damps else late > 0.5


def test_weibel_saturation_matches_gkeyll():
    case = weibel(16, [48, 24], [0.15, 0.22], time__step=0.25)
    _, energy = watch(case, 330, recorded("magnetic_energy"), every=4)
    assert energy.max() == pytest.approx(6.259e-4, rel=0.01)
    assert np.abs(energy - gkeyll_weibel()[:331]).max() < 0.05 * 6.259e-4


def test_weibel_growth_matches_linear_theory():
    case = weibel(16, [48, 24], [0.15, 0.22], time__step=0.25, parameters__alpha=1e-8)
    times, mode = watch(case, 350, first_mode("Bz"), every=4)
    assert growth_rate(times, mode, 200, 350) == pytest.approx(0.0278371, rel=0.003)


def test_rounding_does_not_pile_up_in_the_tails_of_a_fine_grid():
    """A bias of one rounding a step would reach 2e-13 here."""
    case = load_case("weibel", {"space.points": 4})
    particles = watch(case, 30, recorded("particles"), every=300)[1]
    assert abs(particles[1, 0] / particles[0, 0] - 1) < 2e-14


def test_weibel_is_stable_at_large_c():
    """The seed is light, which `coupled` damps, so that any growth would show."""
    case = weibel(16, [48, 24], [0.15, 0.22], time__step=0.25, physics__c=5, scheme__method="coupled")
    times, energy = watch(case, 330, recorded("magnetic_energy"))
    assert energy[times > 100].max() < 0.01 * energy[0]


DISCRETE_RATES = {  # the roots of each scheme's own dispersion relation, at dt = 0.2, 0.1 and 0.05
    ("coupled", "radau3"): (0.0278134, 0.0278312, 0.0278356),
    ("ap-vm", "radau3"): (0.0279025, 0.0278545, 0.0278416),
    ("ap-vm", "sdirk"): (0.0279132, 0.0278564, 0.0278420),
    ("ap-vm", "euler"): (0.0102039, 0.0184286, 0.0229865),
    ("h-split", None): (0.0279487, 0.0278649, 0.0278441),
}


@pytest.mark.parametrize(("method", "maxwell"), DISCRETE_RATES)
@pytest.mark.parametrize(("column", "dt"), list(enumerate([0.2, 0.1, 0.05])))
def test_each_scheme_has_its_own_weibel_growth_rate(method, maxwell, column, dt):
    scheme = {"scheme__method": method, "scheme__interpolation": 7} | (
        {"scheme__maxwell": maxwell} if maxwell else {}
    )
    case = weibel(4, [48, 40], [0.09, 0.3], time__step=dt, parameters__alpha=1e-10, **scheme)
    times, mode = watch(case, 400, first_mode("Bz"), every=round(1 / dt))
    assert growth_rate(times, mode, 300, 400) == pytest.approx(
        DISCRETE_RATES[method, maxwell][column], rel=1e-3
    )


@pytest.mark.parametrize("c", [1e3, 1e6, 1e12])
@pytest.mark.parametrize("method", ["corrected", "coupled"])
def test_the_shear_case_has_its_closed_form(method, c):
    simulation = advance(load_case("shear", {"physics.c": c, "scheme.method": method}), 3)
    k, x = 0.4, simulation.space.axes[0]
    size = 1e-4 / c**2 * np.exp(-((3 * k) ** 2) / 2)
    assert np.abs(simulation.field("Bz") / (size / k) - np.sin(k * x)).max() < 1e-3
    assert np.abs(simulation.field("Ey") / (-3 * size) - np.cos(k * x)).max() < 1e-3


def test_ap_vm_damps_a_field_that_no_particle_paid_for_where_light_is_unresolved():
    """Each step builds a field of dt J and then damps it, so its budget is only first order there."""
    case = load_case("shear", {"physics.c": 1e6, "scheme.method": "ap-vm", "time.step": 0.02})
    squared_current = 1e-8 * 2.5 * np.pi * np.sqrt(np.pi) / 0.8  # ∫∫ Jy² dx dt for all time
    assert advance(case, 8).record()["energy_error"] == pytest.approx(0.01 * squared_current, rel=0.01)


def test_coupled_keeps_the_energy_where_ap_vm_blows_up():
    def energy(method):
        case = weibel(4, [48, 32], [0.08, 0.3], physics__c=60, scheme__method=method)
        history = watch(case, 150, recorded("total_energy"), every=10)[1]
        return history / history[0]

    assert energy("ap-vm").max() > 2
    assert np.abs(energy("coupled") - 1).max() < 1e-5
