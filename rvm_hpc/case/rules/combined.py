"""Applies all the rules that tie several keys together.

A rule is a function that yields a message for each fault. Its arguments are named after the sections that it
needs, and it runs only if those are valid.
"""

from collections.abc import Callable, Iterator, Mapping
from inspect import signature
from typing import Any

from rvm_hpc.case.rules.canonical import broken_by_canonical
from rvm_hpc.case.rules.collisions import COLLISION_RULES
from rvm_hpc.case.rules.dimensions import DIMENSION_RULES
from rvm_hpc.case.rules.emission import EMISSION_RULES
from rvm_hpc.case.rules.light import LIGHT_RULES
from rvm_hpc.case.rules.output import OUTPUT_RULES
from rvm_hpc.case.rules.readings import READING_RULES
from rvm_hpc.case.rules.scheme import SCHEME_RULES
from rvm_hpc.case.rules.walls import WALL_RULES

_RULES: tuple[Callable[..., Iterator[str]], ...] = (
    *DIMENSION_RULES,
    *SCHEME_RULES,
    *COLLISION_RULES,
    *READING_RULES,
    *OUTPUT_RULES,
    *WALL_RULES,
    *EMISSION_RULES,
    *LIGHT_RULES,
)


def broken_rules(tables: Mapping[str, Any]) -> Iterator[str]:
    """A message for each way in which these valid tables do not fit together."""
    for rule in _RULES:
        needed = signature(rule).parameters
        if all(name in tables for name in needed):
            yield from rule(*(tables[name] for name in needed))
    yield from broken_by_canonical(tables)
