"""[units]: the reference plasma, which ties the units of the code to the laboratory's."""

from collections.abc import Callable
from typing import Annotated

from pydantic import BeforeValidator

from rvm_hpc.case.schema.table import Table
from rvm_hpc.case.units import Reference, reference_density, reference_velocity


def _checked_by(reads: Callable[[str], float]) -> BeforeValidator:
    """Keeps a value as the text that it was given in, once `reads` has accepted it."""

    def check(value: object) -> str:
        reads(str(value))
        return str(value)

    return BeforeValidator(check)


class Units(Table):
    density: Annotated[str, _checked_by(reference_density)]
    velocity: Annotated[str, _checked_by(reference_velocity)] = "c"

    @property
    def reference(self) -> Reference:
        return Reference.of(self.density, self.velocity)
