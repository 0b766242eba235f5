"""What a uniform plasma in a uniform field leaves out of a case."""

from collections.abc import Iterator

import numpy as np

from rvm_hpc.case import Case, Formula
from rvm_hpc.case.names import MOMENTUM_AXES
from rvm_hpc.theory.plasma.average import space_points
from rvm_hpc.theory.plasma.equilibrium import Equilibrium

_MAGNETIC = ("Bx", "By", "Bz")
_UNEVEN = 0.25  # an f that departs from its mean by a larger share is no ripple on it


def magnetic_field(case: Case) -> tuple[np.ndarray, dict[str, float]]:
    """The mean of the initial B plus the steady external B, and how far each key departs from its mean."""
    mean, largest, departures = np.zeros(3), 0.0, {}
    for name, formula in (*case.fields.items(), *case.external.items()):
        if name in _MAGNETIC and "t" not in formula.variables:
            values = formula(**space_points(case, formula))
            mean[_MAGNETIC.index(name)] += np.mean(values)
            largest = max(largest, float(np.max(abs(values))))
            departures[formula.key] = float(np.max(abs(values - np.mean(values))))
    return np.where(abs(mean) > 1e-10 * largest, mean, 0), departures


def unevenness(case: Case, plasma: list[Equilibrium]) -> Iterator[str]:
    """A warning for each B or f that varies too much over the box to be a ripple on its mean."""
    mean, departures = magnetic_field(case)
    key = max(departures, key=departures.__getitem__, default=None)
    if key and any(
        _deflects(equilibrium, departures[key], float(np.linalg.norm(mean)), case) for equilibrium in plasma
    ):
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
    """A warning for each part of the case that the modes take no account of."""
    for name, formula in case.external.items():
        if name not in _MAGNETIC or formula.variables:
            yield f"{formula.key} is left out: of the external fields only a steady mean B enters."
    current = sum(equilibrium.species.charge * equilibrium.flux for equilibrium in plasma)
    gross_current = sum(abs(equilibrium.species.charge) * equilibrium.speed_flux for equilibrium in plasma)
    if case.physics.mean_current == "keep" and np.linalg.norm(current) > 1e-3 * gross_current:
        yield (
            'The plasma carries a current, which oscillates with physics.mean_current = "keep". '
            'These modes are those of the steady drift, which a run has with "steady".'
        )
    for equilibrium in plasma:
        if not equilibrium.cut and equilibrium.at_edge > 1e-3:
            key = equilibrium.species.f.key
            yield f"{key} spills out of its momentum box. These modes are those of the whole formula."


def _deflects(equilibrium: Equilibrium, departure: float, guide_field: float, case: Case) -> bool:
    """Whether this much B is over a tenth of the guide field, and turns a particle by 0.1 radians in a wave.

    A cold plasma hardly crosses a wave at all. It feels a B whose gyrofrequency nears its plasma frequency.
    """
    species = equilibrium.species
    mean_speed = equilibrium.speed_flux / (abs(equilibrium.density) or np.inf)
    transit_frequency = 2 * np.pi / max(case.space.length) * mean_speed
    gyrofrequency = departure * abs(species.charge) / species.mass
    turns_particles = gyrofrequency > max(transit_frequency, equilibrium.plasma_frequency / 10) / 10
    return departure > guide_field / 10 and turns_particles


def _departure(case: Case, f: Formula, sample: np.ndarray) -> float:
    """The largest over space of ∫|f − mean| dp / ∫ mean dp, roughly."""
    places = {name: values[:, None] for name, values in space_points(case, f).items()}
    if not places:
        return 0.0
    rows = f(**places, **dict(zip(MOMENTUM_AXES, sample, strict=False)))
    mean = rows.mean(axis=0)
    weights = 1 / np.sqrt(abs(mean) + 1e-300)  # the sample is drawn by the square root of the mean
    return float((abs(rows - mean) @ weights).max() / (abs(mean) @ weights))
