"""The rules of a box with walls. `combined.py` says what a rule is."""

from collections.abc import Iterator

from rvm_hpc.case.names import FIELDS
from rvm_hpc.case.schema.boundary import Boundary
from rvm_hpc.case.schema.box import Space
from rvm_hpc.case.schema.physics import Physics
from rvm_hpc.case.schema.scheme import Scheme
from rvm_hpc.case.schema.species import AllSpecies, ends_of, momentum_dims


def _background(boundary: Boundary | None, physics: Physics) -> Iterator[str]:
    if boundary is None and physics.background == "none":
        yield (
            'physics.background: "none" is for a box with walls, since a periodic one must be neutral. '
            'Add [boundary], or use "uniform".'
        )


def _circuit(boundary: Boundary | None) -> Iterator[str]:
    if boundary and boundary.circuit == "floating" and boundary.voltage is not None:
        yield (
            "boundary.voltage: a floating wall finds its own potential. Remove the key, or set "
            'boundary.circuit = "grounded".'
        )


def _scheme(boundary: Boundary | None, space: Space, species: AllSpecies, scheme: Scheme) -> Iterator[str]:
    if boundary is None:
        return
    if scheme.streaming == "spectral":
        yield 'scheme.streaming: "spectral" needs a periodic box. With [boundary], use "local".'
    if scheme.order == 4 and any(set(ends_of(boundary, one)) != {"reflecting"} for one in species.values()):
        yield (
            "scheme.order: order 4 steps backwards in time, which cannot undo what has left through an end "
            "of boundary.x. Use order 2."
        )
    if space.points[0] < (fewest := (scheme.space_interpolation + 1) // 2):
        yield f"space.points: a box with walls needs {fewest} or more along x, to hold half a stencil."


def _species(boundary: Boundary | None, species: AllSpecies) -> Iterator[str]:
    for name, one in species.items():
        if one.boundary and boundary is None:
            yield f"species.{name}.boundary: the box is periodic. Give it walls with boundary.x."
        elif one.inflow is not None and "reservoir" not in ends_of(boundary, one):
            key = f"species.{name}.boundary" if one.boundary else "boundary.x"
            yield (
                f"species.{name}.inflow: particles enter only from a reservoir. Make an end of {key} "
                '"reservoir", or remove the key.'
            )


def _tangential_axes(boundary: Boundary | None, species: AllSpecies) -> Iterator[str]:
    for name, axis in (("Ey", "py"), ("Ez", "pz")):
        if any(getattr(boundary, name, None) or ()) and name not in FIELDS.get(momentum_dims(species), name):
            yield f"boundary.{name}: this case has no {name}. Give its species {axis}, or remove the key."


WALL_RULES = (_background, _circuit, _scheme, _species, _tangential_axes)
