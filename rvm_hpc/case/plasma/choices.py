"""The defaults that are chosen by looking at the plasma.

Each looks at a small, fixed sample of the formulas, so that it is quick and every rank chooses alike.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rvm_hpc.case.automatic import starting_from
from rvm_hpc.case.model import Case
from rvm_hpc.case.plasma.circuit import default_circuit
from rvm_hpc.case.plasma.mean_current import default_mean_current
from rvm_hpc.case.plasma.numerical_diffusion import default_degree
from rvm_hpc.case.plasma.semi_implicit import default_method
from rvm_hpc.case.plasma.streaming import default_positive, default_streaming
from rvm_hpc.case.plasma.transverse import default_transverse

# A choice may use those above it. It must not depend on the value of its own key, nor raise an error.
CHOSEN_KEYS: dict[str, Callable[[Case], Any]] = {
    "scheme.transverse": default_transverse,
    "scheme.streaming": default_streaming,
    "scheme.positive": default_positive,
    "scheme.method": default_method,
    "physics.mean_current": default_mean_current,
    "scheme.interpolation": default_degree,
    "boundary.circuit": default_circuit,
}


def chosen_keys(case: Case) -> list[str]:
    """Those of `CHOSEN_KEYS` whose tables the case has."""
    return [key for key in CHOSEN_KEYS if getattr(case, key.partition(".")[0]) is not None]


def with_choices(case: Case) -> Case:
    """The case with a choice in place of the provisional value of each such key that it leaves out."""
    for dotted in chosen_keys(case):
        if case.leaves_out(dotted):
            (section, key), value = dotted.split("."), CHOSEN_KEYS[dotted](case)
            case = replace(case, **{section: getattr(case, section).model_copy(update={key: value})})
    return case


def chosen_values(case: Case) -> dict[str, Any]:
    """Overrides with which a variant of the case, on another grid say, keeps the case's own choices."""
    flat = case.flat()
    return starting_from(case, {key: flat[key] for key in chosen_keys(case)})
