"""The rules of [emission.NAME]. `combined.py` says what a rule is."""

from collections.abc import Iterator, Mapping

from rvm_hpc.case.names import shown, suggestion
from rvm_hpc.case.schema.boundary import Boundary
from rvm_hpc.case.schema.emission import Emission
from rvm_hpc.case.schema.species import AllSpecies, ends_of

_ALLOWED_ENDS = {"incident": ("absorbing", "reservoir"), "emitted": ("absorbing",)}


def _partners(
    boundary: Boundary | None, species: AllSpecies, emission: Mapping[str, Emission]
) -> Iterator[str]:
    for name, table in emission.items():
        if boundary is None:
            yield f"emission.{name}.wall: the box is periodic. Give it walls with boundary.x."
        for role, allowed in _ALLOWED_ENDS.items():
            key, partner = f"emission.{name}.{role}", getattr(table, role)
            if partner not in species:
                yield f"{key}: there is no species {shown(partner)}. {suggestion(partner, species)}"
                continue
            for side, end in enumerate(ends_of(boundary, species[partner])):
                if side in table.sides and end not in allowed:
                    yield (
                        f'{key}: the {("left", "right")[side]} end of {partner} is "{end}", which cannot '
                        f'emit. Make it "absorbing", in boundary.x or species.{partner}.boundary.'
                    )


def _elastic(emission: Mapping[str, Emission]) -> Iterator[str]:
    for name, table in emission.items():
        if table.is_elastic and table.emitted != table.incident:
            yield (
                f'emission.{name}.emitted: an "elastic" wall returns the particles that reach it. Give '
                f"{table.incident}, or a formula for the spectrum."
            )


EMISSION_RULES = (_partners, _elastic)
