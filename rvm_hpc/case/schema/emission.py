"""[emission.NAME]: what a wall gives off when particles reach it."""

from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ValidationInfo, create_model

from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.names import MOMENTUM_AXES, OF_AN_ARRIVAL, SPACE_AXES
from rvm_hpc.case.schema.table import Table
from rvm_hpc.case.values import formula, one_of, scope_of, text


def _key(info: ValidationInfo) -> str:
    assert info.context is not None
    return f"{info.context['key']}.{info.field_name}"


def _yield(value: Any, info: ValidationInfo) -> Formula:
    scope = scope_of(info)
    variables = (*OF_AN_ARRIVAL, *SPACE_AXES[1 : len(scope.lengths)], "t")
    found = formula(_key(info), value, replace(scope, variables=variables))
    if unclear := sorted(found.names & set(OF_AN_ARRIVAL) & set(scope.constants)):
        raise ValueError(f"{unclear[0]} is that of a particle here, but also a parameter. Rename that.")
    if not (found.is_callable or found.variables) and found() < 0:  # others are checked on the grid
        raise ValueError(f"the yield is negative, {float(found()):g}. Give 0 or more.")
    return found


def _spectrum(value: Any, info: ValidationInfo) -> Formula | str:
    """The word "elastic", unless a parameter has that name, or a formula of the emitted species' momentum."""
    assert info.context is not None
    scope = scope_of(info)
    if isinstance(value, str) and value.strip().lower() == "elastic" and value not in scope.constants:
        return "elastic"
    emitted = info.context["earlier"].get("species", {}).get(info.data.get("emitted"))
    axes, mass = (MOMENTUM_AXES[: len(emitted.points)], emitted.mass) if emitted else (MOMENTUM_AXES, 1.0)
    return formula(_key(info), value, replace(scope, variables=(*axes, "gamma"), mass=mass))


class _Partners(Table):
    wall: Annotated[str, one_of("left", "right", "both")]
    incident: Annotated[str, BeforeValidator(text)]
    emitted: Annotated[str, BeforeValidator(text)]


# A class cannot declare a key whose name is a keyword of Python.
_YIELD: dict[str, Any] = {"yield": (Annotated[Formula, BeforeValidator(_yield)], ...)}
_WithYield = create_model("_WithYield", __base__=_Partners, **_YIELD)


class Emission(_WithYield):  # type: ignore[valid-type,misc]
    spectrum: Annotated[Formula | Literal["elastic"], BeforeValidator(_spectrum)]

    @property
    def yield_(self) -> Formula:
        return getattr(self, "yield")

    @property
    def is_elastic(self) -> bool:
        return not isinstance(self.spectrum, Formula)

    @property
    def sides(self) -> tuple[int, ...]:
        """0 for the left wall, and 1 for the right."""
        return {"left": (0,), "right": (1,), "both": (0, 1)}[self.wall]
