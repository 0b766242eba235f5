"""[physics]: the speed of light, and what stands in for the rest of the plasma."""

from collections.abc import Mapping
from math import inf
from typing import Annotated, Any

from rvm_hpc.case.schema.light import makes_or_takes_light
from rvm_hpc.case.schema.table import Table
from rvm_hpc.case.values import Flag, PositiveOrInfinite, Whole, one_of, require


class Physics(Table):
    c: Annotated[
        PositiveOrInfinite, require(lambda c: 1e-30 <= c <= 1e30 or c == inf, "1e-30 to 1e30, or inf")
    ]
    relativistic: Flag = True
    mean_current: Annotated[str, one_of("remove", "keep", "steady")] = "remove"
    background: Annotated[str, one_of("uniform", "matched", "none")] = "uniform"
    momentum_axes: Annotated[Whole, require(lambda axes: axes in (1, 2, 3), "1, 2 or 3")] | None = None

    def following_defaults(self, tables: Mapping[str, Any]) -> dict[str, Any]:
        """With light the mean current is kept: removing it would act as an antenna that fills the box.

        "remove" is provisional, since `plasma.choices` may find that the plasma needs "steady".
        """
        from_units = {"c": tables["units"].reference.c} if tables.get("units") else {}
        return from_units | {"mean_current": "keep" if makes_or_takes_light(tables) else "remove"}

    @property
    def inverse_c2(self) -> float:
        """The 1/c² in γ, which is 0 when γ = 1."""
        return 1 / self.c**2 if self.relativistic else 0.0
