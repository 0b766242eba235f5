"""A case with its numerics removed."""

from rvm_hpc import load_case


def without_numerics(source, overrides=None):
    """Its step, its grids and its [scheme] are left out. It keeps its number of momentum axes."""
    case = load_case(source)
    removed = {"time.step": None, "space.points": None, "scheme": None}
    removed |= {
        f"species.{name}.{key}": None for name in case.species for key in ("p_min", "p_max", "points")
    }
    if case.scheme.method == "semi-implicit":  # which is never chosen unasked
        removed["scheme.method"] = case.scheme.method
    return load_case(case, removed | {"physics.momentum_axes": case.momentum_dims} | (overrides or {}))
