"""What the paper says of its results, each beside what the runs show."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import bisect

from rvm_hpc.analysis.convergence import observed_order, successive_changes
from rvm_hpc.studies.paper import runs, table
from rvm_hpc.studies.paper.results import LANDAU_RATE, WEIBEL_WINDOW, Results, weibel_theory

# How the paper's words are read.
EXCELLENT = 0.02  # relative
SIMILAR = 10.0  # as a factor; "significantly" and "dramatically" mean more than this
ABOUT_A_RATE = 0.5  # of convergence


class Claim(NamedTuple):
    """What the paper says in its figure, table or text named by `source`, and what was `measured` here."""

    source: str
    claim: str
    measured: str
    agrees: bool


def every_claim(results: Results, errors: table.Errors) -> list[Claim]:
    return [
        *_integrators(results),
        *_landau(results),
        *_limit(errors),
        *_weibel(results),
        *_weibel_steps(results),
        *_relativistic(results),
        *_dispersion(),
    ]


def _integrators(results: Results) -> Iterator[Claim]:
    for source, scheme, name, reaches in [
        ("Fig. 1", "exact", "Exact integration misses", False),
        ("Fig. 1", "crank-nicolson", "Crank-Nicolson misses", False),
        ("Fig. 1", "radau3", "Radau IIA reaches", True),
        ("Fig. 2", "sdirk", "SDIRK reaches", True),
    ]:
        setting = runs.INTEGRATORS[scheme][-1]
        remaining = results.largest(setting, "electric_energy", start=40) / results.initial(
            setting, "electric_energy"
        )
        measured = f"at c = 100, the electric energy after t = 40 reaches {remaining:.1%} of its start"
        yield Claim(source, f"{name} the classical limit", measured, (remaining < 0.01) == reaches)
    exact = runs.INTEGRATORS["exact"][-1]
    rate = results.landau_rate(exact)
    yield Claim(
        "Fig. 1",
        "Exact integration gives the wrong Landau rate",
        f"Ex damps at {rate:.5f}; what stays is the light wave",
        abs(rate / LANDAU_RATE - 1) > EXCELLENT,
    )
    radau, _, fine_euler = map(results.light_damping, runs.EULER_AGAINST_RADAU)
    yield Claim(
        "Fig. 1",
        "Euler needs a step at least 20 times shorter than Radau's",
        f"at a twentieth of the step it damps light at {fine_euler:.2g}, Radau at {radau:.2g}",
        fine_euler >= radau,
    )


def _landau_rate(source: str, results: Results, setting: runs.Setting) -> Claim:
    rate = results.landau_rate(setting)
    agrees = abs(rate / LANDAU_RATE - 1) < EXCELLENT
    return Claim(source, f"At c = 100 the Landau rate is {LANDAU_RATE}", f"{rate:.5f}", agrees)


def _falls_with_c(source: str, results: Results, low: runs.Setting, high: runs.Setting, error: str) -> Claim:
    at_low, at_high = results.largest(low, error), results.largest(high, error)
    measured = f"{at_low:.1e} at c = {low.c:g}, {at_high:.1e} at c = {high.c:g}"
    return Claim(source, f"The {error} falls as c grows", measured, at_high < at_low)


def _landau(results: Results) -> Iterator[Claim]:
    ap_vm, _, large_c, h_split = runs.LANDAU
    yield _landau_rate("Fig. 3", results, large_c)
    of_ap_vm, of_h_split = (results.series(setting, "electric_energy")[1] for setting in (ap_vm, h_split))
    gap = np.abs(of_ap_vm - of_h_split).max() / of_h_split.max()
    measured = f"electric energies differ by {gap:.2%} of their peak"
    yield Claim("Fig. 3", "At c = 1 AP-VM follows H-split", measured, bool(gap < EXCELLENT))
    for error in ("energy error", "norm error"):
        first, second = results.largest(ap_vm, error), results.largest(h_split, error)
        similar = 1 / SIMILAR < first / second < SIMILAR
        measured = f"AP-VM {first:.1e}, H-split {second:.1e}"
        yield Claim("Fig. 4", f"At c = 1 the two have a similar {error}", measured, similar)
    yield _falls_with_c("Fig. 4", results, ap_vm, large_c, "norm error")


def _limit(errors: table.Errors) -> Iterator[Claim]:
    rate = table.power_of_c(errors["Ex"], first=0, last=3)  # beyond this the paper's column is rounding
    measured = f"as c^{rate:.2f} from c = 1 to 125"
    yield Claim("Table", "The error in Ex falls faster than c^-2", measured, rate < -2)
    for name in ("Ey", "Bz", "f"):
        rate = table.power_of_c(errors[name], first=3, last=5)
        measured = f"as c^{rate:.2f} from c = 125 to 3125"
        yield Claim(
            "Table", f"The error in {name} falls about as c^-2", measured, abs(rate + 2) < ABOUT_A_RATE
        )


def _rate_error(results: Results, setting: runs.Setting) -> float:
    """The relative error of a run's Weibel growth rate, against the theory for γ = 1."""
    return results.weibel_fit(setting).growth_rate / weibel_theory(setting.c) - 1


def _is_stable(source: str, results: Results, setting: runs.Setting) -> Claim:
    gain = results.gain(setting, "Bz")
    return Claim(
        source, "At c = 5 there is no instability", f"Bz ends at {gain:.2g} times its start", gain < 1
    )


def _weibel(results: Results) -> Iterator[Claim]:
    ap_vm, h_split, large_c = runs.WEIBEL
    explicit = _rate_error(results, h_split)
    for name, setting in [("Radau", ap_vm), ("Euler", runs.EULER_STEPS[1])]:
        implicit = _rate_error(results, setting)
        yield Claim(
            "Fig. 5",
            f"H-split's growth rate is significantly better than AP-VM's (with {name})",
            f"errors of {explicit:+.3%} and {implicit:+.3%}",
            abs(implicit) > SIMILAR * abs(explicit),
        )
    at_one, split, at_five = (results.largest(setting, "energy error") for setting in runs.WEIBEL)
    measured = f"AP-VM {at_one:.1e}, H-split {split:.1e}"
    yield Claim(
        "Fig. 5", "At c = 1 Radau adds a significant energy error", measured, at_one > SIMILAR * split
    )
    yield _is_stable("Fig. 5", results, large_c)
    measured = f"{at_one:.1e} at c = 1, {at_five:.1e} at c = 5"
    yield Claim("Fig. 5", "Energy is kept dramatically better at c = 5", measured, at_one > SIMILAR * at_five)
    ap_vm_change, coupled_change = (
        results.largest(setting, "energy error") / results.initial(setting, "total_energy")
        for setting in runs.STABLE_WEIBEL
    )
    measured = f"at c = 60 its energy changes by {ap_vm_change:.0%} (coupled: {coupled_change:.0e} of itself)"
    yield Claim("Text", "AP-VM is unconditionally stable", measured, ap_vm_change < EXCELLENT)


def _weibel_steps(results: Results) -> Iterator[Claim]:
    steps = [setting.step for setting in runs.RADAU_STEPS]
    for name, settings in [("Radau", runs.RADAU_STEPS), ("Euler", runs.EULER_STEPS)]:
        errors = [_rate_error(results, setting) for setting in settings]
        yield Claim(
            "Fig. 6",
            f"The growth rate is right only for a small step (with {name})",
            "errors of "
            + ", ".join(f"{error:+.3%} at {step:g}" for error, step in zip(errors, steps, strict=True)),
            abs(errors[0]) > max(EXCELLENT, abs(errors[-1])),
        )
    histories = [results.history(setting) for setting in runs.RADAU_STEPS]
    order = observed_order(steps, *successive_changes(histories, "Bz", until=WEIBEL_WINDOW[1])) or np.nan
    yield Claim(
        "Fig. 6", "AP-VM is of second order", f"order {order:.2f} in Bz", abs(order - 2) < ABOUT_A_RATE
    )


def _relativistic(results: Results) -> Iterator[Claim]:
    low, high = runs.RELATIVISTIC_LANDAU
    yield _landau_rate("Fig. 7", results, high)
    energy = _falls_with_c("Fig. 7", results, low, high, "energy error")
    budget = np.abs(results.series(high, "energy_error")[1]).max()
    yield energy._replace(measured=f"{energy.measured} ({budget:.1e} without the damped light)")
    yield _falls_with_c("Fig. 7", results, low, high, "norm error")
    unstable, _, stable = runs.RELATIVISTIC_WEIBEL

    def gains(setting: runs.Setting) -> dict[str, float]:
        """Each component's largest amplitude, over that in the initial transient."""
        return {
            name: results.largest(setting, name) / results.largest(setting, name, end=20)
            for name in ("Ex", "Ey")
        }

    relativistic, classical = gains(unstable), gains(runs.WEIBEL[0])
    yield Claim(
        "Fig. 8",
        "Unlike with γ = 1, the electric field's mode grows significantly",
        "; ".join(
            f"{name} grows {gain:.1f}-fold, and {classical[name]:.1f}-fold with γ = 1"
            for name, gain in relativistic.items()
        ),
        any(gain > SIMILAR * classical[name] for name, gain in relativistic.items()),
    )
    yield _is_stable("Fig. 8", results, stable)


def _dispersion() -> Iterator[Claim]:
    error = weibel_theory(1, 0.1) / weibel_theory(1) - 1
    measured = f"at a step of 0.1 it is {error:+.2%} from the continuous rate"
    yield Claim("Fig. 9", "The semi-discrete rate needs a small step", measured, abs(error) > EXCELLENT)
    threshold = bisect(lambda c: 1 if weibel_theory(c) > 0 else -1, 1, 5, xtol=1e-4)
    yield Claim("Fig. 9", "Growth stops at about c = 3", f"at c = {threshold:.3f}", round(threshold) == 3)
