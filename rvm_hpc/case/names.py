"""The names of axes and fields, and how messages quote a value or offer a name."""

from collections.abc import Iterable
from decimal import ROUND_DOWN, Context
from difflib import get_close_matches

SPACE_AXES = ("x", "y", "z")
MOMENTUM_AXES = ("px", "py", "pz")
VARIABLES = (*SPACE_AXES, "t", *MOMENTUM_AXES, "gamma")
# The names of the local density and temperature in a rate of collisions, unless a parameter has that name.
DENSITY_NAMES, TEMPERATURE_NAMES = ("density", "n"), ("temperature", "T")
OF_AN_ARRIVAL = ("energy", "angle")  # in a yield of emission
ALL_VARIABLES = (*VARIABLES, *DENSITY_NAMES, *TEMPERATURE_NAMES, *OF_AN_ARRIVAL)

# The field components that exist, by the number of momentum dimensions.
FIELDS = {1: ("Ex",), 2: ("Ex", "Ey", "Bz"), 3: ("Ex", "Ey", "Ez", "Bx", "By", "Bz")}

_LONGEST_QUOTE = 60


def nearest(word: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """The known name most like `word`, in any case. None if none has that `likeness`, from 0 to 1."""
    by_lower_case = {name.lower(): name for name in known}
    matches = get_close_matches(word[:100].lower(), by_lower_case, n=1, cutoff=likeness)
    return by_lower_case[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or failing that all of them."""
    choices = list(known)
    match = nearest(word, choices)
    return f"Did you mean {match}?" if match else f"Choose from {', '.join(choices)}."


def rounded_down(value: float) -> float:
    """The value cut off after two digits, so that a limit which a message offers is still safe."""
    return float(Context(prec=2, rounding=ROUND_DOWN).create_decimal(f"{value:.6g}"))


def shown(value: object) -> str:
    """A user's value as a message can quote it: on one line, and not too long."""
    text = repr(value)
    return text if len(text) <= _LONGEST_QUOTE else f"{text[: _LONGEST_QUOTE - 3]}..."
