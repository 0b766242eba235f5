"""Finding the step that a warning should advise."""

from collections.abc import Callable

from rvm_hpc.case.rules.combined import rounded_down

_MOST_TRIALS = 40


def shorter_step_cure(dt: float, is_safe: Callable[[float], bool], factor: float = 0.7) -> str:
    """The words that follow "Set" in a warning: the first safe step of dt × `factor`, dt × `factor`², …"""
    for trial in range(1, _MOST_TRIALS):
        step = rounded_down(dt * factor**trial)
        if is_safe(step):
            return f"time.step = {step:g}"
    return "a far shorter time.step"
