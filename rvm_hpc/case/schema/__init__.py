"""The tables of a case file: their keys, the range of each value and the defaults.

All that is known about a key is declared here. A new table is a module of this package and a line of
`Tables`, whose annotation gives its form (`section.py`). A new key is a line of its table, whose annotation
may carry marks (`table.py`).
"""

from dataclasses import dataclass
from typing import Annotated, get_type_hints

from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.schema.boundary import Boundary
from rvm_hpc.case.schema.box import Space, Time
from rvm_hpc.case.schema.collisions import Collisions
from rvm_hpc.case.schema.emission import Emission
from rvm_hpc.case.schema.fields import External, Fields
from rvm_hpc.case.schema.light import Absorber, Antenna, Detector, Laser
from rvm_hpc.case.schema.output import Checkpoint, Output
from rvm_hpc.case.schema.physics import Physics
from rvm_hpc.case.schema.scheme import Scheme
from rvm_hpc.case.schema.section import AtLeastOne, NonZero, Section
from rvm_hpc.case.schema.species import Species
from rvm_hpc.case.schema.start import Start
from rvm_hpc.case.schema.table import MayChange
from rvm_hpc.case.schema.tabulation import Tabulation
from rvm_hpc.case.schema.units import Units


@dataclass(frozen=True)
class Tables:
    """The sections of a case. They are validated in this order, so a default may follow any above its own."""

    units: Units | None
    tables: dict[str, Tabulation]
    physics: Physics
    space: Space
    boundary: Boundary | None
    species: Annotated[dict[str, Species], AtLeastOne("electrons")]
    collisions: dict[str, Collisions]
    emission: dict[str, Emission]
    fields: Annotated[dict[str, Formula], NonZero(Fields)]
    external: Annotated[dict[str, Formula], NonZero(External)]
    antenna: Annotated[dict[str, Formula], NonZero(Antenna)]
    absorber: Absorber | None
    laser: dict[str, Laser]
    detector: Detector | None
    start: Start | None
    time: Time
    scheme: Scheme
    output: Annotated[Output, MayChange()]
    checkpoint: Annotated[Checkpoint, MayChange()]


SECTIONS = {
    name: Section.from_annotation(annotation)
    for name, annotation in get_type_hints(Tables, include_extras=True).items()
}
