"""What a uniform plasma in a uniform field leaves out of a case."""

from collections.abc import Iterator

import numpy as np

from rvm_hpc.case import Case, Formula
from rvm_hpc.case.names import MOMENTUM_AXES
from rvm_hpc.theory.plasma.average import space_points
from rvm_hpc.theory.plasma.equilibrium import Equilibrium

_MAGNETIC = ("Bx", "By", "Bz")
_UNEVEN = 0.25  # of f, in its mean size


def magnetic_field(case: Case) -> tuple[np.ndarray, dict[str, float]]:
    """The mean of the initial B and of the steady external B, and how far each key departs from its own."""
    mean, largest, departures = np.zeros(3), 0.0, {}
    for name, formula in (*case.fields.items(), *case.external.items()):
        if name in _MAGNETIC and "t" not in formula.variables:
            values = formula(**space_points(case, formula))
            mean[_MAGNETIC.index(name)] += np.mean(values)
            largest = max(largest, float(np.max(abs(values))))
            departures[formula.key] = float(np.max(abs(values - np.mean(values))))
    return np.where(abs(mean) > 1e-10 * largest, mean, 0), departures


def unevenness(case: Case, plasma: list[Equilibrium]) -> Iterator[str]:
    """What varies too much over the box to be a ripple on its mean."""
    mean, departures = magnetic_field(case)
    key = max(departures, key=departures.__getitem__, default=None)
    if key and any(_bends(e, departures[key], float(np.linalg.norm(mean)), case) for e in plasma):
        yield (
            f"{key} departs from its mean by up to {departures[key]:.3g}, which is no small wave. "
            f"These modes are those of a uniform B of {np.linalg.norm(mean):.3g}, and not those of the run."
        )
    for equilibrium in plasma:
        if (departure := _departure(case, equilibrium.species.f, equilibrium.sample)) > _UNEVEN:
            yield (
                f"{equilibrium.species.f.key} departs from its mean over space by up to {departure:.0%}, "
                "which is no small wave. These modes are those of the mean, and not those of the run."
            )


def omissions(case: Case, plasma: list[Equilibrium]) -> Iterator[str]:
    for name, formula in case.external.items():
        if name not in _MAGNETIC or formula.variables:
            yield f"{formula.key} is left out: of the external fields only a steady mean B enters."
    current = sum(e.species.charge * e.flux for e in plasma)
    traffic = sum(abs(e.species.charge) * e.speed_flux for e in plasma)
    if case.physics.mean_current == "keep" and np.linalg.norm(current) > 1e-3 * traffic:
        yield (
            'The plasma carries a current, which oscillates with physics.mean_current = "keep". '
            "These modes are those of the steady drift."
        )
    for e in plasma:
        if not e.cut and e.at_edge > 1e-3:
            key = e.species.f.key
            yield f"{key} spills out of its momentum box. These modes are those of the whole formula."


def _bends(equilibrium: Equilibrium, departure: float, guide_field: float, case: Case) -> bool:
    """Whether so much B is a tenth of the guide field, and turns a particle by 0.1 as it crosses a wave.

    A cold plasma hardly crosses at all, and feels a B whose gyrofrequency nears its plasma frequency.
    """
    species, density = equilibrium.species, abs(equilibrium.density) or np.inf
    crossing = 2 * np.pi / max(case.space.length) * equilibrium.speed_flux / density
    gyrofrequency = departure * abs(species.charge) / species.mass
    return (
        departure > guide_field / 10 and gyrofrequency > max(crossing, equilibrium.plasma_frequency / 10) / 10
    )


def _departure(case: Case, f: Formula, sample: np.ndarray) -> float:
    """The largest over space of ∫|f − mean| dp / ∫ mean dp, roughly."""
    places = {name: values[:, None] for name, values in space_points(case, f).items()}
    if not places:
        return 0.0
    rows = f(**places, **dict(zip(MOMENTUM_AXES, sample, strict=False)))
    mean = rows.mean(axis=0)
    weights = 1 / np.sqrt(abs(mean) + 1e-300)  # the sample is drawn by the square root of the mean
    return float((abs(rows - mean) @ weights).max() / (abs(mean) @ weights))
