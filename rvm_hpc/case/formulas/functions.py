"""The functions of formulas. A new one is one entry in `FUNCTIONS`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import pi, sqrt
from typing import Any

import numpy as np

from rvm_hpc.case.formulas.juttner import juttner
from rvm_hpc.case.formulas.noise import noise
from rvm_hpc.case.formulas.special import kappa, special
from rvm_hpc.case.names import ALL_VARIABLES, MOMENTUM_AXES, SPACE_AXES


@dataclass(frozen=True)
class Function:
    """A function that formulas may call. `evaluate` raises ValueError, with a cure, for bad arguments."""

    evaluate: Callable[..., Any]
    arguments: tuple[str, ...] = ("a",)  # as users name them
    defaults: tuple[float, ...] = ()  # of the last arguments
    analytic: bool = True
    # Variables that it depends on without being passed them. If there are any, `evaluate` takes the scope
    # and the values of all variables before its other arguments.
    reads: tuple[str, ...] = ()
    arguments_vary_with: tuple[str, ...] = ALL_VARIABLES  # the variables on which its arguments may depend

    @property
    def defaults_by_name(self) -> dict[str, float]:
        return dict(zip(reversed(self.arguments), reversed(self.defaults), strict=False))


def gauss(p: Any, s: Any) -> Any:
    """The normal distribution of standard deviation s."""
    return np.exp(np.square(p) * (-0.5 / np.square(s))) / (s * sqrt(2 * pi))


FUNCTIONS = {
    "sin": Function(np.sin),
    "cos": Function(np.cos),
    "tan": Function(np.tan),
    "exp": Function(np.exp),
    "log": Function(np.log),
    "sqrt": Function(np.sqrt),
    "tanh": Function(np.tanh),
    "sinh": Function(np.sinh),
    "cosh": Function(np.cosh),
    "erf": Function(partial(special, "erf")),
    "erfc": Function(partial(special, "erfc")),
    "gamma": Function(partial(special, "gamma")),
    "loggamma": Function(partial(special, "loggamma")),
    "besselj": Function(partial(special, "jv"), ("n", "a")),
    "bessely": Function(partial(special, "yv"), ("n", "a")),
    "besseli": Function(partial(special, "iv"), ("n", "a")),
    "besselk": Function(partial(special, "kv"), ("n", "a")),
    "abs": Function(np.abs, analytic=False),
    "where": Function(np.where, ("condition", "a", "b"), analytic=False),
    "minimum": Function(np.minimum, ("a", "b"), analytic=False),
    "maximum": Function(np.maximum, ("a", "b"), analytic=False),
    "gauss": Function(gauss, ("p", "s")),
    "juttner": Function(
        juttner,
        ("T", "vx", "vy", "vz"),
        defaults=(0, 0, 0),
        reads=MOMENTUM_AXES,
        arguments_vary_with=SPACE_AXES,
    ),
    "kappa": Function(
        kappa,
        ("T", "index", "ux", "uy", "uz"),
        defaults=(0, 0, 0),
        reads=MOMENTUM_AXES,
        arguments_vary_with=SPACE_AXES,
    ),
    "noise": Function(noise, ("seed", "modes"), defaults=(4,), reads=SPACE_AXES, arguments_vary_with=()),
}
