"""What `rvm-hpc check` says of lasers and their absorber, and of a case in laboratory units."""

from functools import partial

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.prefixes import in_laboratory_units
from rvm_hpc.checks.survey import Survey
from rvm_hpc.cli.check_plasma import Lines
from rvm_hpc.numerics.absorbing_layers import designed_layers
from rvm_hpc.numerics.lasers import Beam

_INDEX_OF_VACUUM = 0.9999  # to the digits that are shown


def _with_laboratory_value(case: Case, value: float, kind: str) -> str:
    """A value of the code, with the laboratory's beside it if the case has units."""
    if case.units is None:
        return f"{value:.4g}"
    return f"{value:.4g} = {in_laboratory_units(case.units.reference, value, kind)}"


def laser_lines(survey: Survey, beam: Beam) -> Lines:
    case, laser = survey.case, beam.laser
    shown = partial(_with_laboratory_value, case)
    cell = case.space.length[0] / case.space.points[0]
    tilt = f", at {np.degrees(laser.angle):.4g}°" if laser.angle else ""
    yield "launched", f"towards {laser.direction}{tilt}, polarised {laser.polarisation}"
    yield "position", shown(laser.position, "length")
    yield "wavelength", f"{shown(beam.wavelength, 'length')}, or {beam.wavelength / cell:.3g} cells"
    yield (
        "frequency",
        f"{shown(beam.frequency, 'frequency')}, or {beam.frequency * case.time.step:.3g} radians a step",
    )
    if laser.waist:
        yield from _focus_lines(beam)
    yield "a0", f"{beam.a0:.4g}" + (" in each component" if beam.in_quadrature.any() else "")
    yield "intensity", shown(beam.intensity, "intensity")
    yield "critical density", shown(beam.frequency**2, "density")
    densest = np.max(
        sum(one.species.charge**2 / one.species.mass * one.density for one in survey.populations)
    )
    yield "n/n_c", f"up to {densest / beam.frequency**2:.4g}"
    if beam.index < _INDEX_OF_VACUUM:
        yield "starts in", f"n/n_c = {beam.density:.4g}, whose refractive index is {beam.index:.4g}"
    if case.absorber and case.absorber.is_automatic:
        layers = designed_layers(case)
        yield "absorbing layers", f"{shown(layers.width, 'length')} wide, at both ends of x"
        yield "their highest rate", shown(layers.peak_rate, "rate")


def _focus_lines(beam: Beam) -> Lines:
    case = beam.case
    shown = partial(_with_laboratory_value, case)
    for axis, coordinate in zip("xyz"[: case.space.dims], beam.focus, strict=False):
        yield f"focus, {axis}", shown(coordinate, "length")
    yield "waist", shown(beam.laser.waist or 0.0, "length")
    yield "Rayleigh length", shown(beam.rayleigh_length, "length")
    yield "radius at the start", shown(beam.radius_at_start, "length")


def laboratory_lines(survey: Survey) -> Lines:
    case = survey.case
    shown = partial(_with_laboratory_value, case)
    for kind in ("time", "length", "speed", "density", "temperature", "electric field", "magnetic field"):
        yield f"unit of {kind}", shown(1, kind)
    for axis, length, points in zip("xyz", case.space.length, case.space.points, strict=False):
        yield (
            f"box along {axis}",
            f"{shown(length, 'length')}, in cells of {shown(length / points, 'length')}",
        )
    yield "step", shown(case.time.step, "time")
    yield "end", shown(case.time.end, "time")
    if survey.guide_field.any():
        yield "guide field", shown(survey.guide_strength, "magnetic field")
    for one in survey.occupied:
        yield f"{one.name}: highest density", shown(one.density.max(), "density")
        yield f"{one.name}: temperature", shown(one.temperature.mean(), "temperature")
