"""What `rvm-hpc check` says of lasers, and of a case in laboratory units."""

from collections.abc import Iterator

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.units import KINDS
from rvm_hpc.checks.survey import Survey
from rvm_hpc.numerics.lasers import Beam

Lines = Iterator[tuple[str, str]]
_SHOWN_IN = {
    "time": "fs",
    "length": "µm",
    "speed": "m/s",
    "frequency": "rad/s",
    "density": "cm^-3",
    "temperature": "eV",
    "electric field": "V/m",
    "magnetic field": "T",
    "intensity": "W/cm^2",
}


def both(case: Case, value: float, kind: str) -> str:
    """A value of the code, with the laboratory's beside it if the case has units."""
    if case.units is None:
        return f"{value:.4g}"
    unit = _SHOWN_IN[kind]
    return f"{value:.4g} = {value * case.units.reference.in_units_of(unit, KINDS[kind][0]):.4g} {unit}"


def laser_lines(survey: Survey, beam: Beam) -> Lines:
    case, laser = survey.case, beam.laser
    cell = case.space.length[0] / case.space.points[0]
    tilt = f", at {np.degrees(laser.angle):.4g}°" if laser.angle else ""
    yield "launched", f"towards {laser.direction}{tilt}, polarised {laser.polarisation}"
    yield "position", both(case, laser.position, "length")
    yield "wavelength", f"{both(case, beam.wavelength, 'length')}, or {beam.wavelength / cell:.3g} cells"
    yield (
        "frequency",
        f"{both(case, beam.frequency, 'frequency')}, or {beam.frequency * case.time.step:.3g} radians a step",
    )
    yield "a0", f"{beam.a0:.4g}" + " in each component" * bool(beam.in_quadrature.any())
    yield "intensity", both(case, beam.intensity, "intensity")
    yield "critical density", both(case, beam.frequency**2, "density")
    densest = np.max(
        sum(one.species.charge**2 / one.species.mass * one.density for one in survey.populations)
    )
    yield "n/n_c", f"up to {densest / beam.frequency**2:.4g}"


def laboratory_lines(survey: Survey) -> Lines:
    case = survey.case
    for kind in ("time", "length", "speed", "density", "temperature", "electric field", "magnetic field"):
        yield f"unit of {kind}", both(case, 1, kind)
    for axis, length, points in zip("xyz", case.space.length, case.space.points, strict=False):
        yield (
            f"box along {axis}",
            f"{both(case, length, 'length')}, in cells of {both(case, length / points, 'length')}",
        )
    yield "step", both(case, case.time.step, "time")
    yield "end", both(case, case.time.end, "time")
    if survey.guide_field.any():
        yield "guide field", both(case, survey.guide_strength, "magnetic field")
    for one in survey.occupied:
        yield f"{one.name}: highest density", both(case, one.density.max(), "density")
        yield f"{one.name}: temperature", both(case, one.temperature.mean(), "temperature")
