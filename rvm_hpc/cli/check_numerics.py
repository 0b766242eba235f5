"""The lines of `rvm-hpc check` about the step and the grids that a case leaves out."""

from rvm_hpc.case import Case
from rvm_hpc.case.automatic.choice import choices
from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES
from rvm_hpc.cli.check_plasma import Lines


def chosen_lines(case: Case) -> Lines:
    """Each automatic key, with its first value and the scale that set it; and what they cost together."""
    flat = case.flat()
    for key, (value, reasons) in choices(case).items():
        axes = SPACE_AXES if key == "space.points" else MOMENTUM_AXES
        cause = _by_axis(reasons, axes) if value == flat[key] else "an earlier run"
        yield key, f"{_shown(flat[key])}, from {cause}"
    work = case.f_points * case.steps_to_take
    yield "cost", f"{case.f_points:,} points of f × {case.steps_to_take:,} steps = {work:.2g}"
    if case.automatic != ("space.points",):
        yield "", "more, if the run has to shorten its step or enlarge a momentum grid"


def _shown(value: float | list[float]) -> str:
    if not isinstance(value, list):
        return f"{value:.7g}"
    return _shown(value[0]) if len(value) == 1 else f"[{', '.join(map(_shown, value))}]"


def _by_axis(reasons: tuple[str, ...], axes: tuple[str, ...]) -> str:
    if len(set(reasons)) == 1:
        return reasons[0]
    return "; ".join(f"{reason} ({axis})" for reason, axis in zip(reasons, axes, strict=False))
