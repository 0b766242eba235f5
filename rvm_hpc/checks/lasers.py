"""Warnings about lasers: grids and steps that cannot carry them, and places where they should not start."""

from collections.abc import Iterator
from contextlib import suppress
from math import ceil, pi

import numpy as np

from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES, rounded_down
from rvm_hpc.case.plasma.sampling import scattered_nodes, scattered_times
from rvm_hpc.checks.survey import Survey
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.absorbing_layers import absorber_rate
from rvm_hpc.numerics.lasers import CLEAR_WIDTHS, Beam, beams
from rvm_hpc.numerics.refraction import on_planes, plasma_frequency_squared, within_nodes

_ADVISED_PHASE = 0.6  # of its limit
_MOST_ABSORBED = 0.01  # of the energy, within the laser's own current
_MOST_MISMATCH = 0.05  # between the n/n_c that a laser allows for and the plasma's, over the squared index
_THERMAL_WIDTHS = 3  # that the momentum box must hold beyond the quiver
_NOTICEABLE_QUIVER = 0.1  # thermal widths
_FAINT = 0.01  # of the envelope's peak
_JUMP = 0.05  # of the envelope's peak


def _too_few_points(survey: Survey, beam: Beam) -> Iterator[str]:
    space, measure = survey.case.space, "laser wavelengths a cell"
    for axis, k, length, points in zip(SPACE_AXES, np.abs(beam.k), space.length, space.points, strict=False):
        wavelengths = k * length / (2 * pi) - 1e-7  # so that a grid at the very limit passes
        if survey.fails(measure, wavelengths / points):
            yield (
                f"has only {points / wavelengths:.3g} points in a wavelength along {axis}. Raise "
                f"space.points along {axis} to {ceil(wavelengths / survey.limits[measure])} or more."
            )


def _too_long_a_step(survey: Survey, beam: Beam) -> Iterator[str]:
    if survey.fails("laser phase", phase := beam.frequency * survey.case.time.step):
        advised = rounded_down(_ADVISED_PHASE * survey.limits["laser phase"] / beam.frequency)
        yield f"is not resolved by the step, at {phase:.3g} radians in each. Set time.step = {advised:g}."


def _badly_placed(survey: Survey, beam: Beam) -> Iterator[str]:
    case, position, key = survey.case, beam.laser.position, f"laser.{beam.name}.position"
    clearance = CLEAR_WIDTHS * beam.width
    if case.boundary and not clearance < position < case.space.length[0] - clearance:
        yield f"is so near a wall that its image disturbs it. Keep {key} {clearance:.3g} or more away."
        return
    if case.absorber and _share_absorbed_at_start(beam) > _MOST_ABSORBED:
        yield f"starts inside the absorber, which weakens it. Move {key} to where absorber.rate is 0."
    if case.detector and all(abs(x - position) < clearance for x in case.detector.x):
        yield (
            "has its current on every plane of the detector, so no reflectivity can be measured. Put a plane "
            f"of detector.x {clearance:.3g} or more from {key}."
        )


def _share_absorbed_at_start(beam: Beam) -> float:
    """The share of a laser's power that the absorber takes before the light has left the laser's current."""
    widths, spacing = np.linspace(CLEAR_WIDTHS, -CLEAR_WIDTHS, 61, retstep=True)  # from its front to its back
    where = on_planes(beam.laser.position + beam.sign * beam.width * widths, beam.typical_rays())
    rates = np.broadcast_to(absorber_rate(beam.case)(**within_nodes(beam.case, where)), len(where["x"]))
    time_between = abs(spacing) * beam.width / (beam.group_speed * beam.cosine)
    depths = np.cumsum(rates.reshape(len(widths), -1).mean(axis=1)) * time_between
    return float(1 - np.average(np.exp(-depths), weights=np.exp(-(widths**2) / 2)) ** 2)


def _plasma_it_cannot_allow_for(survey: Survey, beam: Beam) -> Iterator[str]:
    """A laser allows for the index of a uniform, unmagnetised plasma whose quiver is not relativistic."""
    case = survey.case
    where = on_planes(beam.laser.position + beam.width * np.array([-1.0, 0, 1]), beam.typical_rays())
    densities = plasma_frequency_squared(case, where) / beam.frequency**2
    charge_to_mass = max((abs(one.species.charge) / one.species.mass for one in survey.occupied), default=0.0)
    quiver = charge_to_mass * _peak(survey, beam) * beam.amplitude / beam.frequency
    mean_quiver_squared = quiver**2 * (1 + np.sum(beam.in_quadrature**2)) / 2
    gamma = np.sqrt(1 + case.physics.inverse_c2 * mean_quiver_squared)
    gyration = min(charge_to_mass * survey.guide_strength / beam.frequency, 1.0)
    mismatches = {
        "is far from uniform": np.abs(densities - beam.density).mean(),
        "it makes relativistic": beam.density * (1 - 1 / gamma),
        "is magnetised": beam.density * gyration,
    }
    cause = max(mismatches, key=mismatches.__getitem__)
    if mismatches[cause] > _MOST_MISMATCH * (beam.index * beam.cosine) ** 2:
        yield (
            f"starts in plasma that {cause}, so its strength may be some percent out. Move "
            f"laser.{beam.name}.position into vacuum."
        )


def _peak(survey: Survey, beam: Beam) -> float:
    """The highest value of the envelope, on a sample of the run's times and of the laser's plane."""
    across = {axis: nodes for axis, nodes in scattered_nodes(survey.case, 64).items() if axis != "x"}
    return float(np.abs(beam.envelope(scattered_times(survey.case, 2048), **across)).max())


def _sudden_start(survey: Survey, beam: Beam) -> Iterator[str]:
    at_start = float(np.abs(beam.envelope(np.zeros(1), **beam.typical_rays())).max())
    if at_start > _JUMP * _peak(survey, beam) > 0:
        yield (
            f"has an envelope that jumps to {at_start:.3g} at t = 0. Such a jump of the vector potential is "
            f"a spike of E. Let laser.{beam.name}.envelope rise from 0 over a period or more."
        )


def _quiver_beyond_the_box(survey: Survey, beam: Beam) -> Iterator[str]:
    if survey.case.scheme.is_canonical:  # whose grid quivers with the particles
        return
    peak_potential = _peak(survey, beam) * beam.amplitude / beam.frequency
    potentials = peak_potential * np.hypot(beam.in_phase, beam.in_quadrature)  # along each axis
    for one in survey.occupied:
        species = one.species
        quivers = potentials * abs(species.charge) / species.mass
        thermal_widths = np.sqrt(one.temperature / species.mass)
        rooms = np.minimum(species.p_max, np.negative(species.p_min))
        for axis, quiver, width, room in zip(MOMENTUM_AXES, quivers, thermal_widths, rooms, strict=False):
            needed = quiver + _THERMAL_WIDTHS * width
            if quiver > _NOTICEABLE_QUIVER * width and needed > room > 0:
                yield (
                    f"makes {one.name} quiver out of their momentum box, by {quiver:.3g} along {axis}. "
                    f"Widen species.{one.name}.p_max there to {needed + quiver + width:.3g}, since a "
                    "reflection doubles it."
                )


def _does_not_fit_across(survey: Survey, beam: Beam) -> Iterator[str]:
    """A tilted wave that fills the laser's plane must be periodic along it, and a beam must fit into it."""
    case = survey.case
    for axis, length in enumerate(case.space.length[1:], 1):
        name = SPACE_AXES[axis]
        if beam.laser.waist:
            # From the axis to where the field is faint, along the plane.
            reach = beam.radius_at_start * np.sqrt(-np.log(_FAINT) / (1 - beam.direction[axis] ** 2))
            if 2 * reach > length:
                yield (
                    f"is wider than the box where it starts, so its edges are cut off. Make space.length "
                    f"along {name} {2 * reach:.3g} or more."
                )
            continue
        wavelengths = abs(beam.k[axis]) * length / (2 * pi)
        at_edge = np.abs(beam.envelope(scattered_times(case, 256), **{name: np.zeros(1)})).max()
        if abs(wavelengths - round(wavelengths)) > 0.01 and at_edge > _FAINT * _peak(survey, beam):
            yield (
                f"has {wavelengths:.3g} wavelengths along {name}, so it jumps at the end of the box. "
                f"Make space.length there a multiple of {length / wavelengths:.8g}, or narrow "
                f"laser.{beam.name}.envelope."
            )


def _too_tight_a_focus(survey: Survey, beam: Beam) -> Iterator[str]:
    wavelength = beam.wavelength / beam.index
    if beam.laser.waist and beam.laser.waist < wavelength * (1 - 1e-9):
        yield (
            "has a waist of under a wavelength, where light no longer follows the Gaussian beam. Its focus "
            f"will be wider and weaker. Raise laser.{beam.name}.waist to {wavelength:.3g} or more."
        )


_CHECKS = (
    _too_few_points,
    _too_long_a_step,
    _badly_placed,
    _plasma_it_cannot_allow_for,
    _sudden_start,
    _quiver_beyond_the_box,
    _does_not_fit_across,
    _too_tight_a_focus,
)


def laser_faults(survey: Survey) -> Iterator[str]:
    for beam in beams(survey.case):
        for check in _CHECKS:
            with suppress(CaseError):  # a formula that fails is the run's to report
                yield from (f"laser.{beam.name} {fault}" for fault in check(survey, beam))
