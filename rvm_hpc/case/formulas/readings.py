"""What a formula reads from the plasma, as in density(ions). To the formula, each reading is a variable."""

from functools import lru_cache

from rvm_hpc.case.formulas.scope import Scope
from rvm_hpc.case.names import shown, suggestion

LOCAL_READINGS = ("density", "temperature", "lost")
READINGS = (*LOCAL_READINGS, "wall_flux")

# What a reading is taken to be before there is a plasma to read. It is near the reference plasma's value,
# but not at it, where a factor such as 1 - density(ions) would hide the whole formula.
STAND_IN = 0.97


def reading(kind: str, species: str) -> str:
    return f"{kind}({species})"


def kind_and_species(variable: str) -> tuple[str, str]:
    kind, _, rest = variable.partition("(")
    return kind, rest[:-1]


@lru_cache(maxsize=256)
def readings_among(variables: frozenset[str]) -> frozenset[str]:
    return frozenset(name for name in variables if "(" in name)


def kinds_not_hidden(scope: Scope) -> list[str]:
    """A table of data that has such a name keeps it."""
    return [kind for kind in READINGS if kind not in scope.tables]


def checked_reading(written: str, scope: Scope) -> str:
    """The variable for a reading as the parser gives it, which is without spaces. Raises ValueError."""
    kind, name = kind_and_species(written)
    species = {"".join(one.split()): one for one in scope.species}.get(name.strip("'\""))
    if species is None and (kind in scope.constants or kind in scope.variables):
        raise ValueError(
            f"{kind} is not a function here, unless it is given the name of a species. For a product write "
            f"{kind}*(...)."
        )
    if kind not in scope.readings:
        places = "a source, a loss or a rate" if kind in LOCAL_READINGS else "a source"
        raise ValueError(f"{kind}(NAME) has no meaning here. Use it in {places}.")
    if species is None:
        raise ValueError(
            f"there is no species {shown(name)} in {kind}(...). {suggestion(name, scope.species)}"
        )
    return reading(kind, species)
