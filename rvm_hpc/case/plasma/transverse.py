"""The default of `scheme.transverse`."""

from rvm_hpc.case.model import Case
from rvm_hpc.case.rules.canonical import obstacles


def default_transverse(case: Case) -> str:
    """A grid that the user gives was made for the true momentum, so it is never taken as canonical."""
    keys = (f"species.{name}.{key}" for name in case.species for key in ("p_min", "p_max", "points"))
    return "canonical" if all(map(case.leaves_out, keys)) and suits_canonical(case) else "kinetic"


def suits_canonical(case: Case) -> bool:
    """Whether it has a laser, and nothing that stands in the way, as the mean of an initial B might."""
    scheme = case.scheme
    if case.leaves_out("scheme.streaming"):
        scheme = scheme.model_copy(update={"streaming": "local"})
    has_field = any(name[0] == "B" for name in case.fields)
    return bool(case.laser) and not has_field and not any(obstacles(vars(case) | {"scheme": scheme}))
