"""The rules of antennas, absorbers, lasers and detectors, in the form that `rules.py` takes."""

from collections.abc import Iterator, Mapping
from math import inf, sin

from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.case.schema.box import Space
from rvm_hpc.case.schema.light import EITHER, Absorber, Detector, Laser
from rvm_hpc.case.schema.physics import Physics
from rvm_hpc.case.schema.scheme import Scheme
from rvm_hpc.case.schema.species import AllSpecies, momentum_dims

Lasers = Mapping[str, Laser]
_ROUNDING = 1e-12


def _light_exists(
    physics: Physics,
    species: AllSpecies,
    antenna: Mapping[str, Formula],
    absorber: Absorber | None,
    laser: Lasers,
    detector: Detector | None,
) -> Iterator[str]:
    keys = [formula.key for formula in antenna.values()] + [f"laser.{name}" for name in laser]
    keys += ["absorber.rate"] * bool(absorber) + ["detector.x"] * bool(detector)
    if keys and physics.c == inf:
        yield f"{', '.join(keys)}: there is no light at physics.c = inf. Give c a finite value."
    if keys and momentum_dims(species) == 1:
        yield f"{', '.join(keys)}: light needs two momentum axes or three. Give every species a py."
    elif "Jz" in antenna and momentum_dims(species) == 2:
        yield "antenna.Jz: there is no Ez with momentum along px, py. Use Jy, or give f three momentum axes."


def _alternatives(laser: Lasers) -> Iterator[str]:
    for name, one in laser.items():
        for first, second in EITHER:
            if (getattr(one, first) is None) == (getattr(one, second) is None):
                count = "neither" if getattr(one, first) is None else "both"
                yield f"laser.{name}: it has {count} of {first} and {second}. Give exactly one."


def _geometry(space: Space, species: AllSpecies, laser: Lasers) -> Iterator[str]:
    for name, one in laser.items():
        key, leaves_the_plane = f"laser.{name}", abs(sin(one.azimuth)) > _ROUNDING
        if not 0 <= one.position <= space.length[0]:
            yield f"{key}.position: {one.position:g} is outside the box. Give 0 to {space.length[0]:g}."
        if one.angle and space.dims < 2 + leaves_the_plane:
            yield (
                f"{key}.{'azimuth' if space.dims > 1 else 'angle'}: the wave would travel along "
                f"{SPACE_AXES[1 + leaves_the_plane]}, which the box lacks. Add that axis, or remove the key."
            )
        if momentum_dims(species) == 2 and (one.polarisation != "y" or leaves_the_plane):
            yield (
                f"{key}.{'azimuth' if one.polarisation == 'y' else 'polarisation'}: the wave would have "
                "an Ez, and there is none with momentum along px, py. Give f three momentum axes."
            )
        if one.envelope and (stray := one.envelope.variables & set(SPACE_AXES[space.dims :])):
            yield f"{key}.envelope: the box has no {min(stray)}. Add that axis, or leave it out."


def _planes(space: Space, detector: Detector | None) -> Iterator[str]:
    for x in detector.x if detector else ():
        if not 0 <= x <= space.length[0]:
            yield f"detector.x: {x:g} is outside the box. Give 0 to {space.length[0]:g}."


def _no_step_backwards(absorber: Absorber | None, scheme: Scheme) -> Iterator[str]:
    if absorber and scheme.order == 4:
        yield (
            "scheme.order: order 4 has a substep backwards in time, which absorber.rate would make unstable. "
            "Set scheme.order = 2."
        )


LIGHT_RULES = (_light_exists, _alternatives, _geometry, _planes, _no_step_backwards)
