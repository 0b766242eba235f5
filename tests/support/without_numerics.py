"""A case with its numerics removed."""

from rvm_hpc import load_case
from rvm_hpc.case.automatic.keys import no_numerics


def without_numerics(source, overrides=None):
    """Its step, its grids and its [scheme] are left out. It keeps its number of momentum axes."""
    case = load_case(source)
    return load_case(case, no_numerics(case) | (overrides or {}))
