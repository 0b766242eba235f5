"""The rules of c, antennas, absorbers, lasers and detectors. `combined.py` says what a rule is."""

from collections.abc import Iterator, Mapping
from math import inf, isclose, sin

from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.case.schema.box import Space
from rvm_hpc.case.schema.light import ALTERNATIVES, Absorber, Detector, Laser
from rvm_hpc.case.schema.physics import Physics
from rvm_hpc.case.schema.scheme import Scheme
from rvm_hpc.case.schema.species import AllSpecies, momentum_dims
from rvm_hpc.case.schema.units import Units

Lasers = Mapping[str, Laser]
_ROUNDING = 1e-12


def _speed_of_light(units: Units | None, physics: Physics) -> Iterator[str]:
    if units and physics.c != inf and not isclose(physics.c, units.reference.c, rel_tol=1e-9):
        yield (
            f"physics.c: with [units] it follows from units.velocity, and is {units.reference.c:.6g}, not "
            f"{physics.c:.6g}. Remove the key, or give inf for an electrostatic plasma."
        )


def _light_can_exist(
    physics: Physics,
    species: AllSpecies,
    antenna: Mapping[str, Formula],
    absorber: Absorber | None,
    laser: Lasers,
    detector: Detector | None,
) -> Iterator[str]:
    keys = [formula.key for formula in antenna.values()] + [f"laser.{name}" for name in laser]
    keys += [key for key, table in (("absorber.rate", absorber), ("detector.x", detector)) if table]
    if keys and physics.c == inf:
        yield f"{', '.join(keys)}: there is no light at physics.c = inf. Give c a finite value."
    if keys and momentum_dims(species) == 1:
        yield f"{', '.join(keys)}: light needs two momentum axes or three. Give every species a py."
    elif "Jz" in antenna and momentum_dims(species) == 2:
        yield "antenna.Jz: there is no Ez with momentum along px, py. Use Jy, or give f three momentum axes."


def _one_of_each_alternative(laser: Lasers) -> Iterator[str]:
    for name, one in laser.items():
        for first, second in ALTERNATIVES:
            if (getattr(one, first) is None) == (getattr(one, second) is None):
                count = "neither" if getattr(one, first) is None else "both"
                yield f"laser.{name}: it has {count} of {first} and {second}. Give exactly one."


def _geometry(space: Space, species: AllSpecies, laser: Lasers) -> Iterator[str]:
    for name, one in laser.items():
        key = f"laser.{name}"
        leaves_xy_plane = abs(sin(one.azimuth)) > _ROUNDING
        axes_needed = 3 if leaves_xy_plane else 2  # by a tilted wave
        if not 0 <= one.position <= space.length[0]:
            yield f"{key}.position: {one.position:g} is outside the box. Give 0 to {space.length[0]:g}."
        if one.angle and space.dims < axes_needed:
            yield (
                f"{key}.{'azimuth' if space.dims > 1 else 'angle'}: the wave would travel along "
                f"{SPACE_AXES[axes_needed - 1]}, which the box lacks. Add that axis, or remove the key."
            )
        if momentum_dims(species) == 2 and (one.polarisation != "y" or leaves_xy_plane):
            yield (
                f"{key}.{'azimuth' if one.polarisation == 'y' else 'polarisation'}: the wave would have "
                "an Ez, and there is none with momentum along px, py. Give f three momentum axes."
            )
        for formula in (one.envelope, one.phase):
            if formula and (absent := formula.variables & set(SPACE_AXES[space.dims :])):
                yield f"{formula.key}: the box has no {min(absent)}. Add that axis, or leave it out."


def _gaussian_beams(space: Space, laser: Lasers) -> Iterator[str]:
    for name, one in laser.items():
        key = f"laser.{name}"
        if one.waist and space.dims == 1:
            yield f"{key}.waist: a beam has no width in a box with only x. Add y, or remove the key."
        if one.focus and not one.waist:
            yield f"{key}.focus: only a Gaussian beam has a focus. Give {key}.waist as well."
        if one.focus and len(one.focus) > space.dims:
            yield f"{key}.focus: the box has no {SPACE_AXES[space.dims]}. Give fewer coordinates."


def _automatic_absorber_has_a_laser(absorber: Absorber | None, laser: Lasers) -> Iterator[str]:
    if absorber and absorber.is_automatic and not laser:
        yield (
            'absorber.rate: "auto" designs layers for the lasers, and this case has none. Give a formula '
            "that rises as a square to twice the light's frequency over two wavelengths, at each end of x."
        )


def _planes_in_the_box(space: Space, detector: Detector | None) -> Iterator[str]:
    for x in detector.x if detector else ():
        if not 0 <= x <= space.length[0]:
            yield f"detector.x: {x:g} is outside the box. Give 0 to {space.length[0]:g}."


def _no_step_backwards(absorber: Absorber | None, scheme: Scheme) -> Iterator[str]:
    if absorber and scheme.order == 4:
        yield (
            "scheme.order: order 4 has a substep backwards in time, which absorber.rate would make unstable. "
            "Set scheme.order = 2."
        )


LIGHT_RULES = (
    _speed_of_light,
    _light_can_exist,
    _one_of_each_alternative,
    _geometry,
    _gaussian_beams,
    _automatic_absorber_has_a_laser,
    _planes_in_the_box,
    _no_step_backwards,
)
